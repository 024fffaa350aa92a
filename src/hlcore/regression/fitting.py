"""Least squares on a study's stated errors, in x as well as y."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.regression.scatter import Scatter, Sources
from hlcore.uncertainty.quoted import Part, combined
from hlcore.uncertainty.significance import f_tail

_MOST_STEPS = 60


@dataclass(frozen=True, eq=False)
class Moved:
    """A result in each row, and each error's first-order effect on it. `growth` is that effect's rate with it."""

    value: Floats
    effects: Floats
    growth: Floats

    def __getitem__(self, rows: Any) -> "Moved":
        return Moved(self.value[rows], self.effects[:, rows], self.growth[:, rows])

    @property
    def shares(self) -> Floats:
        return self.effects / self.value

    def effects_at(self, value: Floats) -> Floats:
        """The effects had the rows read this value. Weights from their own would favour those that read low.

        A curve that passes through zero must not make a row exact, so none is taken at less than half its size.
        """
        at = np.where(abs(value) < abs(self.value) / 2, self.value / 2, value)
        return self.effects + self.growth * (at - self.value)


class Tangent(NamedTuple):
    """A curve at some x: its value and slope, its gradient in the coefficients, and the errors' effects on it."""

    value: Floats
    slope: Floats
    terms: Floats
    effects: Floats | float = 0.0


@dataclass(frozen=True, eq=False)
class CurveFit:
    coefficients: Floats
    x: Floats  # the likeliest true x of each row
    effects: Floats  # of each error on each residual
    scatter: Scatter
    sources: Sources

    @cached_property
    def gain(self) -> Floats:
        """The change in each coefficient for a change in each row, with any excess scatter in the weights."""
        return gain_of(self.scatter.terms, self.scatter.widened.noise.weights)

    def parts(self, gain: Floats) -> list[Part]:
        """The independent variances of a weighted sum of the residuals, or of several. The first holds any excess."""
        scatter = self.scatter
        systematic = zip((scatter.noise.patterns @ gain.T) ** 2, self.sources.systematic_dof, strict=True)
        return [(gain**2 @ scatter.widened.noise.variance, scatter.variance_dof), *systematic]

    def chance_of_last(self, count: int = 1, *, wary: bool = False) -> float:
        """The p-value of the last coefficients: that they are zero."""
        terms, noise = self.scatter.terms, self.scatter.noise
        without = self.scatter.residuals + self.coefficients[-count:] @ terms[-count:]
        return Scatter.about(terms, without, noise).chance_of_last(count, wary=wary)

    def chance_of(self, gain: Floats, departure: float) -> float:
        """The chance that the errors and any excess scatter move this sum so far, either way."""
        variance, dof = combined([*self.parts(gain), (gain**2 @ np.full(len(gain), self.scatter.noise.floor), np.inf)])
        return f_tail(float(departure**2 / variance), 1, float(dof))


def fit_curve(
    curve: Callable[[Floats, Floats], Tangent],
    start: Floats,
    x: Moved,
    y: Moved,
    sources: Sources,
    *,
    close: float,
    reach: Floats | float = np.inf,
    weights: Floats | None = None,
) -> CurveFit:
    """Gauss-Newton steps on `curve(coefficients, x)`, which for a line end at York's solution.

    They stop at one of less than `close` standard deviations. The weights follow the curve unless they are given.
    No row's x moves by more than `reach`.
    """
    size, on_x = float(abs(y.value).max()), sources.random @ x.effects
    reach = np.minimum(10 * np.sqrt(np.sum(on_x**2, axis=0)), reach)
    coefficients, true_x = start, x.value
    for attempt in range(_MOST_STEPS):
        value, slope, terms, on_curve = curve(coefficients, true_x)
        residuals = y.value - value - slope * (x.value - true_x)
        if not attempt and weights is None:  # no curve yet to take weights from
            coefficients = coefficients + gain_of(terms, np.ones_like(residuals)) @ residuals
            continue
        effects = y.effects_at(y.value - residuals) - slope * x.effects - on_curve
        on_residuals = sources.random @ effects
        variance = np.sum(on_residuals**2, axis=0)
        stated = 1 / np.maximum(variance, sources.floor(size))
        step = gain_of(terms, stated if weights is None else weights) @ residuals
        change = step @ terms
        coefficients, residuals = coefficients + step, residuals - change
        if attempt > 1 and change**2 @ stated < close**2 * max(residuals**2 @ stated / len(stated), 1.0):
            break
        if attempt < _MOST_STEPS - 1:
            true_x = x.value - np.clip(np.sum(on_x * on_residuals, axis=0) * stated * residuals, -reach, reach)
    scatter = Scatter.about(terms, residuals, sources.noise(effects, size))
    return CurveFit(coefficients, true_x, effects, scatter, sources)


def gain_of(terms: Floats, weights: Floats) -> Floats:
    """The matrix that turns the rows' values into the terms' coefficients."""
    if len(terms) == 1:
        weighted = terms * weights
        return weighted / (weighted[0] @ terms[0])
    if len(terms) == 2:  # Gram and Schmidt's step by hand takes a third of the time of a call to LAPACK
        first = terms[0] * weights / (terms[0] ** 2 @ weights)
        along = first @ terms[1]
        rest = terms[1] - along * terms[0]
        second = rest * weights / (rest**2 @ weights)
        return np.array([first - along * second, second])
    root = np.sqrt(weights)
    q, r = np.linalg.qr((terms * root).T)
    return np.linalg.inv(r) @ q.T * root
