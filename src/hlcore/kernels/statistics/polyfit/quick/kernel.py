"""The kernel of each variant: a loop over packs of fits, which writes their results into the tables."""

import functools
from collections.abc import Callable

from numba import types

from hlcore.kernels.machinery.jit import Matrix, MatrixOut, inline, kernel
from hlcore.kernels.machinery.packs import LANES, Pack, lane
from hlcore.kernels.machinery.primitives import traceable
from hlcore.kernels.machinery.tracing import Value, Variables, each, smaller, traced, when
from hlcore.kernels.statistics.polyfit import tables
from hlcore.kernels.statistics.polyfit.quick.algebra import shifted
from hlcore.kernels.statistics.polyfit.quick.passes import Passes, flagged_lanes
from hlcore.kernels.statistics.polyfit.quick.reading import ARGUMENTS, Reader, Source, Variant
from hlcore.kernels.statistics.polyfit.quick.solving import Curve, Design, find_curve, find_design, find_yorks_line
from hlcore.kernels.statistics.polyfit.tables import BASIS, CENTRE, COEFFICIENTS, R_SQUARED, SCALE, VARIANCE

MOST_TERMS = 9  # with more, many fits would be declined, and the rest not quite as exact as by the careful method


@inline
def _write_first_lane(table: MatrixOut, row: int, column: int, pack: Pack) -> None:
    table[row, column] = lane(pack, 0)


def _write(variant: Variant, table: Value, column: Value, rows: dict[int, Pack]) -> None:
    write = traceable(_write_first_lane if variant.one_fit else tables.write)
    for row, pack in rows.items():
        write(table, row, column, pack)


def _design_rows(design: Design) -> dict[int, Pack]:
    basis = design.basis
    entries = [pack for row, last in zip(basis.in_t, basis.inverse_norms, strict=True) for pack in (*row, last)]
    return {CENTRE: design.centre, SCALE: 1.0} | dict(enumerate(entries, BASIS))


def _curve_rows(curve: Curve, centre: Pack) -> dict[int, Pack]:
    coefficients = shifted(curve.coefficients, 0.0 - centre) + curve.coefficients
    return {R_SQUARED: curve.r_squared, VARIANCE: curve.variance} | dict(enumerate(coefficients, COEFFICIENTS))


def _fit_chunk(
    variant: Variant,
    data: tuple[tuple[Value, tuple[Value, Value]], ...],  # each argument's matrix, and its shape
    rounding: tuple[Value, Value],
    curves: Value,
    designs: Value,
    column: Value,
    skipped: Value,
    fits: Value,
    workspace: Value,
) -> tuple[Value, Value]:
    sources = {
        name: Source(matrix, rows, columns, name in variant.transposed, smaller(column, columns - fits))
        for name, (matrix, (rows, columns)) in zip(ARGUMENTS, data, strict=True)
    }
    count = variant.fixed_count or (sources["x"].rows if "x" in variant.transposed else sources["x"].columns)
    if variant.shared:
        design = find_design(Passes(variant, Reader(variant, count, 0), sources, workspace), *rounding)
        _write(variant, designs, 0, _design_rows(design))

    together = 1 if variant.one_fit else LANES
    last = fits - smaller(together, fits)  # the last pack overlaps the one before, so that it reads no row too many
    state = Variables(done=fits, declined_lanes=0)
    for offset in each(fits - skipped, together, as_long_as=lambda: state["done"] > last):
        first = smaller(skipped + offset, last)
        passes = Passes(variant, Reader(variant, count, first), sources, workspace)
        if not variant.shared:
            design = find_design(passes, *rounding)
        if variant.uncertain_x:
            design, curve = find_yorks_line(passes, design)
        if not variant.shared:  # writing it before the curve is found frees its registers
            _write(variant, designs, column + first, _design_rows(design))
        if not variant.uncertain_x:
            curve = find_curve(passes, design)
        _write(variant, curves, column + first, _curve_rows(curve, design.centre))
        state["declined_lanes"] |= flagged_lanes(curve.coefficients[0] * 0.0)
        for _ in when(not variant.gaps and flagged_lanes(curve.has_gap) > 0):
            state["done"] = first
    return state["done"], state["declined_lanes"]


@functools.cache
def kernel_for(variant: Variant) -> Callable[..., tuple[int, int]]:
    fit_chunk = traced(_fit_chunk, types.UniTuple(types.int64, 2), variant)

    def quick_fits(
        x: Matrix,
        y: Matrix,
        sigma: Matrix,
        sigma_x: Matrix,
        relative: float,
        absolute: float,
        curves: MatrixOut,
        designs: MatrixOut,
        column: int,
        skipped: int,
        fits: int,
        workspace: MatrixOut,
    ) -> tuple[int, int]:
        """As `careful.polynomial_fits`, but it starts after the `skipped` fits.

        Each matrix is one shared row, or has at least a pack of fits unless the variant is `one_fit`. A variant without
        `gaps` stops at the first pack of fits that has one. Return how many fits are done, and a number that is 0 only
        if none was declined.
        """
        data = (x, x.shape), (y, y.shape), (sigma, sigma.shape), (sigma_x, sigma_x.shape)
        return fit_chunk((data, (relative, absolute), curves, designs, column, skipped, fits, workspace))

    *numbers, transposed = variant
    quick_fits.__qualname__ = "_".join(["quick_fits", *(f"{n:d}" for n in numbers), *transposed])  # names its cache
    return kernel(quick_fits)
