"""Flow coefficients from their definitions, and Eaton's correction table as it is laid out in print."""

import numpy as np

from hlcore.catalogue.baskets import look_up
from hlcore.reference._contract import Floats, only, twin

_BAR, _PSI = 1e5, 6894.757293168361
_CUBIC_METRE_PER_HOUR, _GALLON_PER_MINUTE = 1 / 3600, 3.785411784e-3 / 60
_CV_PER_KV = _CUBIC_METRE_PER_HOUR / _GALLON_PER_MINUTE * np.sqrt(_PSI / _BAR)
_MESHES = [None, 40, 60, 80, 100, 200, 325]
_EATON = np.array(
    [
        [30, 1.0, 1.2, 1.4, 1.6, 1.7, 2.0, 2.5],
        [500, 1.6, 1.9, 2.1, 2.4, 2.6, 3.1, 3.6],
        [1000, 1.7, 2.2, 2.4, 2.6, 2.8, 3.3, 3.8],
        [2000, 1.9, 2.4, 2.7, 2.9, 3.2, 3.8, 4.0],
        [3000, 2.0, 2.6, 2.9, 3.2, 3.5, 4.1, 4.3],
        [5000, 2.2, 3.0, 3.5, 4.0, 4.5, 5.3, 6.3],
        [10000, 2.5, 3.5, 4.2, 5.0, 6.0, 7.1, 8.5],
    ]
)


def _correction(ssu: Floats | float, mesh: int | None) -> Floats:
    factors = look_up(dict(zip(_MESHES, _EATON.T[1:], strict=True)), mesh, "correction for mesh")
    return np.interp(ssu, _EATON[:, 0], factors, left=np.nan, right=np.nan)


def _kv(k: Floats, diameter: Floats) -> Floats:
    velocity = np.sqrt(2 * _BAR / (1000 * k))
    return only((k > 0) & (diameter > 0), velocity * np.pi * diameter**2 / 4 / _CUBIC_METRE_PER_HOUR)


def _k(kv: Floats, diameter: Floats) -> Floats:
    return only(kv > 0, (_kv(np.ones_like(kv), diameter) / kv) ** 2)


@twin
def strainer_correction(viscosity_ssu: Floats | float = 30.0, *, mesh: int | None = None) -> Floats:
    return _correction(viscosity_ssu, mesh)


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
    return only((cv > 0) & (specific_gravity > 0), water * specific_gravity * _correction(viscosity_ssu, mesh))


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
