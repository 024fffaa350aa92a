"""From a formula's text to a program of vector operations. Nothing here knows of pipes."""
