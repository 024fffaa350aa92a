"""When a run has the digits that were asked for (JCGM 101, 7.9)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.uncertainty import probes
from hlcore.uncertainty.problem import Problem
from hlcore.uncertainty.tally import Statistics


def tolerance(u: Floats, digits: int) -> Floats:
    """Half a unit in the last of u's significant digits (7.9.2)."""
    with np.errstate(all="ignore"):
        unit = 10 ** (np.floor(np.log10(u)) - digits + 1)
        return np.where(np.rint(u / unit) >= 10**digits, 10 * unit, unit) / 2


@dataclass(frozen=True, eq=False)
class StoppingRule:
    problem: Problem
    nominal: Mapping[str, Floats]
    digits: int

    def may_stop(self, found: Statistics) -> bool:
        """While nothing at all has varied, a rare event is likelier than a model that ignores its inputs."""
        exact = not any(error.scale.any() for error in self.problem.errors)
        return bool(exact or np.any(found.figures[1] > 0)) and self.obstacle(found) is None

    def obstacle(self, found: Statistics) -> str | None:
        """Why the digits are not in, as the end of a sentence, or None if they are."""
        u = found.figures[1]
        if np.any(2 * found.errors[:4] > tolerance(u, self.digits)):  # 7.9.4
            return "allow more trials or ask for fewer digits"
        # A result with no value, such as Kv of a negative loss, does not hold up those that have one.
        expected = np.isfinite(np.concatenate([value.ravel() for value in self.nominal.values()]))
        if np.isnan(u).all() or np.isnan(u[expected]).any():
            return "an output had too few finite results to have a u"
        if np.any(u == 0) and np.any(self._varying & (u == 0)):
            return "an output has shown no spread yet, but it does change in rarer trials, so allow more of them"
        return None

    @cached_property
    def _varying(self) -> np.ndarray:
        return probes.varying(self.problem)
