"""One result through the headlines of several specimens: a law, or their consensus."""
