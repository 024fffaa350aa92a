"""Friction factors, as the papers write them."""

from collections.abc import Callable

import numpy as np
from numpy import log, log10

from hlcore.physics import Floats, only

LAMINAR_LIMIT = 2300.0
TURBULENT_ONSET = 4000.0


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
