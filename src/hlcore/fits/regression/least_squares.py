"""Weighted linear least squares on one set of rows: every step of a fit, and every test of its scatter."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hlcore._support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """The QR factors of the weighted patterns, terms and residuals, in that order of columns."""

    q: Floats
    r: Floats
    root_weights: Floats
    patterns: int

    @property
    def chi_squared(self) -> float:
        return float(self.r[-1, -1] ** 2)

    @property
    def drops(self) -> Floats:
        """How much each term, taken in turn, lowers chi-squared."""
        return self.r[self.patterns : -1, -1] ** 2

    @property
    def last(self) -> float:
        """The last term's coefficient."""
        return float(self.r[-2, -1] / self.r[-2, -2]) if self.r[-2, -2] else math.nan

    @property
    def left(self) -> Floats:
        """Each residual over its standard deviation, once all terms are fitted."""
        return np.asarray(self.q[:, -1] * self.r[-1, -1])

    @cached_property
    def log_determinant(self) -> float:
        """With chi-squared, -2 log of the restricted likelihood."""
        pivots = np.maximum(abs(self.r.diagonal()[:-1]), 1e-300)
        return float(2 * (np.log(pivots).sum() - np.log(self.root_weights).sum()))

    @property
    def components(self) -> Floats:
        """Weights of sums over the rows. Chi-squared is the weighted squares less the squares of these sums."""
        return self.q[:, :-1].T * self.root_weights

    @cached_property
    def covariance_root(self) -> Floats:
        """Times its transpose, the coefficients' covariance where the weights are one over the rows' variances."""
        square = self.r[:-1, :-1]
        inverse = np.linalg.inv(square) if square.diagonal().all() else np.full(square.shape, np.nan)
        return np.asarray(inverse[self.patterns :], float)

    @property
    def gain(self) -> Floats:
        """The matrix that turns the rows' values into the terms' coefficients."""
        return self.covariance_root @ self.components


def solve(terms: Floats, residuals: Floats, weights: Floats, patterns: Floats | None = None) -> Solution:
    """`terms` has a row for each. A pattern is a further term, held to a unit size by an equation of its own."""
    count = len(residuals)
    held = 0 if patterns is None else len(patterns)
    columns = held + len(terms) + 1
    root_weights = np.sqrt(weights)
    system = np.zeros((columns, max(count + held, columns)))
    system[held:-1, :count] = terms * root_weights
    system[-1, :count] = residuals * root_weights
    if patterns is not None:
        system[:held, :count] = patterns * root_weights
        system[:held, count : count + held] = np.eye(held)
    q, r = np.linalg.qr(system.T)
    return Solution(q[:count], r, root_weights, held)
