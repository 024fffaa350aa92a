"""Repeated readings, and the errors that they show: how those grow, go together, and follow one another."""
