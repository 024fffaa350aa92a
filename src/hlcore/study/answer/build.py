"""From the chosen law's fit to the answer, to first order."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.study.answer.choice import Choice
from hlcore.study.answer.laws import LAWS
from hlcore.study.answer.result import Answer
from hlcore.study.answer.rows import LossFit, Rows
from hlcore.uncertainty.linear import Influence, Linear
from hlcore.uncertainty.quoted import Quoted

EXCESS_SCATTER = Influence("excess scatter")
LACK_OF_FIT = Influence("lack of fit")


def first_order_answer(choice: Choice, rows: Rows, numbers: NDArray[np.int64], coverage: float) -> Answer:
    """`numbers` are those of the study's rows. It has no statement yet."""
    fit = choice.best
    used = fit.rows if fit else rows
    span = float(used.re.value.min()), float(used.re.value.max())
    answer = Answer(None, "", coverage, span, tuple(numbers[used.index].tolist()))
    if fit and math.isfinite(fit.scatter.chi_squared):
        answer = replace(answer, scatter_ratio=fit.scatter.ratio, p_value=fit.scatter.p_value)
    if fit is None or choice.objection:
        return answer
    parameters = widened(fit, choice.lack_of_fit)
    shared = {error.name for error in rows.errors.stated if error.shared}
    systematic = parameters.only(shared).effects
    values = parameters.value.copy()
    values[0] = max(values[0], fit.law.least)
    answer = replace(
        answer,
        law=fit.law.name,
        lack_of_fit=choice.lack_of_fit,
        coefficients=tuple(Quoted.of("", Linear(value, {}), coverage) for value in values),
        effects={error.name: tuple(effect[:, 0].tolist()) for error, effect in systematic.items()},
        correlations=tuple((a, b, float(r)) for (a, b), r in rows.errors.correlation.items() if a in shared),
        error_dof={error.name: error.dof for error in systematic if math.isfinite(error.dof)},
        random_cov=random_covariance(parameters, shared),
        random_dof=fit.scatter.variance_dof,
    )
    coefficients = tuple(map(answer.quote, fit.law.parameters, values, np.eye(len(values))))
    return with_headline(replace(answer, coefficients=coefficients))


def widened(fit: LossFit, lack_of_fit: float) -> Linear:
    """The law's parameters, with the stated errors and what the rows show beyond them."""
    on_curve = fit.rows.loss.value - fit.scatter.residuals
    beyond = {
        EXCESS_SCATTER._replace(by_row=True): np.sqrt(np.maximum(fit.scatter.excess, 0.0))[:, None],
        LACK_OF_FIT: lack_of_fit * on_curve[:, None],  # a pattern does not average out
    }
    return fit.as_stated() + fit.parameter_gain @ Linear(np.zeros_like(on_curve), beyond)


def random_covariance(parameters: Linear, systematic: Collection[str]) -> tuple[tuple[float, ...], ...]:
    others = parameters.only({error.name for error in parameters.effects if error.name not in systematic})
    return tuple(map(tuple, others.covariance().tolist()))


def with_headline(answer: Answer) -> Answer:
    law = LAWS[str(answer.law)]
    if not law.leads_with_band:
        return replace(answer, headline=answer.coefficients[0])
    middle = headline_re(answer)
    return replace(answer, headline=replace(answer.band(middle), name=f"{law.symbol} at Re {middle:,.7g}"))


def headline_re(answer: Answer) -> float:
    """A round number near the middle of the range."""
    low, high = answer.re_range
    return float(f"{math.sqrt(low * high):.{2 if high > 1.3 * low else 3}g}")


def headline_gradient(answer: Answer) -> Floats:
    if LAWS[str(answer.law)].leads_with_band:
        return answer.curve(headline_re(answer))[1]
    return np.eye(len(answer.coefficients))[0]
