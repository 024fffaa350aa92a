"""Expressions, their derivatives and their compiler. It knows nothing of formulas' text, or of pipes."""
