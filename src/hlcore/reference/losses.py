"""Reynolds number and minor-loss coefficients."""

from __future__ import annotations

from hlcore.catalogue.fittings import find_fitting
from hlcore.constants import INCH, STANDARD_GRAVITY
from hlcore.reference._contract import Floats, only, twin


def reynolds_number(velocity: Floats, diameter: Floats | float, kinematic_viscosity: Floats | float) -> Floats:
    return only((diameter > 0) & (kinematic_viscosity > 0), abs(velocity) * diameter / kinematic_viscosity)


def darby(re: Floats, diameter: Floats | float, k1: Floats | float, k_i: Floats | float, k_d: Floats | float) -> Floats:
    """A fitting's K by the 3-K method."""
    return only((re > 0) & (diameter > 0), k1 / re + k_i * (1 + k_d / (diameter / INCH) ** 0.3))


@twin
def reynolds(velocity: Floats, *, diameter: Floats, kinematic_viscosity: Floats) -> Floats:
    return reynolds_number(velocity, diameter, kinematic_viscosity)


@twin
def loss_coefficient(head_loss: Floats, velocity: Floats, *, g: Floats | float = STANDARD_GRAVITY) -> Floats:
    return only((velocity != 0) & (g > 0), head_loss / (velocity**2 / (2 * g)))


@twin
def two_k(re: Floats, *, diameter: Floats, k1: Floats, k_inf: Floats) -> Floats:
    return only((re > 0) & (diameter > 0), k1 / re + k_inf * (1 + 1 / (diameter / INCH)))


@twin
def three_k(re: Floats, *, diameter: Floats, k1: Floats, k_i: Floats, k_d: Floats) -> Floats:
    return darby(re, diameter, k1, k_i, k_d)


@twin
def fitting_k(name: str, re: Floats, *, diameter: Floats) -> Floats:
    return darby(re, diameter, **find_fitting(name).constants)
