"""The errors that repeated readings show: how they grow, go together, and follow one another."""
