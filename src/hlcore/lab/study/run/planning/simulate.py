"""Planning an experiment: what its instruments would make of a known truth, over many synthetic experiments."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.notes import Note
from hlcore.errors import InputError
from hlcore.lab.study.answer.analysis import Analysis
from hlcore.lab.study.answer.trials import ANSWER
from hlcore.lab.study.read.file import StudySource
from hlcore.lab.study.run.planning import true_readings
from hlcore.lab.study.run.planning.plan import Plan, load_bench
from hlcore.lab.study.run.planning.readings import coarse_scales, drawn, experiments_of, reading_outputs
from hlcore.lab.study.run.planning.result import Simulation
from hlcore.lab.study.run.planning.scores import outcomes
from hlcore.lab.study.run.planning.statements import statements
from hlcore.uncertainty import engine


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
    draws: bool = False,
    executor: Executor | None = None,
    progress: engine.Progress | None = None,
) -> Simulation:
    """Repeat a study's experiment on a known truth, with its stated errors and its readings rounded.

    The truth is `k`, a number or a function of Re, or a pipe's `roughness` in m. `flows` in m3/s default to the
    study's own, and `runs` spreads that many evenly over their range. Of a study with several, name one `specimen`.
    `draws` keeps every experiment's readings and results, so memory follows their number.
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
    draws: bool,
    skips_fits: bool = False,
) -> Simulation:
    """If it `skips_fits`, one that lacks rows is left out, and does not end the run."""
    study = plan.as_analysed()
    analysis = Analysis(study, settings.coverage, skips_fits=skips_fits)
    if not analysis.problem.errors:
        raise InputError(f"{study.label} states no errors, so every synthetic experiment would be perfect")
    stated = statements(analysis)
    found = outcomes(analysis, stated, settings, executor, progress)
    notes = [*study.notes, *analysis.notes]
    if lost := max(np.max(outcome.invalid) for outcome in found.values()):
        message = f"up to {lost:,} of the {settings.trials:,} experiments had readings that make no physical sense"
        notes.append(Note("invalid-draws", f"{message}, and are left out of the figures that they affect"))
    notes += coarse_scales(study, analysis.problem)
    kept = None
    if draws:
        results = {"answer" if key == ANSWER else key: statement.result for key, statement in stated.items()}
        kept = drawn(experiments_of(study, reading_outputs(study) | results, settings.seed), settings.trials)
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
        draws=kept,
        _plan=plan,
    )
