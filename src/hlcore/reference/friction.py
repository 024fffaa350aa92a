"""Friction factors, and the roughness that gives one."""

from typing import Any

import numpy as np
from numpy import sqrt
from numpy.typing import ArrayLike

from hlcore._support.inputs import as_numbers
from hlcore.physics import Floats, only
from hlcore.physics.friction import LAMINAR_LIMIT, colebrook_root, darcy, turbulent_share
from hlcore.reference._contract import twin


@twin
def colebrook(re: Floats, rel_roughness: Floats | float = 0.0) -> Floats:
    return only((re > 0) & (rel_roughness >= 0) & (rel_roughness <= 1), colebrook_root(re, rel_roughness))


@twin
def friction_factor(
    re: Floats,
    rel_roughness: Floats | float = 0.0,
    *,
    method: str = "colebrook",
    transition: str = "switch",
    laminar_limit: float = LAMINAR_LIMIT,
    fanning: bool = False,
) -> Floats:
    return darcy(re, np.asarray(rel_roughness), method, transition, laminar_limit) / (4 if fanning else 1)


def moody_grid(re: ArrayLike, rel_roughness: ArrayLike, **options: Any) -> Floats:
    columns, rows = as_numbers("re", re), as_numbers("rel_roughness", rel_roughness)
    if columns.ndim > 1 or rows.ndim > 1:
        raise ValueError("the axes of a grid are 1-D")
    return friction_factor(*np.meshgrid(columns, rows), **options)


@twin
def solve_roughness(
    re: Floats, f: Floats, *, transition: str = "switch", laminar_limit: float = LAMINAR_LIMIT
) -> Floats:
    share = turbulent_share(re, transition, laminar_limit)
    turbulent = (f - (1 - share) * 64 / re) / share
    viscous = 2.51 / (re * sqrt(turbulent))
    roughness = 3.7 * (10 ** (-0.5 / sqrt(turbulent)) - viscous)
    # The f of a smooth pipe, or of the roughest, may round to just outside the domain.
    inside = (roughness >= -8e-14 * viscous / share) & (roughness <= 1 + 1e-14 / share)
    return only((re > 0) & (share > 0) & (turbulent > 0) & inside, np.clip(roughness, 0, 1))
