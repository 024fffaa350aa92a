"""Sorting the rows under the header into runs, and remarks, footers and summaries."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from hlcore._support.notes import Note
from hlcore.errors import InputError
from hlcore.lab.table.cell_kinds import Kind, is_numeric, is_word, kind_of, rough_value
from hlcore.lab.table.grid import Grid, Row, excerpt, quoted
from hlcore.lab.table.interface import left_out_note, line_ranges
from hlcore.lab.table.layout.header_row import is_unit_row
from hlcore.lab.table.layout.summary_rows import (
    is_marked_apart,
    is_named_summary,
    is_summary_title,
    label_of,
    sums_up,
    with_named_groups,
)
from hlcore.lab.table.names_and_units import is_unit, loose_name, read_headings

_RULE = re.compile(r"[-=_+:*~─ ]{3,}")
_TAG = re.compile(r"[:=]|[)\]]$")
_MAX_SUMMARY_ROWS = 5


class Break(NamedTuple):
    """Where a block of runs starts, after a blank line or under a title."""

    line: int
    title: str = ""


class Body:
    """The `runs` among the rows, why each other row that might have been one is `left_out`, and further `notes`.

    `breaks` divide the runs into blocks. `labels` are the columns that sort the runs into groups.
    """

    def __init__(
        self, grid: Grid, rows: Sequence[Row], header: Sequence[Row], numeric: Sequence[int], labels: Sequence[int]
    ) -> None:
        rows, self._in_groups = with_named_groups(rows, labels, numeric)
        self.runs: list[Row] = []
        self.left_out: dict[int, str] = {}
        self.notes: list[Note] = []
        self.breaks: list[Break] = []
        self._grid, self._rows, self._header, self._numeric = grid, rows, header, numeric
        full = [index for index, row in enumerate(rows) if self._starts_with_number(row)]
        self._span = range(full[0], full[-1] + 1) if full else range(len(rows))
        self._follows_summary = False
        self._spacing = min((below.line - above.line for above, below in pairwise(rows[:50])), default=1)
        resume = 0
        for index, row in enumerate(rows):
            if index < resume or (resume := self._skip_summary_block(index)):
                continue
            if self._starts_other_table(index):
                reason = "another table starts here, and nothing further down is read"
                self.notes.append(left_out_note(grid.place(row.line), reason))
                break
            self._mark_break(index)
            self._sort(index, row)
        self._drop_unnamed_summaries()

    def _starts_with_number(self, row: Row) -> bool:
        return not row.is_comment and bool(self._numeric) and is_numeric(row.cell(self._numeric[0]))

    def _follows_gap(self, index: int) -> bool:
        previous = self._rows[index - 1]
        return index > 0 and (self._rows[index].line - previous.line > self._spacing or not any(previous.cells))

    def _title(self, row: Row) -> str:
        """The row's words, if it has no readings and is not the header again."""
        if _has_any_number(row) or self._repeats_header(row):
            return ""
        return ", ".join(str(cell) for cell in row.cells if kind_of(cell) is Kind.TEXT)

    def _mark_break(self, index: int) -> None:
        row = self._rows[index]
        title = self._title(row)
        is_pending = bool(self.breaks) and not (self.runs and self.runs[-1].line >= self.breaks[-1].line)
        if (title or self._follows_gap(index)) and not (is_pending and self.breaks[-1].title):
            self.breaks.append(Break(row.line, title))

    def _skip_summary_block(self, index: int) -> int:
        """The index after a block that starts here with a title such as "Uncertainties", or 0 if there is none."""
        rows = self._rows
        if not (self.runs and self._follows_gap(index) and is_summary_title(title := self._title(rows[index]))):
            return 0
        end = index
        while end < len(rows) and not _has_any_number(rows[end]):
            if end > index and self._follows_gap(end) and self._title(rows[end]):
                return 0  # only a remark, since what follows has a title of its own
            end += 1
        first = end
        while end < len(rows) and _has_any_number(rows[end]) and not (end > first and self._follows_gap(end)):
            end += 1
        if end == first:
            return 0
        lines = line_ranges([row.line for row in rows[first:end]], self._grid.line_word)
        self.notes.append(block_note(f"{self._grid.label}, {lines}", title, "taken as summaries or uncertainties"))
        return end

    def _sort(self, index: int, row: Row) -> None:
        if self._repeats_header(row):
            return
        if not _has_any_number(row):
            self._sort_text(index, row)
        elif row.is_comment:
            if sum(is_numeric(row.cell(column)) for column in self._numeric) > len(self._numeric) / 2:
                self.left_out[row.line] = "it is marked as a comment"
        elif row.line not in self._in_groups and (reason := self._why_no_run(index, row)):
            self.left_out[row.line] = reason
        else:
            self.runs.append(row)
            self._follows_summary = False

    def _why_no_run(self, index: int, row: Row) -> str | None:
        if is_named_summary(row, self.runs[-1] if self.runs else None, self._follows_summary):
            self._follows_summary = True
            return f"{quoted(label_of(row))} marks a summary or an uncertainty, not a run"
        if index == 0 and self._header and self._numbers_the_columns():
            return "it only numbers the columns"
        is_remark = index not in self._span and self._is_setting(index)
        return f"{quoted(label_of(row))} is taken as a remark" if is_remark else None

    def _sort_text(self, index: int, row: Row) -> None:
        if row.is_comment:
            return
        filled = [row.cells[column] for column in row.filled()]
        is_rule = bool(filled) and all(_RULE.fullmatch(str(cell)) for cell in filled)
        if is_rule and (len(filled) == 1 or index not in self._span):
            return
        kinds = {kind_of(row.cell(column)) for column in self._numeric}
        if not filled or (Kind.GAP in kinds and Kind.TEXT not in kinds):
            self.runs.append(row)  # a run with every reading missing
        elif index in self._span or (Kind.BLANK not in kinds and not self._is_set_apart(index)):
            self.left_out[row.line] = f"{quoted(filled[0])} is taken as a remark"

    def _repeats_header(self, row: Row) -> bool:
        return any(row.cells == header.cells for header in self._header)

    def _numbers_the_columns(self) -> bool:
        """Whether the first row is the 1, 2, 3, 4 that printed forms put under the header."""
        first, *second = ([rough_value(cell) for cell in row.cells] for row in self._rows[:2])
        counts_up = len(first) > 3 and first == list(range(1, len(first) + 1))
        return counts_up and bool(second) and second[0][0] != 2

    def _is_set_apart(self, index: int) -> bool:
        """Whether a blank line or a remark lies between this row and the runs."""
        row = self._rows[index]
        if index < self._span.start:
            return self._rows[self._span.start].line - row.line > self._span.start - index
        return bool(self.runs) and row.line > self.runs[-1].line + 1

    def _is_setting(self, index: int) -> bool:
        """Whether a row outside the runs is like "Temperature, 25, C" and not a run with a slip in it."""
        row = self._rows[index]
        label = label_of(row)
        is_tagged = kind_of(label) is Kind.TEXT and _TAG.search(str(label)) is not None
        if not (is_word(label) or is_tagged):
            return False
        cells = [row.cell(column) for column in self._numeric]
        has_shape_of_run = "" not in cells and is_numeric(cells[-1])
        return not has_shape_of_run or is_tagged or self._is_set_apart(index)

    def _starts_other_table(self, index: int) -> bool:
        """Whether the row heads an unrelated table. Raises if it gives these columns a new order or unit."""
        row = self._rows[index]
        if not self.runs or row.is_comment or _has_any_number(row) or self._repeats_header(row):
            return False
        below = next(filter(_has_any_number, self._rows[index + 1 : index + 3]), None)
        theirs = _names_and_units(row)
        ours = _names_and_units(self._header[0]) if self._header else []
        if below is None or sum(kind_of(cell) is Kind.TEXT for cell in row.cells) < 2 or theirs == ours:
            return False
        self._refuse_changed_header(index, {name for name, _ in ours if name}, {name for name, _ in theirs})
        heads_every_number = all(row.cell(column) != "" for column, cell in enumerate(below.cells) if is_numeric(cell))
        return heads_every_number and (any(unit for _, unit in theirs) or self._is_set_apart(index))

    def _refuse_changed_header(self, index: int, old_names: set[str], new_names: set[str]) -> None:
        row = self._rows[index]
        is_units = is_unit_row(row, self._numeric) and (
            not self._is_set_apart(index) or all(is_unit(row.cell(column)) for column in self._numeric)
        )
        if is_units or 2 * len(old_names & new_names) > len(old_names):
            raise InputError(
                f"{self._grid.place(row.line)}: the columns or their units change here "
                f"({excerpt(', '.join(map(str, row.cells)))}): "
                "give the whole table one header, or save each part in a file of its own"
            )

    def _drop_unnamed_summaries(self) -> None:
        """Find by its arithmetic a mean or total whose label is missing or in another language."""
        for index in range(max(len(self.runs) - _MAX_SUMMARY_ROWS, 1), len(self.runs)):
            row, above = self.runs[index], self.runs[:index]
            is_last = index == len(self.runs) - 1
            is_marked = is_marked_apart(row, above) if above[0].filled() else False
            if row.line in self._in_groups or not (is_marked or is_last) or not sums_up(row, above, self._numeric):
                continue
            if not is_marked:
                self.notes.append(
                    Note.of(
                        "possible-summary-row",
                        "{place:name} is read as a run, but equals the mean or total of the rows above: "
                        "delete it if it is a summary.",
                        place=self._grid.place(row.line),
                    )
                )
            elif all(is_marked_apart(later, above) for later in self.runs[index + 1 :]):
                for summary in self.runs[index:]:
                    self.left_out[summary.line] = "it is a summary of the rows above, not a run"
                del self.runs[index:]
                return


def block_note(place: str, title: str, why: str) -> Note:
    """The warning for a block of numbers that is left out."""
    words = "{place:name}: the numbers under {title} are {why}, and are left out. If they are runs, remove the title."
    return Note.of("row-left-out", words, place=place, title=quoted(title), why=why)


def _has_any_number(row: Row) -> bool:
    return any(map(is_numeric, row.cells))


def _names_and_units(row: Row) -> list[tuple[str, float | None]]:
    headings = read_headings(row.cells, (), max(row.filled(), default=-1) + 1)
    return [(loose_name(heading.name), heading.unit.scale if heading.unit else None) for heading in headings]
