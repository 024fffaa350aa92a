"""Picking out columns by name or position, and rows by `where`, by their labels and by their width."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from hlcore._support.notes import Note
from hlcore.errors import InputError
from hlcore.lab.table.cell_kinds import AS_ABOVE, Kind, is_numeric, kind_of, rough_value
from hlcore.lab.table.formats.dataframe import as_cell
from hlcore.lab.table.grid import Cell, Row, composed, excerpt, quoted
from hlcore.lab.table.interface import LeftOut
from hlcore.lab.table.layout.find_table import Table
from hlcore.lab.table.layout.header_row import SEARCHED_ROWS, count_names
from hlcore.lab.table.names_and_units import Heading, is_named_exactly, matching

_LISTED = 20
_NAMES_NOT_GAPS = ("x", "none", "nil")  # of a pipe, or of the run without a fitting
_KEPT_APART = "are taken as different labels. If they are meant as one, write them alike."
_JOINED = "are taken together by where. To take just one, give it in quotes, as the table writes it."

Group = tuple[Hashable, ...]  # a run's value in each column that selects or labels it


class NoColumnError(InputError):
    """The table has no column of this name, or at this position."""

    def __init__(self, message: str, column: str | int = "") -> None:
        super().__init__(message)
        self.column = column


def find_column(table: Table, column: str | int) -> Heading:
    """The one column with this name, or at this position from 1."""
    if not isinstance(column, str):
        if 1 <= column <= len(table.headings):
            return table.headings[column - 1]
        advice = f"use a position from 1 to {len(table.headings)}"
        raise NoColumnError(f"{table.label} has no column {column}: {advice}", column)
    found = matching(table.headings, column)
    if len(found) == 1:
        return found[0]
    if not found:
        raise NoColumnError(f"{table.label} has no column {quoted(column)}. {_advice(table, column)}", column)
    listed = " and ".join(f"{heading.position} ({quoted(heading.text)})" for heading in found[:_LISTED])
    whole = "its whole heading or " if len({heading.text for heading in found}) > 1 else ""
    raise InputError(
        f"{table.place(found[0])}: the name is a duplicate, in columns {listed}: "
        f"rename one, or choose one by {whole}its position, as in column = {found[0].position}"
    )


def refuse_shared_column(table: Table, users: Iterable[tuple[str, str | int]]) -> None:
    """Names such as t and T are meant for two columns, so they may not both be matched to one.

    Each of the `users` is a quantity or an option, with a column that it names.
    """
    seen: dict[int, tuple[str, str | int, bool]] = {}
    for user, column in users:
        heading = find_column(table, column)
        is_exact = not isinstance(column, str) or is_named_exactly(heading, column)
        other, its_column, other_is_exact = seen.setdefault(heading.position, (user, column, is_exact))
        if user != other and column != its_column and not (is_exact and other_is_exact):
            raise InputError(
                f"{table.place(heading)} is the only match both for {quoted(str(its_column))}, which {other} names, "
                f"and for {quoted(str(column))}, which {user} names: add the missing column, or spell both alike"
            )


def _advice(table: Table, name: str) -> str:
    first_cells = Row(0, [row.cell(0) for row in table.grid.rows[:SEARCHED_ROWS]])
    if count_names(first_cells, [name]):
        return "That name starts a row: turn the table so that each quantity is a column and each run a row"
    if table.header is None:
        return "No header was found: give the column by its position, as in column = 2, or set header_row"
    names = [heading.name for heading in table.headings if heading.name]
    advice = f"Its header ({table.grid.line_name(table.header.line)}) has {_listed(names)}"
    if close := get_close_matches(name[:100], [other[:100] for other in names], n=1):
        return f"{advice}: did you mean {quoted(close[0])}?"
    encoding = "" if "".join(names).isascii() else ", or encoding if the names look garbled"
    return f"{advice}: use one of these, or set header_row if that is not the header{encoding}"


def _listed(cells: list[Any]) -> str:
    return ", ".join(map(quoted, cells[:_LISTED])) + (", ..." if len(cells) > _LISTED else "")


def select_runs(table: Table, where: Mapping[str, Any], left_out: dict[int, LeftOut]) -> dict[int, Group]:
    """The index of each run that `where` keeps, with the group that it belongs to."""
    groups: dict[int, Group] = dict.fromkeys(range(len(table.runs)), ())
    for name, wanted in where.items():
        heading = find_column(table, name)
        cells = _where_cells(table, heading)
        values = map(as_cell, wanted if isinstance(wanted, list | tuple | set) else [wanted])
        taken = {cell: value for value in values for cell in _meant_by(value, table, heading, cells)}
        for index in groups:
            if kind_of(cells[index]) in (Kind.BLANK, Kind.GAP) and cells[index] not in taken:
                left_out[table.runs[index].line] = LeftOut(f"column {heading.label} has nothing to select it by")
        groups = {index: (*group, taken[cells[index]]) for index, group in groups.items() if cells[index] in taken}
    if not groups:
        raise InputError(f"{table.label}: no row meets all of where: loosen it")
    return groups


def _meant_by(value: Cell, table: Table, heading: Heading, cells: list[Cell]) -> list[Cell]:
    """A number takes every label of its value. Text takes the label that is written so, or else every one like it."""
    distinct = list(dict.fromkeys(cells))
    if not (alike := [cell for cell in distinct if _meaning(cell) == _meaning(value)]):
        choices = _listed([cell for cell in distinct if cell != ""])
        raise InputError(f"{table.place(heading)}: no row has {quoted(value)}: set where to one of {choices}")
    return [cell for cell in alike if isinstance(value, str) and _spelling(cell) == _spelling(value)] or alike


def similar_labels(table: Table, heading: Heading, chosen: Sequence[Row], *, is_grouped: bool) -> Iterator[Note]:
    """Warn of labels that may be meant as one: `where` may have joined them, and grouping keeps them apart."""
    alike: dict[Hashable, dict[str, None]] = {}
    for cell in dict.fromkeys(row.cell(heading.position - 1) for row in table.runs):
        alike.setdefault(_meaning(cell), {})[_spelling(cell)] = None
    taken = {_spelling(cell) for cell in {row.cell(heading.position - 1) for row in chosen}}
    by_fate: dict[str, list[str]] = {}
    for spellings in alike.values():
        if len(spellings) > 1 and (count := len(taken & spellings.keys())):
            fate = _JOINED if count > 1 and not is_grouped else _KEPT_APART
            by_fate.setdefault(fate, []).append(" and ".join(map(quoted, list(spellings)[:_LISTED])))
    for fate, sets in by_fate.items():
        labels = "; ".join(sets[:_LISTED])
        yield Note.of("similar-labels", "{place:name}: {labels} " + fate, place=table.place(heading), labels=labels)


def read_labels(table: Table, heading: Heading) -> list[str]:
    """Each run's label, or "" if it has none. A blank carries on the one above."""
    cells = [row.cell(heading.position - 1) for row in table.runs]
    spellings: dict[Hashable, str] = {}
    texts = {
        cell: ""
        if kind_of(cell) is Kind.GAP and str(cell).casefold() not in _NAMES_NOT_GAPS
        else spellings.setdefault(_spelling(cell), composed(excerpt(cell, len(str(cell)) + 20)))
        for cell in dict.fromkeys(cells)
        if cell not in AS_ABOVE
    }
    label = ""
    return [label := texts.get(cell, label) for cell in cells]


def _where_cells(table: Table, heading: Heading) -> list[Cell]:
    """A column's cells. If each label is written just once, it heads a block and stands for all of it."""
    cells = [row.cell(heading.position - 1) for row in table.runs]
    for index in range(1, len(cells)):
        if cells[index] != "" and cells[index] in AS_ABOVE:
            cells[index] = cells[index - 1]
    counts = Counter(cell for cell in cells if cell != "")
    if cells[0] != "" and max(counts.values()) == 1:
        for index in range(1, len(cells)):
            if cells[index] == "":
                cells[index] = cells[index - 1]
    return cells


def _spelling(cell: Cell) -> str:
    """A number that is stored as one has no spelling of its own, and gets the shortest."""
    return f"{cell + 0.0:.15g}" if isinstance(cell, float) else composed(" ".join(str(cell).split()))


def _meaning(cell: Cell) -> Hashable:
    """The same for 1.1 and 1.10, or for A and a."""
    number = rough_value(cell)
    return _spelling(cell).casefold() if number is None else number


def short_lines(table: Table, indices: Iterable[int], last_wanted: int) -> dict[int, str]:
    """The runs that lack cells, each with that reason. A line with numbers to spare is refused.

    In both, readings may have slipped into the wrong column. `last_wanted` is the position of the last that is read.
    """
    if table.grid.separator is None:
        return {}
    usual = Counter(len(row.cells) for row in table.runs).most_common(1)[0][0]
    width = len(table.header.cells) if table.header else usual
    needed = table.numeric[-1] + 1
    last_used = min(width, max(needed, last_wanted))
    if table.grid.separator == " ":
        # Without separators to count, any column that ever has a number may be the one that is missing.
        needed = max((at + 1 for row in table.runs for at in row.filled() if is_numeric(row.cells[at])), default=0)
    faults = {}
    for index in indices:
        row = table.runs[index]
        if len(row.cells) > width:
            _refuse_spare_number(table, row, width, last_used if len(row.cells) > usual else width)
        elif len(row.cells) < min(needed, width):
            faults[index] = f"it has only {len(row.cells)} of the {width} cells (write N/A for an empty one)"
    return faults


def _refuse_spare_number(table: Table, row: Row, width: int, start: int) -> None:
    """A remark with a separator in it also overflows, but harms nothing to its left."""
    if is_numeric(next((cell for cell in row.cells[start:] if cell != ""), "")):
        commas = "write decimals with a point and thousands without a comma, " if table.grid.separator == "," else ""
        raise InputError(
            f"{table.grid.place(row.line)} has {len(row.cells)} cells where the table has {width} columns, "
            f"so they cannot be matched: {commas}remove the extra cell, or give its column a heading"
        )
