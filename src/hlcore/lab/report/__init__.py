"""Figures, tables and files made from finished results."""
