"""Whether the stated errors explain the scatter of rows about a curve, and what is left if they do not.

Every test is generalised least squares, in time linear in the rows: each systematic error is a further term of the
curve, with its stated size as a prior. Arrays have a row for each error or term.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.least_squares import LinearFit, solve
from hlcore.uncertainty.significance import f_tail

LEVEL = 0.01  # of each test behind a warning; few enough apply to one study that together they stay under 5 %
ROUNDING = 1e-9  # a relative difference below this is arithmetic's, not the bench's
_PLAINLY_LIKELIER = 4.0  # in -2 log likelihood
_RULED_OUT = 6.0  # in -2 log likelihood
_PLAINLY_CHANCE = 0.2  # a p-value that no one needs to refine


def least_variance(size: float) -> float:
    """The variance of mere rounding among values of this size. It stands in for a variance of zero."""
    return (ROUNDING * size) ** 2 or 1e-100


@dataclass(frozen=True, eq=False)
class Noise:
    """What the stated errors do to a curve's residuals."""

    variance: Floats  # of each row, from the random errors
    patterns: Floats  # the effects of independent systematic errors
    dof: float  # of `variance`, where it comes from repeats or a certificate
    floor: float  # a variance that stands in for none
    excess_shape: Floats | float = 1.0  # of the variance of an error that the stated ones miss

    @property
    def weights(self) -> Floats:
        return 1 / np.maximum(self.variance, self.floor)

    @property
    def is_stated(self) -> bool:
        return bool(self.variance.min() > self.floor)


@dataclass(frozen=True, eq=False)
class Scatter:
    """The rows' scatter about a curve. `p_value` is the chance of `chi_squared` or more if the errors are right."""

    terms: Floats
    residuals: Floats
    noise: Noise
    stated: LinearFit  # under the stated errors

    @classmethod
    def about(cls, terms: Floats, residuals: Floats, noise: Noise) -> "Scatter":
        return cls(terms, residuals, noise, solve(terms, residuals, noise.weights, noise.patterns))

    @property
    def dof(self) -> int:
        return len(self.residuals) - len(self.terms)

    @property
    def chi_squared(self) -> float:
        return self.stated.chi_squared if self.dof > 0 and self.noise.is_stated else math.nan

    @property
    def p_value(self) -> float:
        return f_tail(self.chi_squared / self.dof, self.dof, self.noise.dof) if self.dof > 0 else math.nan

    @property
    def ratio(self) -> float:
        """The scatter over what the stated errors explain."""
        return math.sqrt(self.chi_squared / self.dof) if self.dof > 0 else math.nan

    @property
    def is_excessive(self) -> bool:
        return self.dof > 0 and self.stated.chi_squared > self.dof

    @property
    def variance_dof(self) -> float:
        """The degrees of freedom of an interval's random part: the residuals', even where they show no excess.

        Few rows may look tidy by luck. This is the modified Knapp-Hartung interval.
        """
        return min(self.dof or math.inf, self.noise.dof)

    def with_terms(self, more: Floats) -> "Scatter":
        return Scatter.about(np.concatenate([self.terms, more]), self.residuals, self.noise)

    @cached_property
    def explanations(self) -> tuple["Scatter", ...]:
        """The same, with the rows' variances raised in each way that explains the residuals, the likeliest first.

        The stated errors may miss an error that is alike in all rows (Mandel and Paule), or all be too small by one
        factor (Birge). On uneven rows the two differ greatly.
        """
        if not self.is_excessive:
            return (self,)
        added = self.raised_by(np.ones_like(self.residuals) * self.noise.excess_shape)
        if not self.noise.is_stated:
            return (added,)
        scaled = self.raised_by(self.noise.variance)
        is_likelier = scaled.stated.log_determinant < added.stated.log_determinant - _PLAINLY_LIKELIER
        return (scaled, added) if is_likelier else (added, scaled)

    @property
    def widened(self) -> "Scatter":
        return self.explanations[0]

    @property
    def excess(self) -> Floats:
        """The variance that each row has beyond the stated."""
        return self.widened.noise.variance - self.noise.variance

    def raised_by(self, shape: Floats) -> "Scatter":
        """Add the multiple of `shape` to the variances at which chi-squared equals its degrees of freedom."""
        variance, found = 1 / self.noise.weights, self.stated
        for _ in range(60):  # Newton's method on 1 / chi-squared, which is concave and nearly straight
            surplus = found.chi_squared / self.dof - 1
            if surplus < 1e-6:
                break
            variance = variance + shape * (surplus * found.chi_squared / (found.left**2 @ (shape / variance)))
            found = solve(self.terms, self.residuals, 1 / variance, self.noise.patterns)
        return Scatter(self.terms, self.residuals, replace(self.noise, variance=variance), found)

    def chance_of_last(self, count: int = 1) -> float:
        """The p-value of the last terms: that they are zero, judged by the stated errors or any greater scatter.

        The stated errors count as known, so far as the residuals do not reach them.
        """
        if self.dof < 1 and not self.noise.is_stated:
            return 1.0
        seen = self.stated.chi_squared / self.dof if self.dof > 0 else 0.0
        dof = self.variance_dof
        if seen < 1:
            dof = min(self.dof / seen**2 if seen > ROUNDING else math.inf, self.noise.dof)
        chance = f_tail(self.stated.drops[-count:].sum() / count / max(seen, 1.0), count, dof)
        if seen <= 1 or (chance > _PLAINLY_CHANCE and seen < 4):
            return chance
        likeliest = self.widened.stated.log_determinant
        rivals = [each.stated for each in self.explanations if each.stated.log_determinant < likeliest + _RULED_OUT]
        return f_tail(min(each.drops[-count:].sum() for each in rivals) / count, count, dof)
