"""The curves that a study's `[[fit]]` tables ask for."""
