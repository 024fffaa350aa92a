"""The functions that a program can call, each a loop of its own so that it vectorises."""

import numpy as np

from hlcore.kernels.machinery.elementary import exp, log
from hlcore.kernels.machinery.jit import Vector, VectorOut, inline, routine
from hlcore.kernels.machinery.memory import TILE
from hlcore.kernels.machinery.primitives import fma, from_bits, to_bits
from hlcore.kernels.physics.friction import colebrook_tile
from hlcore.kernels.program import instructions as op

LAMINAR_LIMIT = 2300.0
_GUESS = np.uint64(0x5FE6EB50C7B537A9)  # less half the bits of x, it is within 3.5 % of 1 / sqrt(x) (Robertson, 2012)


@inline
def _is_extreme(x: float) -> bool:
    return (x < 1e-300) | (x > 1e300)


@inline
def _nearer_inverse_sqrt(x: float, root: float) -> float:
    """Four terms of the binomial series, which raise the error to its fourth power."""
    miss = fma(-x * root, root, 1.0)
    return fma(root * miss, fma(fma(miss, 5 / 16, 3 / 8), miss, 0.5), root)


@inline
def _inverse_sqrt(values: Vector, out: VectorOut) -> None:
    """By multiplications, since a root and a division both queue for the processor's one slow divider."""
    extremes = 0
    for i in range(out.size):
        out[i] = _nearer_inverse_sqrt(values[i], from_bits(_GUESS - (to_bits(abs(values[i])) >> np.uint64(1))))
    for i in range(out.size):
        out[i] = _nearer_inverse_sqrt(values[i], out[i])
        extremes += _is_extreme(values[i])
    if extremes:
        for i in range(out.size):
            out[i] = 1.0 / np.sqrt(values[i]) if _is_extreme(values[i]) else out[i]


@routine
def apply(function: int, a: Vector, b: Vector, out: VectorOut) -> None:
    if function == op.SQRT:
        for i in range(out.size):
            out[i] = np.sqrt(a[i])
    elif function == op.INVERSE_SQRT:
        _inverse_sqrt(a, out)
    elif function == op.EXP:
        for i in range(out.size):
            out[i] = exp(a[i])
    elif function == op.LOG:
        for i in range(out.size):
            out[i] = log(a[i])
    elif function == op.ABS:
        for i in range(out.size):
            out[i] = abs(a[i])
    elif function == op.MIN:
        for i in range(out.size):
            out[i] = a[i] if (a[i] < b[i]) | np.isnan(a[i]) else b[i]
    elif function == op.MAX:
        for i in range(out.size):
            out[i] = a[i] if (a[i] > b[i]) | np.isnan(a[i]) else b[i]
    elif function == op.ROUND:
        for i in range(out.size):
            out[i] = np.rint(a[i])
    else:
        laminar_limit = LAMINAR_LIMIT if function == op.FRICTION_FACTOR else 0.0
        for start in range(0, out.size, TILE):
            tile = slice(start, start + TILE)
            colebrook_tile(a[tile], b[tile], out[tile], laminar_limit, laminar_limit)


@inline
def above(values: Vector, floor: float, counted: int, out: VectorOut) -> int:
    """Put NaN for what is not above the floor, and return how many of the first `counted` that was."""
    rejected = 0
    for i in range(out.size):
        out[i] = np.nan if values[i] <= floor else values[i]
    for i in range(counted):
        rejected += values[i] <= floor
    return rejected


@inline
def odd_spline(values: Vector, pieces: Vector, per_unit: float, out: VectorOut) -> None:
    """`pieces` has four coefficients for each step from 0. Beyond the last, the function is level."""
    count = pieces.size // 4
    for i in range(out.size):
        place = abs(values[i]) * per_unit
        place = place if place < count else float(count)
        piece = min(int(place), count - 1)
        t, first = place - piece, np.uint64(4 * piece)
        high = fma(pieces[first + np.uint64(3)], t, pieces[first + np.uint64(2)])
        out[i] = np.copysign(fma(fma(high, t, pieces[first + np.uint64(1)]), t, pieces[first]), values[i])
