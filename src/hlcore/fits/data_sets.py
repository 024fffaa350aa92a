"""Users' arrays, of any shape, strides and type, as the matrices that the fitting kernels read."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats


class DataSets:
    """One argument of a batch of fits, whose `shape` has the points on its last axis."""

    def __init__(self, array: NDArray[Any], shape: tuple[int, ...]) -> None:
        self.is_shared = array.ndim < 2 or all(
            size == 1 or stride == 0 for size, stride in zip(array.shape[:-1], array.strides, strict=False)
        )
        self._count = shape[-1]
        if self.is_shared and array.size:
            row = array[(0,) * (array.ndim - 1)]
            array = row.reshape(1, -1) if row.size == self._count else np.full((1, self._count), row)
        elif array.shape != shape:
            array = np.broadcast_to(array, shape)
        self._array = array
        self._is_bare = array.dtype == np.float64 and array.flags.aligned

    def lies_in_columns(self) -> bool:
        """Whether in memory a fit's points are further apart than neighbouring fits."""
        *of_fits, of_points = map(abs, self._array.strides)
        return any(
            0 < stride < of_points and size > 1 for stride, size in zip(of_fits, self._array.shape, strict=False)
        )

    def needs_copying(self, *, transposed: bool) -> bool:
        array = np.moveaxis(self._array, -1, 0) if transposed else self._array
        return not (self.is_shared or (self._is_bare and array.flags.c_contiguous))

    def rows(self, start: int, stop: int) -> Floats:
        """The fits from `start` to `stop`, or the one row that all share."""
        if self.is_shared:
            start, stop = 0, 1
        if self._is_bare and self._array.flags.c_contiguous:
            return self._array.reshape(-1, self._count)[start:stop]
        rows = np.empty((stop - start, self._count))
        _copy_fits(self._array, start, rows)
        return rows

    def columns(self, start: int, stop: int) -> Floats:
        """The fits from `start` to `stop`, one to a column; or all of them, if that needs no copy."""
        if not self.needs_copying(transposed=True):
            return np.moveaxis(self._array, -1, 0).reshape(self._count, -1)
        columns = np.empty((self._count, stop - start))
        _copy_fits(self._array, start, columns.T)
        return columns


def _copy_fits(array: NDArray[Any], start: int, rows: Floats) -> None:
    """Fill `rows` with the fits from `start` on, by slices, which NumPy copies faster than lists of indices."""
    inner = math.prod(array.shape[1:-1])
    while len(rows):
        index, skipped = divmod(start, inner)
        if skipped or len(rows) < inner:
            taken = min(inner - skipped, len(rows))
            _copy_fits(array[index], skipped, rows[:taken])
        else:
            block = array[index : index + len(rows) // inner]
            taken = len(block) * inner
            rows[:taken].reshape(block.shape)[...] = block  # splitting an axis always gives a view
        start += taken
        rows = rows[taken:]
