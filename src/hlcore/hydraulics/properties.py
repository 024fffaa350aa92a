"""The density and viscosity of liquid water and of dry air."""

from __future__ import annotations

from numpy.typing import ArrayLike

from hlcore._support.arrays import FloatOrArray, elementwise
from hlcore._support.inputs import Floats
from hlcore.constants import ATMOSPHERE
from hlcore.kernels.physics import air, water

_WATER_DOMAIN = "the temperature must be in kelvin, from 273.15 to 373.15"
_AIR_DOMAIN = "the temperature must be in kelvin, from 200 to 600, and the absolute pressure in Pa, from 5e3 to 1e6"

_water_density = elementwise(water.densities, ("temperature",), _WATER_DOMAIN)
_water_viscosity = elementwise(water.viscosities, ("temperature",), _WATER_DOMAIN)
_air_density = elementwise(air.densities, ("kelvin", "pressure"), _AIR_DOMAIN)
_air_viscosity = elementwise(air.viscosities, ("kelvin", "pressure"), _AIR_DOMAIN)


def water_density(temperature: ArrayLike, *, out: Floats | None = None) -> FloatOrArray:
    """Density of liquid water at one atmosphere.

    It is a polynomial fitted to IAPWS-95, and is within 2e-6 of that.

    Parameters
    ----------
    temperature : array_like
        Temperature in K, from 273.15 to 373.15.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        Density in kg/m³. It is NaN outside the range above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.water_density(293.15), 2)
    998.21
    """
    return _water_density((temperature,), out)


def water_viscosity(temperature: ArrayLike, *, out: Floats | None = None) -> FloatOrArray:
    """Dynamic viscosity of liquid water at one atmosphere.

    It is fitted to the IAPWS formulation of 2008, and is within 2e-6 of that.

    Parameters
    ----------
    temperature : array_like
        Temperature in K, from 273.15 to 373.15.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        Dynamic viscosity in Pa s. Divide it by the density for the kinematic viscosity. It is NaN outside the range
        above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.water_viscosity(293.15), 7)
    0.0010016
    """
    return _water_viscosity((temperature,), out)


def air_density(kelvin: ArrayLike, pressure: ArrayLike = ATMOSPHERE, *, out: Floats | None = None) -> FloatOrArray:
    """Density of dry air.

    It is fitted to CoolProp's air, and is within 0.01 % of that.

    Parameters
    ----------
    kelvin : array_like
        Temperature in K, from 200 to 600.
    pressure : array_like, default 101325
        Absolute pressure in Pa, from 5e3 to 1e6.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        Density in kg/m³. It is NaN outside the ranges above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.air_density(293.15, 5e5), 2)
    5.95
    """
    return _air_density((kelvin, pressure), out)


def air_viscosity(kelvin: ArrayLike, pressure: ArrayLike = ATMOSPHERE, *, out: Floats | None = None) -> FloatOrArray:
    """Dynamic viscosity of dry air.

    It is fitted to CoolProp's air, and is within 0.1 % of that.

    Parameters
    ----------
    kelvin : array_like
        Temperature in K, from 200 to 600.
    pressure : array_like, default 101325
        Absolute pressure in Pa, from 5e3 to 1e6.
    out : ndarray, optional
        A float64 array to write the result into. It may be one of the arguments.

    Returns
    -------
    float or ndarray
        Dynamic viscosity in Pa s. Divide it by the density for the kinematic viscosity. It is NaN outside the ranges
        above, with a `DomainWarning`.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.air_viscosity(293.15), 7)
    1.82e-05
    """
    return _air_viscosity((kelvin, pressure), out)
