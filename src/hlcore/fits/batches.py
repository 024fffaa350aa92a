"""The layer between arrays of data sets and the fitting kernels: chunks, threads, and which kernel takes each fit."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hlcore._support import threads
from hlcore._support.arrays import Floats, aligned_empty
from hlcore.kernels.machinery.packs import LANES, whole_packs
from hlcore.kernels.statistics.fits.careful import polynomial_fits
from hlcore.kernels.statistics.fits.points import fills_lanes, logarithms, points_shape
from hlcore.kernels.statistics.fits.quick import cubic_fits, line_fits, quadratic_fits
from hlcore.kernels.statistics.fits.tables import COEFFICIENTS, curve_rows, design_rows
from hlcore.kernels.statistics.fits.uncertain_x import DATA_ROWS, uncertain_x_fits

_CHUNK = 2**18  # points copied at a time from strided, partly broadcast or non-float64 arguments
_NO_SIGMA = np.empty((0, 0))
_QUICK = {2: line_fits, 3: quadratic_fits, 4: cubic_fits}

Tables = tuple[Floats, Floats]


class Model(NamedTuple):
    terms: int
    through_origin: bool
    relative: float  # these two bound the rounding of x
    absolute: float


def fit_batch(arrays: list[NDArray[Any]], shape: tuple[int, ...], model: Model, *, in_logs: bool = False) -> Tables:
    """Fit x, y and any sigma and sigma_x. Return the two tables of `tables`, each whole packs wide."""
    fits, count = math.prod(shape[:-1]), max(shape[-1], 1)
    step = max(_CHUNK // count // LANES, 1) * LANES
    is_quick = len(arrays) == 2 and model.terms in _QUICK and not model.through_origin and not fills_lanes(count)
    curves, designs = _tables(model, fits)
    # Fresh memory costs as much as the arithmetic, so one design is written once, and `designs` left untouched.
    is_shared = is_quick and fits > LANES and _is_shared(arrays[0])
    quick_designs = np.empty((len(designs), LANES)) if is_shared else designs
    redone: list[Any] = []

    def fit_chunks(first_chunk: int, last_chunk: int) -> int:
        points = aligned_empty(*points_shape(count, model.terms))
        for start in range(first_chunk * step, min(last_chunk * step, fits), step):
            size = min(step, fits - start)
            data = [_data_sets(array, shape, start, start + size) for array in arrays]
            if in_logs:
                data = list(map(_logarithms, data))
            if not is_quick:
                _fit_carefully(data, model, (curves, designs), start, size, points)
            elif not _QUICK[model.terms](*data, *model[2:], curves, quick_designs, start, size, points):
                redone.append(_redo_declined(data, model, (curves, designs), start, size, points))
        return 0

    threads.split(fit_chunks, math.ceil(fits / step), grain=1)
    curves[:, fits:] = 0.0  # or stale memory would be pickled with a fit
    if is_shared and redone:
        kept = np.ones(designs.shape[1], bool)
        kept[np.concatenate(redone)] = False
        np.copyto(designs, quick_designs[:, :1], where=kept)
    elif is_shared:
        return curves, quick_designs
    designs[:, fits:] = 0.0
    return curves, designs


def _tables(model: Model, fits: int) -> Tables:
    width = whole_packs(fits)
    return aligned_empty(curve_rows(model.terms), width), aligned_empty(design_rows(model.terms), width)


def _fit_carefully(data: list[Floats], model: Model, out: Tables, column: int, fits: int, points: Floats) -> None:
    x, y, sigma = (*data, _NO_SIGMA)[:3]
    if len(data) == 4:
        room = aligned_empty(DATA_ROWS, points.shape[1])
        uncertain_x_fits(x, y, sigma, data[3], *model, *out, column, fits, points, room)
    else:
        polynomial_fits(x, y, sigma, *model, *out, column, fits, points)


def _redo_declined(data: list[Floats], model: Model, out: Tables, column: int, fits: int, points: Floats) -> Any:
    """Give the careful kernel the fits that the quick one left as NaN. Return their columns."""
    declined = np.flatnonzero(np.isnan(out[0][COEFFICIENTS, column : column + fits]))
    if len(declined) == fits:
        _fit_carefully(data, model, out, column, fits, points)
    else:
        data = [sets if len(sets) == 1 else sets.take(declined, axis=0) for sets in data]
        again = _tables(model, len(declined))
        _fit_carefully(data, model, again, 0, len(declined), points)
        for table, part in zip(out, again, strict=True):
            table[:, column + declined] = part[:, : len(declined)]
    return column + declined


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
