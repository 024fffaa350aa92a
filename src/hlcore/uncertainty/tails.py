"""Whether u is noise: a few far trials set it, or the output has no variance at all."""

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.uncertainty import probes
from hlcore.uncertainty.problem import Problem

# Kurtosis is 3 for a normal and 9 for an exponential, and cannot exceed the number of trials.
_SUSPECT_KURTOSIS, _EXTREME_KURTOSIS = 12, 100
_UNSTEADY, _WILD = 0.02, 0.2  # u's own Monte Carlo error, over u. If one trial is all of the variance, it is 0.5
_UNSEEN_VARIANCE = 10  # times that of the trials


def heavy(problem: Problem, u: Floats, u_error: Floats, trials: Floats, width: Floats) -> NDArray[np.bool_]:
    """For each element of the outputs. `width` is its interval's: none means a rare event, whose u is sound."""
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


def advice(names: list[str]) -> str:
    subject = f" of {', '.join(map(repr, names))}" if any(names) else ""
    return (
        f"the tails{subject} are so heavy that u is set by a few trials, or does not exist: it and the mean change "
        "from seed to seed. Use the interval, which holds. The usual causes are a divisor that can come near zero, "
        "and an input with 2 degrees of freedom or fewer"
    )
