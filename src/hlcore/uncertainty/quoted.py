"""A result as a certificate quotes it: the value, U, the coverage factor and the degrees of freedom."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlcore._support.arrays import FloatOrArray, Floats
from hlcore.uncertainty.estimate import Interval, plain
from hlcore.uncertainty.first_order import coverage_factor
from hlcore.uncertainty.significance import student_factor

Part = tuple[Any, float]  # a variance and its degrees of freedom
_WORTH_SCIPY = 500  # factors


@dataclass(frozen=True, eq=False)
class Quoted:
    """A value in SI with its standard uncertainty `u`. `expanded` is U = `coverage_factor` u, by Student's t."""

    name: str
    value: FloatOrArray
    u: FloatOrArray
    expanded: FloatOrArray
    coverage_factor: FloatOrArray
    dof: FloatOrArray
    interval: Interval

    @classmethod
    def of(cls, name: str, value: Any, parts: Iterable[Part], coverage: float) -> "Quoted":
        variance, dof = combined(parts)
        if dof.size > _WORTH_SCIPY:
            factor = coverage_factor(dof, coverage)
        else:
            factor = np.reshape([student_factor(each, coverage) for each in dof.ravel().tolist()], dof.shape)
        u = np.sqrt(variance)
        interval = plain(value - factor * u), plain(value + factor * u)
        return cls(name, plain(np.asarray(value)), plain(u), plain(factor * u), plain(factor), plain(dof), interval)


def combined(parts: Iterable[Part]) -> tuple[Floats, Floats]:
    """The sum of independent variances, and its degrees of freedom by Welch and Satterthwaite."""
    listed = list(parts)
    variance = np.maximum(sum(part for part, _ in listed), 0.0)
    with np.errstate(all="ignore"):
        spread = sum(((part / variance) ** 2 / dof for part, dof in listed if dof < math.inf), np.float64(0))
        return variance, np.where(variance > 0, 1 / spread, np.inf)
