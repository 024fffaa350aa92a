"""Friction factors across the flow regimes.

A rule is a method and two Reynolds numbers: flow is laminar below `lower`, turbulent from `upper`, and blended
between them. A function that fills a tile returns how many NaNs it wrote.
"""

import numpy as np

from hlcore.kernels.machinery.elementwise import by_tiles, each_element, for_each, over_tiles
from hlcore.kernels.machinery.jit import MatrixOut, Vector, VectorOut, inline, kernel, routine
from hlcore.kernels.machinery.memory import TILE, prefetch_range, scratch
from hlcore.kernels.physics import colebrook_root, explicit
from hlcore.kernels.physics.colebrook_root import CREEPING, single

Points = tuple[Vector, Vector]  # Re and the relative roughness
Settings = tuple[float, float, float]  # `lower`, `upper`, and what multiplies Darcy's f

METHODS = ("colebrook", "haaland", "swamee-jain", "churchill", "serghides", "moody", "blasius")
COLEBROOK, HAALAND, SWAMEE_JAIN, CHURCHILL, SERGHIDES, MOODY, BLASIUS = range(len(METHODS))
_UNSCALED = single(0.0)


@inline
def laminar(re: float) -> float:
    return 64.0 / re


@inline
def turbulent_share(re: float, lower: float, upper: float) -> float:
    """A smoothstep, so that f and its slope are continuous at both ends."""
    position = (re - lower) / (upper - lower)
    return position * position * (3.0 - 2.0 * position)


@inline
def _in_domain(re: float, roughness: float) -> bool:
    return (re > 0.0) & (roughness >= 0.0) & (roughness <= 1.0)


@inline
def by_regime(re: float, roughness: float, turbulent: float, lower: float, upper: float) -> float:
    viscous = laminar(re)
    f = viscous + turbulent_share(re, lower, upper) * (turbulent - viscous)
    f = turbulent if re >= upper else f
    f = viscous if re < lower else f
    return f if _in_domain(re, roughness) else np.nan


@inline
def _by_regimes(re: Vector, roughness: Vector, f: VectorOut, lower: float, upper: float) -> int:
    """Turn turbulent factors into those of the rule."""
    any_slow, missing = False, 0
    for i in range(f.size):
        any_slow |= re[i] < upper
        f[i] = f[i] if _in_domain(re[i], roughness[i]) else np.nan
        missing += np.isnan(f[i])
    if any_slow:
        missing = 0
        for i in range(f.size):
            f[i] = by_regime(re[i], roughness[i], f[i], lower, upper)
            missing += np.isnan(f[i])
    return missing


@inline
def turbulent_at(re: float, roughness: float, lower: float) -> float:
    return colebrook_root.solve(re, roughness, lower <= CREEPING) if re >= lower else 0.0


@inline
def friction_at(re: float, roughness: float, lower: float, upper: float) -> float:
    return by_regime(re, roughness, turbulent_at(re, roughness, lower), lower, upper)


@inline
def friction_and_growth(re: float, roughness: float, lower: float, upper: float) -> tuple[float, float]:
    """f, and 2 f + Re df/dRe, which stands for f in the slope of a head loss. In laminar flow the two are equal."""
    turbulent = turbulent_at(re, roughness, lower)
    growth = by_regime(re, roughness, colebrook_root.growth(re, roughness, turbulent), lower, upper)
    if lower <= re < upper:
        share_per_re = 6.0 * (re - lower) * (upper - re) / (upper - lower) ** 3
        growth += re * share_per_re * (turbulent - laminar(re))
    return by_regime(re, roughness, turbulent, lower, upper), growth


@inline
def _fetch_next(re: Vector, roughness: Vector, out: VectorOut, quarter: int) -> None:
    if out.size < TILE:
        return
    start = TILE + quarter * (TILE // 4)
    prefetch_range(re, start, TILE // 4)
    prefetch_range(roughness, start, TILE // 4)
    prefetch_range(out, start, TILE // 4)


@routine
def colebrook_tile(re: Vector, roughness: Vector, out: VectorOut, lower: float, upper: float) -> int:
    work, power = scratch(5, TILE, single), scratch(1, TILE, np.float64)[0]
    viscous, rough, g, residual, argument = work[0], work[1], work[2], work[3], work[4]
    # Short loops let the processor overlap many elements; one long loop would wait on its own results.
    # Between them, the next tile is called in from memory.
    for i in range(out.size):
        residual[i], rough[i] = re[i], roughness[i]
    _fetch_next(re, roughness, out, 0)
    unusual = False
    usual_from = max(single(upper), CREEPING)
    for i in range(out.size):
        viscous[i] = colebrook_root.viscous_term(residual[i], rough[i])
        g[i] = colebrook_root.rough_estimate(residual[i], viscous[i], rough[i], _UNSCALED)
        unusual |= np.isnan(viscous[i]) | (residual[i] <= usual_from)
    if unusual and lower <= CREEPING:
        for i in range(out.size):
            argument[i] = colebrook_root.creeping_argument(residual[i], rough[i])
        for i in range(out.size):
            creeping = colebrook_root.creeping_estimate(viscous[i], rough[i], argument[i])
            g[i] = creeping if residual[i] < CREEPING else g[i]
    for i in range(out.size):
        residual[i] = colebrook_root.estimate_residual(viscous[i], rough[i], g[i], _UNSCALED)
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
    missing = _by_regimes(re, roughness, out, lower, upper)
    if not missing:
        return 0
    beyond_float32 = False
    for i in range(out.size):
        beyond_float32 |= np.isnan(out[i]) & _in_domain(re[i], roughness[i])
    return each_element((re, roughness), out, (friction_at, (lower, upper))) if beyond_float32 else missing


@routine
def explicit_tile(re: Vector, roughness: Vector, out: VectorOut, method: int, lower: float, upper: float) -> int:
    if method == HAALAND:
        explicit.haaland_tile(re, roughness, out)
    elif method == SWAMEE_JAIN:
        explicit.swamee_jain_tile(re, roughness, out)
    elif method == CHURCHILL:
        explicit.churchill_tile(re, roughness, out)
    elif method == SERGHIDES:
        explicit.serghides_tile(re, roughness, out)
    elif method == MOODY:
        explicit.moody_tile(re, roughness, out)
    else:
        for i in range(out.size):
            out[i] = explicit.blasius(re[i])
    return _by_regimes(re, roughness, out, lower, upper)


@inline
def _rescale(out: VectorOut, scale: float) -> None:
    if scale != 1.0:
        for i in range(out.size):
            out[i] *= scale


@inline
def _fill_colebrook(points: Points, out: VectorOut, settings: Settings) -> int:
    (re, roughness), (lower, upper, scale) = points, settings
    missing = colebrook_tile(re, roughness, out, lower, upper)
    _rescale(out, scale)
    return missing


@inline
def _fill_explicit(points: Points, out: VectorOut, settings: tuple[int, Settings]) -> int:
    (re, roughness), (method, (lower, upper, scale)) = points, settings
    missing = explicit_tile(re, roughness, out, method, lower, upper)
    _rescale(out, scale)
    return missing


@kernel
def colebrook_grid(re: Vector, roughness: Vector, out: MatrixOut, settings: Settings) -> int:
    outside = 0
    for row in range(roughness.size):
        outside += over_tiles(_fill_colebrook, (re, roughness[row : row + 1]), out[row], settings, TILE)
    return outside


@inline
def _roughness(re: float, f: float, lower: float, upper: float) -> float:
    share = turbulent_share(re, lower, upper) if re < upper else 1.0
    turbulent = laminar(re) + (f - laminar(re)) / share if re < upper else f
    roughness = colebrook_root.implied_roughness(re, turbulent)
    # The f of a smooth pipe, or of the roughest, may round to just outside the domain.
    slack = 2e-13 / (re * np.sqrt(turbulent) * share)
    valid = (re >= lower) & (re > 0.0) & (share > 0.0) & (turbulent > 0.0)
    valid &= (roughness >= -slack) & (roughness <= 1.0 + 1e-14 / share)
    return min(max(roughness, 0.0), 1.0) if valid else np.nan


# Two kernels, so that the usual method does not wait for the others to compile.
colebrook_factors = by_tiles(_fill_colebrook)
explicit_factors = by_tiles(_fill_explicit)
roughnesses = for_each(_roughness, settings=2)
