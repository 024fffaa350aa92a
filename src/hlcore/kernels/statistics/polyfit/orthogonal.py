"""Least squares by Forsythe's method: polynomials that are orthogonal on the centred and scaled points.

LAPACK takes longer to call than a small fit takes to solve, so this is written on packs. Each lane holds one fit or,
if `one_fit`, an eighth of the points of a long one. The rows of `points` are x, y, and then each orthogonal polynomial
times the weight 1 / sigma. The first of those is the weight itself. Each row of `state` is one pack.
"""

import numpy as np

from hlcore.kernels.machinery.jit import MatrixOut, inline, routine
from hlcore.kernels.machinery.packs import (
    LANES,
    Pack,
    greater,
    if_less,
    lane,
    load,
    magnitude,
    power_of_two,
    splat,
    store,
    total,
)
from hlcore.kernels.machinery.primitives import fma

X, Y, WEIGHT = 0, 1, 2
# In `state`. Then come `terms` rows each of: coefficients in t = (x - CENTRE) * SCALE, the squared norms of
# the basis polynomials, and each basis polynomial's own coefficients in t.
CENTRE, SCALE, TOTAL_SQUARES, FAILED, CENTRED = range(5)
_SINGULAR = 1e-22  # a basis polynomial's squared norm over the one before, below which it is rounding noise
_EPSILON = 2.0**-52
# A curve's rounding error may be this share of the residuals, or this share of the standard deviation of y.
_SHARE_OF_RESIDUALS, _SHARE_OF_SPREAD = 1e-2, 1e-6


@inline
def state_rows(terms: int) -> int:
    return CENTRED + (2 + terms) * terms


@inline
def norm_row(terms: int, k: int) -> int:
    return CENTRED + terms + k


@inline
def basis_row(terms: int, k: int) -> int:
    return CENTRED + (2 + k) * terms


@inline
def over_points(sums: Pack, one_fit: bool) -> Pack:
    """Each fit's sum over all its points, from the sum in each lane."""
    return splat(total(sums)) if one_fit else sums


@inline
def _add_multiple(matrix: MatrixOut, target: int, factor: Pack, source: int, rows: int) -> None:
    for j in range(rows):
        store(matrix, target + j, 0, fma(factor, load(matrix, source + j, 0), load(matrix, target + j, 0)))


@routine
def _reorthogonalise(points: MatrixOut, state: MatrixOut, terms: int, k: int, one_fit: bool) -> None:
    """The three-term recurrence drifts on unevenly spread points; take out what it left of earlier terms."""
    for earlier in range(k):
        product = splat(0.0)
        for i in range(0, points.shape[1], LANES):
            product = fma(load(points, WEIGHT + k, i), load(points, WEIGHT + earlier, i), product)
        factor = splat(0.0) - over_points(product, one_fit) / load(state, norm_row(terms, earlier), 0)
        for i in range(0, points.shape[1], LANES):
            store(points, WEIGHT + k, i, fma(factor, load(points, WEIGHT + earlier, i), load(points, WEIGHT + k, i)))
        _add_multiple(state, basis_row(terms, k), factor, basis_row(terms, earlier), earlier + 1)


@inline
def _heaviest_point(points: MatrixOut, one_fit: bool) -> tuple[Pack, Pack]:
    x, y, most = load(points, X, 0), load(points, Y, 0), load(points, WEIGHT, 0)
    for i in range(LANES, points.shape[1], LANES):
        weight = load(points, WEIGHT, i)
        x, y = if_less(most, weight, load(points, X, i), x), if_less(most, weight, load(points, Y, i), y)
        most = greater(weight, most)
    if not one_fit:
        return x, y
    best = 0
    for number in range(1, LANES):
        best = number if lane(most, number) > lane(most, best) else best
    return splat(lane(x, best)), splat(lane(y, best))


@routine
def solve(points: MatrixOut, state: MatrixOut, terms: int, one_fit: bool, through_origin: bool) -> Pack:
    """Fill `state`, and return the last orthogonal polynomial's coefficient. `points[Y]` is left as the residuals
    of the fit without that term.

    A gap must repeat a real point, with weight 0. `through_origin` fits x times a polynomial of `terms` terms, by
    taking x into the weights. The total sum of squares is then taken about y = 0.
    """
    zero, one, size = splat(0.0), splat(1.0), points.shape[1]
    # Sums about one of the points stay exact where x is large and its range small. One of little weight may be an
    # outlier, so take the heaviest.
    x0, y0 = _heaviest_point(points, one_fit)
    if through_origin:
        y0 = zero
        for i in range(0, size, LANES):
            store(points, Y, i, load(points, Y, i) * load(points, WEIGHT, i))
            store(points, WEIGHT, i, load(points, X, i) * load(points, WEIGHT, i))
    norm = sum_x = sum_y = zero
    half_range = splat(1e-300)
    for i in range(0, size, LANES):
        weight, dx = load(points, WEIGHT, i) * load(points, WEIGHT, i), load(points, X, i) - x0
        norm, sum_x = norm + weight, fma(weight, dx, sum_x)
        sum_y = fma(load(points, WEIGHT, i) if through_origin else weight, load(points, Y, i) - y0, sum_y)
        half_range = greater(power_of_two(dx), half_range)
    norm = over_points(norm, one_fit)
    mean_x, mean_y = over_points(sum_x, one_fit) / norm, y0 + over_points(sum_y, one_fit) / norm
    centre, scale = x0 + mean_x, one / power_of_two(over_points(half_range, one_fit))
    alpha, beta = ((x0 - centre) + mean_x) * scale, zero
    for row in range(CENTRED, state.shape[0]):
        store(state, row, 0, zero)
    store(state, CENTRE, 0, centre)
    store(state, SCALE, 0, scale)
    store(state, CENTRED, 0, mean_y)
    store(state, norm_row(terms, 0), 0, norm)
    store(state, basis_row(terms, 0), 0, one)
    failed, coefficient = (mean_x + mean_y) * zero, zero

    for k in range(1, max(terms, 2)):
        squares = moment = product = zero
        if k == 1:
            total_squares = zero
            for i in range(0, size, LANES):
                t, weight = (load(points, X, i) - centre) * scale, load(points, WEIGHT, i)
                p, y = (t - alpha) * weight, load(points, Y, i)
                residual = fma(zero - mean_y, weight, y) if through_origin else (y - mean_y) * weight
                store(points, X, i, t)
                store(points, Y, i, residual)
                store(points, WEIGHT + 1, i, p)
                square = p * p
                squares, moment = squares + square, fma(square, t, moment)
                product, total_squares = fma(p, residual, product), fma(residual, residual, total_squares)
            of_mean = mean_y * mean_y * norm if through_origin else zero
            store(state, TOTAL_SQUARES, 0, over_points(total_squares, one_fit) + of_mean)
            if terms == 1:
                break
        else:
            for i in range(0, size, LANES):
                t, last = load(points, X, i), load(points, WEIGHT + k - 1, i)
                p = fma(t - alpha, last, beta * load(points, WEIGHT + k - 2, i))
                residual = fma(zero - coefficient, last, load(points, Y, i))
                store(points, Y, i, residual)
                store(points, WEIGHT + k, i, p)
                square = p * p
                squares, moment, product = squares + square, fma(square, t, moment), fma(p, residual, product)
        own, previous = basis_row(terms, k), basis_row(terms, k - 1)
        _add_multiple(state, own + 1, one, previous, k)
        _add_multiple(state, own, zero - alpha, previous, k)
        _add_multiple(state, own, beta, previous - terms, k - 1)
        if k > 2:
            _reorthogonalise(points, state, terms, k, one_fit)
            squares = moment = product = zero
            for i in range(0, size, LANES):
                p = load(points, WEIGHT + k, i)
                squares, moment = fma(p, p, squares), fma(p * p, load(points, X, i), moment)
                product = fma(p, load(points, Y, i), product)
        squares = over_points(squares, one_fit)
        coefficient = over_points(product, one_fit) / squares
        failed = if_less(splat(_SINGULAR) * norm, squares, failed, splat(np.nan))
        alpha, beta, norm = over_points(moment, one_fit) / squares, zero - squares / norm, squares
        store(state, norm_row(terms, k), 0, norm)
        _add_multiple(state, CENTRED, coefficient, own, k + 1)
    store(state, FAILED, 0, failed)
    return coefficient


@inline
def residual_squares(points: MatrixOut, terms: int, coefficient: Pack, one_fit: bool) -> Pack:
    squares = splat(0.0)
    for i in range(0, points.shape[1], LANES):
        residual = fma(splat(0.0) - coefficient, load(points, WEIGHT + terms - 1, i), load(points, Y, i))
        squares = fma(residual, residual, squares)
    return over_points(squares, one_fit)


@routine
def rounding_flag(points: MatrixOut, state: MatrixOut, terms: int, squares: Pack, one_fit: bool) -> Pack:
    """NaN where the curve cannot be evaluated at its own points. `squares` is the residual sum of squares.

    A high degree on clustered x gives huge terms that cancel. The residuals here do not show it, since they come from
    the orthogonal polynomials' values, but no list of coefficients holds the curve. So bound the rounding error of
    Horner's scheme, and compare it with the scatter of y about the curve and about its mean.
    """
    errors = splat(0.0)
    for i in range(0, points.shape[1] if terms > 2 else 0, LANES):
        t, size = magnitude(load(points, X, i)), splat(0.0)
        for j in range(terms - 1, 0, -1):
            size = (size + magnitude(load(state, CENTRED + j, 0))) * t
        error = _EPSILON * size * load(points, WEIGHT, i)
        errors = fma(error, error, errors)
    allowed = _SHARE_OF_RESIDUALS**2 * squares + _SHARE_OF_SPREAD**2 * load(state, TOTAL_SQUARES, 0)
    return if_less(allowed, over_points(errors, one_fit), np.nan, 0.0)


@inline
def expand_in_x(state: MatrixOut, first: int, count: int) -> None:
    """Rewrite `count` rows of coefficients in t as coefficients in x, in place."""
    scale, shift = load(state, SCALE, 0), splat(0.0) - load(state, CENTRE, 0)
    factor = scale
    for j in range(first + 1, first + count):
        store(state, j, 0, load(state, j, 0) * factor)
        factor = factor * scale
    for done in range(first, first + count - 1):
        carried = load(state, first + count - 1, 0)
        for j in range(first + count - 2, done - 1, -1):
            carried = fma(shift, carried, load(state, j, 0))
            store(state, j, 0, carried)
