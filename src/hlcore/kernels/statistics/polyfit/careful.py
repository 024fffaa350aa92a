"""Batches of polynomial fits of any degree, with any weights and gaps, however badly conditioned."""

import numpy as np

from hlcore.kernels.machinery.jit import Matrix, MatrixOut, kernel
from hlcore.kernels.machinery.memory import scratch
from hlcore.kernels.machinery.packs import LANES, if_less, load, splat
from hlcore.kernels.statistics.polyfit import orthogonal
from hlcore.kernels.statistics.polyfit.orthogonal import FAILED, TOTAL_SQUARES
from hlcore.kernels.statistics.polyfit.points import fills_lanes, load_points
from hlcore.kernels.statistics.polyfit.tables import write_fits


@kernel
def polynomial_fits(
    x: Matrix,
    y: Matrix,
    sigma: Matrix,
    terms: int,
    through_origin: bool,
    relative: float,
    absolute: float,
    curves: MatrixOut,
    designs: MatrixOut,
    column: int,
    fits: int,
    points: MatrixOut,
) -> None:
    """Fit `fits` data sets, one to a row, into the tables from `column` on. A matrix of one row is shared.

    `relative` and `absolute` bound the rounding error of x. `points` is a workspace of `points_shape`.
    """
    one_fit = fills_lanes(x.shape[1])
    together = 1 if one_fit else LANES
    state = scratch(orthogonal.state_rows(terms), LANES, np.float64)
    for first in range(0, fits, together):
        count = load_points(x, y, sigma, sigma[:0], first, terms, through_origin, relative, absolute, points)
        coefficient = orthogonal.solve(points, state, terms, one_fit, through_origin)
        squares = orthogonal.residual_squares(points, terms, coefficient, one_fit)
        dof = count - splat(np.float64(terms))
        failed = load(state, FAILED, 0) + 0.0 * count + orthogonal.rounding_flag(points, state, terms, squares, one_fit)
        variance = splat(1.0) if sigma.size else if_less(splat(0.0), dof, squares / dof, splat(np.nan))
        r_squared = splat(1.0) - squares / load(state, TOTAL_SQUARES, 0)
        write_fits(
            state, terms, failed, r_squared, variance, curves, designs, column + first, min(together, fits - first)
        )
