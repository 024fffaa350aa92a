"""Reynolds number and minor-loss coefficients."""

import math
from typing import Any

import numpy as np

from hlcore.constants import INCH
from hlcore.kernels.machinery.elementary import power
from hlcore.kernels.machinery.elementwise import for_each
from hlcore.kernels.machinery.jit import inline

SIZE_POWER = -0.3  # in Darby's three-K law


@inline
def bore_area(diameter: Any) -> Any:
    return math.pi / 4.0 * diameter * diameter


# The bare formulas check no range, so a study can also call them with its expressions in place of numbers.
@inline
def bare_reynolds(speed: Any, diameter: Any, viscosity: Any) -> Any:
    return speed * (diameter / viscosity)


@inline
def velocity_heads(head: Any, velocity: Any, g: Any) -> Any:
    return 2.0 * g * head / (velocity * velocity)


@inline
def bare_three_k(re: Any, size_term: Any, k1: float, k_i: float, k_d: float) -> Any:
    """`size_term` is the size in inches to the power `SIZE_POWER`."""
    return k1 / re + k_i * (1.0 + k_d * size_term)


@inline
def reynolds(velocity: float, diameter: float, viscosity: float) -> float:
    return bare_reynolds(abs(velocity), diameter, viscosity) if (diameter > 0.0) & (viscosity > 0.0) else np.nan


@inline
def loss_coefficient(head_loss: float, velocity: float, g: float) -> float:
    return velocity_heads(head_loss, velocity, g) if (velocity != 0.0) & (g > 0.0) else np.nan


@inline
def two_k(re: float, diameter: float, k1: float, k_inf: float) -> float:
    return k1 / re + k_inf * (1.0 + INCH / diameter) if (re > 0.0) & (diameter > 0.0) else np.nan


@inline
def three_k(re: float, diameter: float, k1: float, k_i: float, k_d: float) -> float:
    k = bare_three_k(re, power(diameter / INCH, SIZE_POWER), k1, k_i, k_d)
    return k if (re > 0.0) & (diameter > 0.0) else np.nan


reynolds_numbers = for_each(reynolds)
loss_coefficients = for_each(loss_coefficient)
two_k_coefficients = for_each(two_k)
three_k_coefficients = for_each(three_k)
