"""Readings whose unit stands in a column of its own, and may change from row to row."""

from dataclasses import replace

from hlcore._support.notes import at
from hlcore.errors import InputError
from hlcore.lab.table.cell_kinds import Kind, kind_of, split_number
from hlcore.lab.table.grid import Row, quoted
from hlcore.lab.table.layout.find_table import Table
from hlcore.lab.table.names_and_units import Heading
from hlcore.lab.units import ANY_DIMENSION, parse_unit

_AS_ABOVE = ("", '"', "''", "〃", "”")


def with_units_from(table: Table, heading: Heading, units: Heading) -> Table:
    """The table with each number of one column followed by its unit, as in "85 s". A blank unit is the one above."""
    index = heading.position - 1
    unit = ""
    runs = []
    for row in table.runs:
        if (written := row.cell(units.position - 1)) not in _AS_ABOVE:
            unit = str(written).strip("[]")
        with at(table.place(units, row)):
            runs.append(_with_unit(row, index, unit))
    return replace(table, runs=runs)


def _with_unit(row: Row, index: int, unit: str) -> Row:
    cell = row.cell(index)
    # With an exponent, a spreadsheet's 1.015 cannot be taken for a thousand and fifteen.
    text = f"{cell:.17e}" if isinstance(cell, float) else str(cell)
    if (number := split_number(text)) is None or number[1]:
        return row
    if kind_of(unit) in (Kind.BLANK, Kind.GAP):
        raise InputError(f"the reading {quoted(cell)} has no unit here: write it")
    parse_unit(unit, ANY_DIMENSION)
    return replace(row, cells=[*row.cells[:index], f"{text} {unit}", *row.cells[index + 1 :]])
