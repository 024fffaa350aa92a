"""The cells of a source before any meaning is given to them, and the limits on their number."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from hlcore.errors import InputError

MAX_FILE_BYTES = 64 * 2**20
MAX_WORKBOOK_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_ROWS = 1_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000

# Text is stripped, and an empty cell is "". Only workbooks and arrays give the other two types.
Cell = str | float | timedelta


@dataclass(slots=True)
class Row:
    """A line that is not blank."""

    line: int
    cells: list[Cell]
    is_comment: bool = False
    may_be_numbered: bool = False  # the comment starts like "#2", which may be a label

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    def filled(self) -> list[int]:
        return [index for index, cell in enumerate(self.cells) if cell != ""]


@dataclass(frozen=True, eq=False)
class Grid:
    """One text file, sheet or set of arrays."""

    label: str
    rows: list[Row]
    separator: str | None = None  # None unless the source is text
    refusal: str = ""  # why a sheet that is past a limit has no rows here
    is_one_block: bool = False  # an instrument wrote it, so a gap or a remark starts no other table
    damaged: Sequence[int] = ()  # the lines that had NUL bytes, and are not among the rows

    @property
    def line_word(self) -> str:
        return "line" if self.separator else "row"

    def line_name(self, line: int) -> str:
        return f"{self.line_word} {line}" if line else "column names"

    def place(self, line: int) -> str:
        return f"{self.label}, {self.line_name(line)}"


def check_size(label: str, rows: int, columns: int = 1) -> None:
    """Refuse a table that is past a limit."""
    for count, limit, what in [
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ]:
        if count > limit:
            raise InputError(
                f"{label} spans {count:,} {what}, and the limit is {limit:,}: copy the readings to a smaller table"
            )


def excerpt(cell: Cell, length: int = 60) -> str:
    """A user's text cut down to one short line that is safe to print."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:length])
    return shown + "..." if len(text) > length else shown


def composed(text: str) -> str:
    """Text with each accent joined to its letter, as it is typed. macOS stores them apart in the names of files."""
    return unicodedata.normalize("NFC", text)


def quoted(cell: Cell) -> str:
    return f'"{excerpt(cell)}"'
