"""Reading a lab table, in whatever form it was saved, as columns of SI numbers.

Data passes through three stages: a source becomes a grid of cells (`sources`), the grid's header and data
rows are found (`layout`), and the requested columns become numbers (`readings`).
"""

from hlcore.table.headings import Heading
from hlcore.table.layout import Table, read_table
from hlcore.table.model import Column, ColumnRequest, DataSource, Note, Readings
from hlcore.table.readings import read_readings

__all__ = [
    "Column",
    "ColumnRequest",
    "DataSource",
    "Heading",
    "Note",
    "Readings",
    "Table",
    "read_readings",
    "read_table",
]
