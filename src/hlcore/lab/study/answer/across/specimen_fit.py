"""Fitting a law through specimens. Their consensus is the law of degree 0."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits import priors
from hlcore.fits.explanations import Departure, Weighing, smooth_curves, weigh
from hlcore.fits.regression.fitting import LawFit, fault_of, fit_equally, fit_law
from hlcore.fits.regression.law import Axis, X, Y
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.refit import TrialPoints, refit
from hlcore.lab.study.answer.across.across_result import Part, StoredCurve
from hlcore.lab.study.answer.across.specimen import Specimen, as_points
from hlcore.lab.study.answer.curve import Curve, interval_ends
from hlcore.lab.study.definition import FitRequest, role_of
from hlcore.lab.study.model.trend import Trend
from hlcore.program.compiler import compile_program
from hlcore.program.expression import Expression, call
from hlcore.program.graph import BY_ROW, BY_TRIAL
from hlcore.program.program import Output
from hlcore.uncertainty.linear import Influence, Linear
from hlcore.uncertainty.quoted import Quoted, multiples_of_u, with_trials
from hlcore.uncertainty.significance import coverage_factor

BETWEEN = "scatter between the specimens"
_OTHER_SHAPE = "another shape"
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
            self.weights = np.ones(len(specimens))
            for _ in range(2 * self.is_weighted):  # the weights follow the law, and the law the weights
                self.weights = fit.weights
                fit = fit_law(law, points, close=1e-6, start=fit.coefficients, weights=self.weights)
                fit = _straying_in_proportion(fit)
            self.fit = fit if self.is_weighted else _straying_in_proportion(fit_equally(law, points))
            self.fault = fault_of(self.fit, self.weights)

    @functools.cached_property
    def _weighing(self) -> Weighing:
        """Specimens probably differ by more than their own errors, and a law through them may have the wrong shape."""
        scatter, x = self._without_the_worst().scatter, self.fit.points.x.value
        curve = self.fit.points.y.value - scatter.residuals
        shape = np.sqrt(np.ones_like(x) * scatter.noise.excess_shape)
        size = shape * (1.0 if self.trend.is_in_logs else abs(curve).max() or 1.0)
        departures = []
        if len(np.unique(x)) > len(scatter.terms):
            position = np.interp(x, (x.min(), x.max()), (-1, 1))
            # A wrong law often fails at one end alone, as a valve's does when the loss of its body takes over.
            at_the_ends = np.exp(np.outer([-6, -3, 3, 6], position) - np.array([[6], [3], [3], [6]]))
            shapes = np.vstack([smooth_curves(position, size), at_the_ends * size])
            departures.append([Departure(_OTHER_SHAPE, shapes, priors.LAW_OF_SPECIMENS)])
        return weigh(
            scatter.residuals,
            scatter.terms,
            scatter.noise,
            departures,
            size=size * priors.SPECIMEN_SLIP_WIDTH / priors.SLIP_WIDTH,
            unstated=[shape],
            is_stated=False,
            slip_chance=priors.SPECIMEN_SLIP_CHANCE,
        )

    def _without_the_worst(self) -> LawFit:
        """A user's law is weighed through its tangent, which one gross outlier must not have pulled far off."""
        law, points, count = self.trend.law, self.fit.points, len(self.specimens)
        if law.polynomial or count < len(law.start) + 2 or not self.fit.scatter.is_excessive:
            return self.fit
        own = points.errors.noise(points.y.effects, float(abs(points.y.value).max())).weights
        with np.errstate(all="ignore"):
            choices = own * (1 - np.eye(count))
            fits = [fit_law(law, points, close=1e-3, weights=weights) for weights in choices]
            misfits = np.sum(choices * np.square([fit.scatter.residuals for fit in fits]), axis=1)
        return _straying_in_proportion(fits[np.nanargmin(misfits)]) if np.isfinite(misfits).any() else self.fit

    def outliers(self) -> tuple[str, ...]:
        """A law of the wrong shape may miss by any amount at its ends, so it convicts no specimen there."""
        ends = self.trend.x_range if self.has_wrong_shape() else ()
        return tuple(self.specimens[place].name for place in self._weighing.slips if self.x[place] not in ends)

    def has_wrong_shape(self) -> bool:
        """Whether the specimens miss the law in a smooth pattern."""
        return self._weighing.probability(_OTHER_SHAPE) >= priors.BEYOND_DOUBT

    def shares(self, middle: float, coverage: float) -> dict[str, float]:
        """Each source's share of the variance of the law at `middle`, the largest first.

        First order misses an error at whose reading x or y has no slope. What the trials show beyond first order is
        therefore laid to x, or to the source that leads the specimens' own budgets.
        """
        fit, errors = self.fit, self.fit.points.errors
        gain = Curve(self.trend.law, Linear(fit.coefficients, {})).tangent(np.asarray(middle))[1] @ self._gain
        by_source = (gain @ errors.linear(fit.scatter.residuals, fit.effects)).budget().by_source
        variances = {source: float(each) for source, each in by_source.items()}
        variances[BETWEEN] = float(gain**2 @ np.maximum(fit.scatter.excess, 0.0))
        x_moves, y_moves = self._moves
        for source, rates, measured, moves in (
            (role_of(self.trend.request.x).source, gain * fit.tangent.slope, fit.points.x, x_moves),
            (self.specimens[0].main_source, gain, fit.points.y, y_moves),
        ):
            first_order = (rates @ errors.linear(measured.value, measured.effects)).budget().u ** 2
            in_trials = (np.ptp(interval_ends(rates @ moves, coverage)[0]) / 2 / coverage_factor(np.inf, coverage)) ** 2
            if in_trials > 2 * first_order:
                variances[source] = variances.get(source, 0.0) + float(in_trials - first_order)
        largest_first = sorted(variances.items(), key=lambda each: -each[1])
        return {source: variance / sum(variances.values()) for source, variance in largest_first if variance}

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
        own = fit.with_scatter(self._gain, fit.coefficients)
        values, gradient = trend.reported(fit.coefficients)
        nodes = np.unique(np.quantile(self.x, np.linspace(0, 1, _NODES)))
        at = np.append(middle, nodes)
        draws, (x_moves, y_moves) = self._trials(at), self._moves
        # The same draws through the tangent are what first order says of the stated errors alone.
        tangent_draws = Linear(
            fit.coefficients, {_DRAWS: self._gain @ (y_moves - fit.tangent.slope[:, None] * x_moves)}
        )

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

    @functools.cached_property
    def _gain(self) -> Floats:
        return solve(self.fit.scatter.terms, self.fit.scatter.residuals, self.weights).gain

    @functools.cached_property
    def _draws(self) -> Floats:
        """x and y, each of shape (specimens, trials)."""
        count = min(len(each.y_draws) for each in self.specimens)
        return np.stack([(each.x_draws[:count], each.y_draws[:count]) for each in self.specimens], axis=1)

    @functools.cached_property
    def _moves(self) -> tuple[Floats, Floats]:
        """How far each trial moves each point, on the law's axes."""
        (x, y), law, points = self._draws, self.trend.law, self.fit.points
        with np.errstate(all="ignore"):
            return law.x_axis.at(x)[0] - points.x.value[:, None], law.y_axis.at(y)[0] - points.y.value[:, None]

    def _trials(self, at: Floats) -> Floats:
        """The reported coefficients, and the law `at` some x, in each trial."""
        fit, law = self.fit, self.trend.law
        x, y = self._draws
        rows, count = x.shape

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
        return run([*coefficients, *on_law], count)
