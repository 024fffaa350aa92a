"""Friction factors as the papers write them, and the roughness that gives one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import log, log10, sqrt
from numpy.typing import ArrayLike

from hlcore._support.inputs import as_numbers
from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.reference._contract import Floats, only, twin


def colebrook_root(re: Floats, roughness: Floats | float) -> Floats:
    """Newton's method on x + 2 log10(a + b x) = 0, where x = 1 / sqrt(f). From below it cannot overshoot."""
    a, b, c = roughness / 3.7, 2.51 / re, 2 / log(10)
    above = np.clip(-2 * log10(b), 1, 700)
    x = np.maximum((1 - a) / (b + 1 / c), -2 * log10(a + b * above))
    for _ in range(50):
        step = (x + 2 * log10(a + b * x)) / (1 + c * b / (a + b * x))
        x = x - step
        if not np.any(abs(step) > 1e-9 * x):
            break
    return np.select([a + b == 0, re < 1e-160], [0.0, np.inf], 1 / x**2)


def _churchill(re: Floats, roughness: Floats) -> Floats:
    a = (2.457 * log(1 / ((7 / re) ** 0.9 + 0.27 * roughness))) ** 16
    b = (37530 / re) ** 16
    return np.where(re < 1, 64 / re, 8 * ((8 / re) ** 12 + (a + b) ** -1.5) ** (1 / 12))


def _serghides(re: Floats, roughness: Floats) -> Floats:
    a = -2 * log10(roughness / 3.7 + 12 / re)
    b = -2 * log10(roughness / 3.7 + 2.51 * a / re)
    c = -2 * log10(roughness / 3.7 + 2.51 * b / re)
    return np.where(c - b == b - a, c, a - (b - a) ** 2 / ((c - b) - (b - a))) ** -2


METHODS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "colebrook": colebrook_root,
    "haaland": lambda re, roughness: (-1.8 * log10((roughness / 3.7) ** 1.11 + 6.9 / re)) ** -2,
    "swamee-jain": lambda re, roughness: 0.25 / log10(roughness / 3.7 + 5.74 / re**0.9) ** 2,
    "churchill": _churchill,
    "serghides": _serghides,
    "moody": lambda re, roughness: 0.0055 * (1 + (2e4 * roughness + 1e6 / re) ** (1 / 3)),
    "blasius": lambda re, roughness: 0.3164 / re**0.25,
}


def turbulent_share(re: Floats, transition: str, laminar_limit: float) -> Floats:
    if transition == "switch" and laminar_limit >= 0:
        return np.where(re >= laminar_limit, 1.0, 0.0)
    if transition == "smooth" and 0 <= laminar_limit < TURBULENT_ONSET:
        position = np.clip((re - laminar_limit) / (TURBULENT_ONSET - laminar_limit), 0, 1)
        return 3 * position**2 - 2 * position**3
    raise ValueError(f"no transition {transition!r} starts at Re {laminar_limit}")


def darcy(re: Floats, roughness: Floats, method: str, transition: str, laminar_limit: float) -> Floats:
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}")
    share = turbulent_share(re, transition, laminar_limit)
    f = METHODS[method](re, roughness)
    if method != "churchill":
        f = np.select([share == 0, share == 1], [64 / re, f], (1 - share) * 64 / re + share * f)
    return only((re > 0) & (roughness >= 0) & (roughness <= 1), f)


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
    """Plain NumPy twin of `hlcore.moody_grid`, which describes its parameters and its result."""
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
