"""A fit as expressions, so that a program makes it anew in every trial.

A program sees one row at a time, so it cannot factorise the design matrix, and sums the normal equations instead.
A polynomial takes one pass over the rows. Its basis is orthogonal on the unperturbed points, so the equations stay
close to diagonal in every trial and lose no digits. Any other law takes a pass for each step of its solver.

A program has no loop, so the number of passes is fixed beforehand by some pilot trials: as many, up to 13, as it takes
for a further pass to move the coefficients by under a thousandth of their spread.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.fits.regression.fitting import LawFit
from hlcore.fits.regression.law import Polynomial
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.levenberg_marquardt import LevenbergMarquardt
from hlcore.fits.regression.normal_equations import Triangle, solved, sums_of_products
from hlcore.program.derivative import derivative
from hlcore.program.expression import (
    Expression,
    Operand,
    all_substituted,
    as_expression,
    select,
    substituted,
    sum_over_rows,
    total,
)

_SETTLED = 1e-3  # a step over the coefficient's spread in the trials, below which it is not worth a pass
_USUAL_PASSES, _MOST_PASSES = 5, 14  # the pilot looks one pass beyond those that are kept

Pilot = Callable[[Sequence[Expression]], Floats]  # gives some trials of each expression, in a row of its own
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
    tangent = _Tangent(fit, weights, {"x": points.x, **fit.law.constants, **points.conditions}, in_rows)
    return [sum_over_rows(gain * gain * variance, in_rows**2) for gain in tangent.gains(coefficients)]


def _in_one_pass(fit: LawFit, form: Polynomial, weights: Floats, points: TrialPoints, y: Expression) -> Refit:
    true_x, _ = form.axis.at(fit.true_x)
    measured_x, _ = form.axis.at(fit.points.x.value)
    basis = _Basis(true_x, weights, form.degree + 1, form.intercept)
    in_rows = basis.at(form.axis.of(points.x), points.shift(true_x - measured_x))
    found = solved(basis.normal_equations(in_rows, y, points.on_all_rows(weights)))

    def combined(factors: Sequence[Floats | float]) -> Expression:
        return total(value * float(factor) for value, factor in zip(found, factors, strict=True) if factor)

    def curve(x: float) -> Expression:
        return combined(basis.at(form.axis.at(np.array(x))[0]))

    return Refit([combined(factors) for factors in basis.in_powers().T], curve)


def _step_by_step(fit: LawFit, weights: Floats, points: TrialPoints, y: Expression, pilot: Pilot) -> Refit:
    law = fit.law
    x = points.x + points.shift(fit.true_x - fit.points.x.value)
    known: dict[str, Operand] = {"x": x, "y": y, **law.constants, **points.conditions}
    in_rows = points.on_all_rows(weights)
    if law.inverse:  # of the unshifted rows, for which the program may have worked it out already
        shares = weights * fit.tangent.terms[0] ** 2
        inverse = substituted(law.inverse, known | {"x": points.x, "y": points.y})
        start = sum_over_rows(inverse, points.on_all_rows(shares / shares.sum()))
        found = _Tangent(fit, weights, known, in_rows).from_close_by([start], pilot)
    elif not (solver := LevenbergMarquardt(law, known, in_rows, law.start)).nonlinear and not law.bounds:
        found = _Tangent(fit, weights, known, in_rows).stepped([*map(as_expression, fit.coefficients)])
    else:
        size = float(weights @ fit.points.y.value**2)
        found, has_failures = _searched(solver, fit.coefficients, size, pilot)
        if has_failures and any(key in law.bounds for key in np.take(list(law.start), solver.linear)):
            solver = LevenbergMarquardt(law, known, in_rows, law.start.keys() - law.bounds.keys())
            found, _ = _searched(solver, fit.coefficients, size, pilot)

    def curve(x: float) -> Expression:
        return substituted(law.expression, {"x": x, **law.constants, **dict(zip(law.start, found, strict=True))})

    return Refit(found, curve)


def _searched(solver: LevenbergMarquardt, start: Floats, size: float, pilot: Pilot) -> tuple[list[Expression], bool]:
    """The coefficients after enough steps from the fit of the readings, and whether any pilot trial failed.

    A trial has failed, and is NaN, if it would still move by over a tenth of its first step.
    That cannot be told at a corner, where the gradient never vanishes.
    """
    state = solver.first_step(start.tolist(), 0.0, size)
    allowed = math.inf if solver.has_corners else 0.01 * state["fall"] + 1e-6 * state["misfit"]
    attempts: list[list[Expression]] = []
    for passes in (_USUAL_PASSES, _MOST_PASSES):
        while len(attempts) < passes - 1:
            state = solver.step(state, may_climb=True)
            coefficients, _, inflation = solver.outcome(state, select(state["status"], 1.0, allowed - state["fall"]))
            attempts.append([select(inflation, each, math.nan) for each in coefficients])
        is_possible, *draws = pilot([0 * state["fall"], *itertools.chain(*attempts)])
        trials = np.split(np.array(draws)[:, np.isfinite(is_possible)], len(attempts))
        for found, before, after in zip(attempts, trials, trials[1:], strict=False):
            if np.isfinite(before).all() and _is_settled(before, after):
                return found, False
    return found, not np.isfinite(before).all()


def _is_settled(before: Floats, after: Floats) -> bool:
    """Whether a pass has moved the pilot trials too little to matter. It matters if it has rescued one from NaN."""
    usable = np.isfinite(after).all(axis=0)
    if not usable.any():
        return True
    step = np.sqrt(np.mean((after - before)[:, usable] ** 2, axis=1))
    return bool(np.all(step <= _SETTLED * after[:, usable].std(axis=1) + 1e-9 * abs(after[:, usable]).max(axis=1)))


class _Tangent:
    """A law as linear in its coefficients, in a trial. `known` has the trial's "x" and "y", and all else that it names.

    `weights` are those of the fit's rows, and `in_rows` the same among all rows of the table.
    """

    def __init__(self, fit: LawFit, weights: Floats, known: Mapping[str, Operand], in_rows: Floats) -> None:
        self._law, self._known, self._in_rows = fit.law, known, in_rows
        # Mixed by this, the terms are orthonormal at the readings, so a trial's normal equations keep their digits.
        self._mixing = solve(fit.scatter.terms, fit.scatter.residuals, weights).covariance_root
        self._terms = _mixed(self._mixing.T, [derivative(fit.law.expression, key) for key in fit.law.start])

    def from_close_by(self, found: list[Expression], pilot: Pilot) -> list[Expression]:
        """Plain steps, from a start that is near the solution in every trial."""
        attempts = [found, self.stepped(found)]
        while len(attempts) < _MOST_PASSES:
            # Each pilot is compiled, so one serves to judge the start and the first step, which usually settles it.
            attempts.append(self.stepped(attempts[-1]))
            trials = np.split(pilot([*itertools.chain(*attempts[-3:])]), 3)
            for found, before, after in zip(attempts[-3:], trials, trials[1:], strict=False):
                if _is_settled(before, after):
                    return found
        return found

    def stepped(self, coefficients: Sequence[Expression]) -> list[Expression]:
        """The coefficients after one Gauss-Newton step."""
        curve, *terms = self._at(coefficients)
        steps = _mixed(self._mixing, solved(sums_of_products([*terms, self._known["y"] - curve], self._in_rows)))
        return [each + step for each, step in zip(coefficients, steps, strict=True)]

    def gains(self, coefficients: Sequence[Expression]) -> list[Expression]:
        """Each coefficient's derivative with respect to a row's y, divided by that row's weight."""
        _, *terms = self._at(coefficients)
        right = {(i, len(terms)): term for i, term in enumerate(terms)}
        return _mixed(self._mixing, solved(sums_of_products(terms, self._in_rows) | right))

    def _at(self, coefficients: Sequence[Expression]) -> list[Expression]:
        meanings = {**self._known, **dict(zip(self._law.start, coefficients, strict=True))}
        return all_substituted([self._law.expression, *self._terms], meanings)


def _mixed(matrix: Floats, vector: list[Expression]) -> list[Expression]:
    """A triangular matrix times a vector. A law of one coefficient needs no mixing."""
    if len(vector) == 1:
        return vector
    return [total(each * part for each, part in zip(vector, row, strict=True) if part) for row in matrix.tolist()]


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

    def normal_equations(self, basis: Sequence[Expression | float], y: Expression, weights: Floats) -> Triangle:
        """The normal equations, with their right side as a last column.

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
        return upper | {(i, size): summed(polynomial * y) for i, polynomial in enumerate(basis)}

    def in_powers(self) -> Floats:
        """A row of coefficients in x for each polynomial."""
        found = [getattr(polynomial, "coef", [polynomial]) for polynomial in self.at(np.polynomial.Polynomial([0, 1]))]
        return np.array([[*row, *[0.0] * (len(found[-1]) - len(row))] for row in found])


def _power_of_two(value: float) -> float:
    """The next power of two above the value. Scaling by it does not round."""
    return math.ldexp(1.0, math.frexp(value)[1])
