"""A small register machine, compiled once, that runs any program of vector operations on tiles of trials."""
