"""What an answer is made from: a fit's parameters, to first order and in a trial, and the curve that they give.

The parameters start as the law's coefficients. Whatever else shares their errors joins them: the bore, the headline.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.fitting import LawFit
from hlcore.fits.regression.law import X
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.refit import Pilot, TrialPoints, refit
from hlcore.kernels.physics.strainers import CV_PER_KV, bare_kv
from hlcore.lab.study.answer.departures import Linearised
from hlcore.lab.study.answer.laws import OFFSET, LossLaw, re_position, re_scale
from hlcore.lab.study.answer.parameters import HEADLINE, listed_law
from hlcore.lab.study.answer.regime import Regime
from hlcore.lab.study.answer.rows import LossFit, Rows, among_results
from hlcore.lab.study.definition import LOSS, RESULT_DIMENSIONS, SYMBOLS, Study
from hlcore.lab.study.model import equations as model
from hlcore.lab.study.model.trend import TrendFit
from hlcore.lab.units import Unit, powers_of, si_symbol
from hlcore.program.expression import (
    Expression,
    as_expression,
    call,
    name,
    names_in,
    replaced,
    substituted,
    sum_over_rows,
    total,
)
from hlcore.program.listing import as_listing
from hlcore.program.program import Outputs
from hlcore.uncertainty.linear import Influence, Linear

EXCESS_SCATTER = Influence("excess scatter", by_row=True)
LACK_OF_FIT = Influence("lack of fit")
CHOICE = Influence("choice of explanation")
FITTED_OFFSET = Influence("fitted offset")
_SHORTFALL = "the shortfall"
_RIVALS_DEGREE = 4
_WIDE_GAP = 1.5  # the factor in Re, from the middle to the nearest row
_PER_KV = {"kv": 1.0, "cv": CV_PER_KV}


@dataclass(frozen=True, eq=False)
class Finding:
    """`first_order` has the stated errors and those that the rows show. `gain` is each parameter's rate with each y."""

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
    curve_without_rivals: Expression | None = None  # their terms are zero in every trial

    def place(self, parameter: str) -> int:
        return self.names.index(parameter)

    @property
    def middle(self) -> float:
        """A round x in mid-range, or beside the nearest row if the middle lies in a wide gap between flows."""
        low, high = self.x_range
        middle, re = round_middle(low, high), self.rows.re.value
        if not self.gives_loss:
            return middle
        nearest = float(re[np.argmin(abs(np.log(re / middle)))])
        if 1 / _WIDE_GAP < nearest / middle < _WIDE_GAP:
            return middle
        return next((x for x in (float(f"{nearest:.{digits}g}") for digits in (2, 3, 4)) if low <= x <= high), nearest)

    @property
    def as_stated(self) -> Linear:
        return self.first_order.only({error.name for error in self.rows.errors.stated})

    def curve_in_trials(self, x: float) -> Expression:
        return self._in_trials(self.curve, x)

    def _in_trials(self, expression: Expression, x: float) -> Expression:
        (expression,) = replaced([expression], {self.curve: self.curve_without_rivals or self.curve})
        return substituted(expression, {"x": x, **dict(zip(self.names, self.in_trials, strict=True))})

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

    def with_parameters(self, values: Mapping[str, float]) -> "Finding":
        """Further parameters, which no stated error moves."""
        finding = self
        for key, value in values.items():
            finding = finding.with_parameter(key, Linear(np.array([value]), {}), 0 * self.gain[0], as_expression(value))
        return finding

    def with_error(self, error: Linear) -> "Finding":
        """One that the trials do not hold."""
        return replace(self, first_order=self.first_order + error)

    def with_mean(self, key: str) -> "Finding":
        """Of one of the rows' conditions."""
        effects, evenly = self.rows.effects, np.full(len(self.rows), 1 / len(self.rows))
        in_trials = effects.results[among_results(key)]
        if model.varies_by_row(in_trials, effects.problem.values):
            in_trials = sum_over_rows(in_trials, self.points.on_all_rows(evenly))
        mean = evenly[None] @ effects[among_results(key)][self.rows.index]
        return self.with_parameter(key, mean, 0 * evenly, in_trials)

    def with_headline(self, title: str, expression: Expression) -> "Finding":
        """It is an expression of the parameters, and of x, which is taken in mid-range."""
        values = dict(zip(self.names, self.first_order.value, strict=True))
        if expression.operation == "name":
            value, gradient = values[str(expression.detail)], np.eye(len(values))[self.place(str(expression.detail))]
        else:
            # With the answer's own parameters, so that its band can use the same compiled law.
            law = listed_law(as_listing([expression]), (*self.names, HEADLINE))
            tangent = law.tangent(self.middle, values)
            value, gradient = tangent.value, tangent.terms[:-1]
        in_trials = self._in_trials(expression, self.middle)
        first_order = (gradient[None] @ self.first_order).through([value])
        return replace(self.with_parameter(HEADLINE, first_order, gradient @ self.gain, in_trials), headline_name=title)


def axis_unit(study: Study, key: str) -> Unit:
    """The unit in which the user gave the x of a fit, or else its SI unit."""
    given, dimension = study.quantities.get(key), RESULT_DIMENSIONS.get(key)
    if given and dimension in (None, given.unit.dimension):
        return given.unit
    symbol = study.results[key].unit if key in study.results else si_symbol(powers_of(str(dimension)))
    return Unit({"kv": "m3/h", "cv": "gpm"}.get(key, symbol), "", 1.0)


def in_unit(value: float, unit: Unit) -> str:
    return f"{float(f'{(value - unit.offset) / unit.scale:.5g}'):,.7g} {unit.text}".removesuffix(" -").strip()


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


def finding_of_law(regime: Regime, pilot: Pilot) -> Finding:
    fit = regime.fit
    points, names = fit.in_trials, tuple(fit.law.start)
    finding = Finding(
        law=fit.law.name,
        fit=fit,
        points=points,
        rows=fit.rows,
        coefficients=fit.law.coefficients,
        curve=fit.law.expression,
        x_range=regime.about.re_range,
        names=names,
        first_order=_widened(fit, fit.gain, fit.best_coefficients, regime.change_among_rows),
        gain=fit.gain,
        in_trials=tuple(refit(fit, fit.weights, points, pilot).coefficients[-len(names) :]),
    )
    if fit.best_coefficients[0] < fit.law.least:
        finding = _bounded(finding, fit)
    if fit.law.constants:  # the roughness is pinned at zero, and the curve stays where the rows are
        shortfall = float(fit.best_coefficients[0])
        finding = replace(finding, in_trials=(finding.in_trials[0] - shortfall,))
        finding = finding.with_parameters({**fit.law.constants, _SHORTFALL: shortfall})
        finding = replace(finding, curve=substituted(finding.curve, {names[0]: name(names[0]) + name(_SHORTFALL)}))
    if regime.offset:
        finding = finding.with_parameters({OFFSET: regime.offset.size})
        moves = np.append(-finding.gain[:-1] @ fit.rows.measured(model.PER_OFFSET).value, 1.0) * regime.offset.u
        finding = finding.with_error(Linear(0 * moves, {FITTED_OFFSET: moves[:, None]}))
    finding = _with_rivals(finding, regime)
    for key in (*fit.law.conditions, *model.conditions(fit.rows.study)):
        finding = finding.with_mean(key)
    return _with_headline_of_law(finding, fit.law)


def _bounded(finding: Finding, fit: LossFit) -> Finding:
    """The best coefficients of those whose first is at its least. Their uncertainty stays that of the free fit."""
    free = finding.first_order.value
    along = fit.gain / fit.weights @ fit.gain[0]
    values = free + (fit.law.least - free[0]) * along / along[0]
    values[0] = fit.law.least
    return replace(finding, first_order=finding.first_order.through(values))


def _with_rivals(finding: Finding, regime: Regime) -> Finding:
    """How far the true curve may lie from the chosen law, by the explanations that were not chosen.

    What the fit would make of that distance moves its coefficients. The rest is a polynomial on the curve, whose own
    coefficients are zero and uncertain.
    """
    about, fit = regime.about, regime.fit
    at_rows = about.shapes(fit.rows.re.value)
    mean_square = regime.weighing.rivals(regime.chosen, *at_rows)
    distance = Linear.with_covariance(np.zeros(len(mean_square)), CHOICE, mean_square)
    to_parameters = finding.gain @ np.vstack(list(at_rows.values())).T
    if not about.is_spread:
        return finding.with_error(to_parameters @ distance)

    centre, half_width = re_scale(*about.re_range)
    positions = np.linspace(-1, 1, _RIVALS_DEGREE + 1)
    re = (centre + half_width * positions) ** -4
    fitted = Linearised(fit.rows, fit.law, fit.best_coefficients, about.telling).tangent(re).terms
    rest = np.vstack(list(about.shapes(re).values())).T - fitted.T @ to_parameters[: len(fitted)]
    to_polynomial = np.linalg.solve(np.vander(positions, increasing=True), rest)

    powers = [f"the rivals' power {power}" for power in range(len(positions))]
    finding = finding.with_parameters(dict.fromkeys(powers, 0.0))
    finding = finding.with_error(np.vstack([to_parameters, to_polynomial]) @ distance)
    finding = finding.with_parameters({"the centre": centre, "the half-width": half_width})
    position = re_position(X, name("the centre"), name("the half-width"))
    rivals = total(name(key) * position**power for power, key in enumerate(powers))
    return replace(finding, curve=finding.curve + rivals, curve_without_rivals=finding.curve)


def as_asked(k: Expression, asked: str | None) -> Expression:
    """The Kv or Cv of this K, if one of those is asked for, and otherwise K itself."""
    return _PER_KV[asked] * bare_kv(k**0.5, name(model.AREA)) if asked in _PER_KV else k


def _with_headline_of_law(finding: Finding, law: LossLaw) -> Finding:
    asked = finding.rows.study.answer
    title, where = law.coefficients[0], ""
    headline = name(title)
    if law.leads_with_band:
        title, where = law.symbol, f" at Re {finding.middle:,.7g}"
        headline = finding.curve
    if isinstance(asked, str) and asked in _PER_KV:
        title, headline = asked.capitalize(), as_asked(headline, asked)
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
        title += f" at {symbols.get(request.x, request.x)} {in_unit(finding.middle, axis_unit(rows.study, request.x))}"
    return finding.with_headline(title, finding.curve)


def _through_nodes(names: Sequence[str], nodes: Sequence[float]) -> Expression:
    """Lagrange's polynomial."""
    return total(
        math.prod(((X - other) / (node - other) for other in nodes if other != node), start=name(key))
        for key, node in zip(names, nodes, strict=True)
    )
