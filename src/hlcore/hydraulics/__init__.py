"""The array API for pipes: checks, broadcasting and threads around the kernels."""
