"""Fitting a law to measured rows, with errors in x as well as y."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.law import Law, Tangent
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.measured import Errors, Measured
from hlcore.fits.regression.scatter import Scatter, least_variance
from hlcore.fits.regression.search import search
from hlcore.uncertainty.linear import Influence, Linear
from hlcore.uncertainty.significance import f_tail

_MOST_STEPS = 60
_INSEPARABLE = 1e-7  # the least singular value of the terms, each scaled to a length of 1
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
    """A law at its fitted coefficients, and the rows' scatter about it."""

    law: Law
    points: Points
    coefficients: Floats
    true_x: Floats  # the likeliest true x of each row, given the curve
    tangent: Tangent  # at `true_x`
    effects: Floats  # of each error on each residual
    scatter: Scatter
    has_converged: bool = field(default=True, kw_only=True)

    @property
    def weights(self) -> Floats:
        """Each row's inverse variance, from the stated errors and any scatter beyond them."""
        return self.scatter.widened.noise.weights

    @cached_property
    def gain(self) -> Floats:
        """The change in each coefficient for a change in each row, under those weights."""
        return solve(self.scatter.terms, self.scatter.residuals, self.weights).gain

    def with_scatter(self, gain: Floats, value: Floats | float) -> Linear:
        """The uncertainty of a `value` that moves with the rows by `gain`, or of several values.

        The systematic errors keep their names. The random ones become one, which includes any excess scatter.
        """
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

    def chance_of_last(self, count: int = 1) -> float:
        """The p-value of the hypothesis that the last `count` coefficients are zero."""
        terms = self.scatter.terms
        without = self.scatter.residuals + self.coefficients[-count:] @ terms[-count:]
        return Scatter.about(terms, without, self.scatter.noise).chance_of_last(count)

    def chance_of(self, gain: Floats, departure: float) -> float:
        """The two-sided p-value of a `departure` in a value that moves with the rows by `gain`."""
        budget = self.with_scatter(gain, departure).budget()
        variance = budget.u**2 + self.scatter.noise.floor * gain @ gain
        return f_tail(float(departure**2 / variance), 1, float(budget.dof))


def fit_law(
    law: Law, points: Points, *, close: float, start: Floats | None = None, weights: Floats | None = None
) -> LawFit:
    """Fit by Gauss-Newton steps with errors in both variables. For a line they end at York's solution.

    Each step weights the rows by their effective variances, unless `weights` are given, and then moves each row's x
    to its likeliest true value. The last step is one of less than `close` standard deviations.
    """
    x, y, errors = points.x, points.y, points.errors
    size = float(abs(y.value).max())
    on_x = errors.random @ x.effects
    reach = np.minimum(_FARTHEST * np.sqrt(np.sum(on_x**2, axis=0)), points.reach)
    conditions = {key: each.value for key, each in points.conditions.items()}
    coefficients = np.array(list(law.start.values())) if start is None else start
    true_x = x.value
    has_converged = True
    # A polynomial in fixed x is solved by one step and confirmed by a second. Otherwise the second may still move x.
    fewest_steps = 2 if law.polynomial and not np.any(reach) else 3
    if law.start_is_guess:
        coefficients, _ = _searched(law, coefficients, true_x, y.value, np.ones_like(true_x))
    for attempt in range(_MOST_STEPS):
        tangent = law.tangent(true_x, dict(zip(law.start, coefficients, strict=True)) | conditions)
        tangent = _without_needless_slopes(tangent, x)
        residuals = y.value - tangent.value - tangent.slope * (x.value - true_x)
        if not attempt and weights is None and not law.start_is_guess:  # no curve yet to take weights from
            coefficients = coefficients + solve(tangent.terms, residuals, np.ones_like(residuals)).gain @ residuals
            continue
        effects = y.effects_at(y.value - residuals) - tangent.slope * x.effects
        for rate, condition in zip(tangent.by_condition, points.conditions.values(), strict=True):
            effects = effects - rate * condition.effects
        on_residuals = errors.random @ effects
        stated = 1 / np.maximum(np.sum(on_residuals**2, axis=0), least_variance(size))
        in_use = stated if weights is None else weights
        if law.start_is_guess:
            found, has_converged = _searched(law, coefficients, true_x, residuals + tangent.value, in_use)
            step = found - coefficients
        else:
            step = solve(tangent.terms, residuals, in_use).gain @ residuals
        change = step @ tangent.terms
        coefficients = coefficients + step
        residuals = residuals - change
        is_moving = change**2 @ stated >= close**2 * max(residuals**2 @ stated / len(stated), 1.0)
        if attempt >= fewest_steps - 1 and not (is_moving and has_converged):
            break
        if attempt < _MOST_STEPS - 1:
            likeliest_error = np.sum(on_x * on_residuals, axis=0) * stated * residuals
            true_x = x.value - np.nan_to_num(np.clip(likeliest_error, -reach, reach))
    scatter = Scatter.about(tangent.terms, residuals, errors.noise(effects, size))
    return LawFit(law, points, coefficients, true_x, tangent, effects, scatter, has_converged=has_converged)


def _without_needless_slopes(tangent: Tangent, x: Measured) -> Tangent:
    """A slope does not matter where x is exact, so there it may be infinite, as that of a root is at zero."""
    is_exact = ~x.effects.any(axis=0)
    slope, term_slopes = (np.where(is_exact & ~np.isfinite(s), 0.0, s) for s in (tangent.slope, tangent.term_slopes))
    return tangent._replace(slope=slope, term_slopes=term_slopes)


def _searched(law: Law, start: Floats, x: Floats, y: Floats, weights: Floats) -> tuple[Floats, bool]:
    """The coefficients that the solver of `curve_fit` reaches, and whether it has converged."""
    found = search(law, start.tolist(), {"x": x[:, None], "y": y[:, None], "root weight": np.sqrt(weights)[:, None]})
    return found.coefficients[:, 0], bool(found.inflation[0] > 0)


def fault_of(fit: LawFit, weights: Floats) -> str | None:
    """Why a fit with these weights has not found its coefficients, if it has not."""
    names, terms, residuals = np.array(list(fit.law.start)), fit.scatter.terms, fit.scatter.residuals
    reached = ", ".join(f"{key} = {value:.4g}" for key, value in zip(names, fit.coefficients, strict=True))
    if not (np.isfinite(terms).all() and np.isfinite(residuals).all()):
        return f"the law has no finite value or slope at {reached}; give it another start"
    lengths = np.sqrt(terms**2 @ weights)
    scaled = terms * np.sqrt(weights) / np.where(lengths > 0, lengths, 1.0)[:, None]
    directions, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
    if (tied := names[np.linalg.norm(directions[:, sizes < _INSEPARABLE], axis=1) > 0.01]).size:
        what = f"separate {' and '.join(tied)}" if tied.size > 1 else f"determine {tied[0]}"
        return f"the data cannot {what}, at {reached}; write the law with fewer coefficients, or give it another start"
    if not fit.has_converged:
        solution = solve(terms, residuals, weights)
        steps = abs(solution.gain @ residuals) / np.linalg.norm(solution.covariance_root, axis=1)
        return (
            f"it does not converge in {' and '.join(names[steps >= steps.max() / 10])}, and stopped at {reached}; "
            "give it a nearer start, or try another law"
        )
    return None


def fit_equally(law: Law, points: Points) -> LawFit:
    """Fit by ordinary least squares. The stated errors then serve only to test the scatter."""
    as_they_stand = replace(points, y=points.y.as_read(), reach=0.0)
    return fit_law(law, as_they_stand, close=1e-6, weights=np.ones(len(points.x.value)))
