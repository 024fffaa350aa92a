"""Functions of single numbers, to call inside your own ``numba.njit`` functions.

Numbers are in SI. Outside its range a function returns NaN, and it never warns. Each is inlined into the loop that
calls it, so that loop can be vectorised, except with `solve_flow`. Only the names in ``__all__`` are public.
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
    head_loss_and_slope,
    loss_coefficient,
    moody,
    reynolds,
    serghides,
    solve_flow,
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
    "head_loss_and_slope",
    "loss_coefficient",
    "moody",
    "reynolds",
    "serghides",
    "solve_flow",
    "swamee_jain",
    "three_k",
    "two_k",
    "water_density",
    "water_viscosity",
]
