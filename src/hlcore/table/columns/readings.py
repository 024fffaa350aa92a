"""The requested columns of a table as SI arrays, without the rows that have gaps."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from hlcore.errors import InputError
from hlcore.table.columns.decimal_marks import count_decimal_marks
from hlcore.table.columns.selection import find_column, select_runs
from hlcore.table.columns.si_values import ColumnReader
from hlcore.table.columns.slipped_cells import WidthCheck
from hlcore.table.grid import Row, quoted
from hlcore.table.interface import Column, ColumnRequest, DataSource, Note, Readings
from hlcore.table.layout.find_table import Table, read_table
from hlcore.table.layout.header_row import SEARCHED_ROWS
from hlcore.table.names_and_units import Heading


def read_readings(source: DataSource, requests: Mapping[str, ColumnRequest]) -> Readings:
    """Read each requested quantity. A row that lacks one is left out, with a note that names it."""
    where = source.where or {}
    wanted = [*(column for request in requests.values() for column in request.columns), *where]
    table = read_table(source, [name for name in dict.fromkeys(wanted) if isinstance(name, str)])
    headings = {key: _find_repeats(table, key, request) for key, request in requests.items()}
    notes = dict(table.notes)
    groups = _without_ragged(table, select_runs(table, where, notes), headings, notes)
    marks = count_decimal_marks(cell for row in table.runs[:SEARCHED_ROWS] for cell in row.cells)

    columns, origins = {}, {}
    for key, request in requests.items():
        origins[key] = _origins(table, groups, headings[key], request)
        columns[key] = _read_column(table, headings[key], request, origins[key], marks, source.decimal)

    indices = np.array(list(groups), dtype=np.int64)
    kept = np.ones(len(indices), dtype=bool)
    for key, column in columns.items():
        missing = np.isnan(column.values).all(axis=1)
        for at in np.flatnonzero(missing & kept):
            row = table.runs[indices[at]]
            notes[row.line] = table.grid.left_out(row, _describe_gap(origins[key][at], headings[key]))
        kept &= ~missing
    if not kept.any():
        first = notes[table.runs[indices[0]].line].message
        raise InputError(f"{table.label} has no row with every reading: fill in the gaps. For example, {first}")
    return Readings(
        label=table.label,
        columns={key: Column(column.names, column.unit, column.values[kept]) for key, column in columns.items()},
        rows=indices[kept] + 1,
        lines=np.array([table.runs[index].line for index in indices[kept]], dtype=np.int64),
        notes=tuple(notes[line] for line in sorted(notes)),
        sha256=table.sha256,
    )


def _find_repeats(table: Table, key: str, request: ColumnRequest) -> list[Heading]:
    if not request.columns:
        raise InputError(f"{key} has an empty list of columns: name at least one")
    headings = [find_column(table, column) for column in request.columns]
    heading, count = Counter(headings).most_common(1)[0]
    if count > 1:
        raise InputError(f"{table.place(heading)} is listed twice among the repeats of {key}: list it once")
    return headings


def _without_ragged(
    table: Table, groups: dict[int, Hashable], headings: Mapping[str, list[Heading]], notes: dict[int, Note]
) -> dict[int, Hashable]:
    check = WidthCheck(table, {0} | {heading.position - 1 for repeats in headings.values() for heading in repeats})
    whole = {}
    for index, group in groups.items():
        row = table.runs[index]
        if fault := check.fault(row):
            notes[row.line] = table.grid.left_out(row, fault)
        else:
            whole[index] = group
    if not whole:
        raise InputError(f"{table.label} has no complete row. For example, {notes[row.line].message}")
    return whole


def _origins(
    table: Table, groups: Mapping[int, Hashable], headings: Sequence[Heading], request: ColumnRequest
) -> list[Row]:
    """For each run, the row with its value: its own, or the first if a constant is written only there."""

    def is_blank(row: Row) -> bool:
        return all(row.cell(heading.position - 1) == "" for heading in headings)

    if not request.may_be_constant:
        return [table.runs[index] for index in groups]
    if all(map(is_blank, table.runs[1:])):
        return [table.runs[0]] * len(groups)
    first_rows: dict[Hashable, Row] = {}
    varying = set()
    for index, group in groups.items():
        row = table.runs[index]
        if first_rows.setdefault(group, row) is not row and not is_blank(row):
            varying.add(group)
    return [table.runs[index] if group in varying else first_rows[group] for index, group in groups.items()]


def _read_column(
    table: Table,
    headings: Sequence[Heading],
    request: ColumnRequest,
    rows: Sequence[Row],
    marks: Counter[str],
    decimal: str | None,
) -> Column:
    repeats = [ColumnReader(table, heading, request, rows, marks, decimal).read() for heading in headings]
    first_unit = repeats[0][0]
    for heading, (unit, _) in zip(headings, repeats, strict=True):
        if unit.dimension != first_unit.dimension:
            raise InputError(
                f"{table.place(heading)} is in {quoted(unit.text)} but its repeat, "
                f"column {headings[0].label}, is in {quoted(first_unit.text)}: "
                "repeats have to measure the same thing"
            )
    names = tuple(heading.name or f"column {heading.position}" for heading in headings)
    return Column(names, first_unit, np.column_stack([values for _, values in repeats]))


def _describe_gap(row: Row, headings: Sequence[Heading]) -> str:
    if len(headings) > 1:
        return f"columns {', '.join(heading.label for heading in headings)} have no reading"
    cell = row.cell(headings[0].position - 1)
    return f"column {headings[0].label} {'is empty' if cell == '' else f'has {quoted(cell)} for a reading'}"
