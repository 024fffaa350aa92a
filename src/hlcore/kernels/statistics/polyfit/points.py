"""Data sets, stored one to a row, into the lanes that `orthogonal` works on."""

import numpy as np

from hlcore.kernels.machinery.elementary import log
from hlcore.kernels.machinery.jit import Matrix, MatrixOut, Vector, VectorOut, inline, kernel, routine
from hlcore.kernels.machinery.memory import prefetch_stream, scratch
from hlcore.kernels.machinery.packs import LANES, Pack, if_less, lane, load, load_two_columns, splat, store, whole_packs
from hlcore.kernels.machinery.primitives import fma
from hlcore.kernels.statistics.polyfit.orthogonal import WEIGHT, X, Y, over_points

SIGMA_X = WEIGHT + 1  # the row in which `load_points` leaves the uncertainty of x
_LONG = 512


@inline
def fills_lanes(count: int) -> bool:
    """Whether a data set has all the lanes to itself: it is long, or too short to be read two points at a time."""
    return not 2 <= count <= _LONG


def points_shape(count: int, terms: int) -> tuple[int, int]:
    """The shape of the kernels' `points`, their workspace for data sets of `count` points."""
    return WEIGHT + max(terms, 2), whole_packs(count) if fills_lanes(count) else count * LANES


@routine
def _load_row(source: Matrix, first: int, points: MatrixOut, row: int) -> None:
    count, first = source.shape[1], min(first, len(source) - 1)
    if fills_lanes(count):
        for i in range(points.shape[1]):
            points[row, i] = source[first, i] if i < count else np.nan
        return
    if 1 < len(source) < first + LANES:  # the last row fills the spare lanes
        for i in range(count * LANES):
            points[row, i] = source[min(first + i % LANES, len(source) - 1), i // LANES]
        return
    for pair in range(0, count, 2):
        i = min(pair, count - 2)
        left, right = load_two_columns(source, first * count + i, count if len(source) > 1 else 0)
        store(points, row, i * LANES, left)
        store(points, row, i * LANES + LANES, right)
        prefetch_stream(source, (first + LANES) * count + i * LANES)
        prefetch_stream(source, (first + LANES) * count + i * LANES + LANES)


@routine
def _weigh(points: MatrixOut, has_sigma: bool, has_sigma_x: bool, one_fit: bool) -> Pack:
    """Turn sigma into weights, and each gap into a copy of a real point with weight 0. Return how many are real."""
    zero, one = splat(0.0), splat(1.0)
    count = real_x = real_y = zero
    for i in range(points.shape[1] - LANES, -1, -LANES):
        x, y = load(points, X, i), load(points, Y, i)
        gap, weight = fma(x, zero, y * zero), one  # 0 at a finite point, and else NaN
        if has_sigma:
            gap, weight = fma(load(points, WEIGHT, i), zero, gap), one / load(points, WEIGHT, i)
        if has_sigma_x:
            gap = fma(load(points, SIGMA_X, i), zero, gap)
            store(points, SIGMA_X, i, if_less(gap, one, load(points, SIGMA_X, i), zero))
        store(points, WEIGHT, i, if_less(gap, one, weight, zero))
        real_x, real_y = if_less(gap, one, x, real_x), if_less(gap, one, y, real_y)
        count = count + if_less(gap, one, one, zero)
    if one_fit:
        number = 0
        while number < LANES - 1 and lane(count, number) == 0.0:
            number += 1
        real_x, real_y = splat(lane(real_x, number)), splat(lane(real_y, number))
    for i in range(0, points.shape[1], LANES):
        weight = load(points, WEIGHT, i)
        store(points, X, i, if_less(zero, weight, load(points, X, i), real_x))
        store(points, Y, i, if_less(zero, weight, load(points, Y, i), real_y))
    return over_points(count, one_fit)


@routine
def load_points(
    x: Matrix,
    y: Matrix,
    sigma: Matrix,
    sigma_x: Matrix,
    first: int,
    terms: int,
    through_origin: bool,
    relative: float,
    absolute: float,
    points: MatrixOut,
) -> Pack:
    """Load the data sets from `first` on, and return how many finite points each has. An empty matrix is absent.

    The count is NaN unless `terms` of the x differ by more than rounding from each other and, `through_origin`, from 0.
    """
    one_fit = fills_lanes(x.shape[1])
    for row, source in enumerate((x, y, sigma, sigma_x)):
        if source.size:
            _load_row(source, first, points, row)
    counts, distinct = scratch(1, LANES, np.float64), scratch(1, terms + 1, np.float64)
    store(counts, 0, 0, _weigh(points, sigma.size > 0, sigma_x.size > 0, one_fit))
    together, needed = 1 if one_fit else LANES, terms + 1 if through_origin else terms
    for number in range(together):
        distinct[0, 0], found, i = 0.0, needed - terms, number  # the origin counts as a first point
        while found < needed and i < points.shape[1]:
            value, is_new = points[X, i], True
            for j in range(found):
                is_new &= abs(value - distinct[0, j]) > relative * abs(value) + absolute
            distinct[0, found] = value
            found, i = found + 1 if is_new else found, i + together
        if found < needed:
            counts[0, number] = np.nan
    return splat(counts[0, 0]) if one_fit else load(counts, 0, 0)


@kernel
def logarithms(x: Vector, out: VectorOut) -> None:
    """NaN where x is not positive."""
    for i in range(out.size):
        out[i] = log(x[i]) if x[i] > 0.0 else np.nan
