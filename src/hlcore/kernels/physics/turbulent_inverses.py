"""The Re at which Colebrook's law loses a given head, in a known bore or at a known flow.

With x = 1 / sqrt(f), the head and Colebrook's equation are both explicit, so Newton's method needs no inner solution.
Every element takes the same steps: a few in float32, eight to a vector, and two in float64. One whose last step was
not negligible gets NaN. Each step is a few short loops, which the processor can overlap.
"""

import math
from typing import Any

import numpy as np

from hlcore.kernels.machinery.elementary import LN2, log_positive, single_log2
from hlcore.kernels.machinery.jit import Vector, VectorOut, inline, routine
from hlcore.kernels.machinery.memory import TILE, scratch
from hlcore.kernels.machinery.primitives import fma, from_bits, to_bits

# The head, the bore or the flow, the length, the roughness, the kinematic viscosity, K and g.
Pipes = tuple[Vector, Vector, Vector, Vector, Vector, Vector, Vector]

single = np.float32
_PER_LOG = 2.0 / math.log(10.0)
_USUAL_X = 7.0
_SETTLED = 1e-8  # a step leaves an error of less than its square
_MOST_STEPS = 20
_BITS_OF_ONE = 127 * 2**23
_SMALLEST = 1e-300


@inline
def _copy_rows(source: Any, target: Any, rows: range, size: int) -> None:
    for row in rows:
        for i in range(size):
            target[row, i] = source[row, i]


@inline
def _logs(values: Any, out: Any, size: int) -> None:
    if values.itemsize == 4:
        for i in range(size):
            out[i] = single(LN2) * single_log2(single(values[i]))
    else:
        for i in range(size):
            out[i] = log_positive(np.float64(values[i]))


@routine
def _step_for_flow(work: Any, size: int, real: Any) -> None:
    """On x + 2 log10(rough + 2.51 w) = 0, where w = 1 / (Re sqrt(f)) = sqrt(major + minor x**2)."""
    rough, major, minor, x, w, argument, change = work[0], work[1], work[2], work[3], work[4], work[5], work[6]
    for i in range(size):
        w[i] = np.sqrt(fma(minor[i] * x[i], x[i], major[i]))
        argument[i] = fma(real(2.51), w[i], rough[i])
    _logs(argument, change, size)
    for i in range(size):
        # Newton's step is a weighted mean of x and the closed form. With no K the weight of x is 0.
        closed_form = real(-_PER_LOG) * change[i]
        weight = real(2.51 * _PER_LOG) * minor[i] * x[i]
        change[i] = x[i] - closed_form
        x[i] = fma(change[i], weight / fma(w[i], argument[i], weight), closed_form)


@routine
def reynolds_in_bore(pipes: Pipes, re: VectorOut) -> None:
    head, diameter, length, roughness, nu, k, g = pipes
    size, work, singles = re.size, scratch(7, TILE, np.float64), scratch(7, TILE, single)
    rough, major, minor, x, argument, change = work[0], work[1], work[2], work[3], work[5], work[6]
    has_k = False
    for i in range(size):
        rough[i] = roughness[i] / (3.7 * diameter[i])
        x[i] = _USUAL_X
    for i in range(size):
        major[i] = nu[i] * nu[i] / (2.0 * g[i] * abs(head[i]) * (diameter[i] * diameter[i] * diameter[i]))
    for i in range(size):
        minor[i] = major[i] * k[i] * diameter[i]
        major[i] *= length[i]
        has_k |= k[i] != 0.0
    if has_k:
        _copy_rows(work, singles, range(4), size)
        for _ in range(2):
            _step_for_flow(singles, size, single)
        for i in range(size):
            x[i] = singles[3, i] if k[i] != 0.0 else _USUAL_X
    for _ in range(1 + has_k):
        _step_for_flow(work, size, np.float64)
    for i in range(size):
        square = fma(minor[i] * x[i], x[i], major[i])
        settled = ((abs(change[i]) < _SETTLED) | (minor[i] == 0.0)) & (square > _SMALLEST) & (argument[i] < 1.0)
        re[i] = x[i] / np.sqrt(square) if settled else np.nan


@inline
def reynolds_in_one_bore(
    head: float, d: float, length: float, roughness: float, nu: float, k: float, g: float
) -> float:
    """The steps of `_step_for_flow` for one pipe, until they settle. A tile's code takes seconds to compile."""
    per_length = nu * nu / (2.0 * g * abs(head) * (d * d * d))
    major, minor, x = per_length * length, per_length * k * d, _USUAL_X
    for _ in range(_MOST_STEPS):
        w = np.sqrt(fma(minor * x, x, major))
        argument = fma(2.51, w, roughness / (3.7 * d))
        closed_form, weight = -_PER_LOG * log_positive(argument), 2.51 * _PER_LOG * minor * x
        change = x - closed_form
        x = fma(change, weight / fma(w, argument, weight), closed_form)
        if abs(change) < _SETTLED or k == 0.0:
            break
    return x / np.sqrt(fma(minor * x, x, major))


@inline
def _rough_power(value: single, exponent: float) -> single:
    """To a few per cent, with the bits of a float standing in for its logarithm."""
    bits = fma(single(np.int32(to_bits(value))), single(exponent), single((1.0 - exponent) * _BITS_OF_ONE))
    return from_bits(np.uint32(np.int32(bits)))


@routine
def _step_for_diameter(work: Any, size: int, real: Any) -> None:
    """On log(u**4 (major u / x**2 + minor)) = 0 and x + 2 log10(rough u + viscous x / u) = 0, where u = 1 / D."""
    rough, viscous, major, minor, u, x = work[0], work[1], work[2], work[3], work[4], work[5]
    argument, viscous_share, major_share, excess, change = work[6], work[7], work[8], work[9], work[10]
    for i in range(size):
        term = viscous[i] * x[i] / u[i]
        argument[i] = fma(rough[i], u[i], term)
        viscous_share[i] = real(_PER_LOG) * term / argument[i]
    for i in range(size):
        square, friction = x[i] * x[i], major[i] * u[i]
        both = fma(minor[i], square, friction)
        lost = both * (u[i] * u[i]) * (u[i] * u[i])
        shared = real(1.0) / (both * (lost + square))
        major_share[i] = friction * (lost + square) * shared
        excess[i] = real(2.0) * (lost - square) * both * shared  # Padé's logarithm of lost / square
    _logs(argument, change, size)
    for i in range(size):
        # The two equations' slopes in log u and log x, and Cramer's rule.
        residual = fma(real(_PER_LOG), change[i], x[i])
        head_by_u, head_by_x = real(4.0) + major_share[i], real(-2.0) * major_share[i]
        law_by_u, law_by_x = fma(real(-2.0), viscous_share[i], real(_PER_LOG)), x[i] + viscous_share[i]
        scale = real(1.0) / fma(head_by_u, law_by_x, -head_by_x * law_by_u)
        in_u = fma(head_by_x, residual, -law_by_x * excess[i]) * scale
        in_x = fma(law_by_u, excess[i], -head_by_u * residual) * scale
        u[i] = fma(u[i] * in_u, fma(real(0.5), in_u, real(1.0)), u[i])
        x[i] = fma(x[i], in_x, x[i])
        change[i] = abs(in_u) + abs(in_x)


@routine
def reynolds_at_flow(pipes: Pipes, re: VectorOut) -> None:
    head, flow, length, roughness, nu, k, g = pipes
    size, work, singles = re.size, scratch(11, TILE, np.float64), scratch(11, TILE, single)
    rough, viscous, major, minor, u, x, change = work[0], work[1], work[2], work[3], work[4], work[5], work[10]
    for i in range(size):
        rough[i] = roughness[i] * (1.0 / 3.7)
        viscous[i] = (2.51 * math.pi / 4.0) * nu[i] / abs(flow[i])
    for i in range(size):
        major[i] = (8.0 / math.pi**2) * flow[i] * abs(flow[i]) / (g[i] * head[i])
    for i in range(size):
        minor[i] = major[i] * k[i]
        major[i] *= length[i]
    _copy_rows(work, singles, range(4), size)
    for i in range(size):
        # Start from the bore that friction or K alone would need, whichever is wider, and Colebrook's x there.
        by_friction = _rough_power(singles[2, i] * single(_USUAL_X**-2), -0.2)
        start = min(by_friction, _rough_power(singles[3, i], -0.25))
        singles[4, i] = start
        singles[5, i] = fma(singles[0, i], start, singles[1, i] * single(_USUAL_X) / start)
    for i in range(size):
        singles[5, i] = max(single(-_PER_LOG * LN2) * single_log2(singles[5, i]), single(1.0))
    for _ in range(3):
        _step_for_diameter(singles, size, single)
    _copy_rows(singles, work, range(4, 6), size)
    for _ in range(2):
        _step_for_diameter(work, size, np.float64)
    for i in range(size):
        settled = (change[i] < _SETTLED) & (u[i] > 0.0) & (x[i] > 0.0) & (work[6, i] > _SMALLEST)
        re[i] = 2.51 * u[i] / viscous[i] if settled else np.nan
