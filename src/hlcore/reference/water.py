"""Liquid water at one atmosphere."""

from hlcore.physics import Floats, water
from hlcore.reference._contract import twin


@twin
def water_density(temperature: Floats) -> Floats:
    return water.density(temperature)


@twin
def water_viscosity(temperature: Floats) -> Floats:
    return water.viscosity(temperature)
