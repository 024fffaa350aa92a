"""The requested columns of a table as SI arrays, without the rows that have gaps."""

import functools
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlcore._support.notes import Note
from hlcore.errors import InputError
from hlcore.lab.table.columns.decimal_marks import count_decimal_marks
from hlcore.lab.table.columns.selection import (
    find_column,
    read_labels,
    refuse_shared_column,
    select_runs,
    short_lines,
    similar_labels,
)
from hlcore.lab.table.columns.si_values import ColumnReader, with_units_from
from hlcore.lab.table.columns.stray_blocks import check_blocks
from hlcore.lab.table.grid import Row, quoted
from hlcore.lab.table.interface import Column, ColumnRequest, DataSource, LeftOut, Readings, TableCache
from hlcore.lab.table.layout.find_table import Table, read_table
from hlcore.lab.table.layout.header_row import SEARCHED_ROWS
from hlcore.lab.table.names_and_units import Heading
from hlcore.lab.units import are_alike


def read_readings(
    source: DataSource,
    requests: Mapping[str, ColumnRequest],
    labels: Sequence[str | int] = (),
    cache: TableCache | None = None,
) -> Readings:
    """Read each requested quantity. A row that lacks one is left out, with a note that names it.

    `labels` are columns that sort the rows into groups, the widest first. Calls with one `cache` parse a table once.
    """
    where = source.where or {}
    sorting = [*where, *labels]
    users = [(key, column) for key, request in requests.items() for column in request.columns]
    users += [("the choice of rows", column) for column in sorting]
    table = read_table(source, list(dict.fromkeys(name for _, name in users if isinstance(name, str))), cache, sorting)
    headings = {key: _find_repeats(table, key, request) for key, request in requests.items()}
    table = _with_units_in_cells(table, requests, headings)
    refuse_shared_column(table, users)
    chosen = _ChosenRuns(table, where, labels, max((h.position for each in headings.values() for h in each), default=1))
    indices = np.array(list(chosen.groups), dtype=np.int64)
    runs = [table.runs[index] for index in indices]
    columns, gaps = _read_columns(chosen, requests, headings, source.decimal)
    chosen.leave_out(gaps, "row with every reading: fill in the gaps")
    readings = Readings(
        label=table.label,
        columns=columns,
        rows=indices + 1,
        lines=np.array([row.line for row in runs], dtype=np.int64),
        sha256=table.sha256,
        labels={name: np.array(column, dtype=object)[indices] for name, column in chosen.labels.items()},
        left_out=chosen.left_out,
        other_notes=(*table.notes, *_similar_labels(table, where, labels, runs)),
        line_word=table.grid.line_word,
        cells=functools.partial(_cells, table),
    ).take(~np.isin(indices, list(gaps)))
    if source.lines:  # the user has said where the table ends
        return readings
    whole = [key for key, request in requests.items() if request.error_of is None and not request.may_be_off_scale]
    return check_blocks(readings, table.breaks, whole)


class _ChosenRuns:
    """The runs that meet `where`, have all their cells and have their labels, and why others are left out."""

    def __init__(self, table: Table, where: Mapping[str, Any], labels: Sequence[str | int], last_wanted: int) -> None:
        self.table = table
        self.labels = {name: read_labels(table, find_column(table, name)) for name in labels}
        self.left_out = {line: LeftOut(reason) for line, reason in table.left_out.items()}
        self.groups = select_runs(table, where, self.left_out)
        self.leave_out(short_lines(table, self.groups, last_wanted), "complete row")
        for name, texts in self.labels.items():
            reason = f"column {find_column(table, name).label} gives it no label"
            self.leave_out({index: reason for index in self.groups if not texts[index]}, "row with a label")

    def leave_out(self, reasons: Mapping[int, str], lacking: str) -> None:
        """Drop the runs at these indices. If none remains, the error says what the table is `lacking`."""
        for index, reason in reasons.items():
            labels = {name: texts[index] for name, texts in self.labels.items()}
            self.left_out[self.table.runs[index].line] = LeftOut(reason, labels)
            del self.groups[index]
        if not self.groups:
            index, reason = min(reasons.items())
            example = f"{self.table.grid.place(self.table.runs[index].line)} is left out: {reason}."
            raise InputError(f"{self.table.label} has no {lacking}. For example, {example}")


def _read_columns(
    chosen: _ChosenRuns,
    requests: Mapping[str, ColumnRequest],
    headings: Mapping[str, list[Heading]],
    decimal: str | None,
) -> tuple[dict[str, Column], dict[int, str]]:
    """Each requested column, and a description of the first gap in each run that has one, by its index."""
    table, indices = chosen.table, list(chosen.groups)
    runs = [table.runs[index] for index in indices]
    levels: list[Sequence[Hashable]] = [list(chosen.groups.values())]
    levels += ([texts[index] for index in indices] for texts in chosen.labels.values())
    marks = count_decimal_marks(cell for row in table.runs[:SEARCHED_ROWS] for cell in row.cells)
    columns: dict[str, Column] = {}
    gaps: dict[int, str] = {}
    for key, request in sorted(requests.items(), key=lambda item: item[1].error_of is not None):
        if request.error_of is not None:
            request = _in_unit_of_errors(table, headings[key][0], request, columns.get(request.error_of))
        origins = _origins(table, runs, levels, headings[key]) if request.may_be_constant else runs
        columns[key] = _read_column(table, headings[key], request, origins, marks, decimal)
        for at in np.flatnonzero(np.isnan(columns[key].values).all(axis=1) & (not request.may_be_off_scale)):
            gaps.setdefault(indices[at], _describe_gap(origins[at], headings[key]))
    return columns, gaps


def _similar_labels(table: Table, where: Iterable[str], labels: Sequence[str | int], runs: list[Row]) -> Iterator[Note]:
    grouped = [find_column(table, name) for name in labels]
    for heading in dict.fromkeys([*(find_column(table, name) for name in where), *grouped]):
        yield from similar_labels(table, heading, runs, is_grouped=heading in grouped)


def _with_units_in_cells(
    table: Table, requests: Mapping[str, ColumnRequest], headings: Mapping[str, list[Heading]]
) -> Table:
    """A column of errors that has no unit of its own shares its reading's column of units."""
    for key, request in requests.items():
        units = request.unit_column
        if units is None and request.error_of and not (request.unit or headings[key][0].unit_text):
            units = requests[request.error_of].unit_column
        if units is not None:
            for heading in headings[key]:
                table = with_units_from(table, heading, find_column(table, units))
    return table


def _in_unit_of_errors(
    table: Table, heading: Heading, request: ColumnRequest, measured: Column | None
) -> ColumnRequest:
    """A request for uncertainties, with the unit that the table implies for them."""
    own = None if request.ignore_header_unit else table.unit_of(heading)
    is_bare = not (own or heading.unit_text or heading.has_multiplier)
    unit = request.unit or (own.text if own else measured.unit.text if measured and is_bare else None)
    if own and not (request.unit or heading.unit) and own.dimension != "dimensionless":
        return request  # each cell has its unit
    is_relative = unit is not None and unit.strip().casefold() in ("%", "pct", "percent")
    if is_relative:
        return replace(request, unit="%", dimensions=("dimensionless",))
    return replace(request, unit=unit)


def _find_repeats(table: Table, key: str, request: ColumnRequest) -> list[Heading]:
    if not request.columns:
        raise InputError(f"{key} has an empty list of columns: name at least one")
    headings = [find_column(table, column) for column in request.columns]
    heading, count = Counter(headings).most_common(1)[0]
    if count > 1:
        raise InputError(f"{table.place(heading)} is listed twice among the repeats of {key}: list it once")
    return headings


def _origins(
    table: Table, runs: list[Row], levels: Sequence[Sequence[Hashable]], headings: Sequence[Heading]
) -> list[Row]:
    """For each run, the row with its value: its own, or the first of its group if a constant is written only there.

    Each of the `levels` has a key for each run, and divides the groups of the level before it.
    """

    def is_blank(row: Row) -> bool:
        return all(row.cell(heading.position - 1) == "" for heading in headings)

    if all(row.cell(headings[0].position - 1) != "" for row in runs):
        return runs
    if all(map(is_blank, table.runs[1:])):
        return [table.runs[0]] * len(runs)
    origins = list(runs)
    for depth in range(1, len(levels) + 1):
        members: dict[Hashable, list[int]] = {}
        for at, group in enumerate(zip(*levels[:depth], strict=True)):
            members.setdefault(group, []).append(at)
        for first, *others in members.values():
            if all(is_blank(origins[at]) for at in others):
                for at in others:
                    origins[at] = origins[first]
    return origins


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
        if not are_alike((unit, first_unit)):
            raise InputError(
                f"{table.place(heading)} is in {quoted(unit.text)} but its repeat, "
                f"column {headings[0].label}, is in {quoted(first_unit.text)}: "
                "repeats have to measure the same thing"
            )
    if request.error_of is not None:
        # An uncertainty of 0.1 °C is 0.1 K.
        repeats = [(unit, values - unit.offset) for unit, values in repeats]
        first_unit = replace(first_unit, offset=0.0, text="%" if request.unit == "%" else first_unit.text)
        for heading, (_, values) in zip(headings, repeats, strict=True):
            if (values < 0).any():
                place = table.place(heading, rows[int(np.argmax(values < 0))])
                raise InputError(f"{place}: an uncertainty cannot be negative: correct it")
    names = tuple(heading.name or f"column {heading.position}" for heading in headings)
    texts = () if request.ignore_header_unit else tuple(heading.text for heading in headings)
    return Column(names, first_unit, np.column_stack([values for _, values in repeats]), texts)


def _describe_gap(row: Row, headings: Sequence[Heading]) -> str:
    if len(headings) > 1:
        return f"columns {', '.join(heading.label for heading in headings)} have no reading"
    cell = row.cell(headings[0].position - 1)
    return f"column {headings[0].label} {'is empty' if cell == '' else f'has {quoted(cell)} for a reading'}"


def _cells(table: Table, rows: NDArray[np.int64]) -> dict[str, NDArray[np.str_]]:
    """The text of these rows in each of the first 30 columns. A blank stands for the cell above it."""
    found = {}
    for heading in table.headings[:30]:
        texts = [str(table.runs[row - 1].cell(heading.position - 1))[:40] for row in rows]
        written = np.maximum.accumulate([place if text else 0 for place, text in enumerate(texts)])
        found[heading.label] = np.array(texts)[written]
    return found
