"""The steps of a quick fit: the passes over its points and the algebra between them, in turn."""

import math
from typing import NamedTuple

from hlcore.kernels.machinery.packs import Pack, greater, if_less, magnitude
from hlcore.kernels.machinery.primitives import fma
from hlcore.kernels.machinery.tracing import Value, Variables, each
from hlcore.kernels.statistics.polyfit.quick import algebra
from hlcore.kernels.statistics.polyfit.quick.algebra import Basis
from hlcore.kernels.statistics.polyfit.quick.passes import Passes, flagged_lanes

_LEAST_NORMAL = 2.0**-1022
# The values of x are surely distinct if their standard deviation is this many times their rounding error. Each term
# beyond a cubic's doubles it.
_DISTINCT = 2.0**10
_LEAST_SQUARES = 1e-60  # a smaller total sum of squares may come from products that underflow
# The first y may be a wild point with almost no weight. Sums about it keep their digits if the total sum of squares is
# at least this share of the one that its distance from the mean would give.
_LEAST_SHARE = 2.0**-30
_MOST_ROUNDS = 30  # of York's line. After as many, the careful method starts to take half steps
_SETTLED = 1e-14  # the root mean square of a step, as a share of the standard deviation of y


class Design(NamedTuple):
    """What depends on x and sigma alone. Fits that share those reuse it, unless y has missing values."""

    centre: Pack
    basis: Basis
    inverse_dof: Pack
    declined: Pack  # a flag
    has_gap: Pack  # a flag


class Curve(NamedTuple):
    coefficients: list[Pack]  # in powers of x - centre. The first is NaN if the fit is declined
    r_squared: Pack
    variance: Pack
    has_gap: Pack  # a flag, which an overflow may also raise


def find_design(passes: Passes, relative: Value, absolute: Value) -> Design:
    """`relative` and `absolute` bound the rounding error of x."""
    variant = passes.variant
    centring = passes.find_centre()
    sums = passes.sum_normal_matrix(centring)
    least_deviation = _DISTINCT * 2 ** max(variant.terms - 4, 0) * fma(relative, magnitude(centring.centre), absolute)
    strict = variant.uses_chebyshev or not variant.has_equal_weights
    basis, declined = algebra.orthogonalise(sums, centring.beta, least_deviation * least_deviation, strict=strict)
    has_gap = (sums[-1] if variant.terms > 1 else centring.centre) * 0.0
    if variant.weighted or variant.in_logs:
        declined = if_less(_LEAST_NORMAL, centring.least, declined, math.nan)
        has_gap = fma(centring.least, 0.0, has_gap)
    dof = centring.count - float(variant.terms)
    return Design(centring.centre, basis, if_less(0.0, dof, 1.0 / dof, math.nan), declined + has_gap, has_gap)


def _flag_of_total(total: Pack, basis: Basis, weighted_sum: Pack | None) -> Pack:
    """NaN if the total sum of squares cannot be trusted. `weighted_sum` is that of y - origin, if there are weights."""
    least = _LEAST_SQUARES
    if weighted_sum is not None:
        least = fma(_LEAST_SHARE * weighted_sum, weighted_sum * basis.inverse_norms[0], least)
    return if_less(least, total, total * 0.0, math.nan)


def find_curve(passes: Passes, design: Design) -> Curve:
    """Solve the normal equations, then fit the residuals of that rough curve and subtract their fit from it."""
    variant, basis = passes.variant, design.basis
    origin, sums, least_y = passes.sum_y()
    projections = algebra.project(basis, sums)
    rough = algebra.solve(basis, projections)
    rough[0] = rough[0] + origin

    squares, residual_sums = passes.sum_residuals(rough)
    corrections = algebra.project(basis, residual_sums)
    coefficients = [a - b for a, b in zip(rough, algebra.solve(basis, corrections), strict=True)]
    refined = [a - b for a, b in zip(projections, corrections, strict=True)]
    unexplained = greater(0.0, squares - algebra.explained_squares(basis, corrections))
    explained = algebra.explained_squares(basis, refined, lowest=0 if variant.through_origin else 1)
    total = explained + unexplained

    declined = if_less(_LEAST_NORMAL, least_y, design.declined, math.nan)
    coefficients[0] += declined + _flag_of_total(total, basis, sums[0] if variant.weighted else None)
    variance = 1.0 if variant.weighted else unexplained * design.inverse_dof
    return Curve(coefficients, explained / total, variance, fma(sums[0], 0.0, design.has_gap))


def find_yorks_line(passes: Passes, design: Design) -> tuple[Design, Curve]:
    """Fit a line with errors in both x and y, by Gauss-Newton steps from the line that ignores those in x.

    The last step's normal matrix is that of York's covariance, so this also returns the design that holds it.
    """
    origin, y_sums, _ = passes.sum_y()
    has_gap = fma(y_sums[0], 0.0, design.has_gap)
    level, slope = algebra.solve(design.basis, algebra.project(design.basis, y_sums))
    line = Variables([level + origin, slope])
    state = Variables(unsettled=math.nan)  # a flag
    for number in each(_MOST_ROUNDS, as_long_as=lambda: flagged_lanes(state["unsettled"]) > 0):
        matrix, products, squares = passes.sum_at_true_x(line[0], line[1], number)
        basis, _ = algebra.orthogonalise(matrix, None, 0.0, strict=True)
        projections = algebra.project(basis, products)
        # A settled lane keeps its line, and so its bits, however long its neighbours take.
        for k, step in enumerate(algebra.solve(basis, projections)):
            line[k] = if_less(state["unsettled"], 1.0, line[k], line[k] + step)
        allowed = _SETTLED**2 * (line[1] * line[1] / basis.inverse_norms[1] + squares)
        is_large = if_less(allowed, algebra.explained_squares(basis, projections, lowest=1), math.nan, 0.0)
        state["unsettled"] = if_less(state["unsettled"], 1.0, 0.0, is_large)

    matrix, products, squares = passes.sum_at_true_x(line[0], line[1], None)
    basis, declined = algebra.orthogonalise(matrix, None, 0.0, strict=True)
    projections = algebra.project(basis, products)
    steps = algebra.solve(basis, projections)
    unexplained = greater(0.0, squares - algebra.explained_squares(basis, projections))
    # R squared is against the spread of the readings about their mean, under the final weights.
    near_mean = fma(line[1], matrix[1] * basis.inverse_norms[0], line[0])
    total, (deviations, _) = passes.sum_residuals([near_mean, 0.0])
    total -= deviations * deviations * basis.inverse_norms[0]
    declined += design.declined + state["unsettled"] + _flag_of_total(total, design.basis, y_sums[0])
    coefficients = [line[0] + steps[0] + declined, line[1] + steps[1]]
    return design._replace(basis=basis), Curve(coefficients, 1.0 - unexplained / total, 1.0, has_gap)
