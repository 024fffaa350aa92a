"""The results of fits, as two tables with a column for each fit, and the covariance that follows from them.

The curves' table has R squared, the variance of a point, the coefficients in x, and those in t = (x - centre) * scale.
The designs' table has what depends on x and sigma alone, so fits that share those can share a column. It has the
centre, the scale, and each orthogonal polynomial's coefficients in t. The highest of those is always 1, so its place
holds 1 over the polynomial's squared norm.
"""

import numpy as np

from hlcore.kernels.machinery.elementary import exp
from hlcore.kernels.machinery.jit import Matrix, MatrixOut, inline, kernel, routine
from hlcore.kernels.machinery.memory import prefetch, scratch
from hlcore.kernels.machinery.packs import LANES, Pack, lane, load, splat, store
from hlcore.kernels.machinery.primitives import fma
from hlcore.kernels.statistics.polyfit import orthogonal
from hlcore.kernels.statistics.polyfit.orthogonal import CENTRED, basis_row, expand_in_x, norm_row

R_SQUARED, VARIANCE, COEFFICIENTS = range(3)
CENTRE, SCALE, BASIS = range(3)
LARGEST_LOG = 707.0  # `exp` gives 0 or infinity not far beyond this


def curve_rows(terms: int) -> int:
    return COEFFICIENTS + 2 * terms


@inline
def design_rows(terms: int) -> int:
    return BASIS + terms * (terms + 1) // 2


@inline
def write(table: MatrixOut, row: int, column: int, pack: Pack) -> None:
    store(table, row, column, pack)
    prefetch(table, row * table.shape[1] + column + 4 * LANES)


@routine
def _write_lanes(table: MatrixOut, row: int, column: int, fits: int, pack: Pack) -> None:
    if fits == LANES:
        write(table, row, column, pack)
    else:
        for number in range(fits):
            table[row, column + number] = lane(pack, number)


@routine
def write_fits(
    state: MatrixOut,
    terms: int,
    failed: Pack,
    r_squared: Pack,
    variance: Pack,
    curves: MatrixOut,
    designs: MatrixOut,
    column: int,
    fits: int,
) -> None:
    """Write the first `fits` lanes to both tables. `failed` is 0 or NaN."""
    _write_lanes(curves, R_SQUARED, column, fits, r_squared + failed)
    _write_lanes(curves, VARIANCE, column, fits, variance + failed)
    _write_lanes(designs, CENTRE, column, fits, load(state, orthogonal.CENTRE, 0))
    _write_lanes(designs, SCALE, column, fits, load(state, orthogonal.SCALE, 0))
    for k in range(terms):
        _write_lanes(curves, COEFFICIENTS + terms + k, column, fits, load(state, CENTRED + k, 0) + failed)
        store(state, basis_row(terms, k) + k, 0, splat(1.0) / load(state, norm_row(terms, k), 0))
        for j in range(k + 1):
            _write_lanes(designs, design_rows(k) + j, column, fits, load(state, basis_row(terms, k) + j, 0))
    expand_in_x(state, CENTRED, terms)
    for k in range(terms):
        _write_lanes(curves, COEFFICIENTS + k, column, fits, load(state, CENTRED + k, 0) + failed)


@kernel
def covariances(curves: Matrix, designs: Matrix, terms: int, out: MatrixOut) -> None:
    """Fill the rows of `out` with the flattened covariance. All are whole packs wide, and a shared design is one."""
    state = scratch(orthogonal.state_rows(terms), LANES, np.float64)
    for column in range(0, out.shape[1], LANES):
        if column < designs.shape[1]:
            store(state, orthogonal.CENTRE, 0, load(designs, CENTRE, column))
            store(state, orthogonal.SCALE, 0, load(designs, SCALE, column))
            for k in range(terms):
                for j in range(k + 1):
                    store(state, basis_row(terms, k) + j, 0, load(designs, design_rows(k) + j, column))
                store(state, norm_row(terms, k), 0, load(state, basis_row(terms, k) + k, 0))
                store(state, basis_row(terms, k) + k, 0, splat(1.0))
                expand_in_x(state, basis_row(terms, k), k + 1)
        variance = load(curves, VARIANCE, column)
        for i in range(terms):
            for j in range(i + 1):
                entry = splat(0.0)
                for k in range(i, terms):
                    product = load(state, basis_row(terms, k) + i, 0) * load(state, basis_row(terms, k) + j, 0)
                    entry = fma(product, variance * load(state, norm_row(terms, k), 0), entry)
                write(out, i * terms + j, column, entry)
                write(out, j * terms + i, column, entry)


@kernel
def power_laws(curves: Matrix, out: MatrixOut) -> bool:
    """The factors and exponents of lines in logs. Return False if a factor is too near the ends of the floats."""
    is_within = True
    for i in range(out.shape[1]):
        out[0, i] = exp(curves[COEFFICIENTS, i])
        is_within &= not abs(curves[COEFFICIENTS, i]) > LARGEST_LOG
    for i in range(out.shape[1]):
        out[1, i] = curves[COEFFICIENTS + 1, i]
    return is_within
