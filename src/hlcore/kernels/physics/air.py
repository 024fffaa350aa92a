"""Dry air from 200 to 600 K and 5 kPa to 1 MPa.

Least-squares fits to CoolProp's air, good to 0.01 % in density and 0.1 % in viscosity. Each is the dilute gas's
value with a correction in proportion to the pressure. The polynomials are in 300 K / T.
"""

import numpy as np

from hlcore.kernels.machinery.elementary import polynomial
from hlcore.kernels.machinery.elementwise import for_each
from hlcore.kernels.machinery.jit import inline

KELVINS, PASCALS = (200.0, 600.0), (5e3, 1e6)
ROOM = 300.0  # K
GAS_CONSTANT = 287.04913  # J/(kg K)
COMPRESSIBILITY_PER_PASCAL = (-0.9343193e-9, 19.20805e-9, -19.28031e-9, -0.989354e-9, -0.9040969e-9)
DILUTE_VISCOSITY = (26.74123e-6, -12.29187e-6, 5.103479e-6, -1.034624e-6)
VISCOSITY_PER_PASCAL = (-28.36617e-15, 171.9675e-15, 5.216954e-15)


@inline
def _inverse_temperature(kelvin: float, pressure: float) -> float:
    inside = (kelvin >= KELVINS[0]) & (kelvin <= KELVINS[1]) & (pressure >= PASCALS[0]) & (pressure <= PASCALS[1])
    return ROOM / kelvin if inside else np.nan


@inline
def density(kelvin: float, pressure: float) -> float:
    compressibility = 1.0 + pressure * polynomial(_inverse_temperature(kelvin, pressure), COMPRESSIBILITY_PER_PASCAL)
    return pressure / (compressibility * GAS_CONSTANT * kelvin)


@inline
def viscosity(kelvin: float, pressure: float) -> float:
    x = _inverse_temperature(kelvin, pressure)
    return (polynomial(x, DILUTE_VISCOSITY) + pressure * polynomial(x, VISCOSITY_PER_PASCAL)) / np.sqrt(x)


densities = for_each(density)
viscosities = for_each(viscosity)
