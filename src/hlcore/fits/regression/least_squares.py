"""Weighted linear least squares on one set of rows: every step of a fit, and every test of its scatter."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hlcore._support.arrays import Floats


@dataclass(frozen=True, eq=False)
class LinearFit:
    """The QR factors of the weighted design matrix. Its columns are the patterns, the terms, and last the residuals."""

    q: Floats
    r: Floats
    root_weights: Floats
    patterns: int  # how many

    @property
    def chi_squared(self) -> float:
        return float(self.r[-1, -1] ** 2)

    @property
    def drops(self) -> Floats:
        """How much each term lowers chi-squared, when they are added in turn: the sequential sums of squares."""
        return self.r[self.patterns : -1, -1] ** 2

    @property
    def last(self) -> float:
        """The last term's coefficient."""
        return float(self.r[-2, -1] / self.r[-2, -2]) if self.r[-2, -2] else math.nan

    @property
    def left(self) -> Floats:
        """The standardised residuals that are left once all terms are fitted."""
        return np.asarray(self.q[:, -1] * self.r[-1, -1])

    @cached_property
    def log_determinant(self) -> float:
        """Added to chi-squared, this gives -2 log of the restricted likelihood, up to a constant."""
        pivots = np.maximum(abs(self.r.diagonal()[:-1]), 1e-300)
        return float(2 * (np.log(pivots).sum() - np.log(self.root_weights).sum()))

    @property
    def components(self) -> Floats:
        """An orthonormal basis of what is fitted, with the weights.

        For any residuals r, chi-squared is the weighted sum of r squared, less the squares of `components @ r`.
        """
        return self.q[:, :-1].T * self.root_weights

    @cached_property
    def covariance_root(self) -> Floats:
        """A matrix L such that L L' is the coefficients' covariance, if the weights are inverse variances."""
        square = self.r[:-1, :-1]
        inverse = np.linalg.inv(square) if square.diagonal().all() else np.full(square.shape, np.nan)
        return np.asarray(inverse[self.patterns :], float)

    @property
    def gain(self) -> Floats:
        """The matrix that turns the rows' values into the terms' coefficients."""
        return self.covariance_root @ self.components


def solve(terms: Floats, residuals: Floats, weights: Floats, patterns: Floats | None = None) -> LinearFit:
    """Fit the terms to the residuals. `terms` and `patterns` have a row for each.

    A pattern is the effect of a systematic error. It is fitted as a further term whose coefficient has a standard
    normal prior, which is one more equation.
    """
    count = len(residuals)
    patterns = np.empty((0, count)) if patterns is None else patterns
    priors = len(patterns)
    root_weights = np.sqrt(weights)
    columns = priors + len(terms) + 1
    system = np.zeros((columns, max(count + priors, columns)))
    system[:, :count] = np.vstack([patterns, terms, residuals]) * root_weights
    system[:priors, count : count + priors] = np.eye(priors)
    q, r = np.linalg.qr(system.T)
    return LinearFit(q[:count], r, root_weights, priors)
