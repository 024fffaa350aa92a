"""Well-conditioned fits of low degree, by centred normal equations and one step of iterative refinement.

A fit that might lose a digit here is declined: it is left as NaN, for the careful method to take. The code is traced
(see `machinery/tracing.py`) into a kernel for each `Variant`, which holds only the steps that the variant needs.
"""
