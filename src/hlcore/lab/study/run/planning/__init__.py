"""Trying a study's instruments on a known truth: `simulate` and `sweep`."""
