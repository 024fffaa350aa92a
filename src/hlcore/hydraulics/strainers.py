"""Flow coefficients, and the pressure drop of basket strainers.

Kv is the flow of water in m3/h at a drop of 1 bar; Cv is in US gal/min at 1 psi. The tables are from Eaton's
"Pressure Drop Calculations for Simplex and Duplex Strainers"; docs/published-results.md lists its misprints.
"""

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import FloatOrArray, Floats, elementwise
from hlcore.catalogue.baskets import look_up
from hlcore.kernels.physics import strainers as kernels

_SSU = np.array([30.0, 500.0, 1000.0, 2000.0, 3000.0, 5000.0, 10000.0])
_CORRECTIONS = {
    None: np.array([1.0, 1.6, 1.7, 1.9, 2.0, 2.2, 2.5]),
    40: np.array([1.2, 1.9, 2.2, 2.4, 2.6, 3.0, 3.5]),
    60: np.array([1.4, 2.1, 2.4, 2.7, 2.9, 3.5, 4.2]),
    80: np.array([1.6, 2.4, 2.6, 2.9, 3.2, 4.0, 5.0]),
    100: np.array([1.7, 2.6, 2.8, 3.2, 3.5, 4.5, 6.0]),
    200: np.array([2.0, 3.1, 3.3, 3.8, 4.1, 5.3, 7.1]),
    325: np.array([2.5, 3.6, 3.8, 4.0, 4.3, 6.3, 8.5]),
}
_TABLE_DOMAIN = "Eaton's table covers viscosities from 30 SSU (water) to 10000 SSU"
_POSITIVE = "the coefficient and the diameter must be positive"
_NOT_NEGATIVE = "a flow coefficient cannot be negative"


def strainer_pressure_drop(
    flow: ArrayLike,
    *,
    cv: ArrayLike,
    specific_gravity: ArrayLike = 1.0,
    viscosity_ssu: ArrayLike = 30.0,
    mesh: int | None = None,
    out: Floats | None = None,
) -> FloatOrArray:
    """Drop in Pa across a clean strainer: (Q / Cv)**2, times specific gravity and `strainer_correction`.

    `flow` is in m3/s, and the sign follows it.
    """
    factors = look_up(_CORRECTIONS, mesh, "correction for mesh")
    arguments = {"flow": flow, "cv": cv, "specific_gravity": specific_gravity, "viscosity_ssu": viscosity_ssu}
    domain = f"Cv and the specific gravity must be positive, and {_TABLE_DOMAIN}"
    return elementwise(kernels.pressure_drops, arguments, _SSU, factors, out=out, domain=domain)


def strainer_correction(
    viscosity_ssu: ArrayLike = 30.0, *, mesh: int | None = None, out: Floats | None = None
) -> FloatOrArray:
    """Eaton's factor for viscosity and mesh lining (None: unlined), linear between 30 and 10000 SSU."""
    factors = look_up(_CORRECTIONS, mesh, "correction for mesh")
    arguments = {"viscosity_ssu": viscosity_ssu}
    return elementwise(kernels.corrections, arguments, _SSU, factors, out=out, domain=_TABLE_DOMAIN)


def kv_from_k(k: ArrayLike, *, diameter: ArrayLike, out: Floats | None = None) -> FloatOrArray:
    """Kv of a fitting whose K refers to the velocity in a bore of `diameter` m."""
    return elementwise(kernels.flow_coefficients, {"k": k, "diameter": diameter}, 1.0, out=out, domain=_POSITIVE)


def cv_from_k(k: ArrayLike, *, diameter: ArrayLike, out: Floats | None = None) -> FloatOrArray:
    """Cv of a fitting whose K refers to the velocity in a bore of `diameter` m."""
    arguments = {"k": k, "diameter": diameter}
    return elementwise(kernels.flow_coefficients, arguments, kernels.CV_PER_KV, out=out, domain=_POSITIVE)


def k_from_kv(kv: ArrayLike, *, diameter: ArrayLike, out: Floats | None = None) -> FloatOrArray:
    """K, referred to the velocity in a bore of `diameter` m."""
    return elementwise(kernels.loss_coefficients, {"kv": kv, "diameter": diameter}, 1.0, out=out, domain=_POSITIVE)


def k_from_cv(cv: ArrayLike, *, diameter: ArrayLike, out: Floats | None = None) -> FloatOrArray:
    """K, referred to the velocity in a bore of `diameter` m."""
    arguments = {"cv": cv, "diameter": diameter}
    return elementwise(kernels.loss_coefficients, arguments, kernels.CV_PER_KV, out=out, domain=_POSITIVE)


def cv_from_kv(kv: ArrayLike, *, out: Floats | None = None) -> FloatOrArray:
    """Cv, which is 1.1561 Kv."""
    return elementwise(kernels.rescaled, {"kv": kv}, kernels.CV_PER_KV, out=out, domain=_NOT_NEGATIVE)


def kv_from_cv(cv: ArrayLike, *, out: Floats | None = None) -> FloatOrArray:
    """Kv, which is 0.86498 Cv."""
    return elementwise(kernels.rescaled, {"cv": cv}, 1.0 / kernels.CV_PER_KV, out=out, domain=_NOT_NEGATIVE)
