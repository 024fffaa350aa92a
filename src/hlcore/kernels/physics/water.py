"""Liquid water at 101 325 Pa from 0 to 100 C.

Least-squares fits to IAPWS-95 (density) and IAPWS 2008 (viscosity) as CoolProp evaluates them, good to 2e-6.
"""

import numpy as np

from hlcore.kernels.machinery.elementary import polynomial
from hlcore.kernels.machinery.elementwise import for_each
from hlcore.kernels.machinery.jit import inline

# fmt: off
DENSITY = (988.0352341, -22.61528984, -8.205767078, 1.58546568, -0.5794332984, 0.2096851132, -0.1532310373,
           0.07288325149)
FLUIDITY = (1829.771257, 1535.920316, 228.2892447, -39.78883286, -4.464469684, 1.044382852, 1.139197326,
            -0.5517514778)
# fmt: on
MIDDLE, PER_KELVIN = 323.15, 0.02  # which take the range to -1 to 1
REACH = 1.0 + 1e-6  # the slack admits 273.15 in float32


@inline
def _scaled(temperature: float) -> float:
    scaled = (temperature - MIDDLE) * PER_KELVIN
    return scaled if abs(scaled) <= REACH else np.nan


@inline
def density(temperature: float) -> float:
    return polynomial(_scaled(temperature), DENSITY)


@inline
def viscosity(temperature: float) -> float:
    return 1.0 / polynomial(_scaled(temperature), FLUIDITY)


densities = for_each(density)
viscosities = for_each(viscosity)
