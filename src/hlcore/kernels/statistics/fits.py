"""Batches of polynomial fits: data sets stored one to a row, and Monte Carlo trials stored one to a column."""

import numpy as np

from hlcore.kernels.machinery.elementary import log
from hlcore.kernels.machinery.jit import Matrix, MatrixOut, Vector, VectorOut, inline, kernel, routine
from hlcore.kernels.machinery.memory import prefetch, scratch
from hlcore.kernels.machinery.packs import (
    LANES,
    Pack,
    if_less,
    load,
    load_two_columns,
    splat,
    store,
    total,
    whole_packs,
)
from hlcore.kernels.machinery.primitives import fma
from hlcore.kernels.statistics import least_squares
from hlcore.kernels.statistics.least_squares import CENTRE, CENTRED, FAILED, SCALE, SPREAD, WEIGHT, X, Y

# The rows of `polynomial_fits`' result. Then come the centred coefficients, those in x, and their covariance.
OUT_CENTRE, OUT_SCALE, OUT_R_SQUARED, OUT_COEFFICIENTS = range(4)
LONG = 512  # a data set with more points fills the lanes by itself
SIGMA_X = WEIGHT + 1  # the row in which `gather` leaves the uncertainty of x


@inline
def _transpose(source: Matrix, first: int, points: MatrixOut, row: int) -> None:
    """Copy eight data sets, or the one that all share, into the lanes of one row."""
    count = source.shape[1]
    if source.shape[0] == 1:
        for i in range(count):
            store(points, row, i * LANES, splat(source[0, i]))
        return
    for pair in range(0, count, 2):
        i = min(pair, count - 2)
        left, right = load_two_columns(source, first, i)
        store(points, row, i * LANES, left)
        store(points, row, i * LANES + LANES, right)
        prefetch(source, (first + LANES) * count + i * LANES)
        prefetch(source, (first + LANES) * count + i * LANES + LANES)


@routine
def gather(
    x: Matrix, y: Matrix, sigma: Matrix, sigma_x: Matrix, fit: int, points: MatrixOut, first: int, stride: int
) -> int:
    """Copy one data set's finite points to every `stride`-th place, and return how many there are."""
    place = first
    points[X, first] = points[Y, first] = 0.0
    for i in range(x.shape[1]):
        a, b = x[min(fit, x.shape[0] - 1), i], y[min(fit, y.shape[0] - 1), i]
        error = sigma[min(fit, sigma.shape[0] - 1), i] if sigma.size else 1.0
        error_x = sigma_x[min(fit, sigma_x.shape[0] - 1), i] if sigma_x.size else 0.0
        if np.isfinite(a) and np.isfinite(b) and np.isfinite(error) and np.isfinite(error_x):
            points[X, place], points[Y, place], points[WEIGHT, place] = a, b, 1.0 / error
            points[SIGMA_X, place] = error_x
            place += stride
    for i in range(place, points.shape[1], stride):
        points[X, i], points[Y, i] = points[X, first], points[Y, first]
        points[WEIGHT, i] = points[SIGMA_X, i] = 0.0
    return (place - first) // stride


@routine
def has_distinct_x(
    points: MatrixOut, first: int, stride: int, terms: int, through_origin: bool, relative: float, absolute: float
) -> bool:
    """Whether `terms` of the x differ by more than rounding from each other and, `through_origin`, from 0."""
    distinct, found = scratch(1, terms + 1, np.float64), int(through_origin)
    distinct[0, 0] = 0.0
    for i in range(first, points.shape[1], stride):
        x, is_new = points[X, i], True
        for j in range(found):
            is_new &= abs(x - distinct[0, j]) > relative * abs(x) + absolute
        distinct[0, found] = x
        found += is_new
        if found == terms + through_origin:
            return True
    return False


@inline
def write_fits(state: MatrixOut, terms: int, failed: Pack, variance: Pack, out: MatrixOut) -> None:
    """Fill all of `out`, one pack wide, but for R squared."""
    store(out, OUT_CENTRE, 0, load(state, CENTRE, 0))
    store(out, OUT_SCALE, 0, load(state, SCALE, 0))
    for j in range(terms):
        store(out, OUT_COEFFICIENTS + j, 0, load(state, CENTRED + j, 0) + failed)
    least_squares.expand_in_x(state, CENTRED, terms)
    for j in range(terms):
        store(out, OUT_COEFFICIENTS + terms + j, 0, load(state, CENTRED + j, 0) + failed)
        least_squares.expand_in_x(state, least_squares.basis_row(terms, j), j + 1)
        norm = least_squares.norm_row(terms, j)
        store(state, norm, 0, (variance + failed) / load(state, norm, 0))
    covariance = OUT_COEFFICIENTS + 2 * terms
    for i in range(terms):
        for j in range(i + 1):
            entry = splat(0.0)
            for k in range(i, terms):
                basis = least_squares.basis_row(terms, k)
                product = load(state, basis + i, 0) * load(state, basis + j, 0)
                entry = fma(product, load(state, least_squares.norm_row(terms, k), 0), entry)
            store(out, covariance + i * terms + j, 0, entry)
            store(out, covariance + j * terms + i, 0, entry)


@inline
def copy_out(results: MatrixOut, count: int, out: MatrixOut, column: int) -> None:
    for row in range(len(out)):
        if count == LANES:
            store(out, row, column, load(results, row, 0))
            prefetch(out, row * out.shape[1] + column + 2 * LANES)
        else:
            for number in range(count):
                out[row, column + number] = results[row, number]


def points_shape(count: int, terms: int, *, in_trials: bool = False) -> tuple[int, int]:
    """The shape of the kernels' `points`, their room to work on data sets of `count` points."""
    return WEIGHT + max(terms, 2), whole_packs(count) if count > LONG and not in_trials else count * LANES


@kernel
def polynomial_fits(
    x: Matrix,
    y: Matrix,
    sigma: Matrix,
    terms: int,
    through_origin: bool,
    relative: float,
    absolute: float,
    out: MatrixOut,
    column: int,
    fits: int,
    points: MatrixOut,
) -> None:
    """Fit `fits` data sets into `out` from `column` on. A matrix of one row is shared.

    `relative` and `absolute` bound the rounding of x.
    """
    count, size = x.shape[1], points.shape[1]
    one_fit = count > LONG
    together = 1 if one_fit else LANES
    state, used = scratch(least_squares.state_rows(terms), LANES, np.float64), scratch(1, LANES, np.float64)
    results = scratch(len(out), LANES, np.float64)
    for first in range(0, fits, together):
        # Complete, unweighted data sets go straight into the lanes; a NaN among them shows as a failure.
        direct = not one_fit and sigma.size == 0 and count > 1 and first + LANES <= fits
        while True:
            if direct:
                _transpose(x, first, points, X)
                _transpose(y, first, points, Y)
                for i in range(0, size, LANES):
                    store(points, WEIGHT, i, splat(1.0))
            for number in range(together):
                kept = count if direct else gather(x, y, sigma, sigma[:0], first + number, points, number, together)
                is_posed = has_distinct_x(points, number, together, terms, through_origin, relative, absolute)
                used[0, number] = kept if is_posed else 0
            coefficient = least_squares.solve(points, state, terms, one_fit, through_origin)
            if not (direct and np.isnan(total(load(state, FAILED, 0)))):
                break
            direct = False
        squares = least_squares.residual_squares(points, terms, coefficient, one_fit)
        dof = (splat(used[0, 0]) if one_fit else load(used, 0, 0)) - splat(np.float64(terms))
        failed = if_less(dof, splat(0.0), splat(np.nan), load(state, FAILED, 0))
        variance = splat(1.0) if sigma.size else if_less(splat(0.0), dof, squares / dof, splat(np.nan))
        store(results, OUT_R_SQUARED, 0, splat(1.0) - squares / load(state, SPREAD, 0) + failed)
        write_fits(state, terms, failed, variance, results)
        copy_out(results, min(together, fits - first), out, column + first)


@kernel
def trial_fits(
    x: Matrix, y: Matrix, nodes: Vector, coefficients: MatrixOut, curve: MatrixOut, points: MatrixOut
) -> None:
    """Fit each column, and evaluate it at the nodes. The columns fill whole packs; a NaN fails its fit."""
    count, terms = x.shape[0], coefficients.shape[0]
    state = scratch(least_squares.state_rows(terms), LANES, np.float64)
    for i in range(count):
        store(points, WEIGHT, i * LANES, splat(1.0))
    for trial in range(0, x.shape[1], LANES):
        for i in range(count):
            store(points, X, i * LANES, load(x, i, trial))
            store(points, Y, i * LANES, load(y, i, trial))
            prefetch(x, i * x.shape[1] + trial + LANES)
            prefetch(y, i * x.shape[1] + trial + LANES)
        least_squares.solve(points, state, terms, False)
        failed = load(state, FAILED, 0)
        for i in range(nodes.size):
            t, value = (splat(nodes[i]) - load(state, CENTRE, 0)) * load(state, SCALE, 0), failed
            for j in range(terms - 1, -1, -1):
                value = fma(value, t, load(state, CENTRED + j, 0))
            store(curve, i, trial, value)
        least_squares.expand_in_x(state, CENTRED, terms)
        for j in range(terms):
            store(coefficients, j, trial, load(state, CENTRED + j, 0) + failed)


@kernel
def logarithms(x: Vector, out: VectorOut) -> None:
    """NaN where x is not positive."""
    for i in range(out.size):
        out[i] = log(x[i]) if x[i] > 0.0 else np.nan
