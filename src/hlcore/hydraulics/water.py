"""Liquid water at one atmosphere, within 2e-6 of the IAPWS formulations."""

from numpy.typing import ArrayLike

from hlcore._support.arrays import FloatOrArray, Floats, elementwise
from hlcore.kernels.physics import water as kernels

_DOMAIN = "the temperature must be in kelvin, from 273.15 to 373.15"


def water_density(temperature: ArrayLike, *, out: Floats | None = None) -> FloatOrArray:
    """Density in kg/m3, for 273.15 to 373.15 K."""
    return elementwise(kernels.densities, {"temperature": temperature}, out=out, domain=_DOMAIN)


def water_viscosity(temperature: ArrayLike, *, out: Floats | None = None) -> FloatOrArray:
    """Dynamic viscosity in Pa s, for 273.15 to 373.15 K."""
    return elementwise(kernels.viscosities, {"temperature": temperature}, out=out, domain=_DOMAIN)
