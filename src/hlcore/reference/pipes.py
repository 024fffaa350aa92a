"""Darcy-Weisbach head loss, and its inverses by bisection, which needs no special case for the jump."""

import numpy as np

from hlcore.physics import STANDARD_GRAVITY, Floats, only
from hlcore.physics.losses import bisect, pipe_head
from hlcore.reference._contract import twin


@twin
def head_loss(
    flow: Floats,
    *,
    diameter: Floats,
    length: Floats,
    roughness: Floats | float = 0.0,
    kinematic_viscosity: Floats,
    k: Floats | float = 0.0,
    g: Floats | float = STANDARD_GRAVITY,
    method: str = "colebrook",
    transition: str = "switch",
    laminar_limit: float = 2300.0,
) -> Floats:
    return pipe_head(
        flow, diameter, (length, roughness, kinematic_viscosity, k, g), (method, transition, laminar_limit)
    )


@twin
def solve_flow(
    head_loss: Floats,
    *,
    diameter: Floats,
    length: Floats,
    roughness: Floats | float = 0.0,
    kinematic_viscosity: Floats,
    k: Floats | float = 0.0,
    g: Floats | float = STANDARD_GRAVITY,
    method: str = "colebrook",
    transition: str = "switch",
    laminar_limit: float = 2300.0,
) -> Floats:
    pipe, rule = (length, roughness, kinematic_viscosity, k, g), (method, transition, laminar_limit)
    flow = bisect(lambda flow: pipe_head(flow, diameter, pipe, rule) - abs(head_loss), 1e-307, 1e60)
    at_rest = pipe_head(head_loss, diameter, pipe, rule)  # 0, or NaN for a pipe outside the domain
    return only(k >= 0, np.where(head_loss == 0, at_rest, np.sign(head_loss) * flow))


@twin
def solve_diameter(
    flow: Floats,
    head_loss: Floats,
    *,
    length: Floats,
    roughness: Floats | float = 0.0,
    kinematic_viscosity: Floats,
    k: Floats | float = 0.0,
    g: Floats | float = STANDARD_GRAVITY,
    method: str = "colebrook",
    transition: str = "switch",
    laminar_limit: float = 2300.0,
) -> Floats:
    pipe, rule = (length, roughness, kinematic_viscosity, k, g), (method, transition, laminar_limit)
    smallest = np.maximum(roughness, 1e-30)
    diameter = bisect(lambda diameter: abs(head_loss) - pipe_head(abs(flow), diameter, pipe, rule), smallest, 1e30)
    return only((k >= 0) & (np.sign(flow) * np.sign(head_loss) > 0), diameter)
