"""Fitting a law to measured rows, with errors in x as well as y."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.law import Law, Tangent
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.measured import Errors, Measured
from hlcore.fits.regression.scatter import Scatter, least_variance
from hlcore.uncertainty.linear import Influence, Linear
from hlcore.uncertainty.significance import f_tail

_MOST_STEPS = 60
_MOST_DAMPED_STEPS = 1000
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

    def chance_of_last(self, count: int = 1, *, wary: bool = False) -> float:
        """The p-value of the hypothesis that the last `count` coefficients are zero."""
        terms = self.scatter.terms
        without = self.scatter.residuals + self.coefficients[-count:] @ terms[-count:]
        return Scatter.about(terms, without, self.scatter.noise).chance_of_last(count, wary=wary)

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
    if law.start_is_guess:
        coefficients = _descended(law, coefficients, {"x": true_x, **conditions}, y.value, np.ones_like(true_x))
    for attempt in range(_MOST_STEPS):
        tangent = law.tangent(true_x, dict(zip(law.start, coefficients, strict=True)) | conditions)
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
        step = solve(tangent.terms, residuals, in_use).gain @ residuals
        if law.start_is_guess:
            y_at_true_x = residuals + tangent.value
            step = _descended(law, coefficients, {"x": true_x, **conditions}, y_at_true_x, in_use) - coefficients
        change = step @ tangent.terms
        coefficients = coefficients + step
        residuals = residuals - change
        if attempt > 1 and not change**2 @ stated >= close**2 * max(residuals**2 @ stated / len(stated), 1.0):
            break
        if attempt < _MOST_STEPS - 1:
            likeliest_error = np.sum(on_x * on_residuals, axis=0) * stated * residuals
            true_x = x.value - np.nan_to_num(np.clip(likeliest_error, -reach, reach))
    scatter = Scatter.about(tangent.terms, residuals, errors.noise(effects, size))
    return LawFit(law, points, coefficients, true_x, tangent, effects, scatter)


def _descended(law: Law, start: Floats, rows: Mapping[str, Floats], y: Floats, weights: Floats) -> Floats:
    """Levenberg and Marquardt's damped steps, each of which lowers the misfit, until none can.

    `rows` has x and the conditions. The damping follows Nielsen's rule, on Moré's scales.
    """

    def at(coefficients: Floats) -> tuple[Floats, Floats, float]:
        tangent = law.tangent(rows["x"], {**dict(zip(law.start, coefficients, strict=True)), **rows})
        residuals = y - tangent.value
        misfit = float(weights @ residuals**2) if np.isfinite(tangent.terms).all() else np.nan
        return tangent.terms, residuals, misfit

    coefficients = start
    terms, residuals, misfit = at(start)
    scales = np.zeros(len(start))
    damping = 1e-3
    with_damping = np.append(weights, np.ones(len(start)))
    for _ in range(_MOST_DAMPED_STEPS if np.isfinite(misfit) else 0):
        scales = np.maximum(scales, np.sqrt(terms**2 @ weights))
        held = np.diag(np.sqrt(damping) * np.where(scales > 0, scales, 1.0))
        padded = np.pad(residuals, (0, len(start)))
        step = solve(np.hstack([terms, held]), padded, with_damping).gain @ padded
        expected = weights @ (step @ terms) ** 2 + 2 * np.sum((held @ step) ** 2)
        if not expected > 1e-19 * misfit:
            break
        further = at(coefficients + step)
        # So small a fall is lost in the rounding of the misfit, and the step is taken on trust.
        gain = 1.0 if expected < 1e-12 * misfit and further[2] < 2 * misfit else (misfit - further[2]) / expected
        if gain > 0:
            coefficients = coefficients + step
            terms, residuals, misfit = further
            damping *= max(1 / 3, 1 - (2 * min(gain, 1.0) - 1) ** 3)
        elif (damping := 4 * damping) > 1e12:
            break
    return coefficients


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
    solution = solve(terms, residuals, weights)
    variance = np.mean(weights * residuals**2) + weights.mean() * fit.scatter.noise.floor
    deviations = np.sqrt(variance) * np.linalg.norm(solution.covariance_root, axis=1)
    if (moving := names[~(abs(solution.gain @ residuals) <= 1e-3 * deviations)]).size:
        return (
            f"it does not converge in {' and '.join(moving)}, and stopped at {reached}; "
            "give it a nearer start, or try another law"
        )
    return None


def fit_equally(law: Law, points: Points) -> LawFit:
    """Fit by ordinary least squares. The stated errors then serve only to test the scatter."""
    as_they_stand = replace(points, y=points.y.as_read(), reach=0.0)
    return fit_law(law, as_they_stand, close=1e-6, weights=np.ones(len(points.x.value)))
