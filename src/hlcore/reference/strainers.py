"""Flow coefficients from their definitions, and the pressure drop of basket strainers."""

from __future__ import annotations

import numpy as np

from hlcore.catalogue.baskets import corrections_for
from hlcore.reference._contract import Floats, only, twin

_BAR, _PSI = 1e5, 6894.757293168361
_CUBIC_METRE_PER_HOUR, _GALLON_PER_MINUTE = 1 / 3600, 3.785411784e-3 / 60
_CV_PER_KV = _CUBIC_METRE_PER_HOUR / _GALLON_PER_MINUTE * np.sqrt(_PSI / _BAR)


def _kv(k: Floats, diameter: Floats) -> Floats:
    velocity = np.sqrt(2 * _BAR / (1000 * k))
    return only((k > 0) & (diameter > 0), velocity * np.pi * diameter**2 / 4 / _CUBIC_METRE_PER_HOUR)


def _k(kv: Floats, diameter: Floats) -> Floats:
    return only(kv > 0, (_kv(np.ones_like(kv), diameter) / kv) ** 2)


@twin
def strainer_correction(viscosity_ssu: Floats | float = 30.0, *, mesh: int | None = None) -> Floats:
    return np.asarray(np.interp(viscosity_ssu, *corrections_for(mesh), left=np.nan, right=np.nan))


@twin
def strainer_pressure_drop(
    flow: Floats,
    *,
    cv: Floats,
    specific_gravity: Floats | float = 1.0,
    viscosity_ssu: Floats | float = 30.0,
    mesh: int | None = None,
) -> Floats:
    water = np.sign(flow) * (flow / _GALLON_PER_MINUTE / cv) ** 2 * _PSI
    correction = np.interp(viscosity_ssu, *corrections_for(mesh), left=np.nan, right=np.nan)
    return only((cv > 0) & (specific_gravity > 0), water * specific_gravity * correction)


@twin
def kv_from_k(k: Floats, *, diameter: Floats) -> Floats:
    return _kv(k, diameter)


@twin
def cv_from_k(k: Floats, *, diameter: Floats) -> Floats:
    return _kv(k, diameter) * _CV_PER_KV


@twin
def k_from_kv(kv: Floats, *, diameter: Floats) -> Floats:
    return _k(kv, diameter)


@twin
def k_from_cv(cv: Floats, *, diameter: Floats) -> Floats:
    return _k(cv / _CV_PER_KV, diameter)


@twin
def cv_from_kv(kv: Floats) -> Floats:
    return only(kv >= 0, kv * _CV_PER_KV)


@twin
def kv_from_cv(cv: Floats) -> Floats:
    return only(cv >= 0, cv / _CV_PER_KV)
