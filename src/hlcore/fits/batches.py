"""The layer between arrays of data sets and the fitting kernels: chunks, threads, and which kernel takes each fit."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hlcore import _threads
from hlcore._arrays import Floats, aligned_empty
from hlcore.kernels.machinery.packs import LANES, whole_packs
from hlcore.kernels.statistics.fits.careful import polynomial_fits
from hlcore.kernels.statistics.fits.points import fills_lanes, logarithms, points_shape
from hlcore.kernels.statistics.fits.quick import cubic_fits, line_fits, quadratic_fits
from hlcore.kernels.statistics.fits.tables import COEFFICIENTS, curve_rows, design_rows
from hlcore.kernels.statistics.fits.uncertain_x import DATA_ROWS, uncertain_x_fits

_CHUNK = 2**18  # points copied at a time from strided, partly broadcast or non-float64 arguments
_NO_SIGMA = np.empty((0, 0))
_QUICK = {2: line_fits, 3: quadratic_fits, 4: cubic_fits}


class Model(NamedTuple):
    terms: int
    through_origin: bool
    relative: float  # these two bound the rounding of x
    absolute: float


def fit_batch(
    arrays: list[NDArray[Any]], shape: tuple[int, ...], model: Model, *, in_logs: bool = False
) -> tuple[Floats, Floats]:
    """Fit x, y and any sigma and sigma_x. Return the two tables of `tables`, each whole packs wide."""
    fits, count, split = math.prod(shape[:-1]), max(shape[-1], 1), curve_rows(model.terms)
    rows, step = split + design_rows(model.terms), max(_CHUNK // count // LANES, 1) * LANES
    is_quick = len(arrays) == 2 and model.terms in _QUICK and not model.through_origin and not fills_lanes(count)
    one_design = is_quick and fits > LANES and _is_shared(arrays[0])
    # Fresh memory costs as much as the arithmetic, so one design is kept once.
    table = aligned_empty(split if one_design else rows, whole_packs(fits))
    curves, designs = table[:split], aligned_empty(rows - split, LANES) if one_design else table[split:]
    table[:, fits:] = 0.0
    redone = []

    def fit_chunks(first_chunk: int, last_chunk: int) -> int:
        points = aligned_empty(*points_shape(count, model.terms))
        for start in range(first_chunk * step, min(last_chunk * step, fits), step):
            size = min(step, fits - start)
            data = [_data_sets(array, shape, start, start + size) for array in arrays]
            if in_logs:
                data = list(map(_logarithms, data))
            if not is_quick:
                _fit_carefully(data, model, table, start, size, points)
            elif not _QUICK[model.terms](*data, *model[2:], curves, designs, start, size, points):
                declined = np.flatnonzero(np.isnan(curves[COEFFICIENTS, start : start + size]))
                data = [sets if len(sets) in (1, len(declined)) else sets.take(declined, axis=0) for sets in data]
                again = np.empty((rows, len(declined)))
                _fit_carefully(data, model, again, 0, len(declined), points)
                columns = slice(start, start + size) if len(declined) == size else start + declined
                curves[:, columns] = again[:split]
                if one_design:
                    redone.append((columns, again[split:]))
                else:
                    designs[:, columns] = again[split:]
        return 0

    _threads.split(fit_chunks, math.ceil(fits / step), grain=1)
    if redone:
        designs = np.repeat(designs[:, :1], curves.shape[1], axis=1)
        for columns, own_designs in redone:
            designs[:, columns] = own_designs
    return curves, designs


def _fit_carefully(data: list[Floats], model: Model, out: Floats, column: int, fits: int, points: Floats) -> None:
    x, y, sigma = (*data, _NO_SIGMA)[:3]
    if len(data) == 4:
        room = aligned_empty(DATA_ROWS, points.shape[1])
        uncertain_x_fits(x, y, sigma, data[3], *model, out, column, fits, points, room)
    else:
        polynomial_fits(x, y, sigma, *model, out, column, fits, points)


def _logarithms(sets: Floats) -> Floats:
    out = np.empty(sets.shape)
    logarithms(sets.reshape(-1), out.reshape(-1))
    return out


def _is_shared(array: NDArray[Any]) -> bool:
    return all(size == 1 or stride == 0 for size, stride in zip(array.shape[:-1], array.strides, strict=False))


def _data_sets(array: NDArray[Any], shape: tuple[int, ...], start: int, stop: int) -> Floats:
    """The rows from `start` to `stop` as the kernels take them, or the one row that all share."""
    if _is_shared(array):
        row = array[(0,) * (array.ndim - 1)]
        rows = row.reshape(1, -1) if row.size == shape[-1] else np.full((1, shape[-1]), row)
    elif array.shape == shape and (array.ndim == 2 or array.flags.c_contiguous):
        rows = array.reshape(-1, shape[-1])[start:stop]
    else:
        rows = np.broadcast_to(array, shape)[np.unravel_index(np.arange(start, stop), shape[:-1])]
    return np.ascontiguousarray(rows, np.float64) if rows.flags.aligned else rows.astype(np.float64, order="C")
