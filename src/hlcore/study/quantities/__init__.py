"""A study's quantities as expressions of its readings."""
