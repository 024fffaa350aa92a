"""Monte Carlo and first-order propagation through any vectorised model. It knows nothing of pipes."""
