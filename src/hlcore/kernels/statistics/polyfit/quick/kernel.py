"""The kernel of each variant: the passes and the algebra in turn, and then the results into the tables."""

import functools
import math
from collections.abc import Callable
from typing import Any

from numba import types

from hlcore.kernels.machinery.jit import Matrix, MatrixOut, inline, kernel
from hlcore.kernels.machinery.packs import LANES, Pack, greater, if_less, lane, magnitude
from hlcore.kernels.machinery.primitives import fma, traceable
from hlcore.kernels.machinery.tracing import Value, Variables, each, smaller, traced, when
from hlcore.kernels.statistics.polyfit import tables
from hlcore.kernels.statistics.polyfit.quick import algebra
from hlcore.kernels.statistics.polyfit.quick.passes import Passes, flagged_lanes
from hlcore.kernels.statistics.polyfit.quick.reading import Reader, Source, Variant
from hlcore.kernels.statistics.polyfit.tables import BASIS, CENTRE, COEFFICIENTS, R_SQUARED, SCALE, VARIANCE

MOST_TERMS = 9  # with more, many fits would be declined, and the rest not quite as exact as by the careful method
_LEAST_NORMAL = 2.0**-1022
# The values of x are surely distinct if their standard deviation is this many times their rounding error. Each term
# beyond a cubic's doubles it.
_DISTINCT = 2.0**10
_LEAST_SQUARES = 1e-60  # a smaller total sum of squares may come from products that underflow
# The first y may be a wild point with almost no weight. Sums about it keep their digits if the total sum of squares is
# at least this share of the one that its distance from the mean would give.
_LEAST_SHARE = 2.0**-30

Shaped = tuple[Value, tuple[Value, Value]]  # a matrix and its shape


@inline
def _write_first_lane(table: MatrixOut, row: int, column: int, pack: Pack) -> None:
    table[row, column] = lane(pack, 0)


def _write(variant: Variant, table: Value, column: Value, rows: dict[int, Pack]) -> None:
    write = traceable(_write_first_lane if variant.one_fit else tables.write)
    for row, pack in rows.items():
        write(table, row, column, pack)


class _Design:
    """What depends on x and sigma alone. Fits that share those reuse it, unless y has missing values."""

    def __init__(self, terms: int) -> None:
        in_q, in_t = ([Variables([0.0] * k) for k in range(terms)] for _ in range(2))
        self.basis: Any = algebra.Basis(in_q, in_t, Variables([0.0] * terms))  # type: ignore[arg-type]
        self.figures = Variables(centre=0.0, inverse_dof=0.0, declined=0.0, has_gap=0.0)

    def find(self, passes: Passes, relative: Value, absolute: Value) -> dict[int, Pack]:
        """Work it out for the fits in the lanes, and return the rows of the designs' table."""
        variant = passes.variant
        centring = passes.find_centre()
        sums = passes.sum_normal_matrix(centring)
        least_deviation = (
            _DISTINCT * 2 ** max(variant.terms - 4, 0) * fma(relative, magnitude(centring.centre), absolute)
        )
        strict = variant.uses_chebyshev or not variant.has_equal_weights
        basis, declined = algebra.orthogonalise(sums, centring.beta, least_deviation * least_deviation, strict=strict)
        has_gap = (sums[-1] if variant.terms > 1 else centring.centre) * 0.0
        if variant.weighted or variant.in_logs:
            declined = if_less(_LEAST_NORMAL, centring.least, declined, math.nan)
            has_gap = fma(centring.least, 0.0, has_gap)
        dof = centring.count - float(variant.terms)
        self.figures.assign([centring.centre, if_less(0.0, dof, 1.0 / dof, math.nan), declined + has_gap, has_gap])
        for kept, row in zip(self.basis.in_q + self.basis.in_t, basis.in_q + basis.in_t, strict=True):
            kept.assign(row)
        self.basis.inverse_norms.assign(basis.inverse_norms)
        entries = [pack for row, last in zip(basis.in_t, basis.inverse_norms, strict=True) for pack in (*row, last)]
        return {CENTRE: centring.centre, SCALE: 1.0} | dict(enumerate(entries, BASIS))


def _find_curve(passes: Passes, design: _Design) -> tuple[dict[int, Pack], Pack, Pack]:
    """Return the rows of the curves' table, the flag of a declined fit, and the flag of one that may have a gap."""
    variant, basis = passes.variant, design.basis
    origin, sums, least_y = passes.sum_y()
    projections = algebra.project(basis, sums)
    rough = algebra.solve(basis, projections)
    rough[0] = rough[0] + origin

    # The refinement fits the residuals of the rough curve, and subtracts that fit from it.
    squares, residual_sums = passes.sum_residuals(rough)
    corrections = algebra.project(basis, residual_sums)
    centred = [a - b for a, b in zip(rough, algebra.solve(basis, corrections), strict=True)]
    refined = [a - b for a, b in zip(projections, corrections, strict=True)]
    unexplained = greater(0.0, squares - algebra.explained_squares(basis, corrections))
    explained = algebra.explained_squares(basis, refined, lowest=0 if variant.through_origin else 1)
    total = explained + unexplained

    least_total = _LEAST_SQUARES
    if variant.weighted:
        least_total = fma(_LEAST_SHARE * projections[0], projections[0] * basis.inverse_norms[0], least_total)
    declined = if_less(_LEAST_NORMAL, least_y, design.figures["declined"], math.nan)
    declined = if_less(least_total, total, fma(total, 0.0, declined), math.nan)
    centred[0] = centred[0] + declined

    in_x = algebra.shifted(centred, 0.0 - design.figures["centre"])
    variance = 1.0 if variant.weighted else unexplained * design.figures["inverse_dof"]
    rows = {R_SQUARED: explained / total, VARIANCE: variance} | dict(enumerate(in_x + centred, COEFFICIENTS))
    return rows, declined, fma(sums[0], 0.0, design.figures["has_gap"])


def _fit_chunk(
    variant: Variant,
    data: tuple[Shaped, ...],
    rounding: tuple[Value, Value],
    curves: Value,
    designs: Value,
    last_design: Value,
    column: Value,
    skipped: Value,
    fits: Value,
    workspace: Value,
) -> tuple[Value, Value]:
    x, y, sigma = (
        Source(matrix, rows, columns, is_transposed, smaller(column, columns - fits))
        for (matrix, (rows, columns)), is_transposed in zip(data, variant.transposed, strict=True)
    )
    count = x.rows if x.is_transposed else x.columns
    never_shared = variant.gaps or x.is_transposed or sigma.is_transposed
    design = _Design(variant.terms)
    state = Variables(done=0, declined_lanes=0, lanes_with_gaps=0)
    for offset in each(
        fits - skipped, 1 if variant.one_fit else LANES, as_long_as=lambda: state["lanes_with_gaps"] < 1
    ):
        first = skipped + offset
        passes = Passes(variant, Reader(variant, count, first), x, y, sigma, workspace)
        for _ in when(never_shared or (first < x.rows) | (first < sigma.rows)):
            at = column + first if variant.one_fit else smaller(column + first, last_design)
            _write(variant, designs, at, design.find(passes, *rounding))
        rows, declined, has_gap = _find_curve(passes, design)
        _write(variant, curves, column + first, rows)
        state["lanes_with_gaps"] = 0 if variant.gaps else flagged_lanes(has_gap)
        for _ in when(state["lanes_with_gaps"] < 1):
            state["done"] = smaller(first + LANES, fits)
            state["declined_lanes"] |= flagged_lanes(declined)
    return state["done"], state["declined_lanes"]


@functools.cache
def kernel_for(variant: Variant) -> Callable[..., tuple[int, int]]:
    fit_chunk = traced(_fit_chunk, types.UniTuple(types.int64, 2), variant)

    def quick_fits(
        x: Matrix,
        y: Matrix,
        sigma: Matrix,
        relative: float,
        absolute: float,
        curves: MatrixOut,
        designs: MatrixOut,
        column: int,
        skipped: int,
        fits: int,
        workspace: MatrixOut,
    ) -> tuple[int, int]:
        """As `careful.polynomial_fits`, but it writes whole packs of columns, and starts after the `skipped` fits.

        A variant without `gaps` stops at the first pack of fits that has one. Return how many fits are done, and a
        number that is 0 if none of those was declined. A shared design's table may be one pack wide.
        """
        data = (x, x.shape), (y, y.shape), (sigma, sigma.shape)
        last_design = designs.shape[1] - LANES
        return fit_chunk((data, (relative, absolute), curves, designs, last_design, column, skipped, fits, workspace))

    switches = "".join("1" if is_on else "0" for is_on in (*variant[1:-1], *variant.transposed))
    quick_fits.__qualname__ = f"quick_fits_{variant.terms}_{switches}"  # names its cache
    return kernel(quick_fits)
