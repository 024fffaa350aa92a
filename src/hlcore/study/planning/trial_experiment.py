"""The model of a synthetic experiment: round its readings, analyse them, and see if its intervals hold the truth."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore.study.definition import LOSS, Study, stated_by_name
from hlcore.study.first_order import StudyEffects
from hlcore.study.trials import StudyModel
from hlcore.uncertainty import engine, first_order
from hlcore.uncertainty.problem import Problem


def as_read(study: Study, readings: Mapping[str, Any]) -> dict[str, Any]:
    """Round each reading to the marks of its scale, which start at the unit's zero and ignore the offset."""
    rounded = dict(readings)
    for name, given in study.quantities.items():
        zero = given.offset - given.unit.offset
        for step in (error.amount for error in given.errors if error.shape == "resolution" and error.amount):
            rounded[name] = np.rint((rounded[name] + zero) / step) * step - zero
    return rounded


def coarse_scales(study: Study, problem: Problem) -> Iterator[Note]:
    stated = stated_by_name(study)
    for error in (error for error in problem.errors if stated[error.name].shape == "resolution"):
        others = (e.u**2 for e in problem.errors if e.input == error.input and stated[e.name].shape != "resolution")
        if np.any(sum(others) < error.u**2):
            yield Note(
                "coarse-scale",
                f"the other errors of {error.input} are small beside its resolution, so a run rounds the same way in "
                "most experiments; that shows as bias, and makes its interval hold the truth more or less often",
            )


@dataclass(frozen=True, eq=False)
class Analysis:
    """K or f, the fits' coefficients and the roughness, each with the first-order u at an experiment's readings."""

    study: Study
    problem: Problem
    model: StudyModel

    def __call__(self, readings: Mapping[str, Any]) -> dict[str, tuple[Floats, Floats]]:
        model, loss = self.model, LOSS[self.study.kind]
        weights = model.roughness_weights
        wanted = {loss, *(axis for trend in model.trends for axis in (trend.request.x, trend.request.y))}
        effects = StudyEffects(
            self.study,
            self.problem,
            model.rig,
            readings,
            wanted | {"implied_roughness"} if weights is not None else wanted,
        )
        moved = {loss: effects.on_rows(loss)} | {trend.name: effects.on_fit(trend) for trend in model.trends}
        if weights is not None:
            moved["roughness"] = effects.on_sum("implied_roughness", weights[:, None])
        results = self.problem.evaluate(readings)
        errors, correlation = self.problem.errors, self.problem.correlation
        return {name: (results[name], first_order.budget([on], errors, correlation).u) for name, on in moved.items()}


@dataclass(frozen=True, eq=False)
class Experiment:
    """For each result, a first axis of three: the result, its stated u, and 1 if its stated interval holds the truth.

    A Monte Carlo run inside each of millions of experiments is out of reach. So the stated u and interval are
    those of one such run at the true readings, scaled by each experiment's own first-order u.
    """

    analysis: Analysis
    truth: Mapping[str, Floats]
    multiples: Mapping[str, Floats]  # of the first-order u: the Monte Carlo u, then the two ends less the value

    def __call__(self, /, **readings: Any) -> dict[str, Floats]:
        outcomes = {}
        for name, (result, u) in self.analysis(as_read(self.analysis.study, readings)).items():
            stated, below, above = self.multiples[name] * u
            miss = self.truth[name] - result
            slack = 1e-12 * abs(result)  # so that rounding does not decide where there is no error
            outcome = np.stack([result, stated, (below - slack <= miss) & (miss <= above + slack)])
            outcomes[name] = np.where(np.isfinite(result + u), outcome, np.nan)
        return outcomes


def experiment_problem(analysis: Analysis, at_truth: engine.Run) -> Problem:
    """A resolution is not drawn here: it acts by rounding. The other errors get streams of their own."""
    problem, stated = analysis.problem, stated_by_name(analysis.study)
    truth, multiples = {}, {}
    for name, (value, u) in analysis(problem.unperturbed()).items():
        _, spread, low, high = at_truth.statistics.figures[:4, at_truth.grid.rows[name]].reshape(4, *value.shape)
        truth[name] = value
        multiples[name] = np.divide(
            [spread, low - value, high - value], u, out=np.zeros((3, *value.shape)), where=u > 0
        )
    errors = tuple(
        replace(error, name=f"synthetic {error.name}", scale=error.scale * (stated[error.name].shape != "resolution"))
        for error in problem.errors
    )
    correlation = {(f"synthetic {a}", f"synthetic {b}"): value for (a, b), value in problem.correlation.items()}
    return Problem(Experiment(analysis, truth, multiples), problem.values, errors, correlation, problem.floors)
