"""Whether a run's figures have settled.

They have when the digits that were asked for are stable (JCGM 101, 7.9). They never do when the tails are so heavy
that a few trials set u.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.uncertainty import probes
from hlcore.uncertainty.problem import Problem, flattened
from hlcore.uncertainty.tally import Statistics

# Kurtosis is 3 for a normal and 9 for an exponential, and cannot exceed the number of trials.
_SUSPECT_KURTOSIS, _EXTREME_KURTOSIS = 12, 100
_UNSTEADY, _WILD = 0.02, 0.2  # u's own Monte Carlo error, over u. If one trial is all of the variance, it is 0.5
_UNSEEN_VARIANCE = 10  # times that of the trials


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
        expected = np.isfinite(flattened(self.nominal))
        if np.isnan(u).all() or np.isnan(u[expected]).any():
            return "an output had too few finite results to have a u"
        if np.any(u == 0) and np.any(self._varying & (u == 0)):
            return "an output has shown no spread yet, but it does change in rarer trials, so allow more of them"
        return None

    @cached_property
    def _varying(self) -> np.ndarray:
        return probes.varying(self.problem)


def heavy_tailed(problem: Problem, u: Floats, u_error: Floats, trials: Floats, width: Floats) -> NDArray[np.bool_]:
    """Whether u is noise, for each element of the outputs.

    `width` is that of the interval. An interval of no width means a rare event, whose u is sound.
    """
    with np.errstate(all="ignore"):
        # Fourth powers overflow first, and then leave the error unknown.
        noise = np.where(np.isfinite(u_error), u_error / u, np.where(u > 1e3 * width, 0.5, 0.0))
        kurtosis = 1 + 4 * trials * noise**2
        suspect = (kurtosis > _SUSPECT_KURTOSIS) & (width > 0)
        if not suspect.any():
            return suspect
        unsteady = suspect & (noise > _UNSTEADY)
        if any(error.dof <= 2 or not np.isfinite(error.scale).all() for error in problem.errors):
            found = suspect & (noise > _UNSTEADY / 4)
        else:
            found = unsteady & (kurtosis > _EXTREME_KURTOSIS) & ((noise > _WILD) | (u > width))
        if (unsteady & ~found).any():  # a pole that these trials only came near
            found |= unsteady & (probes.tail_variance(problem, int(trials.max())) > _UNSEEN_VARIANCE * u**2)
    return found
