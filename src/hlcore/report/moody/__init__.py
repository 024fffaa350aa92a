"""The Moody diagram."""
