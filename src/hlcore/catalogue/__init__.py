"""What handbooks tabulate, by name. Fittings and pipe sizes are read from the fluids package on first use.

It lies below `hydraulics` because the reference reads it too. It needs no compiler.
"""
