"""Dry air, within 0.01 % (density) and 0.1 % (viscosity) of CoolProp."""

from numpy.typing import ArrayLike

from hlcore._support.arrays import FloatOrArray, Floats, elementwise
from hlcore.kernels.physics import air as kernels

_DOMAIN = "the temperature must be in kelvin, from 200 to 600, and the absolute pressure in Pa, from 5e3 to 1e6"


def air_density(kelvin: ArrayLike, pressure: ArrayLike = 101325.0, *, out: Floats | None = None) -> FloatOrArray:
    """Density in kg/m3, for 200 to 600 K and an absolute pressure of 5e3 to 1e6 Pa."""
    return elementwise(kernels.densities, {"kelvin": kelvin, "pressure": pressure}, out=out, domain=_DOMAIN)


def air_viscosity(kelvin: ArrayLike, pressure: ArrayLike = 101325.0, *, out: Floats | None = None) -> FloatOrArray:
    """Dynamic viscosity in Pa s, for 200 to 600 K and an absolute pressure of 5e3 to 1e6 Pa."""
    return elementwise(kernels.viscosities, {"kelvin": kelvin, "pressure": pressure}, out=out, domain=_DOMAIN)
