"""First-order effects of a study's errors, in time that follows the number of rows and not its square.

A row's results depend on its own readings alone, so one evaluation moves every row at once. The fits follow by
the chain rule. Arrays keep a last axis of experiments, which is 1 long for a study itself.
"""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.program.program import Program
from hlcore.regression.fitting import Moved
from hlcore.regression.scatter import Sources
from hlcore.study.definition import Study, stated_by_name
from hlcore.study.fits.trend import Trend
from hlcore.uncertainty.first_order import Effects, step_fraction
from hlcore.uncertainty.problem import STANDARD_U, Problem

_OVER_VELOCITY_HEAD = ("k", "f")


class StudyEffects:
    def __init__(
        self, study: Study, problem: Problem, program: Program, readings: Mapping[str, Any], wanted: Collection[str]
    ) -> None:
        """Find the effects on those of the program's row results that are in `wanted`, at these readings."""
        self._rig = rig = Problem(program, problem.values, ())
        self._readings = readings
        self._errors, self._correlation = problem.errors, problem.correlation
        self.results = rig.evaluate(readings)
        self._rows: dict[str, dict[str, Floats]] = {name: {} for name in wanted}
        stated = stated_by_name(study)
        for error in problem.errors:
            value, u = readings[error.input], error.u[..., None]
            if stated[error.name].relative:
                u = np.asarray(stated[error.name].amount)[..., None] * value * STANDARD_U[error.shape]
            fraction = step_fraction(problem.values[error.input], error.u)
            up, down = (rig.evaluate({**readings, error.input: value + step * u}) for step in (fraction, -fraction))
            for name in wanted:
                self._rows[name][error.name] = _slope(up[name], self.results[name], down[name]) / fraction

    @cached_property
    def sources(self) -> Sources:
        return Sources.of(self._errors, self._correlation)

    def moved(self, name: str) -> Moved:
        """Of a study itself. An effect grows in step with its result, or through the velocity head, or not at all."""
        value, effects = self.results[name][:, 0], self._stacked(name)
        with np.errstate(all="ignore"):
            shares = effects[:, value != 0] / value[value != 0] if value.any() else effects
            in_step = np.ptp(shares, axis=1, keepdims=True) < 1e-3 * abs(shares[:, :1])
            otherwise = np.zeros_like(effects)
            if name in _OVER_VELOCITY_HEAD:
                otherwise = -2 * self._stacked("velocity") / self.results["velocity"][:, 0]
        return Moved(value, effects, np.where(in_step, shares[:, :1], otherwise))

    def rate(self, name: str, reading: str) -> Floats:
        """The change in a row result for a change in a reading, whether or not that has errors."""
        value = self._readings[reading]
        step = 1e-6 * (float(np.max(abs(value))) or 1.0)
        return (self._rig.evaluate({**self._readings, reading: value + step})[name] - self.results[name])[:, 0] / step

    def _stacked(self, name: str) -> Floats:
        by_error = [self._rows[name][error.name] for error in self._errors]
        return np.reshape(by_error, (len(by_error), len(self.results[name])))

    def on_rows(self, name: str) -> Effects:
        return {error: effect[None] for error, effect in self._rows[name].items()}

    def on_sum(self, name: str, weights: Floats) -> Effects:
        """The effects on a weighted sum over the rows."""
        by_row = {error: np.where(weights != 0, weights * effect, 0.0) for error, effect in self._rows[name].items()}
        return {e.name: by_row[e.name].sum(axis=0, keepdims=True) if e.shared else by_row[e.name] for e in self._errors}

    def on_points(self, trend: Trend) -> Iterator[tuple[str, Floats, Floats]]:
        """Each error's name, and its effects on a fit's straightened x and y."""
        request = trend.request
        x, y = trend.select(self.results[request.x]), trend.select(self.results[request.y])
        x_rate = 1 / x if request.model == "power" else -1 / x**2 if request.model == "two-k" else 1.0
        y_rate = 1 / y if request.model == "power" else 1.0
        for error in self._errors:
            dx, dy = (trend.select(self._rows[axis][error.name]) for axis in (request.x, request.y))
            yield error.name, dx * x_rate, dy * y_rate

    def on_fit(self, trend: Trend) -> Effects:
        """Differentiating the normal equations gives (V'WV)^-1 (V'W (dy - slope dx) + dV' W residuals)."""
        x, y = trend.shifted(*(values.T for values in trend.points(self.results)))
        root = trend.root_weights[:, None]
        basis, slopes, y = root * trend.basis(x), root * trend.basis(x, derivative=1), y * root[:, 0]
        q, r = np.linalg.qr(basis)
        inverse = np.linalg.inv(r)
        coefficients = inverse @ (q.mT @ y[..., None])
        to_powers = trend.to_powers
        to_output = to_powers @ inverse
        if trend.request.model == "power":
            to_output[:, 0] *= np.exp(to_powers[0] @ coefficients)
        per_y = q @ to_output.mT
        per_x = (y[..., None] - basis @ coefficients) * (slopes @ (inverse @ to_output.mT)) - (
            slopes @ coefficients
        ) * per_y
        per_x, per_y = (np.ascontiguousarray(np.moveaxis(gain, 0, -1)) for gain in (per_x, root * per_y))
        effects = {}
        for error, (name, dx, dy) in zip(self._errors, self.on_points(trend), strict=True):
            by_row = per_x * dx[:, None] + per_y * dy[:, None]
            effects[name] = by_row.sum(axis=0, keepdims=True) if error.shared else by_row
        return effects


def _slope(up: Floats, middle: Floats, down: Floats) -> Floats:
    """A central difference, or a one-sided one at the edge of the domain, as for water at 0 C."""
    slope = (up - down) / 2
    if np.isnan(slope).any():
        return np.where(np.isnan(up), middle - down, np.where(np.isnan(down), up - middle, slope))
    return slope
