"""From a grid of cells to a table: which rows are the header, and which are runs."""
