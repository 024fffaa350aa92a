"""Lines, quadratics and cubics with equal weights, by centred normal equations and one step of refinement.

The sums of a low degree stay in registers, which `least_squares` cannot arrange. A fit that might lose a digit here is
declined. Each lane holds one fit, and a shared x only skips steps, so the bits are the same either way.

The algebra is written out for a cubic in t = x - centre. Each degree has its own kernel, in which `terms` is a
constant, and the compiler drops what that degree never reads.
"""

from collections.abc import Callable

import numpy as np

from hlcore.kernels.machinery.jit import Matrix, MatrixOut, inline, kernel
from hlcore.kernels.machinery.memory import prefetch
from hlcore.kernels.machinery.packs import (
    LANES,
    Pack,
    greater,
    if_less,
    less_bits,
    load,
    load_two_columns,
    magnitude,
    splat,
    store,
)
from hlcore.kernels.machinery.primitives import fma
from hlcore.kernels.statistics.fits.least_squares import X, Y
from hlcore.kernels.statistics.fits.tables import BASIS, CENTRE, COEFFICIENTS, R_SQUARED, SCALE, VARIANCE, write

# The share of each power of t that the lower ones must leave unexplained. Even x leave 0.16 of the cube.
_INDEPENDENT = 2.0**-6
_DISTINCT = 2.0**10  # the standard deviation of x over its rounding, above which its values are surely distinct
_TINY = 1e-60  # sums of squares below this have higher powers that may underflow
_SQUARE, _CUBE = Y + 1, Y + 2  # rows of `points`, which only a cubic gains from
Four = tuple[Pack, Pack, Pack, Pack]  # something for each of 1, t, t^2 and t^3
Packs = tuple[Pack, ...]


@inline
def _load_x(x: Matrix, first: int, terms: int, points: MatrixOut) -> tuple[Pack, Packs]:
    """Leave t in `points`. Return the centre, and the sums of t^0 to t^6."""
    count, even, odd = x.shape[1], splat(0.0), splat(0.0)
    for pair in range(0, count, 2):
        i = min(pair, count - 2)
        left, right = load_two_columns(x, first, i)
        store(points, X, i * LANES, left)
        store(points, X, i * LANES + LANES, right)
        even, odd = even + left, odd + right
    # An odd count takes one x twice, which leaves the centre near enough to the mean.
    centre = (even + odd) * splat(1.0 / (count + count % 2))
    t1 = t2 = t3 = t4 = t5 = t6 = splat(0.0)
    for i in range(count):
        t = load(points, X, i * LANES) - centre
        store(points, X, i * LANES, t)
        square = t * t
        cube = square * t
        if terms > 3:
            store(points, _SQUARE, i * LANES, square)
            store(points, _CUBE, i * LANES, cube)
        t1 = t1 + t
        t2 = t2 + square if terms > 2 else fma(t, t, t2)
        t3 = t3 + cube if terms > 3 else fma(square, t, t3)
        t4, t5, t6 = fma(square, square, t4), fma(square, cube, t5), fma(cube, cube, t6)
        prefetch(x, (first + LANES) * count + i * LANES)
    return centre, (splat(np.float64(count)), t1, t2, t3, t4, t5, t6)


@inline
def _orthogonalise(sums: Packs, terms: int, least_variance: Pack) -> tuple[Packs, Pack]:
    """Gram and Schmidt's process on the powers of t, from their sums alone.

    Return the basis as the designs' table holds it, and NaN in the lanes that are declined. `bkj` is the coefficient of
    t^j in polynomial k, `okj` the overlap of t^k with polynomial j, and `fkj` the multiple of j that is added to k.
    """
    t0, t1, t2, t3, t4, t5, t6 = sums
    zero, one, share, nan = splat(0.0), splat(1.0), splat(_INDEPENDENT), splat(np.nan)
    inverse0 = one / t0
    b10, f20, f30 = t1 * (zero - inverse0), t2 * (zero - inverse0), t3 * (zero - inverse0)

    norm1, o21, o31 = fma(b10, t1, t2), fma(b10, t2, t3), fma(b10, t3, t4)
    inverse1 = one / norm1
    b21, f31 = (zero - o21) * inverse1, (zero - o31) * inverse1
    b20 = fma(b21, b10, f20)

    norm2, o32 = fma(b21, o21, fma(f20, t2, t4)), fma(b21, o31, fma(f20, t3, t5))
    inverse2 = one / norm2
    b32 = (zero - o32) * inverse2
    b31, b30 = fma(b32, b21, f31), fma(b32, b20, fma(f31, b10, f30))
    norm3 = fma(b32, o32, fma(f31, o31, fma(f30, t3, t6)))

    declined = if_less(fma(least_variance, t0, splat(_TINY)), norm1, zero, nan)
    declined = if_less(share * t2, norm1, declined, nan)
    if terms > 2:
        declined = if_less(share * t4, norm2, declined, nan)
    if terms > 3:
        declined = if_less(share * t6, norm3, declined, nan)
    return (inverse0, b10, inverse1, b20, b21, inverse2, b30, b31, b32, one / norm3), declined


@inline
def _solve(basis: Packs, sums: Four, terms: int) -> tuple[Four, Pack, Pack]:
    """The coefficients that fit these sums, and the squares that their mean and their shape explain."""
    inverse0, b10, inverse1, b20, b21, inverse2, b30, b31, b32, inverse3 = basis
    s0, s1, s2, s3 = sums
    mean, overlap = s0 * inverse0, fma(b10, s0, s1)
    c1, c2, c3 = overlap * inverse1, splat(0.0), splat(0.0)
    c0, explained = fma(b10, c1, mean), c1 * overlap
    if terms > 2:
        overlap = fma(b20, s0, fma(b21, s1, s2))
        c2 = overlap * inverse2
        c0, c1, explained = fma(b20, c2, c0), fma(b21, c2, c1), fma(c2, overlap, explained)
    if terms > 3:
        overlap = fma(b30, s0, fma(b31, s1, fma(b32, s2, s3)))
        c3 = overlap * inverse3
        c0, c1, c2, explained = fma(b30, c3, c0), fma(b31, c3, c1), fma(b32, c3, c2), fma(c3, overlap, explained)
    return (c0, c1, c2, c3), mean * s0, explained


@inline
def _add_powers(sums: Four, terms: int, points: MatrixOut, at: int, value: Pack) -> Four:
    s0, s1, s2, s3 = sums
    t = load(points, X, at)
    if terms > 3:
        s2, s3 = fma(value, load(points, _SQUARE, at), s2), fma(value, load(points, _CUBE, at), s3)
    elif terms > 2:
        once = value * t
        return s0 + value, s1 + once, fma(once, t, s2), s3
    return s0 + value, fma(value, t, s1), s2, s3


@inline
def _load_y(y: Matrix, first: int, terms: int, points: MatrixOut) -> tuple[Pack, Four]:
    """Leave y in `points`. Return the first y, and the sums about it."""
    count, start, zero = y.shape[1], load_two_columns(y, first, 0)[0], splat(0.0)
    sums = zero, zero, zero, zero
    store(points, Y, 0, start)
    # The first point adds nothing, so an odd count can leave it out.
    for i in range(count % 2, count, 2):
        left, right = load_two_columns(y, first, i)
        store(points, Y, i * LANES, left)
        store(points, Y, i * LANES + LANES, right)
        sums = _add_powers(sums, terms, points, i * LANES, left - start)
        sums = _add_powers(sums, terms, points, i * LANES + LANES, right - start)
    return start, sums


@inline
def _sum_excess(c: Four, terms: int, y: Matrix, first: int, points: MatrixOut) -> tuple[Pack, Four]:
    """The squares of the curve's excess over y, and its sums. Above a line, AVX2 has too few registers for one loop."""
    count, squares = y.shape[1], splat(0.0)
    sums = squares, squares, squares, squares
    for i in range(count):
        t = load(points, X, i * LANES)
        slope = fma(fma(c[3], t, c[2]) if terms > 3 else c[2], t, c[1]) if terms > 2 else c[1]
        excess = fma(slope, t, c[0] - load(points, Y, i * LANES))
        squares = fma(excess, excess, squares)
        if terms > 2:
            store(points, Y, i * LANES, excess)
        else:
            sums = _add_powers(sums, terms, points, i * LANES, excess)
        prefetch(y, (first + LANES) * count + i * LANES)
    if terms > 2:
        for i in range(count):
            sums = _add_powers(sums, terms, points, i * LANES, load(points, Y, i * LANES))
    return squares, sums


@inline
def _in_x(c: Four, terms: int, shift: Pack) -> Four:
    """Rewrite coefficients in x + shift as coefficients in x, by Horner's scheme."""
    c0, c1, c2, c3 = c
    if terms > 3:
        c2 = fma(shift, c3, c2)
    if terms > 2:
        c1 = fma(shift, c2, c1)
    c0 = fma(shift, c1, c0)
    if terms > 3:
        c2 = fma(shift, c3, c2)
    if terms > 2:
        c1 = fma(shift, c2, c1)
    return c0, c1, fma(shift, c3, c2) if terms > 3 else c2, c3


def _kernel_for(terms: int) -> Callable[..., bool]:
    def quick_fits(
        x: Matrix,
        y: Matrix,
        relative: float,
        absolute: float,
        curves: MatrixOut,
        designs: MatrixOut,
        column: int,
        fits: int,
        points: MatrixOut,
    ) -> bool:
        """As `polynomial_fits`, into whole packs of columns. Return whether no fit was declined, and so left as NaN.

        Where all the fits share one x, `designs` may be one pack wide.
        """
        count, zero, one, all_done = x.shape[1], splat(0.0), splat(1.0), True
        per_dof = splat(1.0 / (count - terms) if count > terms else np.nan)
        centre, declined, basis = zero, zero, (zero, zero, zero, zero, zero, zero, zero, zero, zero, zero)
        for first in range(0, fits, LANES):
            if first < len(x):
                centre, powers = _load_x(x, first, terms, points)
                rounding = splat(_DISTINCT) * fma(splat(relative), magnitude(centre), splat(absolute))
                basis, declined = _orthogonalise(powers, terms, rounding * rounding)
                at = min(column + first, designs.shape[1] - LANES)
                write(designs, CENTRE, at, centre)
                write(designs, SCALE, at, one)
                for j in range(terms * (terms + 1) // 2):
                    write(designs, BASIS + j, at, basis[j])

            if not less_bits(declined, one):
                all_done = False
                write(curves, COEFFICIENTS, column + first, declined)
                continue

            start, sums = _load_y(y, min(first, len(y) - 1), terms, points)
            (c0, c1, c2, c3), _, explained = _solve(basis, sums, terms)
            c0 = c0 + start
            squares, sums = _sum_excess((c0, c1, c2, c3), terms, y, first, points)
            errors, of_mean, of_shape = _solve(basis, sums, terms)

            squares = greater(zero, squares - (of_mean + of_shape))
            spread = explained + squares
            failed = if_less(splat(_TINY), spread, fma(spread, zero, declined), splat(np.nan))
            all_done &= less_bits(failed, one) == 2**LANES - 1
            centred = c0 - errors[0] + failed, c1 - errors[1], c2 - errors[2], c3 - errors[3]
            coefficients = _in_x(centred, terms, zero - centre)
            write(curves, R_SQUARED, column + first, explained / spread)
            write(curves, VARIANCE, column + first, squares * per_dof)
            for j in range(terms):
                write(curves, COEFFICIENTS + j, column + first, coefficients[j])
                write(curves, COEFFICIENTS + terms + j, column + first, centred[j])
        return all_done

    quick_fits.__qualname__ = f"quick_fits_{terms}"  # names its cache
    return kernel(quick_fits)


line_fits, quadratic_fits, cubic_fits = map(_kernel_for, (2, 3, 4))
