"""Batches of polynomial least-squares fits, eight at a time.

Each fit first tries the `quick` method. One that might lose a digit there, or has a high degree, takes the `careful`
one. The kernels cannot branch on one lane, so they mark a fit with a flag that is 0 or NaN: adding the flag to a
result leaves it as it is or makes it NaN, and `value * 0` is the flag of a value that is not finite.
"""
