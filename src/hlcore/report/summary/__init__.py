"""A result in a few words, for the screen and the notebook."""
