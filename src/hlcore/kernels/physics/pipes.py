"""Darcy-Weisbach head loss with minor losses, and its inverses for flow and diameter."""

from typing import Any

import numpy as np

from hlcore.kernels.machinery.elementary import exp, log
from hlcore.kernels.machinery.jit import Vector, VectorOut, inline, kernel, routine
from hlcore.kernels.machinery.memory import TILE, scratch
from hlcore.kernels.physics.friction import COLEBROOK, colebrook_tile, explicit_tile, laminar
from hlcore.kernels.physics.losses import bore_area, reynolds

_CREEPING = 1e-30  # f * Re is constant in laminar flow, so a floor on Re changes nothing but keeps f finite
_SECANT_STEPS, _MOST_STEPS = 12, 120


@inline
def floored_reynolds(flow: float, diameter: float, viscosity: float) -> float:
    re = reynolds(flow / bore_area(diameter), diameter, viscosity)
    return _CREEPING if re < _CREEPING else re


@inline
def darcy_weisbach(f_times_re: float, v: float, d: float, length: float, nu: float, k: float, g: float) -> float:
    """(f L / D + K) v |v| / 2g, with f |v| written as f Re nu / D so that it holds down to rest."""
    head = (f_times_re * nu * length / (d * d) + k * abs(v)) * v / (2.0 * g)
    return head if (length >= 0.0) & (g > 0.0) else np.nan


@routine
def _friction_tile(re: Vector, roughness: Vector, f: VectorOut, rule: tuple[int, float, float]) -> None:
    method, lower, upper = rule
    if method == COLEBROOK:
        colebrook_tile(re, roughness, f, lower, upper)
    else:
        explicit_tile(re, roughness, f, method, lower, upper)


@kernel
def head_losses(
    flow: Vector,
    diameter: Vector,
    length: Vector,
    roughness: Vector,
    nu: Vector,
    k: Vector,
    g: Vector,
    out: VectorOut,
    method: int,
    lower: float,
    upper: float,
) -> int:
    re, relative, f = scratch(1, TILE, np.float64)[0], scratch(1, TILE, np.float64)[0], scratch(1, TILE, np.float64)[0]
    missing = 0
    for start in range(0, out.size, TILE):
        # Unsigned indices cannot count from the end, which would stop the loops from vectorising.
        first, size = np.uint64(start), np.uint64(min(TILE, out.size - start))
        for j in range(size):
            i = first + j
            re[j], relative[j] = floored_reynolds(flow[i], diameter[i], nu[i]), roughness[i] / diameter[i]
        _friction_tile(re, relative, f[:size], (method, lower, upper))
        for j in range(size):
            i = first + j
            velocity = flow[i] / bore_area(diameter[i])
            out[i] = darcy_weisbach(f[j] * re[j], velocity, diameter[i], length[i], nu[i], k[i], g[i])
            missing += np.isnan(out[i])
    return missing


@inline
def _diameter_at(re: float, known: float, nu: float, for_diameter: bool) -> float:
    return abs(known) / (bore_area(1.0) * nu * re) if for_diameter else known


@inline
def _laminar_reynolds(
    head: float, known: float, length: float, nu: float, k: float, g: float, for_diameter: bool
) -> float:
    """The closed-form inverse of laminar flow, or NaN where no pipe gives this head."""
    if for_diameter:
        # At a fixed flow both laminar terms go as 1 / D**4.
        velocity = known / bore_area(1.0)
        diameter = np.sqrt(np.sqrt(darcy_weisbach(laminar(1.0), velocity, 1.0, length, nu, k, g) / head))
        re = reynolds(velocity / (diameter * diameter), diameter, nu)
    else:
        linear = darcy_weisbach(laminar(1.0), 1.0, known, length, nu, 0.0, g)
        velocity = 2.0 * abs(head) / (linear + np.sqrt(linear * linear + 2.0 * k / g * abs(head)))
        re = reynolds(0.0 if head == 0.0 and linear >= 0.0 else velocity, known, nu)
    return re if k >= 0.0 and re < np.inf else np.nan


@routine
def _solve_tile(pipe: Any, re: VectorOut, for_diameter: bool, rule: Any) -> None:
    """Find the Re that gives each head: secant steps on log head against log Re, kept inside a bracket.

    The first trial is turbulent flow at the laminar limit. If that loses too much, the answer is laminar or
    lies in the jump. An element stops when it has converged, so its neighbours cannot change it.
    """
    head, known, length, roughness, nu, k, g = pipe
    size, lower, work = re.size, rule[1], scratch(8, TILE, np.float64)
    f, relative, low, high = work[0, :size], work[1, :size], work[2], work[3]
    laminar_re, excess, last_excess, last_step = work[4], work[5], work[6], work[7]
    for i in range(size):
        laminar_re[i] = _laminar_reynolds(head[i], known[i], length[i], nu[i], k[i], g[i], for_diameter)
        # No flow loses less than laminar flow would, so that solution bounds Re from above.
        re[i], low[i], high[i], last_step[i] = lower, lower, 2.0 * laminar_re[i], 1.0
    first_slope = 4.85 if for_diameter else 1.85
    for step_number in range(_MOST_STEPS):
        for i in range(size):
            ratio = roughness[i] / _diameter_at(re[i], known[i], nu[i], for_diameter)
            relative[i] = ratio if 0.0 <= ratio <= 1.0 else 1.0
        _friction_tile(re, relative, f, rule)
        for i in range(size):
            d = _diameter_at(re[i], known[i], nu[i], for_diameter)
            excess[i] = darcy_weisbach(f[i] * re[i], re[i] * nu[i] / d, d, length[i], nu[i], k[i], g[i]) / abs(head[i])
        for i in range(size):
            excess[i] = log(excess[i])
        if step_number == 0:
            for i in range(size):
                last_excess[i] = excess[i] - first_slope
                if not (excess[i] < 0.0 and laminar_re[i] > lower):
                    last_step[i] = 0.0
        for i in range(size):
            low[i] = re[i] if excess[i] < 0.0 else low[i]
            high[i] = re[i] if excess[i] > 0.0 else high[i]
        for i in range(size):
            slope = (excess[i] - last_excess[i]) / last_step[i]
            last_excess[i], excess[i] = excess[i], -excess[i] / (slope if slope > 1.0 else 1.0)
        for i in range(size):
            f[i] = re[i] * exp(excess[i])
        bisect = step_number > _SECANT_STEPS and step_number % 2 == 0
        active = False
        for i in range(size):
            step = excess[i]
            # The error after a secant step is about the product of the last two.
            converged = (abs(step * last_step[i]) < 1e-16) & (abs(step) < 1e-8) | (abs(step) < 2e-15)
            inside = converged | (low[i] <= f[i]) & (f[i] <= high[i]) & (not bisect)
            f[i] = (f[i] if inside else np.sqrt(low[i]) * np.sqrt(high[i])) if last_step[i] != 0.0 else re[i]
            last_step[i] = 0.0 if converged | (last_step[i] == 0.0) else 1.0
        for i in range(size):
            last_step[i] *= log(f[i] / re[i])
            re[i] = f[i]
            active |= last_step[i] != 0.0
        if not active:
            break
    for i in range(size):
        re[i] = re[i] if laminar_re[i] > lower else laminar_re[i]


@kernel
def solutions(
    head: Vector,
    known: Vector,
    length: Vector,
    roughness: Vector,
    nu: Vector,
    k: Vector,
    g: Vector,
    out: VectorOut,
    for_diameter: bool,
    method: int,
    lower: float,
    upper: float,
) -> int:
    """Diameters where `known` is the flow, or flows where it is the diameter."""
    for start in range(0, out.size, TILE):
        tile = slice(start, start + TILE)
        pipe = head[tile], known[tile], length[tile], roughness[tile], nu[tile], k[tile], g[tile]
        _solve_tile(pipe, out[tile], for_diameter, (method, lower, upper))
    missing = 0
    for i in range(out.size):
        d = _diameter_at(out[i], known[i], nu[i], for_diameter)
        answer = d if for_diameter else np.copysign(out[i] * nu[i] * bore_area(1.0) * d, head[i])
        out[i] = answer if (roughness[i] >= 0.0) & (roughness[i] <= d) else np.nan
        missing += np.isnan(out[i])
    return missing
