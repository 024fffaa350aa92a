"""Fitting a law to measured rows, with errors in x as well as y."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.regression.law import Law, Tangent
from hlcore.regression.least_squares import solve
from hlcore.regression.measured import Errors, Measured
from hlcore.regression.scatter import Scatter, least_variance
from hlcore.uncertainty.linear import Influence, Linear
from hlcore.uncertainty.significance import f_tail

_MOST_STEPS = 60
_FARTHEST = 10  # standard deviations, by which a row's x may be taken to be out


@dataclass(frozen=True, eq=False)
class Points:
    """Rows on a law's axes, with its conditions. No row's true x is farther than `reach` from the measured one."""

    x: Measured
    y: Measured
    errors: Errors
    conditions: Mapping[str, Measured]
    reach: Floats | float = np.inf


@dataclass(frozen=True, eq=False)
class LawFit:
    law: Law
    points: Points
    coefficients: Floats
    true_x: Floats  # the likeliest of each row
    tangent: Tangent  # there
    effects: Floats  # of each error on each residual
    scatter: Scatter

    @property
    def weights(self) -> Floats:
        """With any excess scatter."""
        return self.scatter.widened.noise.weights

    @cached_property
    def gain(self) -> Floats:
        """The change in each coefficient for a change in each row, under those weights."""
        return solve(self.scatter.terms, self.scatter.residuals, self.weights).gain

    def with_scatter(self, gain: Floats, value: Floats | float) -> Linear:
        """A weighted sum of the residuals, or several. Its one random error holds any excess scatter."""
        errors, scatter = self.points.errors, self.scatter
        systematic = errors.linear(scatter.residuals, self.effects).only({e.name for e in errors.stated if e.shared})
        random = Influence("the rows' scatter", dof=scatter.variance_dof, by_row=True)
        deviation = np.sqrt(scatter.widened.noise.variance)
        return (gain @ (systematic + Linear(np.zeros_like(deviation), {random: deviation[:, None]}))).through(value)

    def first_order(self, weights: Floats) -> Linear:
        """The coefficients of a fit with these fixed weights, and the stated errors' effects on them.

        Differentiating the normal equations gives (T'WT)^-1 (T'W (dy - slope dx) + dT' W residuals).
        """
        x, y, errors = self.points.x, self.points.y, self.points.errors
        solution = solve(self.scatter.terms, self.scatter.residuals, weights)
        cov = solution.covariance_root @ solution.covariance_root.T
        by_x = cov @ (self.tangent.term_slopes * weights * self.scatter.residuals) - solution.gain * self.tangent.slope
        moved = by_x @ errors.linear(x.value, x.effects) + solution.gain @ errors.linear(y.value, y.effects)
        return moved.through(self.coefficients)

    def chance_of_last(self, count: int = 1, *, wary: bool = False) -> float:
        """The p-value of the last coefficients: that they are zero."""
        terms = self.scatter.terms
        without = self.scatter.residuals + self.coefficients[-count:] @ terms[-count:]
        return Scatter.about(terms, without, self.scatter.noise).chance_of_last(count, wary=wary)

    def chance_of(self, gain: Floats, departure: float) -> float:
        """The chance that the errors and any excess scatter move this sum so far, either way."""
        budget = self.with_scatter(gain, departure).budget()
        variance = budget.u**2 + self.scatter.noise.floor * gain @ gain
        return f_tail(float(departure**2 / variance), 1, float(budget.dof))


def fit_law(
    law: Law, points: Points, *, close: float, start: Floats | None = None, weights: Floats | None = None
) -> LawFit:
    """Gauss-Newton steps, which for a line end at York's solution.

    They stop at one of less than `close` standard deviations. The weights follow the curve unless they are given.
    """
    x, y, errors = points.x, points.y, points.errors
    size = float(abs(y.value).max())
    on_x = errors.random @ x.effects
    reach = np.minimum(_FARTHEST * np.sqrt(np.sum(on_x**2, axis=0)), points.reach)
    conditions = {key: each.value for key, each in points.conditions.items()}
    coefficients = np.array(list(law.start.values())) if start is None else start
    true_x = x.value
    for attempt in range(_MOST_STEPS):
        tangent = law.tangent(true_x, dict(zip(law.start, coefficients, strict=True)) | conditions)
        residuals = y.value - tangent.value - tangent.slope * (x.value - true_x)
        if not attempt and weights is None:  # no curve yet to take weights from
            coefficients = coefficients + solve(tangent.terms, residuals, np.ones_like(residuals)).gain @ residuals
            continue
        effects = y.effects_at(y.value - residuals) - tangent.slope * x.effects
        for rate, condition in zip(tangent.by_condition, points.conditions.values(), strict=True):
            effects = effects - rate * condition.effects
        on_residuals = errors.random @ effects
        stated = 1 / np.maximum(np.sum(on_residuals**2, axis=0), least_variance(size))
        step = solve(tangent.terms, residuals, stated if weights is None else weights).gain @ residuals
        change = step @ tangent.terms
        coefficients = coefficients + step
        residuals = residuals - change
        if attempt > 1 and not change**2 @ stated >= close**2 * max(residuals**2 @ stated / len(stated), 1.0):
            break
        if attempt < _MOST_STEPS - 1:
            slide = np.clip(np.sum(on_x * on_residuals, axis=0) * stated * residuals, -reach, reach)
            true_x = x.value - np.nan_to_num(slide)
    scatter = Scatter.about(tangent.terms, residuals, errors.noise(effects, size))
    return LawFit(law, points, coefficients, true_x, tangent, effects, scatter)


def fit_equally(law: Law, points: Points) -> LawFit:
    """Ordinary least squares. The errors weight nothing and move no row, and only test the scatter."""
    as_they_stand = replace(points, y=points.y.as_read(), reach=0.0)
    return fit_law(law, as_they_stand, close=1e-6, weights=np.ones(len(points.x.value)))
