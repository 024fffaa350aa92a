"""The density and viscosity of liquid water and of dry air."""

from numpy.typing import ArrayLike

from hlcore._support.arrays import FloatOrArray, Floats, elementwise
from hlcore.constants import ATMOSPHERE
from hlcore.kernels.physics import air, water

_WATER_DOMAIN = "the temperature must be in kelvin, from 273.15 to 373.15"
_AIR_DOMAIN = "the temperature must be in kelvin, from 200 to 600, and the absolute pressure in Pa, from 5e3 to 1e6"


def water_density(temperature: ArrayLike, *, out: Floats | None = None) -> FloatOrArray:
    """Density in kg/m3, for 273.15 to 373.15 K."""
    return elementwise(water.densities, {"temperature": temperature}, out=out, domain=_WATER_DOMAIN)


def water_viscosity(temperature: ArrayLike, *, out: Floats | None = None) -> FloatOrArray:
    """Dynamic viscosity in Pa s, for 273.15 to 373.15 K."""
    return elementwise(water.viscosities, {"temperature": temperature}, out=out, domain=_WATER_DOMAIN)


def air_density(kelvin: ArrayLike, pressure: ArrayLike = ATMOSPHERE, *, out: Floats | None = None) -> FloatOrArray:
    """Density in kg/m3, for 200 to 600 K and an absolute pressure of 5e3 to 1e6 Pa."""
    return elementwise(air.densities, {"kelvin": kelvin, "pressure": pressure}, out=out, domain=_AIR_DOMAIN)


def air_viscosity(kelvin: ArrayLike, pressure: ArrayLike = ATMOSPHERE, *, out: Floats | None = None) -> FloatOrArray:
    """Dynamic viscosity in Pa s, for 200 to 600 K and an absolute pressure of 5e3 to 1e6 Pa."""
    return elementwise(air.viscosities, {"kelvin": kelvin, "pressure": pressure}, out=out, domain=_AIR_DOMAIN)
