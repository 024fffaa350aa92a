"""Darcy-Weisbach head loss with minor losses, and its inverses for flow and diameter."""

import numpy as np

from hlcore.constants import LAMINAR_LIMIT
from hlcore.kernels.machinery.elementary import exp, log
from hlcore.kernels.machinery.elementwise import by_tiles, each_element
from hlcore.kernels.machinery.jit import Vector, VectorOut, inline, routine
from hlcore.kernels.machinery.memory import TILE, scratch
from hlcore.kernels.physics.losses import bore_area, reynolds
from hlcore.kernels.physics.regimes import COLEBROOK, colebrook_tile, explicit_tile, laminar
from hlcore.kernels.physics.turbulent_inverses import Pipes, reynolds_at_flow, reynolds_in_bore, reynolds_in_one_bore

Rule = tuple[int, float, float]

_CREEPING = 1e-30  # f * Re is constant in laminar flow, so a floor on Re changes nothing but keeps f finite
_OPEN = -1.0  # stands in for a Re that is still to be found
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


@inline
def head_at(f: float, re: float, flow: float, d: float, length: float, nu: float, k: float, g: float) -> float:
    return darcy_weisbach(f * re, flow / bore_area(d), d, length, nu, k, g)


@inline
def head_slope(growth: float, re: float, flow: float, d: float, length: float, nu: float, k: float, g: float) -> float:
    """The derivative of `head_at` in the flow, where `growth` is 2 f + Re df/dRe."""
    area = bore_area(d)
    slope = (growth * re * nu * length / (d * d) + 2.0 * k * abs(flow / area)) / (2.0 * g * area)
    return slope if (length >= 0.0) & (g > 0.0) else np.nan


@routine
def _friction_tile(re: Vector, roughness: Vector, f: VectorOut, rule: Rule) -> None:
    method, lower, upper = rule
    if method == COLEBROOK:
        colebrook_tile(re, roughness, f, lower, upper)
    else:
        explicit_tile(re, roughness, f, method, lower, upper)


@routine
def _fill_head_losses(pipes: Pipes, out: VectorOut, rule: Rule) -> int:
    flow, diameter, length, roughness, nu, k, g = pipes
    work = scratch(3, TILE, np.float64)
    re, relative, f = work[0], work[1], work[2, : out.size]
    for i in range(out.size):
        re[i], relative[i] = floored_reynolds(flow[i], diameter[i], nu[i]), roughness[i] / diameter[i]
    _friction_tile(re, relative, f, rule)
    return each_element((f, re, flow, diameter, length, nu, k, g), out, (head_at, ()))


@inline
def _diameter_at(re: float, known: float, nu: float, for_diameter: bool) -> float:
    return abs(known) / (bore_area(1.0) * nu * re) if for_diameter else known


@inline
def _is_pipe(pipes: Pipes, i: int, for_diameter: bool) -> bool:
    head, known, length, _, nu, k, g = pipes
    is_forward = known[i] * np.sign(head[i]) > 0.0 if for_diameter else known[i] > 0.0
    return is_forward & (length[i] >= 0.0) & (nu[i] > 0.0) & (k[i] >= 0.0) & (g[i] > 0.0)


@inline
def _laminar_in_bore(head: float, d: float, length: float, nu: float, k: float, g: float) -> float:
    """The Re at which laminar flow loses this head, which is the root of a quadratic."""
    energy, square = 2.0 * g * abs(head), d * d
    linear = laminar(2.0) * nu * length
    divisor = nu * (linear + np.sqrt(linear * linear + k * energy * square * square))
    return 0.0 if energy == 0.0 else energy * (square * d / divisor)


@routine
def _laminar_reynolds(pipes: Pipes, re: VectorOut, for_diameter: bool) -> None:
    """The closed-form inverse of laminar flow, or NaN where no pipe gives this head."""
    head, known, length, _, nu, k, g = pipes
    if for_diameter:
        for i in range(re.size):
            # At a fixed flow both laminar terms go as 1 / D**4. The velocity is that in a bore of 1 m.
            velocity = abs(known[i]) * (1.0 / bore_area(1.0))
            lost = (laminar(1.0) * nu[i] * length[i] + k[i] * velocity) * velocity
            re[i] = velocity / (nu[i] * np.sqrt(np.sqrt(lost / (2.0 * g[i] * abs(head[i])))))
    else:
        for i in range(re.size):
            re[i] = _laminar_in_bore(head[i], known[i], length[i], nu[i], k[i], g[i])
    for i in range(re.size):
        re[i] = re[i] if _is_pipe(pipes, i, for_diameter) & (re[i] < np.inf) else np.nan


@routine
def _search(pipes: Pipes, re: VectorOut, for_diameter: bool, rule: Rule) -> None:
    """The Re that gives each head under any rule: secant steps on log head against log Re, kept inside a bracket.

    The first trial is turbulent flow at the laminar limit. If that loses too much, the answer is laminar or
    lies in the jump. The second is the guess that `re` holds, unless that is NaN. An element stops when it has
    converged, so its neighbours cannot change it.
    """
    head, known, length, roughness, nu, k, g = pipes
    size, lower, work = re.size, rule[1], scratch(9, TILE, np.float64)
    f, relative, low, high = work[0, :size], work[1, :size], work[2], work[3]
    laminar_re, excess, last_excess, last_step, guess = work[4], work[5], work[6], work[7], work[8]
    _laminar_reynolds(pipes, laminar_re[:size], for_diameter)
    for i in range(size):
        guess[i] = re[i]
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
        if step_number == 0:
            for i in range(size):
                f[i] = guess[i] if (guess[i] > lower) & (excess[i] > 1e-3) else f[i]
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


@routine
def _solve_tile(pipes: Pipes, re: VectorOut, for_diameter: bool, rule: Rule) -> None:
    """Colebrook's solution, the laminar one or the limit between them. What is none of these is searched for."""
    method, lower, upper = rule
    size, work, places = re.size, scratch(9, TILE, np.float64), scratch(1, TILE, np.int64)[0]
    if for_diameter:
        reynolds_at_flow(pipes, re)
    else:
        reynolds_in_bore(pipes, re)
    is_colebrook = all_turbulent = method == COLEBROOK
    for i in range(size):
        all_turbulent &= (re[i] >= upper) & _is_pipe(pipes, i, for_diameter)
    if all_turbulent:
        return
    laminar_re, guess = work[7, :size], work[8]
    _laminar_reynolds(pipes, laminar_re, for_diameter)
    any_open = False
    for i in range(size):
        guess[i] = re[i]
        found = lower if (re[i] < lower) & (lower == upper) else re[i]
        found = found if (found >= upper) & is_colebrook else _OPEN
        re[i] = found if laminar_re[i] > lower else laminar_re[i]
        any_open |= re[i] == _OPEN
    if not any_open:
        return
    count = 0
    for i in range(size):
        places[count] = i
        count += re[i] == _OPEN
    for row in range(len(pipes)):
        for i in range(count):
            work[row, i] = pipes[row][places[i]]
    for i in range(count):
        work[7, i] = guess[places[i]]
    _search((work[0], work[1], work[2], work[3], work[4], work[5], work[6]), work[7, :count], for_diameter, rule)
    for i in range(count):
        re[places[i]] = work[7, i]


@inline
def _fill_solutions(pipes: Pipes, out: VectorOut, settings: tuple[bool, Rule]) -> int:
    """Diameters where the second input is the flow, or flows where it is the diameter."""
    (head, known, _, roughness, nu, _, _), (for_diameter, rule) = pipes, settings
    _solve_tile(pipes, out, for_diameter, rule)
    missing = 0
    for i in range(out.size):
        d = _diameter_at(out[i], known[i], nu[i], for_diameter)
        answer = d if for_diameter else np.copysign(out[i] * nu[i] * bore_area(1.0) * d, head[i])
        out[i] = answer if (roughness[i] >= 0.0) & (roughness[i] <= d) else np.nan
        missing += np.isnan(out[i])
    return missing


@inline
def flow_at(head: float, d: float, length: float, roughness: float, nu: float, k: float, g: float) -> float:
    """One pipe's flow under Colebrook's law, with a jump at the laminar limit."""
    re = _laminar_in_bore(head, d, length, nu, k, g)
    is_pipe = (d > 0.0) & (length >= 0.0) & (nu > 0.0) & (k >= 0.0) & (g > 0.0) & (roughness >= 0.0) & (roughness <= d)
    if not (is_pipe and re < np.inf):
        return np.nan
    if re > LAMINAR_LIMIT:
        re = max(reynolds_in_one_bore(head, d, length, roughness, nu, k, g), LAMINAR_LIMIT)
    return np.copysign(re * nu * bore_area(1.0) * d, head)


head_losses = by_tiles(_fill_head_losses)
solutions = by_tiles(_fill_solutions)
