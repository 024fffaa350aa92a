"""The kernel of each form: the passes and the algebra in turn, and the results into the tables."""

import functools
import math
from collections.abc import Callable

from numba import types

from hlcore.kernels.machinery.jit import Matrix, MatrixOut, kernel
from hlcore.kernels.machinery.packs import LANES, Pack
from hlcore.kernels.machinery.tracing import Value, Variables, each, traced, when
from hlcore.kernels.statistics.fits.quick import algebra
from hlcore.kernels.statistics.fits.quick.algebra import Basis
from hlcore.kernels.statistics.fits.quick.lanes import Form, Lanes, Source
from hlcore.kernels.statistics.fits.quick.logarithm import LEAST_NORMAL
from hlcore.kernels.statistics.fits.quick.operations import (
    fma,
    greater,
    if_less,
    magnitude,
    nan_bits,
    prefetch,
    smaller,
    splat,
    store,
    store_first_lane,
)
from hlcore.kernels.statistics.fits.quick.passes import Passes
from hlcore.kernels.statistics.fits.tables import BASIS, CENTRE, COEFFICIENTS, R_SQUARED, SCALE, VARIANCE

MOST_TERMS = 9  # beyond this many fits are declined, and the rest are not quite as exact as the careful method's
# The standard deviation of x over its rounding, above which its values are surely distinct. Each term after a cubic's
# doubles it.
_DISTINCT = 2.0**10
_TINY = 1e-60  # a spread of y below this may have products that underflow
_STRAY = 2.0**-30  # the spread of y over the squares of the mean's distance from the first y, which may have no weight

Table = tuple[Value, Value]  # a matrix and its width


def _write(form: Form, table: Table, column: Value, rows: dict[int, Pack]) -> None:
    matrix, width = table
    for row, pack in rows.items():
        if form.long:
            store_first_lane(matrix, row, column, pack)
        else:
            store(matrix, row, column, pack)
            prefetch(matrix, row * width + column + 2 * LANES)


class _Design:
    """What y does not enter, unless it has gaps. Fits that share x and sigma work it out once."""

    def __init__(self, terms: int) -> None:
        self._in_q, self._in_t = ([Variables([0.0] * k) for k in range(terms)] for _ in range(2))
        self._inverse_norms = Variables([0.0] * terms)
        self.figures = Variables([0.0] * 4)  # the centre, 1 over the degrees of freedom, and marks of decline and gaps

    def basis(self) -> Basis:
        return Basis(list(map(list, self._in_q)), list(map(list, self._in_t)), list(self._inverse_norms))

    def find(self, passes: Passes, relative: Value, absolute: Value) -> dict[int, Pack]:
        """Return the rows of the designs' table."""
        form = passes.form
        span = passes.find_span()
        sums = passes.sum_products(span)
        rounding = fma(splat(relative), magnitude(span.centre), splat(absolute))
        least_deviation = _DISTINCT * 2 ** max(form.terms - 4, 0) * rounding
        basis, declined = algebra.orthogonalise(
            sums, span.damping, least_deviation * least_deviation, strict=form.by_range or not form.is_even
        )
        gaps = sums[-1] * 0.0 if form.terms > 1 else span.centre * 0.0
        if form.weighted or form.in_logs:
            declined = if_less(LEAST_NORMAL, span.least, declined, math.nan)
            gaps = fma(span.least, 0.0, gaps)
        dof = span.points - float(form.terms)
        figures = [span.centre, if_less(0.0, dof, 1.0 / dof, math.nan), declined + gaps, gaps]
        kept = [*self._in_q, *self._in_t, self._inverse_norms, self.figures]
        for variables, packs in zip(kept, [*basis.in_q, *basis.in_t, basis.inverse_norms, figures], strict=True):
            for j, pack in enumerate(packs):
                variables[j] = pack
        entries = [pack for row, last in zip(basis.in_t, basis.inverse_norms, strict=True) for pack in (*row, last)]
        return {CENTRE: span.centre, SCALE: 1.0} | dict(enumerate(entries, BASIS))


def _find_curve(passes: Passes, design: _Design) -> tuple[dict[int, Pack], Pack, Pack]:
    """The rows of the curves' table, and marks that are NaN where a fit is declined, and where it may have a gap."""
    form = passes.form
    start, sums, least = passes.sum_readings()
    overlaps = algebra.project(design.basis(), sums)
    rough = algebra.solve(design.basis(), overlaps)
    rough[0] = rough[0] + start
    squares, excess_sums = passes.sum_excess(rough)

    basis = design.basis()
    centre, per_dof, declined, gaps = design.figures
    declined = if_less(LEAST_NORMAL, least, declined, math.nan)
    excess = algebra.project(basis, excess_sums)
    errors = algebra.solve(basis, excess)
    squares = greater(0.0, squares - algebra.explained_squares(basis, excess))
    refined = [overlap - error for overlap, error in zip(overlaps, excess, strict=True)]
    explained = algebra.explained_squares(basis, refined, lowest=0 if form.through_origin else 1)
    spread = explained + squares
    least_spread = fma(_STRAY * overlaps[0], overlaps[0] * basis.inverse_norms[0], _TINY) if form.weighted else _TINY
    failed = if_less(least_spread, spread, fma(spread, 0.0, declined), math.nan)

    centred = [coefficient - error for coefficient, error in zip(rough, errors, strict=True)]
    centred[0] = centred[0] + failed
    rows = {R_SQUARED: explained / spread, VARIANCE: 1.0 if form.weighted else squares * per_dof}
    rows |= dict(enumerate([*algebra.shifted(centred, 0.0 - centre), *centred], COEFFICIENTS))
    return rows, failed, fma(sums[0], 0.0, gaps)


def _fit_chunk(
    form: Form,
    data: tuple[tuple[Value, tuple[Value, Value]], ...],
    rounding: tuple[Value, Value],
    curves: Table,
    designs: Table,
    column: Value,
    skipped: Value,
    fits: Value,
    room: Value,
) -> tuple[Value, Value]:
    x, y, sigma = (
        Source(matrix, rows, columns, is_transposed, smaller(column, columns - fits))
        for (matrix, (rows, columns)), is_transposed in zip(data, form.transposed, strict=True)
    )
    count = x.rows if x.is_transposed else x.columns
    always_new = form.gaps or x.is_transposed or sigma.is_transposed
    design = _Design(form.terms)
    done, declined, gaps = range(3)
    state = Variables([0, 0, 0])
    for offset in each(fits - skipped, 1 if form.long else LANES, as_long_as=lambda: state[gaps] < 1):
        first = skipped + offset
        passes = Passes(Lanes(form, count, first), x, y, sigma, room)
        for _ in when(always_new or (first < x.rows) | (first < sigma.rows)):
            at = column + first if form.long else smaller(column + first, designs[1] - LANES)
            _write(form, designs, at, design.find(passes, *rounding))
        rows, failed, may_have_gaps = _find_curve(passes, design)
        _write(form, curves, column + first, rows)
        state[gaps] = 0 if form.gaps else nan_bits(may_have_gaps)
        for _ in when(state[gaps] < 1):
            state[done] = smaller(first + LANES, fits)
            state[declined] |= nan_bits(failed)
    return state[done], state[declined]


@functools.cache
def kernel_for(form: Form) -> Callable[..., tuple[int, int]]:
    fit_chunk = traced(_fit_chunk, types.UniTuple(types.int64, 2), form)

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
        room: MatrixOut,
    ) -> tuple[int, int]:
        """As `polynomial_fits`, into whole packs of columns.

        A form without `gaps` stops at the first pack with one, and a form with them can go on after the `skipped` fits.
        Return how many fits it got through, and 0 if none of those was declined, and so left as NaN.
        Where all the fits share one design, `designs` may be one pack wide.
        """
        data = (x, x.shape), (y, y.shape), (sigma, sigma.shape)
        return fit_chunk(
            (
                data,
                (relative, absolute),
                (curves, curves.shape[1]),
                (designs, designs.shape[1]),
                column,
                skipped,
                fits,
                room,
            )
        )

    flags = "".join(str(int(flag)) for flag in (*form[1:-1], *form.transposed))
    quick_fits.__qualname__ = f"quick_fits_{form.terms}_{flags}"  # names its cache
    return kernel(quick_fits)
