"""Reynolds number and the loss coefficients of fittings."""

from __future__ import annotations

from numpy.typing import ArrayLike

from hlcore._support.arrays import FloatOrArray, elementwise
from hlcore._support.inputs import Floats
from hlcore.catalogue.fittings import find_fitting
from hlcore.constants import STANDARD_GRAVITY
from hlcore.kernels.physics import losses as kernels

_FITTING_DOMAIN = "Re and the diameter must be positive"

_reynolds = elementwise(
    kernels.reynolds_numbers,
    ("velocity", "diameter", "kinematic_viscosity"),
    "the diameter and the viscosity must be positive",
)
_loss_coefficient = elementwise(
    kernels.loss_coefficients, ("head_loss", "velocity", "g"), "the velocity must not be zero, and g must be positive"
)
_two_k = elementwise(kernels.two_k_coefficients, ("re", "diameter", "k1", "k_inf"), _FITTING_DOMAIN)
_three_k = elementwise(kernels.three_k_coefficients, ("re", "diameter", "k1", "k_i", "k_d"), _FITTING_DOMAIN)


def reynolds(
    velocity: ArrayLike, *, diameter: ArrayLike, kinematic_viscosity: ArrayLike, out: Floats | None = None
) -> FloatOrArray:
    """Reynolds number of the flow in a pipe.

    Parameters
    ----------
    velocity : array_like
        Mean velocity in m/s, of either sign.
    diameter : array_like
        Inside diameter in m, above 0.
    kinematic_viscosity : array_like
        Kinematic viscosity in m²/s, above 0.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        The speed times the diameter, over the kinematic viscosity. It is NaN outside the ranges above, with a
        `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.reynolds(2.0, diameter=0.05, kinematic_viscosity=1e-6))
    100000
    """
    return _reynolds((velocity, diameter, kinematic_viscosity), out)


def loss_coefficient(
    head_loss: ArrayLike, velocity: ArrayLike, *, g: ArrayLike = STANDARD_GRAVITY, out: Floats | None = None
) -> FloatOrArray:
    """Loss coefficient K of a fitting, from the head that it loses.

    K is the loss in velocity heads: 2 g h / v².

    Parameters
    ----------
    head_loss : array_like
        Head loss in m of the flowing fluid.
    velocity : array_like
        The mean velocity that K refers to, in m/s. It must not be 0.
    g : array_like, default 9.80665
        Acceleration of gravity in m/s², above 0.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        K, with the sign of the head loss. It is NaN outside the ranges above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> hl.loss_coefficient([0.148, 0.52], [0.34, 0.67]).round(1)
    array([25.1, 22.7])
    """
    return _loss_coefficient((head_loss, velocity, g), out)


def two_k(
    re: ArrayLike, *, diameter: ArrayLike, k1: ArrayLike, k_inf: ArrayLike, out: Floats | None = None
) -> FloatOrArray:
    """Loss coefficient of a fitting by the two-K method of Hooper (1981).

    K is ``k1 / Re + k_inf (1 + 1 / D)``, where D is the inside diameter in inches. It holds in laminar and in turbulent
    flow.

    Parameters
    ----------
    re : array_like
        Reynolds number, above 0.
    diameter : array_like
        Inside diameter in m, above 0.
    k1 : array_like
        The constant of the laminar term.
    k_inf : array_like
        K of a very large fitting at a very high Re.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        K. It is NaN outside the ranges above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.two_k(1e4, diameter=0.0508, k1=800, k_inf=0.4), 3)
    0.68
    """
    return _two_k((re, diameter, k1, k_inf), out)


def three_k(
    re: ArrayLike, *, diameter: ArrayLike, k1: ArrayLike, k_i: ArrayLike, k_d: ArrayLike, out: Floats | None = None
) -> FloatOrArray:
    """Loss coefficient of a fitting by the three-K method of Darby (1999).

    K is ``k1 / Re + k_i (1 + k_d / D**0.3)``, where D is the nominal size in inches. It holds in laminar and in
    turbulent flow. `fitting_k` looks the three constants up by the fitting's name.

    Parameters
    ----------
    re : array_like
        Reynolds number, above 0.
    diameter : array_like
        Nominal size in m, above 0: 0.0508 for a 2 in pipe.
    k1 : array_like
        The constant of the laminar term.
    k_i : array_like
        K of a very large fitting at a very high Re.
    k_d : array_like
        The constant of the term in the size, in inches to the power 0.3.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        K. It is NaN outside the ranges above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.three_k(1e4, diameter=0.0508, k1=800, k_i=0.14, k_d=4), 3)
    0.675
    """
    return _three_k((re, diameter, k1, k_i, k_d), out)


def fitting_k(name: str, re: ArrayLike, *, diameter: ArrayLike, out: Floats | None = None) -> FloatOrArray:
    """The handbook's loss coefficient of an elbow, tee, valve or other fitting.

    Elbows, tees and valves follow `three_k` with Darby's constants. Entrances, exits and sudden changes of bore have
    one K, which is for turbulent flow. K and Re refer to the mean velocity in the pipe, and at a change of bore to that
    in the smaller one. Real fittings differ from these values, mostly by 10 to 50 %. The command ``hlcore fittings``
    gives each entry's source and range.

    Parameters
    ----------
    name : str
        One of `fittings()`. Its words may come in any order.
    re : array_like
        Reynolds number, above 0.
    diameter : array_like
        Nominal size in m, above 0: 0.0508 for a 2 in pipe.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        K. It is NaN outside the ranges above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> hl.fitting_k("elbow-90-threaded", [100, 1e5], diameter=0.0508).round(2)
    array([8.59, 0.6 ])
    """
    fitting = find_fitting(name)
    return _three_k((re, diameter, fitting.k1, fitting.k_i, fitting.k_d), out)
