"""A study's fits. Each is a polynomial once it is straightened: in 1 / x for two-K, and in logs for a power law.

A user's own law is fitted step by step, one trial at a time.
"""

from collections.abc import Mapping

import numpy as np
from numpy.polynomial import Polynomial

from hlcore._support.inputs import Floats
from tests.lab.study.twin.definition import Fit
from tests.lab.study.twin.first_order import Series
from tests.lab.study.twin.formulas import evaluate
from tests.lab.study.twin.regression import LinearLaw, adjust, least_squares
from tests.lab.study.twin.rig import Named, Rig


class Trend:
    """A fit's rows, weights and shifts, which are settled at the readings and serve every trial."""

    def __init__(self, fit: Fit, rig: Rig, results: Mapping[str, Series]) -> None:
        self._fit = fit
        self._rows = (fit.range[0] <= results[fit.x].value) & (results[fit.x].value <= fit.range[1])
        x, y = (results[name].of_rows(self._rows) for name in (fit.x, fit.y))
        if fit.model == "power":
            x, y = (each.mapped(np.log(each.value), 1 / each.value) for each in (x, y))
        elif fit.model == "two-k":
            x = x.mapped(1 / x.value, -1 / x.value**2)

        # Powers of x would lose digits, so the terms are those of x mapped to [-1, 1].
        half_range = np.ptp(x.value) / 2 or 1.0
        domain = x.value.min(), x.value.min() + 2 * half_range
        factor = Polynomial([1.0], domain) if fit.intercept else Polynomial.identity(domain)
        terms = [factor * Polynomial.basis(power, domain) for power in range(fit.degree + fit.intercept)]
        self._law = LinearLaw(terms)
        self._to_powers = np.zeros((fit.degree + 1, len(terms)))
        for place, term in enumerate(terms):
            powers = term.convert().coef
            self._to_powers[: len(powers), place] = powers
        self._to_powers[0] *= fit.intercept

        self._weights = np.ones_like(x.value)
        self._x_shift = self._y_shift = np.zeros_like(x.value)
        if fit.weights == "errors" and (found := adjust(rig, self._law, np.zeros(len(terms)), x, y)).is_stated:
            self._weights = 1 / found.variance
            self._x_shift = found.true_x - x.value
            self._y_shift = found.y_shift

    def refit(self, results: Named) -> Floats:
        """The coefficients, as (coefficients, trials)."""
        x, y = (results[name][self._rows] for name in (self._fit.x, self._fit.y))
        if self._fit.model == "power":
            x, y = np.log(x), np.log(y)
        elif self._fit.model == "two-k":
            x = 1 / x
        terms = self._law.basis(x + self._x_shift[:, None])
        coefficients = self._to_powers @ least_squares(terms, y + self._y_shift[:, None], self._weights)
        if self._fit.model == "power":
            coefficients[0] = np.exp(coefficients[0])
        return coefficients


class OwnLaw:
    """A user's formula, with the same duties as `Trend`. Its gradient is taken by differences."""

    def __init__(self, fit: Fit, rig: Rig, results: Mapping[str, Series]) -> None:
        self._fit = fit
        self._start = dict(fit.start or {})
        self._rows = (fit.range[0] <= results[fit.x].value) & (results[fit.x].value <= fit.range[1])
        x, y = (results[name].of_rows(self._rows) for name in (fit.x, fit.y))
        self._weights = np.ones_like(x.value)
        self._x_shift = self._y_shift = np.zeros_like(x.value)
        self._coefficients = self._solved(np.array(list(self._start.values()), float), x.value, y.value)
        if fit.weights == "errors" and (found := adjust(rig, self, self._coefficients, x, y)).is_stated:
            self._coefficients = found.coefficients
            self._weights = 1 / found.variance
            self._x_shift = found.true_x - x.value
            self._y_shift = found.y_shift

    def _curve(self, coefficients: Floats, x: Floats) -> Floats:
        known = {"x": x, "pi": np.asarray(np.pi), **dict(zip(self._start, coefficients, strict=True))}
        return np.broadcast_to(evaluate(self._fit.model, known), x.shape)

    def tangent(self, coefficients: Floats, x: Floats) -> tuple[Floats, Floats]:
        nudges = np.diag(1e-6 * np.where(coefficients == 0, 1.0, abs(coefficients)))
        rates = [(self._curve(coefficients + n, x) - self._curve(coefficients - n, x)) / (2 * n.sum()) for n in nudges]
        return self._curve(coefficients, x), np.array(rates)

    def effects(self, coefficients: Floats, x: Floats) -> float:
        return 0.0

    def _solved(self, start: Floats, x: Floats, y: Floats) -> Floats:
        """Marquardt's method. NaN if its steps do not come to rest."""
        coefficients = start
        damping = 1e-3
        for _ in range(5000):
            curve, terms = self.tangent(coefficients, x)
            if not np.isfinite(terms + y).all():
                break
            normal = terms * self._weights @ terms.T
            step = np.linalg.solve(normal + damping * np.diag(normal.diagonal()), terms * self._weights @ (y - curve))
            misfit = self._weights @ (y - curve) ** 2
            if self._weights @ (step @ terms) ** 2 <= 1e-14 * misfit + 1e-26 * self._weights @ y**2:
                return coefficients + least_squares(terms, y - curve, self._weights)
            if self._weights @ (y - self._curve(coefficients + step, x)) ** 2 < misfit:
                coefficients = coefficients + step
                damping /= 10
            else:
                damping *= 10
        return np.full_like(start, np.nan)

    def refit(self, results: Named) -> Floats:
        """The coefficients, as (coefficients, trials)."""
        x = results[self._fit.x][self._rows].T + self._x_shift
        y = results[self._fit.y][self._rows].T + self._y_shift
        return np.transpose([self._solved(self._coefficients, *trial) for trial in zip(x, y, strict=True)])
