"""Fitting a law through specimens, each of which is one point. Their consensus is the law of degree 0.

An error that two specimens share is systematic, and any other is one point's own random error.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.fitting import LawFit, Points, fault_of, fit_equally, fit_law
from hlcore.fits.regression.law import Axis, Law, X, Y
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.measured import Errors, Measured
from hlcore.fits.regression.outliers import outlying
from hlcore.fits.regression.refit import TrialPoints, refit
from hlcore.fits.regression.scatter import Scatter
from hlcore.lab.study.answer.across.across_result import Part, StoredCurve
from hlcore.lab.study.answer.analysis import Analysis
from hlcore.lab.study.answer.answer import THE_ROWS, Answer
from hlcore.lab.study.answer.curve import Curve, interval_ends
from hlcore.lab.study.answer.parameters import HEADLINE
from hlcore.lab.study.definition import FitRequest, Study, split_shared
from hlcore.lab.study.model.trend import Trend
from hlcore.lab.study.prepare.repeats.errors import with_scatter
from hlcore.lab.study.prepare.tare import with_tare
from hlcore.program.compiler import compile_program
from hlcore.program.expression import Expression, call, sum_over_rows
from hlcore.program.graph import BY_ROW, BY_TRIAL
from hlcore.program.program import Output
from hlcore.uncertainty.linear import Influence, Linear
from hlcore.uncertainty.problem import Error
from hlcore.uncertainty.quoted import Quoted, multiples_of_u, with_trials

_FAR = 3.0  # standard deviations; a specimen is named only if its miss is also too rare for so many
_NODES = 9
_PILOT_TRIALS = 2048
_DRAWS = Influence("the trials")


class Specimen(NamedTuple):
    """Its draws are keyed by each error's name and salt, so those of specimens lie side by side, trial for trial."""

    name: str
    x: Linear
    y: Linear
    x_draws: Floats
    y_draws: Floats
    shared: Mapping[str, str]  # each shared error's name among specimens, by its name in this one

    @classmethod
    def of(cls, study: Study, answer: Answer, x_name: str | None, seed: int) -> "Specimen":
        """Its x is the mean over its rows."""
        assert answer.monte_carlo
        headline = answer._parameters.names.index(HEADLINE)
        y_draws = answer.monte_carlo.draws[headline]
        x, x_draws = Linear(np.zeros(()), {}), np.zeros_like(y_draws)
        if x_name:
            analysis = Analysis(with_tare(with_scatter(study, None))[0])
            evenly = np.full(len(analysis.study.rows), 1 / len(analysis.study.rows))
            values = analysis.values[x_name]
            # A mean of equal numbers may round, and so slip out of a range that ends on it.
            x = (evenly @ analysis.effects[x_name]).through(np.clip(values.mean(), values.min(), values.max()))
            x_draws += x.value
            if x.budget().u:
                mean = Output((sum_over_rows(analysis.results[x_name], evenly),))
                x_draws = analysis.sampler({"x": mean}, seed).outputs(len(y_draws))["x"].ravel()
        shared = {split_shared(listed)[0]: listed for listed in study.shared_errors}
        return cls(str(study.specimen), x, answer._first_order[headline], x_draws, y_draws, shared)


def _as_points(specimens: Sequence[Specimen], law: Law) -> Points:
    """On the law's axes."""
    sharers = Counter(listed for specimen in specimens for listed in specimen.shared.values())
    effects: dict[tuple[str, bool], Floats] = {}  # on x and on y, by an error's name and whether it is shared
    dof: dict[tuple[str, bool], list[float]] = {}
    correlation: dict[tuple[str, str], float] = {}
    for place, specimen in enumerate(specimens):
        shared = {error: listed for error, listed in specimen.shared.items() if sharers[listed] > 1}
        for axis, value in enumerate((specimen.x, specimen.y)):
            keys = {i.name: (shared.get(i.name, f"own {i.name}"), i.name in shared) for i in value.effects}
            for influence, effect in value.effects.items():
                key = keys[influence.name]
                size = effect.item() if effect.size == 1 else np.linalg.norm(effect)
                effects.setdefault(key, np.zeros((2, len(specimens))))[axis, place] = size
                dof.setdefault(key, []).append(influence.dof)
            pairs = ((keys[a], keys[b], r) for (a, b), r in value.correlation.items() if a in keys and b in keys)
            correlation |= {(a[0], b[0]): r for a, b, r in pairs if a[1] == b[1]}

    def error(name: str, is_shared: bool) -> Error:
        """Each specimen's rows say their own part of how large the rows' errors are, so their freedom adds up."""
        degrees = (math.fsum if name == f"own {THE_ROWS}" else min)(dof[name, is_shared])
        return Error(name, name, name, "normal", np.ones(len(specimens)), is_shared, degrees)

    x_effects, y_effects = np.reshape(list(effects.values()), (-1, 2, len(specimens))).transpose(1, 0, 2)
    x = Measured(np.array([each.x.value for each in specimens], float), x_effects, np.zeros_like(x_effects))
    y = Measured(np.array([each.y.value for each in specimens], float), y_effects, np.zeros_like(y_effects))
    return Points(x.on(law.x_axis), y.on(law.y_axis), Errors.of([error(*key) for key in effects], correlation), {})


def _straying_in_proportion(fit: LawFit) -> LawFit:
    """Specimens stray from a law by a share of its value, unless it is in logs already or comes near zero."""
    scatter = fit.scatter
    curve = fit.points.y.value - scatter.residuals
    if fit.law.y_axis is not Axis.PLAIN or not np.all(curve > np.sqrt(scatter.noise.variance)):
        return fit
    noise = replace(scatter.noise, excess_shape=(curve / curve.max()) ** 2)
    return replace(fit, scatter=replace(scatter, noise=noise))


class SpecimenFit:
    """The weights hold any scatter beyond the specimens' own uncertainties (Mandel and Paule)."""

    def __init__(self, request: FitRequest, specimens: Sequence[Specimen]) -> None:
        self.specimens = specimens
        self.x = np.array([each.x.value for each in specimens], float)
        self.trend = Trend.on_rows(request, np.arange(len(specimens)), self.x)
        law = self.trend.law
        points = _as_points(specimens, law)
        with np.errstate(all="ignore"):
            fit = _straying_in_proportion(fit_law(law, points, close=1e-6))
            self.is_weighted = request.weights == "errors" and fit.scatter.noise.is_stated
            self.weights = fit.weights if self.is_weighted else np.ones(len(specimens))
            if self.is_weighted:
                fit = fit_law(law, points, close=1e-6, start=fit.coefficients, weights=self.weights)
            self.fit = _straying_in_proportion(fit if self.is_weighted else fit_equally(law, points))
            self.fault = fault_of(self.fit, self.weights)

    def outliers(self) -> list[str]:
        """An error that only some specimens share may set those apart, so it counts among their own."""
        scatter, noise = self.fit.scatter, self.fit.scatter.noise
        gain = solve(scatter.terms, scatter.residuals, noise.weights).gain
        apart = noise.patterns - noise.patterns @ gain.T @ scatter.terms
        noise = replace(noise, variance=noise.variance + np.sum(apart**2, axis=0))
        places = outlying(Scatter.about(scatter.terms, scatter.residuals, noise), gross=_FAR)
        return [self.specimens[place].name for place in places]

    def scatter(self) -> tuple[float, float]:
        """The specimens' standard deviation about the law, and the excess in it, both in the unit of y."""
        scatter = self.fit.scatter
        if not scatter.dof:
            return math.nan, math.nan
        slope = np.exp(self.fit.points.y.value) if self.trend.is_in_logs else 1.0
        excess = np.maximum(scatter.excess, 0.0) * slope**2
        return math.sqrt(np.sum((scatter.residuals * slope) ** 2) / scatter.dof), math.sqrt(excess.mean())

    def quoted(self, middle: float, coverage: float) -> tuple[list[Quoted], StoredCurve, int]:
        """The coefficients and then the law at `middle`; the curve; and the count of trials that failed."""
        fit, trend = self.fit, self.trend
        gain = solve(fit.scatter.terms, fit.scatter.residuals, self.weights).gain
        own = fit.with_scatter(gain, fit.coefficients)
        values, gradient = trend.reported(fit.coefficients)
        nodes = np.unique(np.quantile(self.x, np.linspace(0, 1, _NODES)))
        at = np.append(middle, nodes)
        draws, moves = self._trials(at)
        # The same draws through the tangent are what first order says of the stated errors alone.
        tangent_draws = Linear(fit.coefficients, {_DRAWS: gain @ moves})

        def from_trials(first_order: Linear, in_trials: Floats, linear: Linear) -> Quoted:
            quoted = Quoted.of("", first_order, coverage)
            ends, error = interval_ends(in_trials, coverage)
            (low, high), _ = interval_ends(linear.effects[_DRAWS], coverage)
            return with_trials(quoted, ends - quoted.value, error, replace(quoted, expanded=(high - low) / 2))

        figures = [
            from_trials((row @ own).through(value), each, row @ tangent_draws)
            for row, value, each in zip(gradient, values, draws, strict=False)
        ]
        along, tangent = Curve(trend.law, own).first_order, Curve(trend.law, tangent_draws).first_order
        figures.append(from_trials(along(at[0]), draws[len(values)], tangent(at[0])))
        band = from_trials(along(nodes), draws[len(values) + 1 :], tangent(nodes))
        curve = StoredCurve(self.x, fit.coefficients, Part.all_of(own), nodes, multiples_of_u(band), band.validated)
        return figures, curve, int(np.isnan(draws).any(axis=0).sum())

    def _trials(self, at: Floats) -> tuple[Floats, Floats]:
        """The reported coefficients and the law `at` some x in each trial, and how far each point moved off the law."""
        fit, law = self.fit, self.trend.law
        rows = len(self.specimens)
        count = min(len(each.y_draws) for each in self.specimens)
        x = np.array([each.x_draws[:count] for each in self.specimens])
        y = np.array([each.y_draws[:count] for each in self.specimens])

        def run(expressions: Sequence[Expression], trials: int = min(count, _PILOT_TRIALS)) -> Floats:
            outputs = {"all": Output(tuple(expressions), is_vector=True)}
            program = compile_program(outputs, dict.fromkeys("xy", BY_ROW | BY_TRIAL), rows)
            return program.kept(range(rows), range(trials), {"x": x[:, :trials], "y": y[:, :trials]})["all"]

        points = TrialPoints(law.x_axis.of(X), law.y_axis.of(Y), {}, np.arange(rows), rows)
        coefficients, curve = refit(fit, self.weights, points, run)
        on_law = [curve(each) for each in law.x_axis.at(at)[0].tolist()]
        if self.trend.is_in_logs:
            coefficients[0] = call("exp", coefficients[0])
            on_law = [call("exp", each) for each in on_law]
        with np.errstate(all="ignore"):
            x_moves = law.x_axis.at(x)[0] - fit.points.x.value[:, None]
            y_moves = law.y_axis.at(y)[0] - fit.points.y.value[:, None]
        return run([*coefficients, *on_law], count), y_moves - fit.tangent.slope[:, None] * x_moves
