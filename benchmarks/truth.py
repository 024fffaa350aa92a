"""Colebrook's f to forty digits, for the tests and for asv's record of accuracy."""

from typing import Any

import mpmath
import numpy as np

RANGES = {"chart": (2300.0, 1e8, 0.05), "everywhere": (1.0, 1e15, 1.0)}  # least and most Re, most roughness


def sample(name: str, count: int) -> tuple[Any, Any]:
    """The corners of a range, then seeded points: a tenth of them smooth, and the rest even in log or linear."""
    low, high, roughest = RANGES[name]
    generator = np.random.default_rng(1)
    re = np.exp(generator.uniform(np.log(low), np.log(high), count))
    roughness = roughest * 10 ** generator.uniform(-10, 0, count)
    roughness[::3] = generator.uniform(0, roughest, len(roughness[::3]))
    roughness[::10] = 0
    re[:4], roughness[:4] = [low, low, high, high], [0, roughest, 0, roughest]
    return re, roughness


def colebrook_error(re: float, roughness: float, f: float) -> float:
    """The relative error of f."""
    with mpmath.workdps(40):
        a, b = mpmath.mpf(roughness) / mpmath.mpf("3.7"), mpmath.mpf("2.51") / re
        root = mpmath.findroot(lambda x: mpmath.power(10, -x / 2) / (a + b * x) - 1, f**-0.5, solver="newton")
        return float(abs(f * root**2 - 1))


def worst_error(colebrook: Any, name: str, count: int) -> float:
    re, roughness = sample(name, count)
    return float(np.max(list(map(colebrook_error, re, roughness, colebrook(re, roughness)))))
