"""Dry air."""

from hlcore.physics import Floats, air
from hlcore.reference._contract import twin


@twin
def air_density(kelvin: Floats, pressure: Floats | float = 101325.0) -> Floats:
    return air.density(kelvin, pressure)


@twin
def air_viscosity(kelvin: Floats, pressure: Floats | float = 101325.0) -> Floats:
    return air.viscosity(kelvin, pressure)
