"""A trial's Gauss-Newton steps as expressions. Each step is a pass over the rows.

A program has no loop, so the number of passes is fixed beforehand by some pilot trials: as many, up to 13, as it takes
for a further pass to move the coefficients by under a thousandth of their spread. A step that raises the misfit is
taken back and shortened. A trial has failed if its last step is over a tenth of its whole move.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.fitting import LawFit
from hlcore.fits.regression.least_squares import solve
from hlcore.program.derivative import ZERO, derivative
from hlcore.program.expression import (
    Expression,
    Operand,
    above,
    all_substituted,
    as_expression,
    call,
    select,
    sum_over_rows,
    total,
)

_SINGULAR = 1e-11  # a pivot over its diagonal entry, below which a trial's fit would keep under five digits
_SETTLED = 1e-3  # a step over the coefficient's spread in the trials, below which it is not worth a pass
_STILL_MOVING = 0.1  # a trial's last step over its whole move, above which the trial has failed
_MOST_STEPS = 12

Triangle = dict[tuple[int, int], Expression]
Pilot = Callable[[Sequence[Expression]], Floats]  # gives some trials of each expression, in a row of its own


class _Pass(NamedTuple):
    """The steps from some coefficients, the misfit there, and the misfit that the steps promise."""

    coefficients: list[Expression]
    steps: list[Expression]
    misfit: Expression
    promised: Expression

    def stepped(self, share: Expression | None = None) -> list[Expression]:
        steps = self.steps if share is None else [share * step for step in self.steps]
        return [coefficient + step for coefficient, step in zip(self.coefficients, steps, strict=True)]


class Passes:
    """Refits a law in a trial. `known` has the trial's "x" and "y", and all else that the law names.

    `weights` are those of the fit's rows, and `in_rows` the same among all rows of the table.

    Coefficients in which the law is linear are solved outright in each pass, and only the others are searched for.
    This is Kaufman's variable projection. It straightens the curved valley that a factor and its exponent make.
    """

    def __init__(self, fit: LawFit, weights: Floats, known: Mapping[str, Operand], in_rows: Floats) -> None:
        law = fit.law
        self._known = known
        self._in_rows = in_rows
        self._linear, self._factors = ([], {}) if law.inverse else _linear_part(fit)
        self._names = [*self._linear, *(key for key in law.start if key not in self._linear)]
        self._order = [list(law.start).index(key) for key in self._names]
        self._start = fit.coefficients[self._order]
        self._with_terms = [law.expression, *(derivative(law.expression, key) for key in self._names)]
        # Mixed by this, the terms are orthonormal at the readings, so a trial's normal equations keep their digits.
        self._mixing = solve(fit.scatter.terms[self._order], fit.scatter.residuals, weights).covariance_root
        self._scatter_u = np.sqrt(np.mean(weights * fit.scatter.residuals**2)) * np.linalg.norm(self._mixing, axis=1)

    def from_close_by(self, found: list[Expression], pilot: Pilot) -> list[Expression]:
        """Plain steps, from a start that is near the solution in every trial."""
        for _ in range(_MOST_STEPS):
            further = self._pass(found).stepped()
            if _is_settled(*np.split(pilot([*found, *further]), 2)):
                break
            found = further
        return found

    def from_the_readings(self, pilot: Pilot) -> list[Expression]:
        """Start from the fit of the readings. The coefficients are NaN in a trial that does not converge."""
        first = self._pass([as_expression(each) for each in self._start])
        found = first.stepped()
        moves = pilot(found) - self._start[:, None]
        possible = np.isfinite(moves).all(axis=0)
        if len(self._linear) < len(found) and possible.any():
            attempts = self._further_passes(first, np.median(abs(moves[:, possible]), axis=1))
            found = next(attempts)
            before = pilot(found)[:, possible]
            for further in attempts:
                after = pilot(further)[:, possible]
                if np.isfinite(before).all() and _is_settled(before, after):
                    break
                found, before = further, after
        return [found[place] for place in np.argsort(self._order)]

    def _further_passes(self, best: _Pass, usual_moves: Floats) -> Iterator[list[Expression]]:
        """The coefficients after each further pass, or NaN where they are still moving.

        A step may raise the misfit, if the next promises less than the least so far. Otherwise it is taken back and
        shortened.
        """
        least_moves = usual_moves + _SETTLED * self._scatter_u + 1e-7 * abs(self._start) + 1e-150
        share = as_expression(1.0)
        for _ in range(_MOST_STEPS):
            tried = self._pass(best.stepped(share))
            is_better = best.misfit * (1 + 1e-9) - tried.promised
            best = _Pass(
                [select(is_better, *pair) for pair in zip(tried.coefficients, best.coefficients, strict=True)],
                [select(is_better, *pair) for pair in zip(tried.steps, best.steps, strict=True)],
                select(best.misfit - tried.misfit, tried.misfit, best.misfit),
                select(is_better, tried.promised, best.promised),
            )
            share = select(is_better, call("min", 2 * share, 1.0), share / 3)
            found = best.stepped()
            moves = (abs(new - old) + least for new, old, least in zip(found, self._start, least_moves, strict=True))
            still_moving = total((step / move) ** 2 for step, move in zip(best.steps, moves, strict=True))
            yield [select(_STILL_MOVING**2 - still_moving, each, math.nan) for each in found]

    def gains(self, coefficients: Sequence[Expression]) -> list[Expression]:
        """Each coefficient's derivative with respect to a row's y, divided by that row's weight."""
        _, terms, upper = self._tangent([coefficients[place] for place in self._order])
        found = self._mixed(self._mixing, solved(upper, terms))
        return [found[place] for place in np.argsort(self._order)]

    def _tangent(self, at: Sequence[Expression]) -> tuple[Expression, list[Expression], Triangle]:
        """The law, its mixed terms, and the sums of their products."""
        value, *terms = all_substituted(self._with_terms, {**self._known, **dict(zip(self._names, at, strict=True))})
        terms = self._mixed(self._mixing.T, terms)
        pairs = ((i, j) for i in range(len(terms)) for j in range(i, len(terms)))
        return value, terms, {(i, j): sum_over_rows(terms[i] * terms[j], self._in_rows) for i, j in pairs}

    def _pass(self, coefficients: Sequence[Expression]) -> _Pass:
        linear = len(self._linear)
        at = [*map(as_expression, self._start[:linear]), *coefficients[linear:]]
        value, terms, upper = self._tangent(at)
        residual = self._known["y"] - value
        right = [sum_over_rows(term * residual, self._in_rows) for term in terms]
        squares = sum_over_rows(residual * residual, self._in_rows)

        def solution(count: int) -> tuple[list[Expression], Expression]:
            """The steps of the first coefficients, and the misfit that they leave."""
            mixed = solved(upper, right[:count])
            fall = total(step * each for step, each in zip(mixed, right, strict=False))
            return self._mixed(self._mixing[:count, :count], mixed), squares - fall

        steps, promised = solution(len(terms))
        projection, misfit = solution(linear)
        for place, step in enumerate(projection):
            at[place] += step
            steps[place] -= step
        for key, factor in self._factors.items():  # its term was taken with the factor's value at the readings
            place = self._names.index(factor)
            steps[self._names.index(key)] *= float(self._start[place]) / at[place]
        return _Pass(at, steps, misfit, promised)

    def _mixed(self, matrix: Floats, vector: list[Expression]) -> list[Expression]:
        """A triangular matrix times a vector. A law of one coefficient needs no mixing."""
        if len(self._names) == 1:
            return vector
        return [total(each * part for each, part in zip(vector, row, strict=True) if part) for row in matrix.tolist()]


def _linear_part(fit: LawFit) -> tuple[list[str], dict[str, str]]:
    """The coefficients in which a law is linear, and for each other the one of those that multiplies its term.

    Both are empty, unless every other coefficient has such a factor.
    """
    law = fit.law
    linear: list[str] = []
    for key in law.start:
        term = derivative(law.expression, key)
        if all(derivative(term, other) is ZERO for other in (*linear, key)):
            linear.append(key)
    conditions = {key: each.value for key, each in fit.points.conditions.items()}
    parameters = dict(zip(law.start, fit.coefficients, strict=True)) | conditions
    factors: dict[str, str] = {}
    for factor in linear:
        terms = law.tangent(fit.true_x, parameters | {factor: 0.0}).terms
        factors |= {key: factor for key, term in zip(law.start, terms, strict=True) if not term.any()}
    return (linear, factors) if factors.keys() == law.start.keys() - linear else ([], {})


def _is_settled(before: Floats, after: Floats) -> bool:
    """Whether a pass has moved the pilot trials too little to matter. It matters if it has rescued one from NaN."""
    usable = np.isfinite(after).all(axis=0)
    if not usable.any():
        return True
    step = np.sqrt(np.mean((after - before)[:, usable] ** 2, axis=1))
    return bool(np.all(step <= _SETTLED * after[:, usable].std(axis=1) + 1e-9 * abs(after[:, usable]).max(axis=1)))


def solved(upper: Triangle, right: list[Expression]) -> list[Expression]:
    """Solve normal equations by elimination, which needs no pivoting here. The result is NaN if they are singular.

    If `right` is shorter than the matrix, only the first terms are fitted.
    """
    upper = dict(upper)
    right = list(right)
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
