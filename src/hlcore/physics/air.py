"""Dry air: polynomials in 300 K / T, with a correction in proportion to the pressure, fitted to CoolProp's air."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from hlcore.physics import Floats, only

_GAS_CONSTANT = 287.04913  # J/(kg K)
_COMPRESSIBILITY_PER_MPA = (-0.0009343193, 0.01920805, -0.01928031, -0.000989354, -0.0009040969)
_DILUTE_VISCOSITY = (26.74123, -12.29187, 5.103479, -1.034624)  # uPa s
_VISCOSITY_PER_MPA = (-0.02836617, 0.1719675, 0.005216954)


def _coldness(kelvin: Floats | float, pressure: Floats | float) -> Floats:
    return only((kelvin >= 200) & (kelvin <= 600) & (pressure >= 5e3) & (pressure <= 1e6), 300 / kelvin)


def density(kelvin: Floats | float, pressure: Floats | float) -> Floats:
    compressibility = 1 + pressure / 1e6 * polyval(_coldness(kelvin, pressure), _COMPRESSIBILITY_PER_MPA)
    return pressure / (compressibility * _GAS_CONSTANT * kelvin)


def viscosity(kelvin: Floats | float, pressure: Floats | float) -> Floats:
    x = _coldness(kelvin, pressure)
    return 1e-6 * (polyval(x, _DILUTE_VISCOSITY) + pressure / 1e6 * polyval(x, _VISCOSITY_PER_MPA)) / np.sqrt(x)
