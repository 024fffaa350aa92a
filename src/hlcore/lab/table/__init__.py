"""Reading a lab table, in whatever form it was saved, as columns of SI numbers.

Data passes through three stages: a source becomes a grid of cells (`formats`), the grid's header and data
rows are found (`layout`), and the requested columns become numbers (`columns`).
"""

from hlcore.lab.table.columns.readings import read_readings
from hlcore.lab.table.columns.selection import NoColumnError
from hlcore.lab.table.interface import Column, ColumnRequest, DataSource, Readings, TableCache
from hlcore.lab.table.layout.find_table import Table, read_table
from hlcore.lab.table.names_and_units import Heading

__all__ = [
    "Column",
    "ColumnRequest",
    "DataSource",
    "Heading",
    "NoColumnError",
    "Readings",
    "Table",
    "TableCache",
    "read_readings",
    "read_table",
]
