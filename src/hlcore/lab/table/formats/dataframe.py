"""A pandas or Polars DataFrame, or a dict of arrays as a grid."""

import math
from datetime import time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from hlcore.errors import InputError
from hlcore.lab.table.grid import Cell, Grid, Row, check_size, quoted

_LABEL = "data"


def grid_of_arrays(data: Any) -> Grid:
    """The names as row 0, and the values as rows from 1. A lone value stands for every row."""
    if hasattr(type(data), "collect_schema"):  # Polars, eager or lazy, which is never imported here
        data = data.lazy().collect().to_dict(as_series=False)
    if not hasattr(data, "items"):
        raise InputError(f"data has to be a path, a DataFrame or a dict of arrays, not {type(data).__name__}")
    named = [(_heading(key), values) for key, values in data.items()]
    lengths = {name: len(values) for name, values in named if not _is_scalar(values)}
    if len(set(lengths.values())) > 1:
        counts = ", ".join(f"{quoted(name)} has {length}" for name, length in lengths.items())
        raise InputError(f"{_LABEL}: the columns differ in length ({counts}): mark a missing reading with NaN")
    count = max(lengths.values(), default=1)
    check_size(_LABEL, count, len(named))
    columns = [_cells(name, values, count) for name, values in named]
    rows = [Row(number, list(cells)) for number, cells in enumerate(zip(*columns, strict=True), 1)]
    return Grid(_LABEL, [Row(0, [name for name, _ in named]), *rows])


def as_cell(value: Any) -> Cell:
    """A value from a workbook, NumPy or a DataFrame as a cell."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, np.timedelta64):
        return "" if np.isnat(value) else timedelta(seconds=float(value / np.timedelta64(1, "s")))
    if isinstance(value, float | Real | Decimal) and not isinstance(value, bool):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, timedelta):
        return value
    if isinstance(value, time):
        return timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    is_missing = value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType")
    return "" if is_missing else str(value)


def _heading(key: Any) -> str:
    # pandas gives a header of two rows as tuples, with a placeholder for each empty cell.
    if isinstance(key, tuple) and len(key) == 2:
        return str(key[0]) if str(key[1]).startswith("Unnamed: ") else f"{key[0]} ({key[1]})"
    return str(key)


def _is_scalar(values: Any) -> bool:
    return isinstance(values, str) or not hasattr(values, "__len__") or getattr(values, "ndim", 1) == 0


def _cells(name: str, values: Any, count: int) -> list[Cell]:
    if _is_scalar(values):
        return [as_cell(values)] * count
    if getattr(values, "ndim", 1) > 1:
        raise InputError(f"{_LABEL}, column {quoted(name)} has several dimensions: give each repeat its own column")
    # Iterating over a dict would give its keys, and DataFrame.to_dict() makes one of each column.
    return [as_cell(value) for value in (values.values() if isinstance(values, dict) else values)]
