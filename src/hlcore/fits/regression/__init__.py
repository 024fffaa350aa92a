"""Laws and their one solver, on measured points. It knows nothing of pipes."""
