"""A fit as expressions, so that a study's program makes it anew in every trial.

A program sees one row at a time, so it keeps the sums of the normal equations. Its basis is orthogonal on the
unperturbed points, which leaves those equations close to diagonal in every trial, and their solution its digits.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.program.expression import Expression, above, as_expression, call, sum_over_rows
from hlcore.program.program import Output
from hlcore.study.fits.trend import Trend

_SINGULAR = 1e-11  # a pivot over its diagonal entry, below which a trial's fit would keep under five digits

Triangle = dict[tuple[int, int], Any]


def refit(trend: Trend, results: Mapping[str, Expression], nominal: dict[str, Floats]) -> dict[str, Output]:
    """The coefficients, and the straightened curve at the trend's nodes."""

    def on_all_rows(values: Any) -> Floats:
        spread = np.zeros(len(nominal[request.x]))
        spread[trend.rows] = values
        return spread

    request = trend.request
    x, y, nominal_x = results[request.x], results[request.y], trend.points(nominal)[0]
    if request.model == "power":
        x, y = call("log", x), call("log", y)
    elif request.model == "two-k":
        x = 1 / x
    if trend.shifts is not None:
        x, y, nominal_x = (
            x + on_all_rows(trend.shifts[0]),
            y + on_all_rows(trend.shifts[1]),
            nominal_x + trend.shifts[0],
        )
    weights = np.ones(len(nominal_x)) if trend.weights is None else trend.weights / trend.weights.max()

    basis = _Basis(nominal_x, weights, trend.terms, trend.intercept)
    found = _solved(*basis.normal_equations(x, y, on_all_rows(weights)))
    coefficients = [_combined(found, factors) for factors in basis.in_powers().T]
    if request.model == "power":
        coefficients[0] = call("exp", coefficients[0])
    curve = (
        _combined(found, factors)
        for factors in np.transpose(np.broadcast_arrays(*basis.at(trend.nodes), trend.nodes))[:, :-1]
    )
    return {
        trend.name: Output(tuple(coefficients), is_vector=True),
        f"{trend.name} curve": Output(tuple(curve), is_vector=True),
    }


class _Basis:
    """Polynomials orthogonal on weighted points, by the three-term recurrence. Without an intercept, x divides them."""

    def __init__(self, x: Floats, weights: Floats, terms: int, intercept: bool) -> None:
        self._terms, self._intercept = terms, intercept
        self._first_scale = _power_of_two(1 / (abs(x).max() or 1.0))
        last, before, norm = np.ones_like(x) if intercept else x * self._first_scale, 0.0, np.inf
        self._centre = float(weights * last**2 @ x / (weights @ last**2))
        self._scale = _power_of_two(1 / (abs(x - self._centre).max() or 1.0))
        t, self._steps = (x - self._centre) * self._scale, []
        for step in range(terms - 1 - (not intercept)):
            squares = weights * last**2
            shift, ratio, norm = (
                float(squares @ t / squares.sum()) if step else 0.0,
                squares.sum() / norm,
                squares.sum(),
            )
            self._steps.append((shift, ratio))
            last, before = (t - shift) * last - ratio * before, last

    def at(self, x: Any) -> list[Any]:
        """Each polynomial at an array, an expression or a NumPy polynomial."""
        t = x * self._scale - self._centre * self._scale
        found = [1.0 if self._intercept else x * self._first_scale]
        for shift, ratio in self._steps:
            found.append((t - shift) * found[-1] - ratio * found[-2] if len(found) > 1 else t * found[-1])
        return found

    def normal_equations(self, x: Expression, y: Expression, weights: Floats) -> tuple[Triangle, list[Any]]:
        """Only two diagonals are summed over the rows. The recurrence, applied to either factor, gives the rest."""

        def total(value: Any) -> Any:
            return sum_over_rows(value, weights) if isinstance(value, Expression) else value * weights.sum()

        basis = self.at(x)
        size = len(basis)
        upper = {(i, j): total(basis[i] * basis[j]) for i in range(size) for j in range(i, min(i + 2, size))}
        for distance in range(1, size - 1):
            for i, j in zip(range(size), range(distance, size - 1), strict=False):
                (shift_i, ratio_i), (shift_j, ratio_j) = self._steps[i], self._steps[j]
                entry = upper[i + 1, j] + (shift_i - shift_j) * upper[i, j] - ratio_j * upper[i, j - 1]
                upper[i, j + 1] = entry + ratio_i * upper[i - 1, j] if i else entry
        return upper, [total(polynomial * y) for polynomial in basis]

    def in_powers(self) -> Floats:
        """A row of coefficients in x for each polynomial."""
        found = [getattr(polynomial, "coef", [polynomial]) for polynomial in self.at(np.polynomial.Polynomial([0, 1]))]
        return np.array([[*row, *[0.0] * (self._terms - len(row))] for row in found])


def _power_of_two(value: float) -> float:
    """Scaling by it does not round."""
    return math.ldexp(1.0, math.frexp(value)[1])


def _solved(upper: Triangle, right: list[Any]) -> list[Any]:
    """The normal equations by elimination, which needs no pivoting here."""
    size = len(right)
    diagonal = [upper[i, i] for i in range(size)]
    for i in range(size):
        if i:
            upper[i, i] = above(upper[i, i] / diagonal[i], _SINGULAR) * diagonal[i]
        for j in range(i + 1, size):
            factor = upper[i, j] / upper[i, i]
            right[j] -= factor * right[i]
            for k in range(j, size):
                upper[j, k] -= factor * upper[i, k]
    for i in reversed(range(size)):
        for j in range(i + 1, size):
            right[i] -= upper[i, j] * right[j]
        right[i] /= upper[i, i]
    return right


def _combined(values: list[Any], factors: Floats) -> Expression:
    terms = [value * factor for value, factor in zip(values, factors.tolist(), strict=True) if factor]
    return sum(terms[1:], terms[0]) if terms else as_expression(0.0)
