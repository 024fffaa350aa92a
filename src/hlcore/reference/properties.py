"""Liquid water at one atmosphere, and dry air.

Water's polynomials are in (T - 50 C) / 50 K, fitted to the IAPWS formulations. Air's are in 300 K / T, with a
correction in proportion to the pressure, fitted to CoolProp's air.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial.polynomial import polyval

from hlcore.constants import ATMOSPHERE
from hlcore.reference._contract import Floats, only, twin

# fmt: off
_WATER_DENSITY = (988.0352341, -22.61528984, -8.205767078, 1.58546568, -0.5794332984, 0.2096851132, -0.1532310373,
                  0.07288325149)
_WATER_FLUIDITY = (1829.771257, 1535.920316, 228.2892447, -39.78883286, -4.464469684, 1.044382852, 1.139197326,
                   -0.5517514778)
# fmt: on
_GAS_CONSTANT = 287.04913  # J/(kg K)
_COMPRESSIBILITY_PER_MPA = (-0.0009343193, 0.01920805, -0.01928031, -0.000989354, -0.0009040969)
_DILUTE_VISCOSITY = (26.74123, -12.29187, 5.103479, -1.034624)  # uPa s
_VISCOSITY_PER_MPA = (-0.02836617, 0.1719675, 0.005216954)


def _scaled(temperature: Floats) -> Floats:
    return only(np.abs(temperature - 323.15) <= 50.00005, (temperature - 323.15) / 50)


@twin
def water_density(temperature: Floats) -> Floats:
    return np.asarray(polyval(_scaled(temperature), _WATER_DENSITY))


@twin
def water_viscosity(temperature: Floats) -> Floats:
    return 1 / polyval(_scaled(temperature), _WATER_FLUIDITY)


def _inverse_temperature(kelvin: Floats, pressure: Floats | float) -> Floats:
    return only((kelvin >= 200) & (kelvin <= 600) & (pressure >= 5e3) & (pressure <= 1e6), 300 / kelvin)


@twin
def air_density(kelvin: Floats, pressure: Floats | float = ATMOSPHERE) -> Floats:
    compressibility = 1 + pressure / 1e6 * polyval(_inverse_temperature(kelvin, pressure), _COMPRESSIBILITY_PER_MPA)
    return pressure / (compressibility * _GAS_CONSTANT * kelvin)


@twin
def air_viscosity(kelvin: Floats, pressure: Floats | float = ATMOSPHERE) -> Floats:
    x = _inverse_temperature(kelvin, pressure)
    return 1e-6 * (polyval(x, _DILUTE_VISCOSITY) + pressure / 1e6 * polyval(x, _VISCOSITY_PER_MPA)) / np.sqrt(x)
