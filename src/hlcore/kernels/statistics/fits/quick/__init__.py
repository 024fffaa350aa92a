"""Well-conditioned fits of low degree, by centred normal equations and one step of refinement.

A fit that might lose a digit here is declined, and left to `careful`. The code is traced (see `machinery/tracing.py`)
into a kernel for each `Form`, which holds only the steps that its form needs.
"""
