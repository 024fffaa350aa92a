"""Friction factors across the flow regimes.

A rule is a method and two Reynolds numbers: flow is laminar below `lower`, turbulent from `upper`, and blended
between them. Array kernels here and elsewhere return how many NaNs they wrote.
"""

import numpy as np

from hlcore.kernels.machinery.jit import MatrixOut, Vector, VectorOut, inline, kernel, routine
from hlcore.kernels.machinery.memory import TILE, prefetch_range, scratch
from hlcore.kernels.physics import colebrook_root, explicit
from hlcore.kernels.physics.colebrook_root import single

METHODS = ("colebrook", "haaland", "swamee-jain", "churchill", "serghides", "moody", "blasius")
COLEBROOK, HAALAND, SWAMEE_JAIN, CHURCHILL, SERGHIDES, MOODY, BLASIUS = range(len(METHODS))


@inline
def laminar(re: float) -> float:
    return 64.0 / re


@inline
def turbulent_share(re: float, lower: float, upper: float) -> float:
    """A smoothstep, so that f and its slope are continuous at both ends."""
    position = (re - lower) / (upper - lower)
    return position * position * (3.0 - 2.0 * position)


@inline
def by_regime(re: float, roughness: float, turbulent: float, lower: float, upper: float) -> float:
    viscous = laminar(re)
    f = viscous + turbulent_share(re, lower, upper) * (turbulent - viscous)
    f = turbulent if re >= upper else f
    f = viscous if re < lower else f
    return f if (re > 0.0) & (roughness >= 0.0) & (roughness <= 1.0) else np.nan


@routine
def friction_at(re: float, roughness: float, lower: float, upper: float) -> float:
    turbulent = colebrook_root.solve(re, roughness) if re >= lower else 0.0
    return by_regime(re, roughness, turbulent, lower, upper)


@inline
def _fetch_next(re: Vector, roughness: Vector, out: VectorOut, quarter: int) -> None:
    start = TILE + quarter * (TILE // 4)
    prefetch_range(re, start, TILE // 4)
    prefetch_range(roughness, start, TILE // 4)
    prefetch_range(out, start, TILE // 4)


@routine
def colebrook_tile(re: Vector, roughness: Vector, out: VectorOut, lower: float, upper: float) -> int:
    work, power = scratch(4, TILE, single), scratch(1, TILE, np.float64)[0]
    viscous, rough, g, residual = work[0], work[1], work[2], work[3]
    # Short loops let the processor overlap many elements; one long loop would wait on its own results.
    # Between them, the next tile is called in from memory.
    for i in range(out.size):
        residual[i], rough[i] = re[i], roughness[i]
    _fetch_next(re, roughness, out, 0)
    unusual = False
    for i in range(out.size):
        viscous[i], g[i] = colebrook_root.rough_estimate(residual[i], rough[i])
        unusual |= np.isnan(viscous[i]) | (residual[i] <= single(upper))
    for i in range(out.size):
        residual[i] = colebrook_root.estimate_residual(viscous[i], rough[i], g[i])
    _fetch_next(re, roughness, out, 1)
    for i in range(out.size):
        g[i] = colebrook_root.refine_estimate(viscous[i], rough[i], g[i], residual[i])
    _fetch_next(re, roughness, out, 2)
    for i in range(out.size):
        power[i] = colebrook_root.exp2_minus(np.float64(g[i]))
    _fetch_next(re, roughness, out, 3)
    for i in range(out.size):
        out[i] = colebrook_root.polish(re[i], roughness[i], np.float64(g[i]), power[i])
    if not unusual:
        return 0
    missing = 0
    for i in range(out.size):
        out[i] = by_regime(re[i], roughness[i], out[i], lower, upper)
        missing += np.isnan(out[i])
    if missing:
        for i in range(out.size):
            if np.isnan(out[i]):
                out[i] = friction_at(re[i], roughness[i], lower, upper)
                missing -= not np.isnan(out[i])
    return missing


@routine
def explicit_tile(re: Vector, roughness: Vector, out: VectorOut, method: int, lower: float, upper: float) -> int:
    # One loop a method: a branch inside a single loop would make the vector code evaluate them all.
    if method == HAALAND:
        for i in range(out.size):
            out[i] = explicit.haaland(re[i], roughness[i])
    elif method == SWAMEE_JAIN:
        for i in range(out.size):
            out[i] = explicit.swamee_jain(re[i], roughness[i])
    elif method == CHURCHILL:
        for i in range(out.size):
            out[i] = explicit.churchill(re[i], roughness[i])
    elif method == SERGHIDES:
        for i in range(out.size):
            out[i] = explicit.serghides(re[i], roughness[i])
    elif method == MOODY:
        for i in range(out.size):
            out[i] = explicit.moody(re[i], roughness[i])
    else:
        for i in range(out.size):
            out[i] = explicit.blasius(re[i])
    missing = 0
    for i in range(out.size):
        out[i] = by_regime(re[i], roughness[i], out[i], lower, upper)
        missing += np.isnan(out[i])
    return missing


@inline
def _rescale(out: VectorOut, scale: float) -> None:
    if scale != 1.0:
        for i in range(out.size):
            out[i] *= scale


@kernel
def colebrook_factors(re: Vector, roughness: Vector, out: VectorOut, lower: float, upper: float, scale: float) -> int:
    missing = 0
    for start in range(0, out.size, TILE):
        tile = slice(start, start + TILE)
        missing += colebrook_tile(re[tile], roughness[tile], out[tile], lower, upper)
    _rescale(out, scale)
    return missing


@routine
def _curve(re: Vector, roughness: float, out: VectorOut, lower: float, upper: float, scale: float) -> int:
    repeated, missing = scratch(1, TILE, np.float64)[0], 0
    for i in range(min(TILE, re.size)):
        repeated[i] = roughness
    for start in range(0, re.size, TILE):
        missing += colebrook_tile(re[start : start + TILE], repeated, out[start : start + TILE], lower, upper)
    _rescale(out, scale)
    return missing


colebrook_curve = kernel(_curve)


@kernel
def colebrook_grid(re: Vector, roughness: Vector, out: MatrixOut, lower: float, upper: float, scale: float) -> int:
    missing = 0
    for row in range(roughness.size):
        missing += _curve(re, roughness[row], out[row], lower, upper, scale)
    return missing


@kernel
def explicit_factors(
    re: Vector, roughness: Vector, out: VectorOut, method: int, lower: float, upper: float, scale: float
) -> int:
    missing = explicit_tile(re, roughness, out, method, lower, upper)
    _rescale(out, scale)
    return missing


@kernel
def one_factor(re: float, roughness: float, lower: float, upper: float) -> float:
    return friction_at(re, roughness, lower, upper)


@kernel
def roughnesses(re: Vector, f: Vector, out: VectorOut, lower: float, upper: float) -> int:
    missing = 0
    for i in range(out.size):
        share = turbulent_share(re[i], lower, upper) if re[i] < upper else 1.0
        turbulent = laminar(re[i]) + (f[i] - laminar(re[i])) / share if re[i] < upper else f[i]
        roughness = colebrook_root.implied_roughness(re[i], turbulent)
        # The f of a smooth pipe, or of the roughest, may round to just outside the domain.
        slack = 2e-13 / (re[i] * np.sqrt(turbulent) * share)
        valid = (re[i] >= lower) & (re[i] > 0.0) & (share > 0.0) & (turbulent > 0.0)
        valid &= (roughness >= -slack) & (roughness <= 1.0 + 1e-14 / share)
        out[i] = min(max(roughness, 0.0), 1.0) if valid else np.nan
        missing += not valid
    return missing
