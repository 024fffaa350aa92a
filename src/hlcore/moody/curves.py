"""What a Moody diagram shows: its curves, its ranges and its roughness values."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats
from hlcore._support.inputs import as_numbers
from hlcore.constants import LAMINAR_LIMIT
from hlcore.hydraulics.friction import colebrook, friction_factor
from hlcore.moody.conventions import LARGEST, SMALLEST
from hlcore.moody.points import Range, Series, reach

RE_RANGE = (600.0, 1e8)
MOST_CURVES = 200
# In the order in which they earn a place, where there is not room for all.
USUAL_ROUGHNESS = (
    *(0.05, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 2e-2, 2e-3, 2e-4, 4e-3, 4e-4, 5e-5, 5e-6, 2e-5),
    *(0.03, 0.04, 6e-3, 6e-4, 0.015, 8e-3, 3e-3, 1.5e-3, 8e-4, 3e-4, 2e-6),
)
_FULLY_ROUGH = 200.0  # Re sqrt(f) e/D on Moody's dashed line
_SAMPLES = 400
_ROUND_NUMBERS = np.array([1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10])


def _two_numbers(name: str, given: Any, meaning: str) -> tuple[float, float]:
    try:
        first, second = map(float, given)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be two numbers, {meaning}, not {given!r}") from None
    return first, second


def checked_range(name: str, given: Range | None) -> Range | None:
    if given is None:
        return None
    low, high = _two_numbers(name, given, "low and high")
    if not (low >= SMALLEST and low * 1.001 <= high <= LARGEST):
        raise ValueError(
            f"{name} must be two positive, finite numbers that rise by 0.1 % or more, not {low:g} and {high:g}"
        )
    return low, high


def checked_mark(name: str, given: tuple[float, float] | None) -> tuple[float, float] | None:
    if given is None:
        return None
    re, roughness = _two_numbers(name, given, "Re and the relative roughness")
    if not (SMALLEST < re < LARGEST and 0 <= roughness <= 1):
        raise ValueError(
            f"{name} must be a positive Re and a relative roughness from 0 to 1, not {re:g} and {roughness:g}"
        )
    return re, roughness


def checked_roughness(name: str, given: ArrayLike) -> Floats:
    """The distinct values above 0, rising. The smooth curve is always drawn."""
    values = np.unique(as_numbers(name, given).astype(float))
    if not ((values >= 0) & (values <= 1)).all():
        raise ValueError(f"{name} is roughness over diameter, and must be from 0 to 1")
    if values.size > MOST_CURVES:
        raise ValueError(f"{name} has {values.size} values; a chart takes at most {MOST_CURVES}")
    return values[values > 0]


def samples(low: float, high: float, limits: Range) -> Floats:
    """Reynolds numbers along the part of low to high that is within the limits; none if no part is."""
    low, high = max(low, limits[0]), min(high, limits[1])
    return np.geomspace(low, high, _SAMPLES) if low < high else np.empty(0)


def laminar(re: Floats) -> Floats:
    """Darcy f of laminar flow, however high Re is."""
    return friction_factor(re, laminar_limit=2 * LARGEST)


def complete_turbulence(roughest: float) -> tuple[Floats, Floats]:
    """Re and Darcy f along the line beyond which f hardly depends on Re."""
    roughness = np.geomspace(roughest, min(roughest, 1e-10), 2 * _SAMPLES)
    # Colebrook's equation is explicit here, since Re sqrt(f) is known.
    inverse_root_f = -2 * np.log10(roughness / 3.7 + 2.51 * roughness / _FULLY_ROUGH)
    return _FULLY_ROUGH * inverse_root_f / roughness, inverse_root_f**-2


def default_re_range(all_series: list[Series]) -> Range:
    measured = np.concatenate([np.empty(0), *(reach(series.re, series.re_u) for series in all_series)])
    return _rounded_outward(np.concatenate([RE_RANGE, measured / 1.1, measured * 1.1]))


def default_f_range(re_range: Range, roughest: float, all_series: list[Series], f_scale: float) -> Range:
    """Room for every curve and every point."""
    turbulent = samples(LAMINAR_LIMIT, math.inf, re_range)
    # The laminar line may leave through the top just short of the corner, as it does on Moody's own chart.
    start = re_range[0] * 1.1 if turbulent.size else re_range[0]
    curves = [
        laminar(samples(start, LAMINAR_LIMIT, re_range)),
        colebrook(turbulent) / 1.05,
        colebrook(turbulent, roughest) * 1.15,
    ]
    measured = [reach(series.f, series.f_u) * margin for series in all_series for margin in (0.95, 1.05)]
    return _rounded_outward(np.concatenate([np.concatenate(curves) * f_scale, *measured]))


def _rounded_outward(values: Floats) -> Range:
    low, high = values.min(), values.max()
    below, above = (_ROUND_NUMBERS * 10.0 ** math.floor(math.log10(end)) for end in (low, high))
    return float(below[below <= low * (1 + 1e-9)][-1]), float(above[above >= high * (1 - 1e-9)][0])


def usual_roughness(re: float, least_gap: float) -> Floats:
    """The usual values whose curves lie `least_gap` decades of f or more apart at this Re."""
    kept, heights = [], [math.log10(colebrook(re))]
    for roughness in USUAL_ROUGHNESS:
        height = math.log10(colebrook(re, roughness))
        if all(abs(height - other) >= least_gap for other in heights):
            kept.append(roughness)
            heights.append(height)
    return np.sort(kept)
