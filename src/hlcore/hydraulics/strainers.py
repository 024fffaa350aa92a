"""Flow coefficients, and the pressure drop of basket strainers.

Kv is the flow of water in m3/h at a drop of 1 bar; Cv is in US gal/min at 1 psi.
"""

from numpy.typing import ArrayLike

from hlcore._support.arrays import FloatOrArray, Floats, elementwise
from hlcore.catalogue.baskets import corrections_for
from hlcore.kernels.physics import strainers as kernels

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
    arguments = {"flow": flow, "cv": cv, "specific_gravity": specific_gravity, "viscosity_ssu": viscosity_ssu}
    domain = f"Cv and the specific gravity must be positive, and {_TABLE_DOMAIN}"
    return elementwise(kernels.pressure_drops, arguments, corrections_for(mesh), out=out, domain=domain)


def strainer_correction(
    viscosity_ssu: ArrayLike = 30.0, *, mesh: int | None = None, out: Floats | None = None
) -> FloatOrArray:
    """Eaton's factor for viscosity and mesh lining (None: unlined), linear between 30 and 10000 SSU."""
    arguments = {"viscosity_ssu": viscosity_ssu}
    return elementwise(kernels.corrections, arguments, corrections_for(mesh), out=out, domain=_TABLE_DOMAIN)


def kv_from_k(k: ArrayLike, *, diameter: ArrayLike, out: Floats | None = None) -> FloatOrArray:
    """Kv of a fitting whose K refers to the velocity in a bore of `diameter` m."""
    return elementwise(kernels.flow_coefficients, {"k": k, "diameter": diameter}, (1.0,), out=out, domain=_POSITIVE)


def cv_from_k(k: ArrayLike, *, diameter: ArrayLike, out: Floats | None = None) -> FloatOrArray:
    """Cv of a fitting whose K refers to the velocity in a bore of `diameter` m."""
    arguments = {"k": k, "diameter": diameter}
    return elementwise(kernels.flow_coefficients, arguments, (kernels.CV_PER_KV,), out=out, domain=_POSITIVE)


def k_from_kv(kv: ArrayLike, *, diameter: ArrayLike, out: Floats | None = None) -> FloatOrArray:
    """K, referred to the velocity in a bore of `diameter` m."""
    return elementwise(kernels.loss_coefficients, {"kv": kv, "diameter": diameter}, (1.0,), out=out, domain=_POSITIVE)


def k_from_cv(cv: ArrayLike, *, diameter: ArrayLike, out: Floats | None = None) -> FloatOrArray:
    """K, referred to the velocity in a bore of `diameter` m."""
    arguments = {"cv": cv, "diameter": diameter}
    return elementwise(kernels.loss_coefficients, arguments, (kernels.CV_PER_KV,), out=out, domain=_POSITIVE)


def cv_from_kv(kv: ArrayLike, *, out: Floats | None = None) -> FloatOrArray:
    """Cv, which is 1.1561 Kv."""
    return elementwise(kernels.converted_coefficients, {"kv": kv}, (kernels.CV_PER_KV,), out=out, domain=_NOT_NEGATIVE)


def kv_from_cv(cv: ArrayLike, *, out: Floats | None = None) -> FloatOrArray:
    """Kv, which is 0.86498 Cv."""
    return elementwise(
        kernels.converted_coefficients, {"cv": cv}, (1.0 / kernels.CV_PER_KV,), out=out, domain=_NOT_NEGATIVE
    )
