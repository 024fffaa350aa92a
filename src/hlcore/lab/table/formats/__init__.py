"""From a text file, a workbook or a DataFrame to a grid of cells."""
