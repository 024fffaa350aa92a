"""A study's `[[fit]]` as a law on some of its rows."""

import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note, Sentence
from hlcore.errors import InputError
from hlcore.fits.regression.fitting import LawFit, Points, fault_of, fit_equally, fit_law
from hlcore.fits.regression.law import Axis, Law, Polynomial, polynomial_law, to_powers
from hlcore.fits.regression.refit import Pilot, TrialPoints, refit
from hlcore.lab.study.definition import FitRequest, Study
from hlcore.lab.study.model.equations import Named
from hlcore.lab.study.model.first_order import RowEffects
from hlcore.program.expression import call
from hlcore.program.parser import parse
from hlcore.program.program import Output

# Each model is a polynomial on these axes of x and y.
_AXES = {
    "polynomial": (Axis.PLAIN, Axis.PLAIN),
    "two-k": (Axis.RECIPROCAL, Axis.PLAIN),
    "power": (Axis.LOGARITHMIC, Axis.LOGARITHMIC),
}
_NODES = 9  # of a user's law, between which its band is interpolated


def _axes(request: FitRequest) -> tuple[Axis, Axis]:
    return _AXES.get(request.model, (Axis.PLAIN, Axis.PLAIN))


@dataclass(frozen=True, eq=False)
class Trend:
    """A requested fit, with the rows that it takes and its law.

    The trials keep the curve's values at some `nodes` of its x axis. Those fix the curve as its coefficients do, and
    are far better conditioned.
    """

    request: FitRequest
    rows: NDArray[np.intp]
    law: Law
    nodes: Floats
    x_range: tuple[float, float]  # of its rows

    @classmethod
    def on_rows(cls, request: FitRequest, rows: NDArray[np.intp], x: Floats) -> "Trend":
        x_range = float(x[rows].min()), float(x[rows].max())
        if request.start:
            law = Law(
                name=request.model,
                expression=parse(request.model),
                start=request.start,
                start_is_guess=True,
                bounds=request.bounds,
            )
            shares = np.linspace(0, 1, max(_NODES, len(request.start)))
            return cls(request, rows, law, np.quantile(np.unique(x[rows]), shares), x_range)
        x_axis, y_axis = _axes(request)
        straight, _ = x_axis.at(x[rows])
        low, high = float(straight.min()), float(straight.max())
        law = polynomial_law(request.model, Polynomial(request.degree, request.intercept), (low, high), x_axis, y_axis)
        angles = np.pi / 2 * np.arange(request.degree + 1) / max(request.degree, 1)
        return cls(request, rows, law, low + (high - low) * np.sin(angles) ** 2, x_range)

    def about(self, coefficients: Floats) -> "Trend":
        """The same trend, with its `terms` taken at these coefficients. A polynomial's are the same at any."""
        if self.law.polynomial:
            return self
        start = dict(zip(self.law.start, coefficients.tolist(), strict=True))
        return replace(self, law=replace(self.law, start=start))

    @property
    def name(self) -> str:
        return f"fit {self.request.number}"

    @property
    def is_in_logs(self) -> bool:
        """Whether log y is fitted. The first coefficient is then a factor, which is fitted as its logarithm."""
        return self.law.y_axis is Axis.LOGARITHMIC

    def terms(self, straight_x: Floats) -> Floats:
        return self.law.tangent(straight_x, self.law.start).terms

    def reported(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The coefficients that a user sees, and their gradient in the law's."""
        gradient = to_powers(self.law) if self.law.polynomial else np.eye(len(coefficients))
        values = gradient @ coefficients
        if self.is_in_logs:
            values[0] = np.exp(values[0])
            gradient[0] *= values[0]
        return values, gradient


def right_side(request: FitRequest, x: str) -> str:
    """The law in words, such as "c0 + c1 / Re", with this symbol for x."""
    if request.start:
        return re.sub(r"\bx\b", lambda _: x, request.model)
    terms = ["c0", f"c1 {x}", *(f"c{j} {x}^{j}" for j in range(2, request.degree + 1))]
    terms = terms[not request.intercept : request.degree + 1]
    terms = [*terms[:2], "…", terms[-1]] if len(terms) > 5 else terms
    named = {"power": f"c0 {x}^c1", "two-k": f"{'c0 + ' * request.intercept}c1 / {x}"}
    return named.get(request.model, " + ".join(terms))


def can_take(request: FitRequest, x: Floats, y: Floats) -> NDArray[np.bool_]:
    """Which points have a place on the law's axes."""
    x_axis, y_axis = _axes(request)
    return np.asarray(np.isfinite(x) & np.isfinite(x_axis.at(x)[0]) & np.isfinite(y_axis.at(y)[0]))


def choose_rows(study: Study, request: FitRequest, results: Mapping[str, Floats], may_skip: bool) -> Trend | Note:
    """The fit on its rows, or a note on why it is left out. Too few rows are an error, unless it `may_skip`."""
    x, y = results[request.x], results[request.y]
    low, high = request.range or (-np.inf, np.inf)
    rows = np.flatnonzero(~((x < low) | (x > high)))
    usable = can_take(request, x, y)
    if (wrong := rows[~usable[rows]]).size:
        return Note.of(
            "fit-skipped",
            "fit {number} is left out: a {model} fit cannot take the {x} or {y} of {rows:rows}",
            number=str(request.number),
            model=request.model,
            x=request.x,
            y=request.y,
            rows=study.rows[wrong],
        )
    needed = len(request.names) - (not request.intercept)
    if (distinct := len(np.unique(x[rows][request.intercept | (x[rows] != 0)]))) < needed:
        cause = Sentence.of(
            "needs {needed} rows with different {name}, and has {distinct:d}{where}; "
            "it runs from {low:.6g} to {high:.6g}",
            needed=str(needed),
            name=request.x,
            distinct=distinct,
            where=" in its range" if request.range else "",
            low=x.min(),
            high=x.max(),
        )
        if may_skip:
            return Note.of(
                "fit-skipped", "fit {number} is left out: it {cause}", number=str(request.number), cause=cause
            )
        raise InputError(f"{study.label}: fit {request.number} {cause}")
    return Trend.on_rows(request, rows, x)


class TrendFit:
    """A trend fitted to the readings. Every trial repeats `fit`, with the same `weights`.

    A user's law may have a `fault`, and is then of no use.
    """

    def __init__(self, trend: Trend, effects: RowEffects) -> None:
        self.trend = trend
        self._count = len(effects.values[trend.request.x])
        x = effects.measured(trend.request.x)[trend.rows].on(trend.law.x_axis)
        y = effects.measured(trend.request.y)[trend.rows].on(trend.law.y_axis)
        self._points = Points(x, y, effects.errors, {})
        self.is_weighted = trend.request.weights == "errors" and self.on_errors.scatter.noise.is_stated
        with np.errstate(all="ignore"):
            self.fit = self.on_errors if self.is_weighted else fit_equally(trend.law, self._points)
            self.weights = self.fit.scatter.noise.weights if self.is_weighted else np.ones(len(trend.rows))
            self.fault = fault_of(self.fit, self.weights) if trend.law.start_is_guess else None

    @functools.cached_property
    def on_errors(self) -> LawFit:
        """The fit that is weighted by the stated errors, whatever weights were asked for."""
        with np.errstate(all="ignore"):
            return fit_law(self.trend.law, self._points, close=1e-6)

    def in_trials(self, results: Named) -> TrialPoints:
        law, request = self.trend.law, self.trend.request
        x, y = law.x_axis.of(results[request.x]), law.y_axis.of(results[request.y])
        return TrialPoints(x, y, {}, self.trend.rows, self._count)

    def outputs(self, results: Named, pilot: Pilot) -> dict[str, Output]:
        """The coefficients, and the curve at the trend's nodes."""
        coefficients, curve = refit(self.fit, self.weights, self.in_trials(results), pilot)
        if self.trend.is_in_logs:
            coefficients[0] = call("exp", coefficients[0])
        return {
            self.trend.name: Output(tuple(coefficients), is_vector=True),
            f"{self.trend.name} curve": Output(tuple(map(curve, self.trend.nodes)), is_vector=True),
        }
