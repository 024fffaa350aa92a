"""Reynolds number and the loss coefficients of fittings."""

from numpy.typing import ArrayLike

from hlcore._support.arrays import FloatOrArray, Floats, elementwise, in_one_call
from hlcore.catalogue.fittings import find_fitting
from hlcore.constants import STANDARD_GRAVITY
from hlcore.kernels.physics import losses as kernels

_FITTING_DOMAIN = "Re and the diameter must be positive"


def reynolds(
    velocity: ArrayLike, *, diameter: ArrayLike, kinematic_viscosity: ArrayLike, out: Floats | None = None
) -> FloatOrArray:
    """|v| D / nu, from m/s, m and m2/s."""
    arguments = {"velocity": velocity, "diameter": diameter, "kinematic_viscosity": kinematic_viscosity}
    domain = "the diameter and the viscosity must be positive"
    return elementwise(kernels.reynolds_numbers, arguments, out=out, domain=domain)


def loss_coefficient(
    head_loss: ArrayLike, velocity: ArrayLike, *, g: ArrayLike = STANDARD_GRAVITY, out: Floats | None = None
) -> FloatOrArray:
    """K = 2 g h / v**2, from m, m/s and m/s2. Its sign is that of the head loss."""
    if out is None and (few := in_one_call(kernels.loss_coefficients, head_loss, velocity, (), g)) is not None:
        return few
    arguments = {"head_loss": head_loss, "velocity": velocity, "g": g}
    domain = "the velocity must not be zero, and g must be positive"
    return elementwise(kernels.loss_coefficients, arguments, out=out, domain=domain)


def two_k(
    re: ArrayLike, *, diameter: ArrayLike, k1: ArrayLike, k_inf: ArrayLike, out: Floats | None = None
) -> FloatOrArray:
    """K = k1 / Re + k_inf (1 + 1 inch / D), with the inside diameter in m. Source: Hooper (1981)."""
    arguments = {"re": re, "diameter": diameter, "k1": k1, "k_inf": k_inf}
    return elementwise(kernels.two_k_coefficients, arguments, out=out, domain=_FITTING_DOMAIN)


def three_k(
    re: ArrayLike,
    *,
    diameter: ArrayLike,
    k1: ArrayLike,
    k_i: ArrayLike,
    k_d: ArrayLike,
    out: Floats | None = None,
) -> FloatOrArray:
    """K = k1 / Re + k_i (1 + k_d / (D / 1 inch)**0.3), with the nominal size in m. Source: Darby (1999)."""
    arguments = {"re": re, "diameter": diameter, "k1": k1, "k_i": k_i, "k_d": k_d}
    return elementwise(kernels.three_k_coefficients, arguments, out=out, domain=_FITTING_DOMAIN)


def fitting_k(name: str, re: ArrayLike, *, diameter: ArrayLike, out: Floats | None = None) -> FloatOrArray:
    """The handbook's K of one of `fittings()`. The diameter is the nominal size in m: 0.0508 for a 2 in pipe.

    K and Re refer to the mean velocity in the pipe, and at a sudden change of bore to that in the smaller one.
    Entrances, exits and changes of bore have one K, which is for turbulent flow.
    """
    arguments = {"re": re, "diameter": diameter, **find_fitting(name).constants}
    return elementwise(kernels.three_k_coefficients, arguments, out=out, domain=_FITTING_DOMAIN)
