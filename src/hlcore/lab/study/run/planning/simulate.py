"""Planning an experiment: what its instruments would make of a known truth, over many synthetic experiments.

A Monte Carlo run inside each of millions of experiments is out of reach. So the stated u and interval are those of one
such run at the true readings, scaled by each experiment's own first-order uncertainty.
"""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore.errors import InputError
from hlcore.lab.study.answer.analysis import ANSWER, Analysis
from hlcore.lab.study.read.file import StudySource
from hlcore.lab.study.run.planning import true_readings
from hlcore.lab.study.run.planning.plan import Plan, load_bench
from hlcore.lab.study.run.planning.simulation import Outcome, Simulation
from hlcore.lab.study.run.planning.stated_uncertainty import Statement, statements
from hlcore.lab.study.run.planning.synthetic_readings import coarse_scales, experiments_of, reading_outputs
from hlcore.program.expression import Expression, Operand, select
from hlcore.program.program import Output
from hlcore.uncertainty import engine
from hlcore.uncertainty.program_sampler import with_outputs
from hlcore.uncertainty.quoted import plain
from hlcore.uncertainty.tally import Moments

_STATED_TRIALS = (200_000, 2_000_000)  # the least and most for the run that sets the stated intervals
_LONG_TABLE = 40  # rows, beyond which that least falls in step, to a twentieth
_ROUNDING = 1e-12  # of the truth, so that arithmetic does not decide where there is no error


def simulate(
    study: StudySource,
    *,
    k: true_readings.KLaw | None = None,
    roughness: float | None = None,
    flows: ArrayLike | None = None,
    runs: int | None = None,
    data: Any = None,
    specimen: str | None = None,
    experiments: int = 100_000,
    seed: int = 0,
    coverage: float = 0.95,
    draws: engine.Draws = False,
    executor: Executor | None = None,
    progress: engine.Progress | None = None,
) -> Simulation:
    """Find what a study's instruments would make of a known truth, by repeating its experiment many times.

    Each synthetic experiment gets the stated errors, has its readings rounded to their resolution, and is analysed.

    Parameters
    ----------
    study : path or dict
        A study file, or its content. It gives the rig and the errors.
    k : float or callable, optional
        A fitting's true K, or a function that gives it from an array of Re. By default it is the two-K curve through
        the study's rows.
    roughness : float, optional
        A pipe's true roughness, in m. By default it is the one that the study states.
    flows : array_like, optional
        The true flow of each run, in m³/s. By default they are the study's own.
    runs : int, optional
        Spread so many runs evenly over the range of those flows.
    data : path, DataFrame or dict of arrays, optional
        A table in place of the one that the study names.
    specimen : str, optional
        Which specimen to take, if the study has several.
    experiments : int, default 100,000
        The number of synthetic experiments.
    seed, coverage, executor, progress
        As for `propagate`.
    draws : bool, int or list of str, default False
        Which experiments' readings and results to keep in `Simulation.draws`: all of them, the first so many, or those
        that are named.

    Returns
    -------
    Simulation

    Examples
    --------
    After ``hlcore example t-strainer``:

    >>> import hlcore as hl
    >>> plan = hl.simulate("t-strainer.toml", k=15, runs=8, experiments=20_000)
    >>> print(f"K is {plan.answer.truth:.1f}, and scatters by {plan.answer.spread / 15:.0%}")
    K is 15.0, and scatters by 2%
    """
    settings = experiment_settings(experiments, seed, coverage)
    bench = load_bench(study, data, specimen, k, roughness)
    return run_plan(bench.planned(flows, runs), settings, executor, progress, draws=draws)


def experiment_settings(experiments: int, seed: int, coverage: float) -> engine.Settings:
    return engine.Settings(engine.whole_number("experiments", experiments, 2, engine.MAX_TRIALS), seed, coverage)


def run_plan(
    plan: Plan,
    settings: engine.Settings,
    executor: Executor | None,
    progress: engine.Progress | None,
    *,
    draws: engine.Draws,
    skips_fits: bool = False,
) -> Simulation:
    """With `skips_fits`, a fit that has too few rows is left out, where it would otherwise be refused."""
    study = plan.as_analysed()
    analysis = Analysis(study, settings.coverage, skips_fits=skips_fits)
    if not analysis.problem.errors:
        raise InputError(f"{study.label} states no errors, so every synthetic experiment would be perfect")
    stated = statements(analysis)
    to_keep = reading_outputs(study) | {"answer" if key == ANSWER else key: each.result for key, each in stated.items()}
    kept = engine.KeptDraws.of(draws, [*to_keep, "answer", *(f"fit {request.number}" for request in study.fits)])
    found = _outcomes(analysis, stated, settings, executor, progress)
    notes = [*study.notes, *analysis.notes]
    if lost := max(np.max(outcome.invalid) for outcome in found.values()):
        template = (
            "up to {lost:,} of the {experiments:,} experiments had readings that make no physical sense, and are left "
            "out of the figures that they affect"
        )
        notes.append(Note.of("invalid-draws", template, lost=lost, experiments=settings.trials))
    notes += coarse_scales(study, analysis.problem)
    drawn = None
    if kept.most and (outputs := {key: to_keep[key] for key in kept.among(to_keep)}):
        drawn = experiments_of(study, outputs, settings.seed).outputs(min(kept.most, settings.trials))
    answer = analysis.first_order_answer
    return Simulation(
        title=study.title,
        kind=study.kind,
        law=plan.truth.text,
        experiments=settings.trials,
        seed=settings.seed,
        coverage=settings.coverage,
        flows=analysis.values["flow"],
        reynolds=analysis.values["reynolds"],
        rows=found[analysis.loss],
        fits={fit.trend.request.number: found[fit.trend.name] for fit in analysis.fits},
        roughness=found.get("roughness"),
        warnings=tuple(notes),
        answer=found.get(ANSWER),
        answer_law=answer.law,
        headline=answer.headline.name if answer.headline else None,
        draws=drawn,
        _plan=plan,
    )


class _AtTruth(NamedTuple):
    """`u` is a multiple of the first-order one. The interval's `middle` and `half_width` are multiples of the reach."""

    value: Floats
    u: Floats
    middle: Floats
    half_width: Floats


def _outcomes(
    analysis: Analysis,
    statements: Mapping[str, Statement],
    settings: engine.Settings,
    executor: Executor | None,
    progress: engine.Progress | None,
) -> dict[str, Outcome]:
    least, most = _STATED_TRIALS
    least *= np.clip(_LONG_TABLE / len(analysis.rows), 0.05, 1.0)
    stated_trials = int(np.clip(settings.trials, least, most))
    at_truth = _at_truth(analysis, statements, replace(settings, trials=stated_trials), executor)
    outputs = {}
    for key, statement in statements.items():
        outputs[key] = statement.result
        outputs[f"u of {key}"] = statement.result._replace(elements=tuple(statement.u))
        outputs[f"{key} holds"] = _holds_truth(statement, at_truth[key])
    sampler = experiments_of(analysis.study, outputs, settings.seed)
    found = engine.run_moments(sampler, settings.trials, executor, progress)

    def outcome(truth: _AtTruth, result: Moments, u: Moments, holds: Moments) -> Outcome:
        coverage = np.clip(holds.mean, 0.0, 1.0)
        with np.errstate(all="ignore"):  # the stated interval comes from a finite run too
            coverage_error = np.sqrt(coverage * (1 - coverage) * (1 / holds.valid + 1 / stated_trials))
        return Outcome(
            truth=plain(truth.value),
            bias=plain(result.mean - truth.value),
            bias_error=plain(result.mean_error),
            spread=plain(result.u),
            stated_u=plain(truth.u * u.mean),
            coverage=plain(coverage),
            coverage_error=plain(coverage_error),
            invalid=plain(settings.trials - holds.valid.astype(np.int64)),
        )

    return {key: outcome(at_truth[key], found[key], found[f"u of {key}"], found[f"{key} holds"]) for key in statements}


def _at_truth(
    analysis: Analysis, statements: Mapping[str, Statement], settings: engine.Settings, executor: Executor | None
) -> dict[str, _AtTruth]:
    sampler = analysis.sampler(
        {key: each.result for key, each in statements.items()} | analysis.answer_output, settings.seed
    )
    run = engine.run(sampler, settings, executor=executor)
    reaches = {key: each.result._replace(elements=tuple(each.reach)) for key, each in statements.items()}
    found = {}
    for key, reach in with_outputs(analysis.problem, reaches, len(analysis.rows)).nominal().items():
        if key == ANSWER and (headline := analysis.answer(settings, run).headline):
            value, low, high = np.array([headline.value, *headline.interval])
            u = reach  # the answer states its first-order u
        else:
            value = sampler.nominal[key]
            u, low, high = run.statistics.figures[1:4, run.grid.rows[key]].reshape(3, *value.shape)
        sizes = np.array([u, (low + high) / 2 - value, (high - low) / 2])
        found[key] = _AtTruth(value, *np.divide(sizes, reach, out=np.zeros_like(sizes), where=reach > 0))
    return found


def _holds_truth(statement: Statement, at_truth: _AtTruth) -> Output:
    """1 or 0, or NaN where the experiment gave no result."""

    def holds(result: Expression, reach: Expression, truth: Floats, middle: Operand, half_width: Operand) -> Expression:
        beyond = abs(reach * middle + result - truth) - (reach * half_width + _ROUNDING * abs(truth))
        return select(beyond, 0.0, beyond * 0.0 + 1.0)

    figures = np.array([at_truth.value, at_truth.middle, at_truth.half_width])
    by_element = figures.T if statement.result.is_vector else [figures]
    each = zip(statement.result.elements, statement.reach, by_element, strict=True)
    return statement.result._replace(elements=tuple(holds(result, reach, *own) for result, reach, own in each))
