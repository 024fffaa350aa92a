"""Expressions, with their parser, their exact derivatives and their compiler. It knows nothing of pipes."""
