"""Darcy-Weisbach head loss, and its inverses by bisection, which needs no special case for the jump."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hlcore.constants import LAMINAR_LIMIT, STANDARD_GRAVITY
from hlcore.reference._contract import Floats, only, twin
from hlcore.reference.friction_laws import darcy


def pipe_head(flow: Floats, diameter: Floats, pipe: tuple, rule: tuple[str, str, float]) -> Floats:
    length, roughness, viscosity, k, g = pipe
    velocity = flow / (np.pi * diameter**2 / 4)
    speed = np.maximum(abs(velocity), 1e-100)  # f * speed is constant in laminar flow, and f must stay finite
    f = darcy(speed * diameter / viscosity, roughness / diameter, *rule)
    head = (f * speed * length / diameter + k * abs(velocity)) * velocity / (2 * g)
    return only((diameter > 0) & (viscosity > 0) & (length >= 0) & (g > 0), head)


def bisect(excess: Callable[[Floats], Floats], low: Floats | float, high: Floats | float, steps: int = 66) -> Floats:
    """Where a rising function crosses zero between two positive bounds."""
    low, high = np.asarray(low), np.asarray(high)
    bracketed = (excess(low) <= 0) & (excess(high) >= 0)
    for _ in range(steps):
        middle = np.sqrt(low) * np.sqrt(high)
        too_low = excess(middle) < 0
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return only(bracketed, high)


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
    laminar_limit: float = LAMINAR_LIMIT,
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
    laminar_limit: float = LAMINAR_LIMIT,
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
    laminar_limit: float = LAMINAR_LIMIT,
) -> Floats:
    pipe, rule = (length, roughness, kinematic_viscosity, k, g), (method, transition, laminar_limit)
    smallest = np.maximum(roughness, 1e-30)
    diameter = bisect(lambda diameter: abs(head_loss) - pipe_head(abs(flow), diameter, pipe, rule), smallest, 1e30)
    return only((k >= 0) & (np.sign(flow) * np.sign(head_loss) > 0), diameter)
