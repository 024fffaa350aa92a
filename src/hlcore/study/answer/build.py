"""From the chosen law's fit to the answer."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.regression.scatter import ROUNDING
from hlcore.study.answer.choice import Choice
from hlcore.study.answer.laws import LawFit
from hlcore.study.answer.result import Answer
from hlcore.study.answer.rows import Rows
from hlcore.study.answer.statement import no_law, statement
from hlcore.uncertainty.correlation import Correlation

_NAMES = {"constant": ("K",), "two-k": ("K_inf", "K_1"), "roughness": ("roughness", "bore"), "laminar": ("f Re",)}


def build_answer(
    choice: Choice, rows: Rows, numbers: NDArray[np.int64], correlation: Correlation, coverage: float
) -> Answer:
    """`numbers` are those of the study's rows."""
    fit = choice.best
    used = fit.rows if fit else rows
    span = float(used.re.value.min()), float(used.re.value.max())
    answer = Answer(None, "", coverage, span, tuple(numbers[used.index].tolist()))
    if fit and math.isfinite(fit.scatter.chi_squared):
        answer = replace(answer, scatter_ratio=fit.scatter.ratio, p_value=fit.scatter.p_value)
    if fit is None or choice.objection:
        return replace(answer, statement=no_law(answer, choice.objection))
    answer = _with_errors(replace(answer, law=fit.law, lack_of_fit=choice.lack_of_fit), fit, correlation)
    values = fit.best_coefficients()
    if fit.law == "roughness":
        values[0] = max(values[0], 0.0)
    figures = tuple(map(answer.quote, _NAMES[fit.law], values, np.eye(len(values))))
    answer = replace(answer, coefficients=figures, headline=figures[0])
    if fit.law == "two-k":
        middle = headline_re(answer)
        answer = replace(answer, headline=replace(answer.band(middle), name=f"K at Re {middle:,.7g}"))
    if fit.law == "roughness" and figures[0].interval[0] <= ROUNDING * values[1]:
        answer = replace(answer, upper_bound=float(figures[0].interval[1]))
    return replace(answer, statement=statement(answer, fit, len(rows), is_unsettled=choice.is_unsettled))


def headline_re(answer: Answer) -> float:
    """A round number near the middle of the range."""
    low, high = answer.re_range
    return float(f"{math.sqrt(low * high):.{2 if high > 1.3 * low else 3}g}")


def headline_gradient(answer: Answer) -> Floats:
    return answer.curve(headline_re(answer))[1] if answer.law == "two-k" else np.eye(len(answer.coefficients))[0]


def _with_errors(answer: Answer, fit: LawFit, correlation: Correlation) -> Answer:
    sources, moves = fit.rows.sources, fit.on_coefficients()
    independent = np.tensordot(sources.random, moves, 1)
    cov = np.einsum("eir,ejr->ij", independent, independent)
    terms = len(fit.gain)
    cov[:terms, :terms] += fit.gain * fit.scatter.excess @ fit.gain.T
    cov += answer.lack_of_fit**2 * np.outer(fit.on_scale(), fit.on_scale())  # a pattern does not average out
    shared = [(error, move) for error, move in zip(sources.errors, moves.sum(axis=2), strict=True) if error.shared]
    effects = {error.name: tuple(move.tolist()) for error, move in shared}
    return replace(
        answer,
        effects=effects,
        correlations=tuple((a, b, float(r)) for (a, b), r in correlation.items() if a in effects),
        error_dof={error.name: error.dof for error, _ in shared if math.isfinite(error.dof)},
        random_cov=tuple(map(tuple, cov.tolist())),
        random_dof=fit.scatter.variance_dof,
    )
