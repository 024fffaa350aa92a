"""From a table to readings: the requested columns and rows, as SI numbers."""
