"""A result read back from its JSON."""
