"""What the reader is asked for, and what it gives back."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from hlcore._support.notes import Note
from hlcore._support.text import name_rows
from hlcore.lab.units import Unit

_T = TypeVar("_T")
_MOST_SINGLE_NOTES = 3
_MOST_REASONS = 6


@dataclass(frozen=True)
class DataSource:
    """A file, a dict of arrays or a DataFrame, with the options of a study file's `data` key."""

    data: Path | Mapping[str, Any] | Any
    sheet: str | int | None = None  # a name, or a position from 1
    header_row: int | None = None  # a line or sheet row from 1; 0 means that there is no header
    where: Mapping[str, Any] | None = None  # column: the value, or list of values, of the rows to keep
    encoding: str | None = None
    decimal: str | None = None
    lines: Sequence[int] | None = None  # the first and last to read. The header may be above them


class TableCache:
    """What has been parsed so far, for readers of one study to share."""

    def __init__(self) -> None:
        self._made: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], _T]) -> _T:
        if key not in self._made:
            self._made[key] = make()
        return cast(_T, self._made[key])


@dataclass(frozen=True)
class ColumnRequest:
    """The column that holds a quantity, by name or position from 1. Several columns are repeats."""

    columns: tuple[str | int, ...]
    dimensions: tuple[str, ...]  # with `units.ANY_DIMENSION`, a column without a unit is a plain number
    unit: str | None = None
    may_be_constant: bool = False  # a value on the first row only then stands for every row
    ignore_header_unit: bool = False
    # The key of the quantity whose uncertainty this is. It may then be in "%", and is by default in that one's unit.
    error_of: str | None = None
    unit_column: str | int | None = None  # holds each row's unit
    may_be_off_scale: bool = False  # a gap, or a mark such as "OL", is then NaN, and its row is kept


@dataclass(frozen=True)
class Column:
    """A quantity's readings in SI, shaped (rows, repeats). A missing repeat is NaN."""

    names: tuple[str, ...]
    unit: Unit
    values: NDArray[np.float64]
    headings: tuple[str, ...] = ()  # whole, unless the study ignores their units


class LeftOut(NamedTuple):
    """Why a row is not among the readings, and its labels as far as they are known."""

    reason: str
    labels: Mapping[str | int, str] = {}


@dataclass(frozen=True)
class Readings:
    """The rows that have every requested quantity."""

    label: str
    columns: dict[str, Column]
    rows: NDArray[np.int64]  # each row's number among the table's data rows, from 1
    lines: NDArray[np.int64]  # its line in the file, or row in the sheet
    sha256: str
    labels: dict[str | int, NDArray[np.object_]] = field(default_factory=dict)  # each row's text, by label column
    left_out: Mapping[int, LeftOut] = field(default_factory=dict)  # by line
    other_notes: tuple[Note, ...] = ()
    line_word: str = "line"  # "row" unless the source is text
    # Each column's text in the rows of these numbers, to look for what a study's misses follow.
    cells: Callable[[NDArray[np.int64]], dict[str, NDArray[np.str_]]] = lambda rows: {}

    @property
    def notes(self) -> tuple[Note, ...]:
        """All that the user should know. A few left-out rows have a note each, and more share one."""
        reasons = {line: self.left_out[line].reason for line in sorted(self.left_out)}
        if len(reasons) <= _MOST_SINGLE_NOTES:
            notes = [left_out_note(f"{self.label}, {self.line_word} {line}", why) for line, why in reasons.items()]
        else:
            words = "{file:name}: {count:,} rows are left out. {why}"
            why = _by_reason(reasons, self.line_word)
            notes = [Note.of("row-left-out", words, file=self.label, count=len(reasons), why=why)]
        return (*notes, *self.other_notes)

    def take(self, which: NDArray[Any]) -> "Readings":
        """The rows that a mask or a list of indices picks."""
        return replace(
            self,
            columns={key: replace(column, values=column.values[which]) for key, column in self.columns.items()},
            rows=self.rows[which],
            lines=self.lines[which],
            labels={name: texts[which] for name, texts in self.labels.items()},
        )

    def without(self, mask: NDArray[np.bool_], reason: str) -> "Readings":
        """The other rows, with these added to the ones that the notes name."""
        dropped = {
            int(self.lines[at]): LeftOut(reason, {name: texts[at] for name, texts in self.labels.items()})
            for at in np.flatnonzero(mask)
        }
        return replace(self.take(~mask), left_out={**self.left_out, **dropped})

    def groups(self, name: str | int) -> dict[str, list[int]]:
        """The indices of the rows with each label in this column, in the order that the labels first appear."""
        groups: dict[str, list[int]] = {}
        for index, text in enumerate(self.labels[name]):
            groups.setdefault(text, []).append(index)
        return groups

    def split(self, name: str | int) -> dict[str, "Readings"]:
        """The readings of each label. A left-out row goes with its own label's, or else with all."""
        groups = self.groups(name)
        owners = {line: row.labels.get(name) for line, row in self.left_out.items()}
        return {
            text: replace(
                self.take(np.array(indices)),
                left_out={
                    line: row
                    for line, row in self.left_out.items()
                    if owners[line] == text or owners[line] not in groups
                },
            )
            for text, indices in groups.items()
        }


def left_out_note(place: str, why: str) -> Note:
    return Note.of("row-left-out", "{place:name} is left out: {why}.", place=place, why=why)


def _by_reason(reasons: Mapping[int, str], word: str) -> str:
    lines: dict[str, list[int]] = {}
    for line, reason in reasons.items():
        lines.setdefault(reason, []).append(line)
    parts = list(lines.items())
    if len(parts) > _MOST_REASONS:
        parts[_MOST_REASONS:] = [("other reasons", sorted(x for _, rest in parts[_MOST_REASONS:] for x in rest))]
    return " ".join(f"{line_ranges(found, word).capitalize()}: {reason}." for reason, found in parts)


def line_ranges(lines: Sequence[int], word: str) -> str:
    """Such as "lines 2 to 9, 14", where the word is "line"."""
    return name_rows(lines).replace("row", word, 1)
