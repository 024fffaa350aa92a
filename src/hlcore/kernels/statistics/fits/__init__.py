"""Batches of least-squares fits, eight at a time."""
