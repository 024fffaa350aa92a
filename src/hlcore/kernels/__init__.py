"""Numba kernels on bare float64 numbers.

The names in `__all__` are scalar functions for users' own jitted code, and the only public ones here.
They never warn. The six explicit formulas are bare: they check no domain and know no laminar limit.
"""

from hlcore.kernels.scalar import (
    air_density,
    air_viscosity,
    blasius,
    churchill,
    colebrook,
    friction_factor,
    haaland,
    head_loss,
    loss_coefficient,
    moody,
    reynolds,
    serghides,
    swamee_jain,
    three_k,
    two_k,
    water_density,
    water_viscosity,
)

__all__ = [
    "air_density",
    "air_viscosity",
    "blasius",
    "churchill",
    "colebrook",
    "friction_factor",
    "haaland",
    "head_loss",
    "loss_coefficient",
    "moody",
    "reynolds",
    "serghides",
    "swamee_jain",
    "three_k",
    "two_k",
    "water_density",
    "water_viscosity",
]
