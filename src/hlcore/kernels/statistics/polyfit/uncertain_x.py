"""Fits with errors in x as well as y: the least sum of both squared errors, each over its variance.

Each round fits y at the estimates of the true x, weighted for both errors, and then moves those estimates to where
the new curve passes nearest. The last round's covariance is the usual linearised one; for a line it is York's.
"""

import numpy as np

from hlcore.kernels.machinery.jit import Matrix, MatrixOut, inline, kernel, routine
from hlcore.kernels.machinery.memory import scratch
from hlcore.kernels.machinery.packs import (
    LANES,
    Pack,
    greater,
    if_less,
    load,
    magnitude,
    splat,
    square_root,
    store,
    total,
)
from hlcore.kernels.machinery.primitives import fma
from hlcore.kernels.statistics.polyfit import orthogonal
from hlcore.kernels.statistics.polyfit.orthogonal import CENTRE, CENTRED, FAILED, SCALE, TOTAL_SQUARES, WEIGHT, X, Y
from hlcore.kernels.statistics.polyfit.points import SIGMA_X, fills_lanes, load_points
from hlcore.kernels.statistics.polyfit.tables import write_fits

# `data` holds the readings as `load_points` leaves them, and from this row on the x, y and weight of the next round.
_MOVED = SIGMA_X + 1
DATA_ROWS = _MOVED + WEIGHT + 1
_ROUNDS, _UNDAMPED_ROUNDS = 1000, 30  # half steps then settle a fit that swings between two curves
# A fit has settled when the points' mean movement is below the first, or below the second and no longer falling.
_SETTLED, _NOISE = 1e-14, 1e-9


@inline
def _curve(state: MatrixOut, terms: int, through_origin: bool, x: Pack) -> tuple[Pack, Pack, Pack]:
    """The value, slope and second derivative at x."""
    scale = load(state, SCALE, 0)
    t = (x - load(state, CENTRE, 0)) * scale
    value = slope = curvature = splat(0.0)
    for j in range(terms - 1, -1, -1):
        value, slope, curvature = (
            fma(value, t, load(state, CENTRED + j, 0)),
            fma(slope, t, value),
            fma(curvature, t, slope),
        )
    slope, curvature = slope * scale, (curvature + curvature) * scale * scale
    if through_origin:
        return x * value, fma(x, slope, value), fma(x, curvature, slope + slope)
    return value, slope, curvature


@routine
def _move_points(
    data: MatrixOut, state: MatrixOut, terms: int, through_origin: bool, damping: float, moving: Pack
) -> Pack:
    """Take a Newton step to each point's true x, in the lanes where `moving` is 1. Return the summed movement."""
    zero, one, movement = splat(0.0), splat(1.0), splat(0.0)
    for i in range(0, data.shape[1], LANES):
        x, y, weight, sigma_x = load(data, X, i), load(data, Y, i), load(data, WEIGHT, i), load(data, SIGMA_X, i)
        old_x, old_weight = load(data, _MOVED + X, i), load(data, _MOVED + WEIGHT, i)
        value, slope, curvature = _curve(state, terms, through_origin, old_x)
        ratio, residual = (sigma_x * weight) * (sigma_x * weight), y - value
        hessian = fma(ratio * slope, slope, one)
        # On the inner side of a curve the second derivative of the distance can fall to 0.
        hessian = greater(hessian - ratio * residual * curvature, splat(0.5) * hessian)
        step = splat(damping) * fma(ratio * slope, residual, x - old_x) / hessian
        new_x, slope = old_x + step, fma(curvature, step, slope)
        new_weight = weight / square_root(fma(ratio * slope, slope, one))
        new_weight = fma(splat(damping), new_weight - old_weight, old_weight) if damping < 1.0 else new_weight
        # A step that x is too coarse to take is no movement.
        along = greater(magnitude(step) - splat(2.0**-52) * magnitude(old_x), zero) * load(state, SCALE, 0)
        movement = movement + if_less(zero, weight, along + magnitude(new_weight - old_weight) / new_weight, zero)
        store(data, _MOVED + X, i, if_less(zero, moving, new_x, old_x))
        store(data, _MOVED + Y, i, if_less(zero, moving, fma(slope, new_x - x, y), load(data, _MOVED + Y, i)))
        store(data, _MOVED + WEIGHT, i, if_less(zero, moving, new_weight, old_weight))
    return movement


@routine
def _copy_points(source: MatrixOut, source_row: int, target: MatrixOut, target_row: int) -> None:
    for row in range(WEIGHT + 1):
        for i in range(0, source.shape[1], LANES):
            store(target, target_row + row, i, load(source, source_row + row, i))


@kernel
def uncertain_x_fits(
    x: Matrix,
    y: Matrix,
    sigma: Matrix,
    sigma_x: Matrix,
    terms: int,
    through_origin: bool,
    relative: float,
    absolute: float,
    curves: MatrixOut,
    designs: MatrixOut,
    column: int,
    fits: int,
    points: MatrixOut,
    data: MatrixOut,
) -> None:
    """As `polynomial_fits`. A fit that does not settle fails."""
    one_fit = fills_lanes(x.shape[1])
    together, zero, one = 1 if one_fit else LANES, splat(0.0), splat(1.0)
    state = scratch(orthogonal.state_rows(terms), LANES, np.float64)
    of_mean = scratch(orthogonal.state_rows(1), LANES, np.float64)
    for first in range(0, fits, together):
        count = load_points(x, y, sigma, sigma_x, first, terms, through_origin, relative, absolute, data)
        _copy_points(data, X, data, _MOVED)
        # A settled lane keeps its points, and so its bits, however long its neighbours take.
        moving, movement, coefficient = one, splat(np.inf), zero
        for rounds in range(_ROUNDS + 1):
            _copy_points(data, _MOVED, points, X)
            coefficient = orthogonal.solve(points, state, terms, one_fit, through_origin)
            if total(moving) == 0.0 or rounds == _ROUNDS:
                break
            damping, before = 1.0 if rounds < _UNDAMPED_ROUNDS else 0.5, movement
            movement = _move_points(data, state, terms, through_origin, damping, moving)
            movement = orthogonal.over_points(movement, one_fit) / count
            moving = if_less(if_less(movement, before, splat(_SETTLED), splat(_NOISE)), movement, moving, zero)
        failed = if_less(zero, moving, splat(np.nan), load(state, FAILED, 0) + zero * count)
        squares = orthogonal.residual_squares(points, terms, coefficient, one_fit)
        failed = failed + orthogonal.rounding_flag(points, state, terms, squares, one_fit)
        # R squared is against the spread of the readings themselves, under the final weights.
        _copy_points(data, X, points, X)
        for i in range(0, data.shape[1], LANES):
            store(points, WEIGHT, i, load(data, _MOVED + WEIGHT, i))
        orthogonal.solve(points, of_mean, 1, one_fit, through_origin)
        r_squared = one - squares / load(of_mean, TOTAL_SQUARES, 0)
        write_fits(state, terms, failed, r_squared, one, curves, designs, column + first, min(together, fits - first))
