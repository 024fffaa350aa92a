"""A fit as expressions, so that a program makes it anew in every trial.

A program sees one row at a time, so it cannot factorise the design matrix, and sums the normal equations instead.
A polynomial takes one pass over the rows. Its basis is orthogonal on the unperturbed points, so the equations stay
close to diagonal in every trial and lose no digits. Any other law takes a pass for each Gauss-Newton step.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.fits.regression.fitting import LawFit
from hlcore.fits.regression.gauss_newton import Passes, Triangle, solved
from hlcore.fits.regression.gauss_newton import Pilot as Pilot
from hlcore.fits.regression.law import Polynomial
from hlcore.program.expression import Expression, Operand, as_expression, substituted, sum_over_rows, total

Variable = TypeVar("Variable", Expression, Floats, np.polynomial.Polynomial)


@dataclass(frozen=True, eq=False)
class TrialPoints:
    """A trial's x and y, on the law's axes, and its conditions. The fit takes some `rows` of a table of `count`."""

    x: Expression
    y: Expression
    conditions: Mapping[str, Expression]
    rows: NDArray[np.intp]
    count: int

    def on_all_rows(self, values: Floats) -> Floats:
        """The values of the fit's rows, with 0 in the table's other rows."""
        spread = np.zeros(self.count)
        spread[self.rows] = values
        return spread

    def shift(self, values: Floats) -> float | Floats:
        """As `on_all_rows`, but a plain 0 where there is nothing to add."""
        return self.on_all_rows(values) if values.any() else 0.0


class Refit(NamedTuple):
    coefficients: list[Expression]  # a polynomial's are those of its powers, from the 0th
    curve: Callable[[float], Expression]  # y at an x, both on the law's axes


def refit(fit: LawFit, weights: Floats, points: TrialPoints, pilot: Pilot) -> Refit:
    """Repeat a fit on a trial's points, with fixed weights.

    Each row is first moved along the curve's tangent by as much as the fit moved its x. Plain weighted least squares
    then gives what the fit with errors in both variables gave.
    """
    weights = weights / weights.max()
    y_shift = points.shift(fit.tangent.slope * (fit.true_x - fit.points.x.value))
    y = points.y + y_shift if np.any(y_shift) else points.y
    if fit.law.polynomial:
        return _in_one_pass(fit, fit.law.polynomial, weights, points, y)
    return _step_by_step(fit, weights, points, y, pilot)


def variances_in_trial(
    fit: LawFit, weights: Floats, points: TrialPoints, coefficients: Sequence[Expression], variance: Expression
) -> list[Expression]:
    """The variance of each of a trial's coefficients, given that of each row's residual."""
    in_rows = points.on_all_rows(weights)
    passes = Passes(fit, weights, {"x": points.x, **fit.law.constants, **points.conditions}, in_rows)
    return [sum_over_rows(gain * gain * variance, in_rows**2) for gain in passes.gains(coefficients)]


def _in_one_pass(fit: LawFit, form: Polynomial, weights: Floats, points: TrialPoints, y: Expression) -> Refit:
    true_x, _ = form.axis.at(fit.true_x)
    measured_x, _ = form.axis.at(fit.points.x.value)
    basis = _Basis(true_x, weights, form.degree + 1, form.intercept)
    in_rows = basis.at(form.axis.of(points.x), points.shift(true_x - measured_x))
    found = solved(*basis.normal_equations(in_rows, y, points.on_all_rows(weights)))

    def combined(factors: Sequence[Floats | float]) -> Expression:
        return total(value * float(factor) for value, factor in zip(found, factors, strict=True) if factor)

    def curve(x: float) -> Expression:
        return combined(basis.at(form.axis.at(np.array(x))[0]))

    return Refit([combined(factors) for factors in basis.in_powers().T], curve)


def _step_by_step(fit: LawFit, weights: Floats, points: TrialPoints, y: Expression, pilot: Pilot) -> Refit:
    law = fit.law
    x = points.x + points.shift(fit.true_x - fit.points.x.value)
    known: dict[str, Operand] = {"x": x, "y": y, **law.constants, **points.conditions}
    passes = Passes(fit, weights, known, points.on_all_rows(weights))
    if law.inverse:  # of the unshifted rows, for which the program may have worked it out already
        shares = weights * fit.tangent.terms[0] ** 2
        inverse = substituted(law.inverse, known | {"x": points.x, "y": points.y})
        found = passes.from_close_by([sum_over_rows(inverse, points.on_all_rows(shares / shares.sum()))], pilot)
    else:
        found = passes.from_the_readings(pilot)

    def curve(x: float) -> Expression:
        return substituted(law.expression, {"x": x, **law.constants, **dict(zip(law.start, found, strict=True))})

    return Refit(found, curve)


class _Basis:
    """Polynomials orthogonal on weighted points, by the three-term recurrence. Without an intercept, x divides them."""

    def __init__(self, x: Floats, weights: Floats, terms: int, intercept: bool) -> None:
        self._intercept = intercept
        self._first_scale = _power_of_two(1 / (abs(x).max() or 1.0))
        last = np.ones_like(x) if intercept else x * self._first_scale
        before = np.zeros_like(x)
        last_norm = np.inf
        self._centre = float(weights * last**2 @ x / (weights @ last**2))
        self._scale = _power_of_two(1 / (abs(x - self._centre).max() or 1.0))
        self._steps: list[tuple[float, float]] = []
        t = (x - self._centre) * self._scale
        for step in range(terms - 1 - (not intercept)):
            squares = weights * last**2
            shift = float(squares @ t / squares.sum()) if step else 0.0
            ratio = float(squares.sum() / last_norm)
            last_norm = squares.sum()
            self._steps.append((shift, ratio))
            last, before = (t - shift) * last - ratio * before, last

    def at(self, x: Variable, shift: float | Floats = 0.0) -> list[Variable | float]:
        """Each polynomial at x + shift."""
        t = x * self._scale + (shift - self._centre) * self._scale
        found: list[Variable | float] = [1.0 if self._intercept else (x + shift) * self._first_scale]
        for centre, ratio in self._steps:
            found.append((t - centre) * found[-1] - ratio * found[-2] if len(found) > 1 else t * found[-1])
        return found

    def normal_equations(
        self, basis: Sequence[Expression | float], y: Expression, weights: Floats
    ) -> tuple[Triangle, list[Expression]]:
        """The matrix's upper triangle, and the right side.

        Only two diagonals are summed over the rows. The others follow from the recurrence: the sum of t p_i p_j can
        be expanded through either p_i or p_j, and the two expansions are equal.
        """

        def summed(value: Expression | float) -> Expression:
            if isinstance(value, Expression):
                return sum_over_rows(value, weights)
            return as_expression(value * weights.sum())

        size = len(basis)
        upper = {(i, j): summed(basis[i] * basis[j]) for i in range(size) for j in range(i, min(i + 2, size))}
        for distance in range(1, size - 1):
            for i, j in zip(range(size), range(distance, size - 1), strict=False):
                (shift_i, ratio_i), (shift_j, ratio_j) = self._steps[i], self._steps[j]
                entry = upper[i + 1, j] + (shift_i - shift_j) * upper[i, j] - ratio_j * upper[i, j - 1]
                upper[i, j + 1] = entry + ratio_i * upper[i - 1, j] if i else entry
        return upper, [summed(polynomial * y) for polynomial in basis]

    def in_powers(self) -> Floats:
        """A row of coefficients in x for each polynomial."""
        found = [getattr(polynomial, "coef", [polynomial]) for polynomial in self.at(np.polynomial.Polynomial([0, 1]))]
        return np.array([[*row, *[0.0] * (len(found[-1]) - len(row))] for row in found])


def _power_of_two(value: float) -> float:
    """The next power of two above the value. Scaling by it does not round."""
    return math.ldexp(1.0, math.frexp(value)[1])
