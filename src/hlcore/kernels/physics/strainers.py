"""Flow coefficients: Kv is m3/h of water at a drop of 1 bar, and Cv is US gal/min at 1 psi."""

import math
from typing import Any

import numpy as np

from hlcore.constants import INCH, STANDARD_GRAVITY
from hlcore.kernels.machinery.jit import Vector, VectorOut, inline, kernel, routine
from hlcore.kernels.machinery.memory import TILE
from hlcore.kernels.physics.losses import bore_area

_PSI = 0.45359237 * STANDARD_GRAVITY / INCH**2
_GALLON_PER_MINUTE = 231.0 * INCH**3 / 60.0
CV_PER_KV = math.sqrt(_PSI / 1e5) / (3600.0 * _GALLON_PER_MINUTE)
# The velocity in m/h at which K = 1 loses 1 bar of water at 1000 kg/m3.
_UNIT_LOSS_VELOCITY = 3600.0 * math.sqrt(2.0 * 1e5 / 1000.0)


@inline
def bare_kv(root_of_k: Any, area: Any) -> Any:
    return _UNIT_LOSS_VELOCITY * area / root_of_k


@inline
def kv_from_k(k: float, diameter: float) -> float:
    return bare_kv(np.sqrt(k), bore_area(diameter)) if (k > 0.0) & (diameter > 0.0) else np.nan


@kernel
def flow_coefficients(k: Vector, diameter: Vector, out: VectorOut, per_kv: float) -> int:
    missing = 0
    for i in range(out.size):
        out[i] = per_kv * kv_from_k(k[i], diameter[i])
        missing += np.isnan(out[i])
    return missing


@kernel
def loss_coefficients(coefficient: Vector, diameter: Vector, out: VectorOut, per_kv: float) -> int:
    missing = 0
    for i in range(out.size):
        k = (per_kv * _UNIT_LOSS_VELOCITY * bore_area(diameter[i]) / coefficient[i]) ** 2
        out[i] = k if (coefficient[i] > 0.0) & (diameter[i] > 0.0) else np.nan
        missing += np.isnan(out[i])
    return missing


@kernel
def rescaled(coefficient: Vector, out: VectorOut, factor: float) -> int:
    missing = 0
    for i in range(out.size):
        out[i] = factor * coefficient[i] if coefficient[i] >= 0.0 else np.nan
        missing += np.isnan(out[i])
    return missing


@inline
def _interpolate(x: Vector, xs: Vector, ys: Vector, y: VectorOut) -> None:
    """A piece at a time, because looking up each element's own piece would not vectorise."""
    for i in range(y.size):
        y[i] = ys[-1] if x[i] == xs[-1] else np.nan
    for piece in range(xs.size - 1):
        left, right, first = xs[piece], xs[piece + 1], ys[piece]
        slope = (ys[piece + 1] - first) / (right - left)
        for i in range(y.size):
            y[i] = first + slope * (x[i] - left) if (left <= x[i]) & (x[i] < right) else y[i]


@routine
def _corrections(ssu: Vector, out: VectorOut, table_ssu: Vector, table_factor: Vector) -> int:
    for start in range(0, out.size, TILE):
        _interpolate(ssu[start : start + TILE], table_ssu, table_factor, out[start : start + TILE])
    missing = 0
    for i in range(out.size):
        missing += np.isnan(out[i])
    return missing


corrections = kernel(_corrections)


@kernel
def pressure_drops(
    flow: Vector,
    cv: Vector,
    gravity: Vector,
    ssu: Vector,
    out: VectorOut,
    table_ssu: Vector,
    table_factor: Vector,
) -> int:
    _corrections(ssu, out, table_ssu, table_factor)
    missing = 0
    for i in range(out.size):
        ratio = flow[i] / (_GALLON_PER_MINUTE * cv[i])
        drop = _PSI * ratio * abs(ratio) * gravity[i] * out[i]
        out[i] = drop if (cv[i] > 0.0) & (gravity[i] > 0.0) else np.nan
        missing += np.isnan(out[i])
    return missing
