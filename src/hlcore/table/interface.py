"""What the reader is asked for, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlcore.units import Unit


@dataclass(frozen=True)
class DataSource:
    """A file, a dict of arrays or a DataFrame, with the options of a study file's `data` key."""

    data: Path | Mapping[str, Any] | Any
    sheet: str | int | None = None  # a name, or a position from 1
    header_row: int | None = None  # a line or sheet row from 1; 0 means that there is no header
    where: Mapping[str, Any] | None = None  # column: the value, or list of values, of the rows to keep
    encoding: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class ColumnRequest:
    """The column that holds a quantity, by name or position from 1. Several columns are repeats."""

    columns: tuple[str | int, ...]
    dimensions: tuple[str, ...]
    unit: str | None = None
    may_be_constant: bool = False  # a value on the first row only then stands for every row


@dataclass(frozen=True)
class Column:
    """A quantity's readings in SI, shaped (rows, repeats). A missing repeat is NaN."""

    names: tuple[str, ...]
    unit: Unit
    values: NDArray[np.float64]


@dataclass(frozen=True)
class Note:
    """Something that the user should know about how the table was read."""

    code: str
    message: str


@dataclass(frozen=True)
class Readings:
    """The rows that have every requested quantity."""

    label: str
    columns: dict[str, Column]
    rows: NDArray[np.int64]  # each row's number among the table's data rows, from 1
    lines: NDArray[np.int64]  # its line in the file, or row in the sheet
    notes: tuple[Note, ...]
    sha256: str
