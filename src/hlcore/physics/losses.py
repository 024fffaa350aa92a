"""The head lost in a pipe and its fittings, and the bisection that inverts it across the jump to turbulence."""

from collections.abc import Callable

import numpy as np

from hlcore.physics import Floats, only
from hlcore.physics.friction import darcy


def reynolds_number(velocity: Floats, diameter: Floats | float, kinematic_viscosity: Floats | float) -> Floats:
    return only((diameter > 0) & (kinematic_viscosity > 0), abs(velocity) * diameter / kinematic_viscosity)


def darby(re: Floats, diameter: Floats | float, k1: Floats | float, k_i: Floats | float, k_d: Floats | float) -> Floats:
    """A fitting's K by the 3-K method."""
    return only((re > 0) & (diameter > 0), k1 / re + k_i * (1 + k_d / (diameter / 0.0254) ** 0.3))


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
