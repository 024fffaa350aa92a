"""Fitting a law through specimens. Their consensus is the law of degree 0."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.fitting import LawFit, fault_of, fit_equally, fit_law
from hlcore.fits.regression.law import Axis, X, Y
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.outliers import outlying
from hlcore.fits.regression.refit import TrialPoints, refit
from hlcore.fits.regression.scatter import Scatter
from hlcore.lab.study.answer.across.points import Specimen, as_points
from hlcore.lab.study.answer.across.result import Part, StoredCurve
from hlcore.lab.study.answer.curve import Curve, interval_ends
from hlcore.lab.study.definition import FitRequest
from hlcore.lab.study.model.trend import Trend
from hlcore.program.compiler import compile_program
from hlcore.program.expression import Expression, call
from hlcore.program.graph import BY_ROW, BY_TRIAL
from hlcore.program.program import Output
from hlcore.uncertainty.linear import Influence, Linear
from hlcore.uncertainty.quoted import Quoted, multiples_of_u, with_trials

_FAR = 3.0  # standard deviations; a specimen is named only if its miss is also too rare for so many
_NODES = 9
_PILOT_TRIALS = 2048
_DRAWS = Influence("the trials")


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
        points = as_points(specimens, law)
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
