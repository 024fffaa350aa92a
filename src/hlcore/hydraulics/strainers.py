"""Flow coefficients, and the pressure drop of basket strainers."""

from __future__ import annotations

from numpy.typing import ArrayLike

from hlcore._support.arrays import FloatOrArray, elementwise
from hlcore._support.inputs import Floats
from hlcore.catalogue.baskets import corrections_for
from hlcore.kernels.physics import strainers as kernels
from hlcore.kernels.physics.strainers import CV_PER_KV

_TABLE_DOMAIN = "Eaton's table covers viscosities from 30 SSU (water) to 10000 SSU"
_POSITIVE = "the coefficient and the diameter must be positive"
_NOT_NEGATIVE = "a flow coefficient cannot be negative"

_pressure_drop = elementwise(
    kernels.pressure_drops,
    ("flow", "cv", "specific_gravity", "viscosity_ssu"),
    f"Cv and the specific gravity must be positive, and {_TABLE_DOMAIN}",
)
_correction = elementwise(kernels.corrections, ("viscosity_ssu",), _TABLE_DOMAIN)
_flow_coefficient = elementwise(kernels.flow_coefficients, ("k", "diameter"), _POSITIVE)
_k_from_kv = elementwise(kernels.loss_coefficients, ("kv", "diameter"), _POSITIVE)
_k_from_cv = elementwise(kernels.loss_coefficients, ("cv", "diameter"), _POSITIVE)
_cv_from_kv = elementwise(kernels.converted_coefficients, ("kv",), _NOT_NEGATIVE)
_kv_from_cv = elementwise(kernels.converted_coefficients, ("cv",), _NOT_NEGATIVE)


def strainer_pressure_drop(
    flow: ArrayLike,
    *,
    cv: ArrayLike,
    specific_gravity: ArrayLike = 1.0,
    viscosity_ssu: ArrayLike = 30.0,
    mesh: int | None = None,
    out: Floats | None = None,
) -> FloatOrArray:
    """Pressure drop across a clean basket strainer.

    For water in an unlined basket the drop is (Q / Cv)² psi, with Q in US gal/min. That is multiplied by the specific
    gravity and by `strainer_correction`.

    Parameters
    ----------
    flow : array_like
        Volume flow in m³/s, of either sign.
    cv : array_like
        The strainer's Cv in US gal/min, above 0.
    specific_gravity : array_like, default 1
        The liquid's density over that of water, above 0.
    viscosity_ssu : array_like, default 30
        Viscosity in Saybolt Universal seconds, from 30 (water) to 10,000.
    mesh : int, optional
        Mesh count of the basket's lining: 40, 60, 80, 100, 200 or 325. By default the basket is unlined.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        Pressure drop in Pa, with the sign of the flow. It is NaN outside the ranges above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.strainer_pressure_drop(0.005, cv=100, mesh=60))
    6063
    """
    return _pressure_drop((flow, cv, specific_gravity, viscosity_ssu), out, corrections_for(mesh))


def strainer_correction(
    viscosity_ssu: ArrayLike = 30.0, *, mesh: int | None = None, out: Floats | None = None
) -> FloatOrArray:
    """Factor by which viscosity and a mesh lining raise a basket strainer's pressure drop.

    The corrections are from Eaton's "Pressure Drop Calculations for Simplex and Duplex Strainers". They are
    interpolated linearly in the viscosity.

    Parameters
    ----------
    viscosity_ssu : array_like, default 30
        Viscosity in Saybolt Universal seconds, from 30 (water) to 10,000.
    mesh : int, optional
        Mesh count of the basket's lining: 40, 60, 80, 100, 200 or 325. By default the basket is unlined.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        The factor, which is 1 for water in an unlined basket. It is NaN outside the range above, with a
        `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> hl.strainer_correction([30, 750], mesh=60)
    array([1.4 , 2.25])
    """
    return _correction((viscosity_ssu,), out, corrections_for(mesh))


def kv_from_k(k: ArrayLike, *, diameter: ArrayLike, out: Floats | None = None) -> FloatOrArray:
    """Flow coefficient Kv of a fitting, from its loss coefficient.

    Kv is the flow of water in m³/h at a drop of 1 bar.

    Parameters
    ----------
    k : array_like
        Loss coefficient K, above 0.
    diameter : array_like
        The bore whose mean velocity K refers to, in m and above 0.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        Kv in m³/h. It is NaN outside the ranges above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kv_from_k(2.5, diameter=0.05), 1)
    63.2
    """
    return _flow_coefficient((k, diameter), out, (1.0,))


def cv_from_k(k: ArrayLike, *, diameter: ArrayLike, out: Floats | None = None) -> FloatOrArray:
    """Flow coefficient Cv of a fitting, from its loss coefficient.

    Cv is the flow of water in US gal/min at a drop of 1 psi.

    Parameters
    ----------
    k : array_like
        Loss coefficient K, above 0.
    diameter : array_like
        The bore whose mean velocity K refers to, in m and above 0.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        Cv in US gal/min. It is NaN outside the ranges above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.cv_from_k(2.5, diameter=0.05), 1)
    73.1
    """
    return _flow_coefficient((k, diameter), out, (CV_PER_KV,))


def k_from_kv(kv: ArrayLike, *, diameter: ArrayLike, out: Floats | None = None) -> FloatOrArray:
    """Loss coefficient of a fitting, from its flow coefficient Kv.

    Kv is the flow of water in m³/h at a drop of 1 bar.

    Parameters
    ----------
    kv : array_like
        Kv in m³/h, above 0.
    diameter : array_like
        The bore whose mean velocity K refers to, in m and above 0.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        K. It is NaN outside the ranges above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.k_from_kv(63.2, diameter=0.05), 2)
    2.5
    """
    return _k_from_kv((kv, diameter), out, (1.0,))


def k_from_cv(cv: ArrayLike, *, diameter: ArrayLike, out: Floats | None = None) -> FloatOrArray:
    """Loss coefficient of a fitting, from its flow coefficient Cv.

    Cv is the flow of water in US gal/min at a drop of 1 psi.

    Parameters
    ----------
    cv : array_like
        Cv in US gal/min, above 0.
    diameter : array_like
        The bore whose mean velocity K refers to, in m and above 0.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        K. It is NaN outside the ranges above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.k_from_cv(73.1, diameter=0.05), 2)
    2.5
    """
    return _k_from_cv((cv, diameter), out, (CV_PER_KV,))


def cv_from_kv(kv: ArrayLike, *, out: Floats | None = None) -> FloatOrArray:
    """Flow coefficient Cv, from Kv.

    Kv is the flow of water in m³/h at a drop of 1 bar. Cv is the flow of water in US gal/min at a drop of 1 psi.

    Parameters
    ----------
    kv : array_like
        Kv in m³/h, 0 or more.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        Cv in US gal/min, which is 1.1561 Kv. It is NaN outside the range above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.cv_from_kv(100), 2)
    115.61
    """
    return _cv_from_kv((kv,), out, (CV_PER_KV,))


def kv_from_cv(cv: ArrayLike, *, out: Floats | None = None) -> FloatOrArray:
    """Flow coefficient Kv, from Cv.

    Kv is the flow of water in m³/h at a drop of 1 bar. Cv is the flow of water in US gal/min at a drop of 1 psi.

    Parameters
    ----------
    cv : array_like
        Cv in US gal/min, 0 or more.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        Kv in m³/h, which is 0.86498 Cv. It is NaN outside the range above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.kv_from_cv(100), 2)
    86.5
    """
    return _kv_from_cv((cv,), out, (1.0 / CV_PER_KV,))
