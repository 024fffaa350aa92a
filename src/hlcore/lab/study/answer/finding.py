"""What an answer is made from: a fit's parameters, to first order and in a trial, and the curve that they give.

The parameters start as the law's coefficients. Whatever else shares their errors joins them: the bore, the headline.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.fitting import LawFit
from hlcore.fits.regression.law import X
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.refit import Pilot, TrialPoints, refit
from hlcore.kernels.physics.strainers import CV_PER_KV, bare_kv
from hlcore.lab.study.answer.choice import Choice
from hlcore.lab.study.answer.laws import ROUGHNESS, SCALED_SMOOTH, LossLaw
from hlcore.lab.study.answer.parameters import HEADLINE
from hlcore.lab.study.answer.rows import LossFit, Rows, among_results
from hlcore.lab.study.definition import LOSS, SYMBOLS
from hlcore.lab.study.model import equations as model
from hlcore.lab.study.model.trend import TrendFit
from hlcore.program.compiler import Elementwise
from hlcore.program.derivative import derivative
from hlcore.program.expression import Expression, as_expression, call, name, names_in, substituted, sum_over_rows, total
from hlcore.program.program import Outputs
from hlcore.uncertainty.linear import Influence, Linear

EXCESS_SCATTER = Influence("excess scatter", by_row=True)
LACK_OF_FIT = Influence("lack of fit")
UNSEEN_TERM = "the unseen K_1"
_PER_KV = {"kv": 1.0, "cv": CV_PER_KV}


@dataclass(frozen=True, eq=False)
class Finding:
    """`first_order` has the stated errors and those that the rows show. `gain` is each parameter's rate with each y.

    A `measured_curve` follows the rows where `curve` may not.
    """

    law: str
    fit: LawFit
    points: TrialPoints
    rows: Rows
    coefficients: tuple[str, ...]
    curve: Expression
    x_range: tuple[float, float]
    names: tuple[str, ...]
    first_order: Linear
    gain: Floats
    in_trials: tuple[Expression, ...]
    gives_loss: bool = True  # against Re
    headline_name: str = ""
    least_headline: float = -math.inf
    measured_curve: Expression | None = None

    def place(self, parameter: str) -> int:
        return self.names.index(parameter)

    @property
    def middle(self) -> float:
        return round_middle(*self.x_range)

    @property
    def as_stated(self) -> Linear:
        return self.first_order.only({error.name for error in self.rows.errors.stated})

    def curve_in_trials(self, x: float) -> Expression:
        return substituted(self.curve, {"x": x, **dict(zip(self.names, self.in_trials, strict=True))})

    def with_parameter(self, key: str, value: Linear, gain: Floats, in_trials: Expression) -> "Finding":
        """`value` has one element."""
        places = np.eye(len(self.names) + 1)
        return replace(
            self,
            names=(*self.names, key),
            first_order=places[:, :-1] @ self.first_order + places[:, -1:] @ value,
            gain=np.vstack([self.gain, gain]),
            in_trials=(*self.in_trials, in_trials),
        )

    def with_mean(self, key: str) -> "Finding":
        """Of one of the rows' conditions."""
        effects, evenly = self.rows.effects, np.full(len(self.rows), 1 / len(self.rows))
        in_trials = effects.results[among_results(key)]
        if model.varies_by_row(in_trials, effects.problem.values):
            in_trials = sum_over_rows(in_trials, self.points.on_all_rows(evenly))
        mean = evenly[None] @ effects[among_results(key)][self.rows.index]
        return self.with_parameter(key, mean, 0 * evenly, in_trials)

    def with_headline(self, title: str, expression: Expression) -> "Finding":
        """It is an expression of the parameters."""
        if expression.operation == "name":
            gradient = np.eye(len(self.names))[self.place(str(expression.detail))]
            value = gradient @ self.first_order.value
        else:
            rates = [derivative(expression, key) for key in self.names]
            found = Elementwise([expression, *rates])(dict(zip(self.names, self.first_order.value, strict=True)))
            value, gradient = found[0], found[1:]
        in_trials = substituted(expression, dict(zip(self.names, self.in_trials, strict=True)))
        first_order = (gradient[None] @ self.first_order).through([value])
        return replace(self.with_parameter(HEADLINE, first_order, gradient @ self.gain, in_trials), headline_name=title)


def round_middle(low: float, high: float) -> float:
    """A round number near the middle of a range."""
    middle = math.sqrt(low * high) if low > 0 else (low + high) / 2
    return float(f"{middle:.{2 if high - low > 0.3 * abs(low) else 3}g}")


def _widened(fit: LawFit, gain: Floats, values: Floats, lack_of_fit: float) -> Linear:
    on_curve = fit.points.y.value - fit.scatter.residuals
    beyond = {
        EXCESS_SCATTER: np.sqrt(np.maximum(fit.scatter.excess, 0.0))[:, None],
        LACK_OF_FIT: lack_of_fit * on_curve[:, None],  # a pattern does not average out
    }
    in_rows = fit.points.errors.linear(on_curve, fit.effects) + Linear(np.zeros_like(on_curve), beyond)
    return (gain @ in_rows).through(values)


def finding_of_law(choice: Choice, fit: LossFit, pilot: Pilot) -> Finding:
    law, re = fit.law.plain, fit.rows.re.value
    points = fit.in_trials
    names = tuple(fit.law.start)
    first_order = _widened(fit, fit.gain, fit.best_coefficients, choice.lack_of_fit)
    finding = Finding(
        law=law.name,
        fit=fit,
        points=points,
        rows=fit.rows,
        coefficients=law.coefficients,
        curve=law.expression,
        x_range=(float(re.min()), float(re.max())),
        names=names,
        first_order=first_order,
        gain=fit.gain,
        in_trials=tuple(refit(fit, fit.weights, points, pilot).coefficients[-len(names) :]),
    )
    if first_order.value[0] < law.least:
        finding = _bounded(finding, fit)
        if law is ROUGHNESS:
            finding = _with_level_of_rows(finding, fit.rows.fitted(SCALED_SMOOTH), choice.lack_of_fit, pilot)
    if choice.unseen_term:
        finding = _with_unseen_term(finding, fit, choice.unseen_term)
    for key in (*law.conditions, *model.conditions(fit.rows.study)):
        finding = finding.with_mean(key)
    return _with_headline_of_law(finding, law)


def _bounded(finding: Finding, fit: LossFit) -> Finding:
    """The best coefficients of those whose first is at its least. Their uncertainty stays that of the free fit."""
    free = finding.first_order.value
    along = fit.gain / fit.weights @ fit.gain[0]
    values = free + (fit.law.least - free[0]) * along / along[0]
    values[0] = fit.law.least
    return replace(finding, first_order=finding.first_order.through(values))


def _with_level_of_rows(finding: Finding, fit: LossFit, lack_of_fit: float, pilot: Pilot) -> Finding:
    """The answer is pinned at the smooth pipe, and the rows lie below that."""
    (key,) = fit.law.start
    (in_trials,) = refit(fit, fit.weights, finding.points, pilot).coefficients
    level = _widened(fit, fit.gain, fit.best_coefficients, lack_of_fit)
    return replace(finding.with_parameter(key, level, fit.gain[0], in_trials), measured_curve=fit.law.expression)


def _with_unseen_term(finding: Finding, fit: LossFit, u: float) -> Finding:
    term = Linear(np.zeros(1), {Influence(UNSEEN_TERM): np.full((1, 1), u)})
    finding = finding.with_parameter(UNSEEN_TERM, term, np.zeros(len(fit.rows)), as_expression(0.0))
    pivot = float(fit.gain[0] @ (1 / fit.rows.re.value))  # where the two laws cross
    return replace(finding, curve=finding.curve + name(UNSEEN_TERM) * (1 / X - pivot))


def _with_headline_of_law(finding: Finding, law: LossLaw) -> Finding:
    asked = finding.rows.study.answer
    title, where = law.coefficients[0], ""
    headline = name(title)
    if law.leads_with_band:
        title, where = law.symbol, f" at Re {finding.middle:,.7g}"
        headline = substituted(law.expression, {"x": finding.middle})
    if isinstance(asked, str) and asked in _PER_KV:
        title, headline = asked.capitalize(), _PER_KV[asked] * bare_kv(headline**0.5, name(model.AREA))
    elif asked == "viscosity" and law.regime == "laminar":
        title, headline = "viscosity", headline / name(model.LAMINAR_THEORY) * name(model.VISCOSITY)
    elif not law.leads_with_band:
        finding = replace(finding, least_headline=law.least)
    return finding.with_headline(title + where, headline)


def finding_of_fit(fitted: TrendFit, rows: Rows, outputs: Outputs) -> Finding:
    """A user's fit as the answer. `outputs` are the fit's own."""
    trend, fit, law = fitted.trend, fitted.fit, fitted.trend.law
    request = trend.request
    values, gradient = trend.reported(fit.coefficients)
    in_trials = outputs[trend.name].elements
    names = coefficients = tuple(f"c{power}" for power in range(len(values))) if law.polynomial else tuple(law.start)
    curve = substituted(law.expression, law.constants)
    if law.polynomial:  # its values at the nodes keep the digits that its coefficients lose
        at_nodes = trend.terms(trend.nodes).T
        values, gradient = np.append(values, at_nodes @ fit.coefficients), np.vstack([gradient, at_nodes])
        in_trials += outputs[f"{trend.name} curve"].elements
        names += tuple(f"node {number}" for number in range(len(trend.nodes)))
        curve = _through_nodes(names[len(coefficients) :], trend.nodes.tolist())
    curve = substituted(curve, {"x": law.x_axis.of(X)})
    gain = gradient @ solve(fit.scatter.terms, fit.scatter.residuals, fitted.weights).gain
    x = rows.effects.values[request.x][trend.rows]
    finding = Finding(
        law=trend.name,
        fit=fit,
        points=fitted.in_trials(rows.effects.results),
        rows=rows[trend.rows],
        coefficients=coefficients,
        curve=call("exp", curve) if trend.is_in_logs else curve,
        x_range=(float(x.min()), float(x.max())),
        names=names,
        first_order=_widened(fit, gain, values, 0.0),
        gain=gain,
        in_trials=in_trials,
        gives_loss=(request.x, request.y) == ("reynolds", LOSS[rows.study.kind]),
    )
    for key in model.conditions(rows.study):
        finding = finding.with_mean(key)
    symbols = SYMBOLS | {"reynolds": "Re", "cv": "Cv", "kv": "Kv"}
    title = symbols.get(request.y, request.y)
    if "x" in names_in(finding.curve):
        title += f" at {symbols.get(request.x, request.x)} {finding.middle:,.7g}"
    return finding.with_headline(title, substituted(finding.curve, {"x": finding.middle}))


def _through_nodes(names: Sequence[str], nodes: Sequence[float]) -> Expression:
    """Lagrange's polynomial."""
    return total(
        math.prod(((X - other) / (node - other) for other in nodes if other != node), start=name(key))
        for key, node in zip(names, nodes, strict=True)
    )
