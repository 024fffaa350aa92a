"""What a synthetic experiment states: each result with its first-order uncertainty, as expressions of its readings.

A systematic error's effect is the exact derivative, through the fit. A random error's is exact in its row, and
reaches a fit by the gains that the fit has at the true readings; exact gains would cost a second pass over the rows.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.fitting import LawFit
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.refit import TrialPoints, variances_in_trial
from hlcore.lab.study.answer.analysis import ANSWER, Analysis
from hlcore.lab.study.answer.finding import CHOICE, LACK_OF_FIT, Finding
from hlcore.lab.study.answer.parameters import HEADLINE
from hlcore.lab.study.definition import stated_by_name
from hlcore.lab.study.model.trend import TrendFit
from hlcore.program.derivative import ZERO, derivatives
from hlcore.program.expression import (
    Expression,
    as_expression,
    call,
    compact,
    name,
    substituted,
    sum_over_rows,
    tabulated,
    total,
)
from hlcore.program.program import Output
from hlcore.uncertainty.linear import inverse_dof
from hlcore.uncertainty.problem import STANDARD_U
from hlcore.uncertainty.significance import coverage_factor

_PIECES = 32  # of the table of Student's coverage factor

Direction = dict[str, Expression]  # how far one independent error, at its u, moves each reading


class Statement(NamedTuple):
    """The interval's ends are taken to lie fixed multiples of `reach` from the result."""

    result: Output
    u: Sequence[Expression]
    reach: Sequence[Expression]


def statements(analysis: Analysis) -> dict[str, Statement]:
    """Of K or f, each fit's coefficients, the roughness and the answer."""
    errors = _Errors(analysis)
    loss = analysis.results[analysis.loss]
    u = [(errors.random_variance(loss) + errors.systematic_variances([loss])[0]) ** 0.5]
    found = {analysis.loss: Statement(Output((loss,), by_row=True), u, u)}
    for fit in analysis.fits:
        found[fit.trend.name] = _of_fit(fit, analysis, errors)
    if (weights := analysis.roughness_weights) is not None:
        in_rows = errors.random_variance(analysis.results["implied_roughness"])
        found["roughness"] = _of_sums(analysis.summaries["roughness"], [sum_over_rows(in_rows, weights**2)], errors)
    if finding := analysis.findings.get(ANSWER):
        found[ANSWER] = _of_answer(finding, analysis.coverage, errors)
    return found


class _Errors:
    """The study's errors as independent directions. One in per cent follows the experiment's own reading."""

    def __init__(self, analysis: Analysis) -> None:
        errors, stated = analysis.effects.errors, stated_by_name(analysis.study)
        sizes = []
        for error in errors.stated:
            fraction = np.asarray(stated[error.name].amount) * STANDARD_U[error.shape]
            sizes.append(name(error.input) * compact(fraction) if stated[error.name].relative else compact(error.u))

        def direction(mixing: Floats) -> Direction:
            parts: dict[str, list[Expression]] = {}
            for error, size, share in zip(errors.stated, sizes, mixing.tolist(), strict=True):
                if share:
                    parts.setdefault(error.input, []).append(size * share)
            return {reading: total(each) for reading, each in parts.items()}

        self.random = [direction(mixing) for mixing in errors.random]
        self.systematic = [direction(mixing) for mixing in errors.systematic]
        self.systematic_dof = errors.systematic_dof.tolist()

    def random_variance(self, in_rows: Expression) -> Expression:
        return _squares([derivatives([in_rows], direction)[0] for direction in self.random])

    def systematic_variances(self, results: Sequence[Expression]) -> list[Expression]:
        effects = [derivatives(results, direction) for direction in self.systematic]
        return [_squares([each[place] for each in effects]) for place in range(len(results))]


def _squares(effects: Sequence[Expression]) -> Expression:
    return total(effect * effect for effect in effects if effect is not ZERO)


def _of_sums(result: Output, random_variances: Sequence[Expression], errors: _Errors) -> Statement:
    systematic = errors.systematic_variances(result.elements)
    u = [(a + b) ** 0.5 for a, b in zip(random_variances, systematic, strict=True)]
    return Statement(result, u, u)


def _of_fit(fitted: TrendFit, analysis: Analysis, errors: _Errors) -> Statement:
    fit, points = fitted.fit, fitted.in_trials(analysis.results)
    in_rows = errors.random_variance(points.y - points.x * points.on_all_rows(fit.tangent.slope))
    result = analysis.summaries[fitted.trend.name]
    if not fit.law.polynomial:  # whose gains change with its coefficients
        return _of_sums(result, variances_in_trial(fit, fitted.weights, points, result.elements, in_rows), errors)
    _, to_reported = fitted.trend.reported(fit.coefficients)
    gains = to_reported @ solve(fit.scatter.terms, fit.scatter.residuals, fitted.weights).gain
    random = [sum_over_rows(in_rows, points.on_all_rows(gain**2)) for gain in gains]
    return _of_sums(result, random, errors)


def _of_answer(finding: Finding, coverage: float, errors: _Errors) -> Statement:
    """As the answer of a study does, it widens for the experiment's own scatter, and takes Student's factor."""
    fit, points = finding.fit, finding.points
    place = finding.place(HEADLINE)
    headline, gain = finding.in_trials[place], finding.gain[place]
    true_law = dict(zip(fit.law.start, fit.coefficients.tolist(), strict=True))
    residual = points.y - substituted(
        fit.law.expression, {"x": points.x, **true_law, **fit.law.constants, **points.conditions}
    )
    random = sum_over_rows(errors.random_variance(residual), points.on_all_rows(gain**2))
    # No explanations are weighed in a trial, so each experiment takes the doubt that perfect readings would leave.
    doubt = finding.first_order[place].only([LACK_OF_FIT.name, CHOICE.name]).budget().u
    random += _excess(fit, gain, residual, points, random) + float(doubt) ** 2

    parts = [(random, fit.scatter.variance_dof)]
    for direction, dof in zip(errors.systematic, errors.systematic_dof, strict=True):
        parts.append((_squares(derivatives([headline], direction)), dof))
    variance = total(part for part, _ in parts)
    u = variance**0.5
    if finding.least_headline > -math.inf:
        headline = call("max", headline, finding.least_headline)
    least_dof = min(dof for _, dof in parts)
    if least_dof == math.inf:
        return Statement(Output((headline,)), [u], [u])

    def student_factor(inverse: Floats) -> Floats:
        return coverage_factor(1 / np.maximum(inverse, 1e-15), coverage)

    inverse = inverse_dof(((part / variance, dof) for part, dof in parts), as_expression(0.0))
    return Statement(Output((headline,)), [u], [u * abs(tabulated(student_factor, inverse, 1 / least_dof, _PIECES))])


def _excess(fit: LawFit, gain: Floats, residual: Expression, points: TrialPoints, stated: Expression) -> Expression:
    """The headline's variance from scatter beyond the stated: the first step towards Mandel and Paule's."""
    scatter = fit.scatter
    if scatter.dof < 1 or not scatter.noise.is_stated:
        return as_expression(0.0)
    weights, components = scatter.noise.weights, scatter.stated.components
    chi_squared = sum_over_rows(residual * residual, points.on_all_rows(weights))
    chi_squared -= _squares([sum_over_rows(residual, points.on_all_rows(each)) for each in components])
    expected = stated * (scatter.dof / (gain**2 @ scatter.noise.variance))  # as the errors grow, so does chi-squared
    per_variance = weights.sum() - np.sum(components**2)  # what one added to every row adds to chi-squared
    return call("max", chi_squared - expected, 0.0) * (gain @ gain / per_variance)
