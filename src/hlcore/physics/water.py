"""Liquid water at one atmosphere: polynomials in (T - 50 C) / 50 K, fitted to the IAPWS formulations."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from hlcore.physics import Floats, only

# fmt: off
_DENSITY = (988.0352341, -22.61528984, -8.205767078, 1.58546568, -0.5794332984, 0.2096851132, -0.1532310373,
            0.07288325149)
_FLUIDITY = (1829.771257, 1535.920316, 228.2892447, -39.78883286, -4.464469684, 1.044382852, 1.139197326,
             -0.5517514778)
# fmt: on


def _scaled(temperature: Floats | float) -> Floats:
    return only(np.abs(temperature - 323.15) <= 50.00005, (temperature - 323.15) / 50)


def density(temperature: Floats | float) -> Floats:
    return np.asarray(polyval(_scaled(temperature), _DENSITY))


def viscosity(temperature: Floats | float) -> Floats:
    return 1 / polyval(_scaled(temperature), _FLUIDITY)
