"""Random draws, summaries and least squares, compiled."""
