"""A study as a problem for the uncertainty engine."""

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note, at
from hlcore.errors import InputError
from hlcore.hydraulics.friction import TURBULENT_ONSET, friction_factor
from hlcore.program.compiler import compile_program
from hlcore.program.expression import sum_over_rows
from hlcore.program.program import Output, Program
from hlcore.regression.refit import refit
from hlcore.study.definition import LOSS, FitRequest, Study, error_name, error_scale, name_rows, role_of
from hlcore.study.first_order import StudyEffects
from hlcore.study.fits.trend import Trend, straighten_x
from hlcore.study.fits.weights import with_weights
from hlcore.study.model import rig_program, row_results
from hlcore.study.quantities.meanings import inputs, levels
from hlcore.study.quantities.section import hydraulic_diameter
from hlcore.uncertainty import correlation, engine
from hlcore.uncertainty.problem import Error, Problem
from hlcore.uncertainty.program_sampler import ProgramSampler


@dataclass(frozen=True, eq=False)
class StudyModel:
    """The rows' results, each fit made anew, and a pipe's roughness and mean absolute deviation."""

    study: Study
    rig: Program  # the rows' results alone
    nominal: dict[str, Floats]  # those without any error
    trends: tuple[Trend, ...]
    roughness_weights: Floats | None
    tallied: tuple[str, ...]  # the rows' results that are outputs

    def outputs(self) -> dict[str, Output]:
        results, rows = row_results(self.study), len(self.study.rows)
        outputs = {name: Output((results[name],), by_row=True) for name in self.tallied}
        for trend in self.trends:
            outputs |= refit(trend, results, self.nominal)
        if self.roughness_weights is not None:
            outputs["roughness"] = Output((sum_over_rows(results["implied_roughness"], self.roughness_weights),))
        if "deviation" in results:
            mean = sum_over_rows(abs(results["deviation"]), np.full(rows, 1 / rows))
            outputs["mean_absolute_deviation"] = Output((mean,))
        return outputs

    @functools.cached_property
    def _program(self) -> Program:
        quantities, rows = self.study.quantities, len(self.study.rows)
        return compile_program(self.outputs(), levels(quantities, inputs(quantities, rows)), rows)

    def __call__(self, /, **readings: Any) -> dict[str, Floats]:
        return self._program(**readings)


def run_trials(problem: Problem, model: StudyModel, settings: engine.Settings, **options: Any) -> engine.Run:
    """Compile the study with its draws, and run it. The options are the engine's."""
    covariances = options.get("covariances", ())
    sampler = ProgramSampler(problem, model.outputs(), len(model.study.rows), settings.seed, covariances)
    return engine.run(problem, settings, sampler=sampler, **options)


def build_problem(study: Study, outputs: Collection[str] | None = None) -> tuple[Problem, StudyModel, list[Note]]:
    """Of the rows' results, keep `outputs`. Also return notes on the fits that the readings do not allow."""
    values, errors = inputs(study.quantities, len(study.rows)), []
    for name, given in study.quantities.items():
        for stated in given.errors:
            scale = np.broadcast_to(error_scale(stated, values[name]), values[name].shape)
            shape, shared = "uniform" if stated.shape == "resolution" else stated.shape, stated.part == "systematic"
            key = error_name(name, stated, given.errors)
            # What is a specimen's own gets draws of its own.
            salt = "" if study.specimen is None or key in study.shared_errors else f" of {study.specimen}"
            errors.append(Error(key, name, role_of(name).source, shape, scale, shared, stated.dof, salt=salt))
    with at(study.label):
        for group in correlation.groups(errors, study.correlation):
            correlation.normal_factor(group, study.correlation)
    rig = rig_program(study, row_results(study))
    nominal = Problem(rig, values, ()).nominal()
    if (lost := ~np.isfinite(nominal[LOSS[study.kind]] * nominal["reynolds"])).any():
        raise InputError(f"{study.label}: the readings of {name_rows(study.rows[lost])} give no finite result")
    chosen = [_choose_rows(study, request, nominal) for request in study.fits]
    weights = _roughness_weights(nominal, hydraulic_diameter(study.quantities)) if study.kind == "pipe" else None
    wanted = nominal.keys() if outputs is None else {"kv" if name == "cv" else name for name in outputs}
    tallied = tuple(name for name in nominal if name in wanted)
    trends = tuple(trend for trend in chosen if isinstance(trend, Trend))
    notes = [note for note in chosen if isinstance(note, Note)]
    if any(trend.request.weights == "errors" for trend in trends):
        of_rig = Problem(rig, values, tuple(errors), study.correlation)
        trends, unweighted = with_weights(trends, StudyEffects(study, of_rig, rig, of_rig.unperturbed(), nominal))
        notes += unweighted
    model = StudyModel(study, rig, nominal, trends, weights, tallied)
    floors = {
        name: floor
        for name in values
        if (floor := role_of(name).floor) is not None and not study.quantities[name].formula
    }
    problem = Problem(model, values, tuple(errors), study.correlation, floors)
    return problem, model, notes


def _choose_rows(study: Study, request: FitRequest, nominal: Mapping[str, Floats]) -> Trend | Note:
    x, y = nominal[request.x], nominal[request.y]
    low, high = request.range or (-np.inf, np.inf)
    rows = np.flatnonzero(~((x < low) | (x > high)))
    unusable = ~np.isfinite(x + y) | (request.model == "power") & ((x <= 0) | (y <= 0))
    if (wrong := rows[(unusable | (request.model == "two-k") & (x == 0))[rows]]).size:
        cause = f"a {request.model} fit cannot take the {request.x} or {request.y} of {name_rows(study.rows[wrong])}"
        return Note("fit-skipped", f"fit {request.number} is left out: {cause}")
    needed = request.degree + request.intercept
    if (distinct := len(np.unique(x[rows][request.intercept | (x[rows] != 0)]))) < needed:
        raise InputError(
            f"{study.label}: fit {request.number} needs {needed} rows with different {request.x}, and has "
            f"{distinct}{' in its range' if request.range else ''}; it runs from {x.min():.6g} to {x.max():.6g}"
        )
    straight = straighten_x(request.model, x[rows])
    return Trend(request, rows, (straight.min(), straight.max()), intercept=request.intercept)


def _roughness_weights(nominal: Mapping[str, Floats], diameter: Floats) -> Floats | None:
    """Weights that make the mean of the turbulent rows' roughnesses a least-squares fit of log f, linearised."""
    re, implied = nominal["reynolds"], nominal["implied_roughness"]
    usable = (re >= TURBULENT_ONSET) & np.isfinite(implied)
    if not usable.any():
        return None
    weights = usable / usable.sum()
    for _ in range(5):
        relative = np.clip(weights[usable] @ implied[usable] / diameter, 0.0, 0.9)
        response = np.log(friction_factor(re, relative + 1e-9) / friction_factor(re, relative)) / diameter
        weights = usable * response**2 / np.sum(usable * response**2)
    return weights
