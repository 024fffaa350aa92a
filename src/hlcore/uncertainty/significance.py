"""The upper tails of chi-squared and F, and Student's coverage factor."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hlcore._support.arrays import Floats

_AS_INFINITE = 1e8  # degrees of freedom; the incomplete beta function takes no infinite number of them
_LARGEST_FACTOR = 1e100  # with a sliver of a degree of freedom, SciPy's search stops at a bound of this or more


def chi_squared_tail(chi_squared: float, dof: float) -> float:
    """The chance of this much or more. NaN if there is no degree of freedom."""
    return float(special.chdtrc(dof, max(chi_squared, 0.0))) if dof > 0 else math.nan


def f_tail(ratio: float, top_dof: float, bottom_dof: float) -> float:
    """The chance of this ratio of two variances, or more. With one degree on top, it is that of Student's t squared."""
    if bottom_dof > _AS_INFINITE:
        return chi_squared_tail(ratio * top_dof, top_dof)
    if not (top_dof > 0 and bottom_dof > 0):
        return math.nan
    # Not fdtrc, which in SciPy 1.15 is wrong in the fourth digit at tiny ratios.
    odds = max(float(ratio), 0.0) * top_dof / bottom_dof
    if odds < 1:
        return float(special.betaincc(top_dof / 2, bottom_dof / 2, odds / (1 + odds)))
    return float(special.betainc(bottom_dof / 2, top_dof / 2, 1 / (1 + odds)))


def coverage_factor(dof: ArrayLike, coverage: float) -> Floats:
    """The t within plus or minus which this much of Student's distribution lies."""
    factor = special.stdtrit(np.minimum(dof, 1e15), (1 + coverage) / 2)
    return np.where(factor >= _LARGEST_FACTOR, np.inf, factor)
