"""Least squares with errors in x as well as y, and the scatter that those errors leave unexplained."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hlcore._support.inputs import Floats
from hlcore.reference.pipes import bisect
from tests.lab.study.twin.first_order import Series
from tests.lab.study.twin.rig import Rig

_ROUNDING = 1e-9  # of the values fitted: a scatter below this is none
_PLAINLY_LIKELIER = 4.0  # in -2 log likelihood


class Law(Protocol):
    def tangent(self, coefficients: Floats, x: Floats) -> tuple[Floats, Floats]:
        """The curve at x, and its gradient in the coefficients, on a new first axis."""

    def effects(self, coefficients: Floats, x: Floats) -> Floats | float:
        """Of each error on the curve itself."""


@dataclass(frozen=True)
class LinearLaw:
    terms: Sequence[Callable[[Floats], Floats]]

    def basis(self, x: Floats) -> Floats:
        return np.array([term(x) for term in self.terms])

    def tangent(self, coefficients: Floats, x: Floats) -> tuple[Floats, Floats]:
        return coefficients @ self.basis(x), self.basis(x)

    def effects(self, coefficients: Floats, x: Floats) -> float:
        return 0.0


def least_squares(terms: Floats, y: Floats, weights: Floats) -> Floats:
    """`terms` is (coefficients, rows, ...) and `y` is (rows, ...). A trial with a NaN gets NaN."""
    root = np.sqrt(weights)
    q, r = np.linalg.qr(terms.T * root[:, None])
    return np.linalg.solve(r, q.mT @ (y.T * root)[..., None])[..., 0].T


@dataclass(frozen=True, eq=False)
class Adjustment:
    """A curve, with each row slid along it to its likeliest x. Weighted least squares on those points gives it back."""

    coefficients: Floats
    true_x: Floats
    y_shift: Floats
    terms: Floats  # the gradient in the coefficients, at `true_x`
    residuals: Floats
    effects: Floats  # of each error on each residual
    variance: Floats  # of each residual, from the random errors
    floor: float  # the variance that stands in for none

    @property
    def is_stated(self) -> bool:
        return bool(self.variance.min() > self.floor)

    @property
    def dof(self) -> int:
        return len(self.residuals) - len(self.terms)


def covariance_by_row(rig: Rig, first: Floats, second: Floats) -> Floats:
    """Of two results within each row, from the random errors."""
    is_random = np.array([error.is_random for error in rig.errors], float)
    return np.einsum("ir,ij,jr->r", first, rig.correlations * is_random, second)


def adjust(
    rig: Rig,
    law: Law,
    start: Floats,
    x: Series,
    y: Series,
    *,
    reach: Floats | float = math.inf,
    weights: Floats | None = None,
) -> Adjustment:
    """Gauss-Newton steps, each with the weights of the curve so far unless they are given. York's, for a line.

    No row slides further than `reach`, nor than ten times its u: a miss that large is not from the stated errors.
    """
    reach = np.minimum(reach, 10 * np.sqrt(covariance_by_row(rig, x.effects, x.effects)))
    floor = float(_ROUNDING * abs(y.value).max()) ** 2
    curve, terms = law.tangent(start, x.value)
    coefficients = start + least_squares(terms, y.value - curve, np.ones_like(curve))
    nudge = 1e-5 * np.maximum(abs(x.value), 1e-3 * abs(x.value).max())
    true_x = x.value
    for _ in range(200):
        curve, terms = law.tangent(coefficients, true_x)
        ahead, behind = (law.tangent(coefficients, true_x + step)[0] for step in (nudge, -nudge))
        slope = (ahead - behind) / (2 * nudge)
        y_shift = slope * (true_x - x.value)
        residuals = y.value + y_shift - curve
        effects = y.effects_at(curve - y_shift) - slope * x.effects - law.effects(coefficients, true_x)
        variance = np.maximum(covariance_by_row(rig, effects, effects), floor)
        step = least_squares(terms, residuals, 1 / variance if weights is None else weights)
        coefficients = coefficients + step
        residuals = residuals - step @ terms
        error_in_x = covariance_by_row(rig, x.effects, effects) / variance * residuals
        slide = x.value - np.clip(error_in_x, -reach, reach) - true_x
        if np.all(abs(step @ terms) + abs(slope * slide) <= 1e-7 * np.maximum(np.sqrt(variance), abs(residuals).max())):
            return Adjustment(coefficients, true_x, y_shift, terms, residuals, effects, variance, floor)
        true_x = true_x + slide
    raise np.linalg.LinAlgError("the fit does not settle")


def systematic_covariance(rig: Rig, fit: Adjustment) -> Floats:
    """Between the rows' residuals."""
    is_systematic = np.array([not error.is_random for error in rig.errors], float)
    return fit.effects.T @ (rig.correlations * is_systematic) @ fit.effects


def misfit(fit: Adjustment, variance: Floats, shared: Floats | float = 0.0) -> tuple[float, float]:
    """Chi-squared and the log determinant, of the contrasts between the rows that no coefficient can change."""
    contrasts = np.linalg.qr(fit.terms.T, mode="complete").Q[:, len(fit.terms) :]
    eigenvalues, axes = np.linalg.eigh(contrasts.T @ (np.diag(variance) + shared) @ contrasts)
    eigenvalues = np.maximum(eigenvalues, variance.min())  # as they are, but for rounding
    return float(np.sum((fit.residuals @ contrasts @ axes) ** 2 / eigenvalues)), float(np.log(eigenvalues).sum())


def widened_variance(fit: Adjustment, shared: Floats | float = 0.0, excess: Floats | float = 1.0) -> Floats:
    """Raised until chi-squared is its degrees of freedom: by one amount (Mandel and Paule) or one factor (Birge)."""
    if fit.dof < 1 or misfit(fit, fit.variance, shared)[0] <= fit.dof:
        return fit.variance

    def raised(shape: Floats) -> Floats:
        def shortfall(amount: Floats) -> Floats:
            return np.asarray(fit.dof - misfit(fit, fit.variance + amount * shape, shared)[0])

        most = 2 * np.sum(fit.residuals**2 / shape)
        return fit.variance + bisect(shortfall, 1e-30 * most, most, 45) * shape

    added = raised(excess * np.ones_like(fit.variance))
    if not fit.is_stated:
        return added
    scaled = raised(fit.variance)
    return scaled if misfit(fit, scaled, shared)[1] < misfit(fit, added, shared)[1] - _PLAINLY_LIKELIER else added
