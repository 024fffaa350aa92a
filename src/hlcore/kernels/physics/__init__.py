"""The formulas of pipe flow, compiled."""
