"""Making a table, with headings and runs, of a grid of cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial

from hlcore._support.notes import Note
from hlcore.errors import InputError
from hlcore.lab.table.cell_kinds import is_numeric, plain_text, split_number, stopwatch_seconds
from hlcore.lab.table.formats.opening import is_file, open_grids
from hlcore.lab.table.grid import Grid, Row, excerpt, quoted
from hlcore.lab.table.interface import DataSource, TableCache, line_ranges
from hlcore.lab.table.layout.header_row import (
    SEARCHED_ROWS,
    find_header,
    find_unit_row,
    has_numbers,
    is_full,
    numeric_columns,
)
from hlcore.lab.table.layout.run_rows import Body, Break
from hlcore.lab.table.names_and_units import Heading, matching, read_headings
from hlcore.lab.units import Unit, parse_unit


@dataclass(frozen=True)
class Table:
    """A source's headings and runs, with the cells still as they were written."""

    grid: Grid
    sheet: str  # "" unless the source is a workbook
    header: Row | None
    headings: list[Heading]
    numeric: list[int]  # indices of the columns in which a typical run has numbers
    runs: list[Row]
    breaks: list[Break]
    left_out: dict[int, str]  # the reason, by line
    notes: tuple[Note, ...]
    sha256: str

    @property
    def label(self) -> str:
        return self.grid.label

    def has_numbers(self, heading: Heading) -> bool:
        return any(is_numeric(row.cell(heading.position - 1)) for row in self.runs[:SEARCHED_ROWS])

    def unit_of(self, heading: Heading) -> Unit | None:
        """The column's unit as far as the table gives it: in the header, or else in the first cells."""
        if heading.has_multiplier:
            return None
        if heading.unit:
            return heading.unit
        for row in self.runs[:10]:
            cell = row.cell(heading.position - 1)
            if isinstance(cell, timedelta) or stopwatch_seconds(plain_text(str(cell))) is not None:
                return parse_unit("s")
            if isinstance(cell, str) and (number := split_number(cell)) and number[1]:
                return number[1]
        return None

    def place(self, heading: Heading, row: Row | None = None) -> str:
        """The file, line and column of a cell, or of the heading itself."""
        row = row or self.header
        return f"{self.grid.place(row.line) if row and row.line else self.label}, column {heading.label}"


def read_table(
    source: DataSource, names: Sequence[str] = (), cache: TableCache | None = None, labels: Sequence[str | int] = ()
) -> Table:
    """Find the table in a source. The `names` of wanted columns help to find its sheet and header.

    `labels` are the columns that sort the runs into groups, in which a word such as "Total" may name one.
    """
    if source.decimal not in (None, ".", ","):
        raise InputError(f'decimal = {quoted(str(source.decimal))} is not a decimal mark: use "." or ","')
    cache = cache or TableCache()
    grids, sha256 = open_grids(source, names, cache)
    tables: list[Table] = []
    errors: dict[str, InputError] = {}
    for sheet, grid in grids.items():
        try:
            rows = _chosen_rows(grid, source)
            index = _header_index(grid, rows, source, names)
            key = (grid, index, source.header_row, tuple(source.lines or ()), tuple(labels))
            tables.append(cache.once(key, partial(_lay_out, grid, rows, index, sheet, sha256, source, labels)))
        except InputError as error:
            errors[sheet] = error
    return _only_table(source, names, grids, tables, errors)


def _only_table(
    source: DataSource,
    names: Sequence[str],
    grids: Mapping[str, Grid],
    tables: list[Table],
    errors: Mapping[str, InputError],
) -> Table:
    """The table of the one sheet that can be meant. A sheet with a fault may be that one, so is never passed over."""
    faults = [sheet for sheet, error in errors.items() if not isinstance(error, _NoTableError)]
    too_large = [grid.refusal for grid in grids.values() if grid.refusal]
    with_names = [table for table in tables if all(map(partial(matching, table.headings), names))]
    if too_large and not with_names:
        raise InputError(too_large[0])
    if errors and not tables:
        raise errors[[*faults, *errors][0]]
    tables = with_names or tables
    if len(tables) == 1 and not faults:
        return _with_unread_sheets(tables[0], too_large) if too_large else tables[0]
    likely = {table.sheet for table in tables}.union(faults)
    sheets = ", ".join(quoted(sheet) for sheet in grids if sheet in likely) or "all are hidden"
    raise InputError(
        f"{excerpt(str(source.data), 500)}: say which sheet holds the readings ({sheets}), "
        'with data = { file = "...", sheet = "..." } in the study file, or --sheet for hlcore init'
    )


def _with_unread_sheets(table: Table, refusals: list[str]) -> Table:
    words = "{why}, so it is not read. The readings are from {sheet:name}: name that sheet to end this warning."
    notes = (Note.of("sheet-not-read", words, why=each.rpartition(": ")[0], sheet=table.label) for each in refusals)
    return replace(table, notes=(*table.notes, *notes))


class _NoTableError(InputError):
    """There are no readings here, as on the cover sheet of a workbook."""


def _chosen_rows(grid: Grid, source: DataSource) -> list[Row]:
    """The rows within `lines`, after those above them that may be their header and units."""
    if source.lines is None:
        return grid.rows
    if [type(line) for line in source.lines] != [int, int] or not 1 <= source.lines[0] <= source.lines[1]:
        raise InputError(
            f"lines = {excerpt(str(source.lines))} is not a range: give the first and last line to read, "
            "counting from 1, as in lines = [2, 20]"
        )
    if not is_file(source):
        raise InputError("lines counts the lines of a file: leave it out, and pass only the rows that are wanted")
    first, last = source.lines
    within = [row for row in grid.rows if first <= row.line <= last]
    if not (numeric := numeric_columns(within)):
        raise _NoTableError(f"{grid.label} has no rows of numbers in lines = [{first}, {last}]: correct the range")
    above = [row for row in grid.rows if row.line < first]
    return [row for row in above if row.line == source.header_row or not has_numbers(row, numeric)] + within


def _lay_out(
    grid: Grid,
    rows: list[Row],
    index: int | None,
    sheet: str,
    sha256: str,
    source: DataSource,
    labels: Sequence[str | int],
) -> Table:
    """The table whose header is at this index among the rows, if it has one."""
    name_row = None if index is None else rows[index]
    above, rows = ([], list(rows)) if index is None else (rows[:index], rows[index + 1 :])
    numeric = numeric_columns(rows)
    unit_index = find_unit_row(rows, numeric)
    unit_row = None if unit_index is None else rows.pop(unit_index)
    header = list(filter(None, (name_row, unit_row)))
    if source.lines:
        rows = [row for row in rows if row.line >= source.lines[0]]
    body = Body(grid, rows, header, numeric, _label_columns(header, labels))
    if not numeric or not body.runs:
        raise _NoTableError(f"{grid.label} has no rows of numbers: it needs a row for each run, under the header")
    for row in above:
        if source.header_row is None and len(numeric) > 1 and is_full(row, numeric):
            body.left_out[row.line] = "it is above the header"
    width = max(len(row.cells) for row in [*header, *body.runs])
    headings = read_headings(name_row.cells if name_row else (), unit_row.cells if unit_row else (), width)
    breaks = [] if grid.is_one_block else body.breaks
    notes = (*_damage(grid, source), *body.notes)
    return Table(grid, sheet, name_row, headings, numeric, body.runs, breaks, body.left_out, notes, sha256)


def _label_columns(header: Sequence[Row], labels: Sequence[str | int]) -> list[int]:
    headings = read_headings(header[0].cells, (), len(header[0].cells)) if header and labels else []
    named = (heading.position for label in labels if isinstance(label, str) for heading in matching(headings, label))
    return sorted({position - 1 for position in (*named, *labels) if isinstance(position, int) and position > 0})


def _damage(grid: Grid, source: DataSource) -> Iterator[Note]:
    if lines := [line for line in grid.damaged if not source.lines or source.lines[0] <= line <= source.lines[1]]:
        words = "{place:name}: left out, since NUL bytes show that the file is damaged here, as by a power loss."
        yield Note.of("damaged-file", words, place=f"{grid.label}, {line_ranges(lines, 'line')}")


def _header_index(grid: Grid, rows: Sequence[Row], source: DataSource, names: Sequence[str]) -> int | None:
    if not is_file(source):
        return 0
    if source.header_row is None:
        return find_header(rows, names)
    if source.header_row == 0:
        return None
    for index, row in enumerate(rows):
        if row.line == source.header_row:
            return index
    raise _NoTableError(
        f"{grid.place(source.header_row)} is empty or outside the table: "
        "set header_row to the line with the column names, counting from 1, or to 0 if there is none"
    )
