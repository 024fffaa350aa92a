"""The upper tails of chi-squared and F, and Student's coverage factor, for single numbers.

SciPy has all three, and the tests hold these to it. But every study needs a few, and importing `scipy.special` takes
longer than a study's trials. The continued fractions are those of DLMF 8.9.2 and 8.17.22.
"""

import itertools
import math
from collections.abc import Iterable
from statistics import NormalDist

_AS_INFINITE = 1e8  # degrees of freedom; beyond, lgamma's rounding outweighs the difference from infinity
_SERIES_SUFFICES = 500  # degrees of freedom
_TINY, _CLOSE = 1e-300, 1e-14


def chi_squared_tail(chi_squared: float, dof: float) -> float:
    """The chance of this much or more. NaN if there is no degree of freedom."""
    a, x = float(dof) / 2, float(chi_squared) / 2
    if math.isnan(x) or not a > 0:
        return math.nan
    if not 0 < x < math.inf:
        return float(x <= 0)
    front = math.exp(a * math.log(x) - x - math.lgamma(a))
    if x > a + 1:
        return front / _fraction(x + 1 - a, ((n * (a - n), x + 1 - a + 2 * n) for n in itertools.count(1)))
    total = term = 1 / a
    while term > _CLOSE * total:
        a += 1
        term *= x / a
        total += term
    return 1 - front * total


def f_tail(ratio: float, top_dof: float, bottom_dof: float) -> float:
    """The chance of this ratio of two variances, or more. With one degree on top, it is that of Student's t squared."""
    if bottom_dof > _AS_INFINITE:
        return chi_squared_tail(ratio * top_dof, top_dof)
    if math.isnan(ratio) or not (top_dof > 0 and bottom_dof > 0):
        return math.nan
    a, b = float(bottom_dof) / 2, float(top_dof) / 2
    if not 0 < (odds := float(ratio) * b / a) < math.inf:
        return float(odds <= 0)
    x = 1 / (1 + odds)
    front = math.exp(b * math.log(odds) - (a + b) * math.log1p(odds) - _log_beta(a, b))
    if x < (a + 1) / (a + b + 2):
        return front / (a * _beta_fraction(a, b, x))
    return 1 - front / (b * _beta_fraction(b, a, odds * x))


def student_factor(dof: float, coverage: float) -> float:
    """The t within plus or minus which this much of Student's distribution lies."""
    z = NormalDist().inv_cdf((1 + coverage) / 2)
    s, r = z * z, 1 / max(dof, 1.0)
    third = (((3 * s + 19) * s + 17) * s - 15) / 384
    fourth = ((((79 * s + 776) * s + 1482) * s - 1920) * s - 945) / 92160
    t = z * (1 + r * ((s + 1) / 4 + r * (((5 * s + 16) * s + 3) / 96 + r * (third + r * fourth))))  # A&S 26.7.5
    if not dof < _SERIES_SUFFICES:
        return t
    for _ in range(50):  # Newton's method on the logarithms, in which the tail is concave
        tail, odds = f_tail(t * t, 1, dof), t * t / dof
        if not tail > 0:
            return math.inf
        slope = 2 * math.exp(math.log(odds) / 2 - (dof + 1) / 2 * math.log1p(odds) - _log_beta(dof / 2, 0.5)) / tail
        step = math.log(tail / (1 - coverage)) / slope
        t *= math.exp(min(step, 700))
        if abs(step) < 1e-6:
            break
    return t


def _log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


def _beta_fraction(a: float, b: float, x: float) -> float:
    def terms() -> Iterable[tuple[float, float]]:
        yield -(a + b) * x / (a + 1), 1.0
        for m in itertools.count(1):
            yield m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m)), 1.0
            yield -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1)), 1.0

    return _fraction(1.0, terms())


def _fraction(first: float, terms: Iterable[tuple[float, float]]) -> float:
    """first + a1 / (b1 + a2 / (b2 + ...)), by Lentz's method. It stops after two steps that change nothing."""
    value, above, below, was_close = first, first, 0.0, False
    for a, b in terms:
        above, below = b + a / above or _TINY, 1 / (b + a * below or _TINY)
        value *= above * below
        is_close = not abs(above * below - 1) > _CLOSE
        if is_close and was_close:
            break
        was_close = is_close
    return value
