"""Plain NumPy twins of the compiled functions.

Each is called as its function is, and is written to be read. They need no compiler, and the tests check the compiled
functions against them.
"""

from hlcore.reference.curves import curve_fit
from hlcore.reference.fits import polyfit, power_fit
from hlcore.reference.friction_laws import colebrook, friction_factor, moody_grid, solve_roughness
from hlcore.reference.losses import fitting_k, loss_coefficient, reynolds, three_k, two_k
from hlcore.reference.pipes import head_loss, solve_diameter, solve_flow
from hlcore.reference.propagation import propagate
from hlcore.reference.properties import air_density, air_viscosity, water_density, water_viscosity
from hlcore.reference.strainers import (
    cv_from_k,
    cv_from_kv,
    k_from_cv,
    k_from_kv,
    kv_from_cv,
    kv_from_k,
    strainer_correction,
    strainer_pressure_drop,
)

__all__ = [
    "air_density",
    "air_viscosity",
    "colebrook",
    "curve_fit",
    "cv_from_k",
    "cv_from_kv",
    "fitting_k",
    "friction_factor",
    "head_loss",
    "k_from_cv",
    "k_from_kv",
    "kv_from_cv",
    "kv_from_k",
    "loss_coefficient",
    "moody_grid",
    "polyfit",
    "power_fit",
    "propagate",
    "reynolds",
    "solve_diameter",
    "solve_flow",
    "solve_roughness",
    "strainer_correction",
    "strainer_pressure_drop",
    "three_k",
    "two_k",
    "water_density",
    "water_viscosity",
]
