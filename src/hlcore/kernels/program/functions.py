"""The functions that a program can call, each a loop of its own so that it vectorises."""

import numpy as np

from hlcore.constants import LAMINAR_LIMIT
from hlcore.kernels.machinery.elementary import exp, exp_in_range, log, log_positive, polynomial
from hlcore.kernels.machinery.jit import Vector, VectorOut, inline, routine
from hlcore.kernels.machinery.memory import TILE, scratch
from hlcore.kernels.machinery.primitives import fma, from_bits, to_bits
from hlcore.kernels.physics.regimes import colebrook_tile
from hlcore.kernels.program import instructions as op

single = np.float32
_GUESS = np.uint32(0x5F375A86)  # less half the bits of x, it is within 3.5 % of 1 / sqrt(x)
_SERIES = tuple(map(single, (1 / 2, 3 / 8, 5 / 16, 35 / 128)))
_LEAST_USUAL = single(1e-30).view(np.uint32)
_USUAL_SPAN = single(1e30).view(np.uint32) - _LEAST_USUAL


@inline
def _is_unusual(x: single) -> bool:
    """As unsigned bits, a negative number or a NaN fails the same single comparison as a large one."""
    return bool(np.uint32(to_bits(x) - _LEAST_USUAL) > _USUAL_SPAN)


@routine
def _inverse_sqrt(values: Vector, out: VectorOut) -> None:
    """By multiplications, since a root and a division both queue for the processor's one slow divider.

    The binomial series takes a guess to float32's precision, and then cubes that error in float64.
    """
    roots, any_unusual = scratch(1, out.size, single)[0], False
    for i in range(out.size):
        roots[i] = values[i]
    for i in range(out.size):
        guess = from_bits(np.uint32(_GUESS - (to_bits(roots[i]) >> np.uint32(1))))
        off = fma(-roots[i] * guess, guess, single(1.0))
        any_unusual |= _is_unusual(roots[i])
        roots[i] = fma(guess * off, polynomial(off, _SERIES), guess)
    for i in range(out.size):
        root = np.float64(roots[i])
        miss = fma(-values[i] * root, root, 1.0)
        out[i] = fma(root * miss, fma(miss, 3 / 8, 0.5), root)
    if any_unusual:
        for i in range(out.size):
            out[i] = 1.0 / np.sqrt(values[i]) if _is_unusual(single(values[i])) else out[i]


@routine
def apply(function: int, a: Vector, out: VectorOut) -> None:
    if function == op.SQRT:
        for i in range(out.size):
            out[i] = np.sqrt(a[i])
    elif function == op.INVERSE_SQRT:
        _inverse_sqrt(a, out)
    else:
        for i in range(out.size):
            out[i] = abs(a[i])


@inline
def _trigonometric(function: int, x: float) -> float:
    """From the C library, which is exact at any argument but does not vectorise."""
    if function <= op.COS:
        return np.sin(x) if function == op.SIN else np.cos(x)
    return np.tan(x) if function == op.TAN else np.tanh(x)


def apply_seldom_used(function: int, a: Vector, b: Vector, pieces: Vector, out: VectorOut) -> None:
    """The limits of exp and log would take a quarter of their time, so only a tile that reaches one attends to them."""
    is_usual = True
    if function == op.EXP:
        for i in range(out.size):
            out[i] = exp_in_range(a[i])
            is_usual &= abs(a[i]) <= 707.0
        for i in range(0 if is_usual else out.size):
            out[i] = exp(a[i])
    elif function == op.LOG:
        for i in range(out.size):
            out[i] = log_positive(a[i])
            is_usual &= (a[i] >= 1e-300) & (a[i] < np.inf)
        for i in range(0 if is_usual else out.size):
            out[i] = log(a[i])
    elif op.SIN <= function <= op.TANH:
        for i in range(out.size):
            out[i] = _trigonometric(function, a[i])
    elif function == op.MIN:
        for i in range(out.size):
            out[i] = a[i] if (a[i] < b[i]) | np.isnan(a[i]) else b[i]
    elif function == op.MAX:
        for i in range(out.size):
            out[i] = a[i] if (a[i] > b[i]) | np.isnan(a[i]) else b[i]
    elif function == op.ROUND:
        for i in range(out.size):
            out[i] = np.rint(a[i])
    elif function == op.TABLE:
        _odd_spline(a, pieces, b[0], out)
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
        rejected += values[i] <= floor
        out[i] = np.nan if values[i] <= floor else values[i]
    if rejected:
        for i in range(counted, out.size):
            rejected -= values[i] <= floor
    return rejected


@inline
def _odd_spline(values: Vector, pieces: Vector, per_unit: float, out: VectorOut) -> None:
    """`pieces` has four coefficients for each step from 0. Beyond the last, the function is level."""
    count = pieces.size // 4
    for i in range(out.size):
        place = abs(values[i]) * per_unit
        place = place if place < count else float(count)
        piece = min(int(place), count - 1)
        t, first = place - piece, np.uint64(4 * piece)
        high = fma(pieces[first + np.uint64(3)], t, pieces[first + np.uint64(2)])
        out[i] = np.copysign(fma(fma(high, t, pieces[first + np.uint64(1)]), t, pieces[first]), values[i])
