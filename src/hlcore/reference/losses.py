"""Reynolds number and minor-loss coefficients."""

from hlcore.catalogue.fittings import find_fitting
from hlcore.physics import STANDARD_GRAVITY, Floats, only
from hlcore.physics.losses import darby, reynolds_number
from hlcore.reference._contract import twin


@twin
def reynolds(velocity: Floats, *, diameter: Floats, kinematic_viscosity: Floats) -> Floats:
    return reynolds_number(velocity, diameter, kinematic_viscosity)


@twin
def loss_coefficient(head_loss: Floats, velocity: Floats, *, g: Floats | float = STANDARD_GRAVITY) -> Floats:
    return only((velocity != 0) & (g > 0), head_loss / (velocity**2 / (2 * g)))


@twin
def two_k(re: Floats, *, diameter: Floats, k1: Floats, k_inf: Floats) -> Floats:
    return only((re > 0) & (diameter > 0), k1 / re + k_inf * (1 + 1 / (diameter / 0.0254)))


@twin
def three_k(re: Floats, *, diameter: Floats, k1: Floats, k_i: Floats, k_d: Floats) -> Floats:
    return darby(re, diameter, k1, k_i, k_d)


@twin
def fitting_k(name: str, re: Floats, *, diameter: Floats) -> Floats:
    return darby(re, diameter, **find_fitting(name).constants)
