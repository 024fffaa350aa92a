"""A study as expressions: its quantities, equations and fitted curves, and their first-order values."""
