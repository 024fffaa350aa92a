"""The functions that a program can call, each a loop of its own so that it vectorises."""

import numpy as np

from hlcore.kernels.machinery.elementary import exp, log
from hlcore.kernels.machinery.jit import Vector, VectorOut, inline, routine
from hlcore.kernels.machinery.memory import TILE
from hlcore.kernels.machinery.primitives import fma
from hlcore.kernels.physics import air, water
from hlcore.kernels.physics.colebrook_root import implied_roughness
from hlcore.kernels.physics.friction import colebrook_tile
from hlcore.kernels.program import instructions as op

_LAMINAR_LIMIT = 2300.0


@routine
def apply(function: int, a: Vector, b: Vector, out: VectorOut) -> None:
    if function == op.SQRT:
        for i in range(out.size):
            out[i] = np.sqrt(a[i])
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
    elif function == op.FRICTION_FACTOR:
        for start in range(0, out.size, TILE):
            tile = slice(start, start + TILE)
            colebrook_tile(a[tile], b[tile], out[tile], _LAMINAR_LIMIT, _LAMINAR_LIMIT)
    elif function == op.IMPLIED_ROUGHNESS:
        for i in range(out.size):
            out[i] = implied_roughness(a[i], b[i]) if b[i] > 0.0 else np.nan
    elif function == op.WATER_DENSITY:
        for i in range(out.size):
            out[i] = water.density(a[i])
    elif function == op.WATER_VISCOSITY:
        for i in range(out.size):
            out[i] = water.viscosity(a[i])
    elif function == op.AIR_DENSITY:
        for i in range(out.size):
            out[i] = air.density(a[i], b[i])
    elif function == op.AIR_VISCOSITY:
        for i in range(out.size):
            out[i] = air.viscosity(a[i], b[i])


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
