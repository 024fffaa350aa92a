"""The tails of the normal and Student distributions, which NumPy lacks."""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from hlcore._support.inputs import Floats

_NODES, _WEIGHTS = leggauss(80)


def normal_tail(z: Floats) -> Floats:
    """The chance of a value above z."""
    return np.vectorize(math.erfc)(z / math.sqrt(2)) / 2


def student_tail(t: float, dof: float) -> float:
    """The chance of a value above t, which is not negative."""
    return float(np.exp(_log_tail(np.asarray(math.atan2(math.sqrt(dof), t)), dof)[0]))


def student_quantile(tail: Floats, dof: float) -> Floats:
    """The t above which that chance lies, for a chance up to a half. Newton's method, in logs."""
    angle = np.full(tail.shape, np.pi / 2)
    for _ in range(100):
        log_tail, slope = _log_tail(angle, dof)
        step = (np.log(tail) - log_tail) / slope
        angle = angle * np.exp(step)
        if abs(step).max() < 1e-10:
            break
    return math.sqrt(dof) / np.tan(angle)


def _log_tail(angle: Floats, dof: float) -> tuple[Floats, Floats]:
    """With t = sqrt(dof) cot(angle), the tail is the integral of sin^(dof - 1) from 0, over B(dof / 2, 1 / 2).

    Also return its slope with the angle, in logs. Squaring the nodes smooths the integrand at 0.
    """
    root = (_NODES + 1) / 2
    relative = np.sin(angle[..., None] * root**2) / np.sin(angle[..., None])
    mean = relative ** (dof - 1) @ (_WEIGHTS * root)
    log_beta = math.lgamma(dof / 2) + math.lgamma(0.5) - math.lgamma((dof + 1) / 2)
    return np.log(angle * mean) + (dof - 1) * np.log(np.sin(angle)) - log_beta, 1 / mean
