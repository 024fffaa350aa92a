"""Flow coefficients: Kv is m3/h of water at a drop of 1 bar, and Cv is US gal/min at 1 psi."""

import math
from typing import Any

import numpy as np

from hlcore.constants import INCH, STANDARD_GRAVITY
from hlcore.kernels.machinery.elementwise import for_each
from hlcore.kernels.machinery.jit import inline
from hlcore.kernels.physics.losses import bore_area

Column = tuple[float, float, float, float, float, float, float]  # of Eaton's table of corrections

_PSI = 0.45359237 * STANDARD_GRAVITY / INCH**2
_GALLON_PER_MINUTE = 231.0 * INCH**3 / 60.0
CV_PER_KV = math.sqrt(_PSI / 1e5) / (3600.0 * _GALLON_PER_MINUTE)
# The velocity in m/h at which K = 1 loses 1 bar of water at 1000 kg/m3.
_UNIT_LOSS_VELOCITY = 3600.0 * math.sqrt(2.0 * 1e5 / 1000.0)


@inline
def bare_kv(root_of_k: Any, area: Any) -> Any:
    return _UNIT_LOSS_VELOCITY * area / root_of_k


@inline
def _flow_coefficient(k: float, diameter: float, per_kv: float) -> float:
    return per_kv * bare_kv(np.sqrt(k), bore_area(diameter)) if (k > 0.0) & (diameter > 0.0) else np.nan


@inline
def _loss_coefficient(coefficient: float, diameter: float, per_kv: float) -> float:
    k = (per_kv * _UNIT_LOSS_VELOCITY * bore_area(diameter) / coefficient) ** 2
    return k if (coefficient > 0.0) & (diameter > 0.0) else np.nan


@inline
def _converted(coefficient: float, factor: float) -> float:
    return factor * coefficient if coefficient >= 0.0 else np.nan


@inline
def _correction(ssu: float, viscosities: Column, factors: Column) -> float:
    """Every piece of the table is tried, because looking up each element's own piece would not vectorise."""
    factor = factors[-1] if ssu == viscosities[-1] else np.nan
    for piece in range(len(factors) - 1):
        left, right = viscosities[piece], viscosities[piece + 1]
        slope = (factors[piece + 1] - factors[piece]) / (right - left)
        factor = factors[piece] + slope * (ssu - left) if (left <= ssu) & (ssu < right) else factor
    return factor


@inline
def _pressure_drop(flow: float, cv: float, gravity: float, ssu: float, viscosities: Column, factors: Column) -> float:
    ratio = flow / (_GALLON_PER_MINUTE * cv)
    drop = _PSI * ratio * abs(ratio) * gravity * _correction(ssu, viscosities, factors)
    return drop if (cv > 0.0) & (gravity > 0.0) else np.nan


flow_coefficients = for_each(_flow_coefficient, settings=1)
loss_coefficients = for_each(_loss_coefficient, settings=1)
converted_coefficients = for_each(_converted, settings=1)
corrections = for_each(_correction, settings=2)
pressure_drops = for_each(_pressure_drop, settings=2)
