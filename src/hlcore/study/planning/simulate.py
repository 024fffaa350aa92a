"""Planning an experiment: what its instruments would make of a known truth, over many synthetic experiments."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.notes import Note, at
from hlcore._support.text import suggestion
from hlcore.errors import InputError
from hlcore.kernels.statistics.summaries import VALID
from hlcore.study.definition import LOSS, Study
from hlcore.study.load import entries
from hlcore.study.load.file import StudySource
from hlcore.study.load.handbook import without_handbook
from hlcore.study.load.specimens import load_one
from hlcore.study.planning import true_readings
from hlcore.study.planning.result import Outcome, Simulation, Sweep
from hlcore.study.planning.trial_experiment import Analysis, as_read, coarse_scales, experiment_problem
from hlcore.study.prepare.repeats.errors import measured_scatter, with_pairs
from hlcore.study.prepare.repeats.pairs import Pairs
from hlcore.study.prepare.rows import refuse_impossible
from hlcore.study.quantities.meanings import evaluated
from hlcore.study.trials import build_problem, run_trials
from hlcore.uncertainty import engine
from hlcore.uncertainty.estimate import map_arrays, plain

_STATED_TRIALS = (200_000, 2_000_000)  # the least and most for the run that sets the stated intervals
_LONG_TABLE = 40  # rows, beyond which that least falls in step, to a twentieth
MAX_SWEEP = 50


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
    executor: Executor | None = None,
    progress: engine.Progress | None = None,
) -> Simulation:
    """Repeat a study's experiment on a known truth, with its stated errors and its readings rounded.

    The truth is `k`, a number or a function of Re, or a pipe's `roughness` in m. `flows` in m3/s default to the
    study's own, and `runs` spreads that many evenly over their range. Of a study with several, name one `specimen`.
    """
    settings = _settings(experiments, seed, coverage)
    loaded, pairs = _rig(study, data, specimen)
    law, planned = true_readings.true_law(loaded, k, roughness), true_readings.planned_flows(loaded, flows, runs)
    return _simulate(
        true_readings.true_study(true_readings.at_flows(loaded, planned), law, planned),
        pairs,
        law,
        settings,
        executor,
        progress,
    )


def sweep(
    study: StudySource,
    choice: str,
    values: Sequence[Any],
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
    executor: Executor | None = None,
    progress: engine.Progress | None = None,
) -> Sweep:
    """`simulate` once for each value of "runs", of a quantity ("volume") or of its errors ("time.random").

    Values are written as in a study file, such as "20 L" or {"resolution": "0.1 s"}.
    """
    settings = _settings(experiments, seed, coverage)
    values = tuple(map(plain, values)) if isinstance(values, np.ndarray) else tuple(values)
    if not 0 < len(values) <= MAX_SWEEP:
        raise InputError(f"a sweep takes 1 to {MAX_SWEEP} values")
    loaded, pairs = _rig(study, data, specimen)
    law, studies = true_readings.true_law(loaded, k, roughness), []
    for value in values:
        with at(f"sweep of {choice}"):
            planned = true_readings.planned_flows(loaded, flows, value if choice == "runs" else runs)
            changed = true_readings.at_flows(loaded, planned)
            changed = changed if choice == "runs" else _with_choice(changed, choice, value)
            studies.append(true_readings.true_study(changed, law, planned, fixed=choice))

    def share_of(number: int) -> engine.Progress | None:
        return progress and (lambda done, total: progress(number * total + done, len(values) * total))

    simulations = (
        _simulate(true, pairs, law, settings, executor, share_of(number)) for number, true in enumerate(studies)
    )
    return Sweep(choice, values, tuple(simulations))


def _rig(study: StudySource, data: Any, specimen: str | None) -> tuple[Study, list[Pairs]]:
    loaded = load_one(study, data, specimen)
    if loaded.tare:
        raise InputError(f"{loaded.label}: simulate cannot take a tare; remove it to simulate the whole loss")
    return measured_scatter(without_handbook(loaded))


def _settings(experiments: int, seed: int, coverage: float) -> engine.Settings:
    return engine.Settings(engine.whole_number("experiments", experiments, 2, engine.MAX_TRIALS), seed, coverage)


def _with_choice(study: Study, choice: str, value: Any) -> Study:
    choices = ["runs", *(f"{name}{part}" for name in study.quantities for part in ("", ".random", ".systematic"))]
    if choice not in choices:
        raise InputError(f"this study has no such choice; {suggestion(choice, choices)}")
    name, _, part = choice.partition(".")
    given = study.quantities[name]
    if part:
        kept = tuple(error for error in given.errors if error.part != part)
        given = replace(given, errors=kept + entries.stated_errors(part, value, given.unit))
    else:
        if given.formula:
            raise InputError(f"{name} is a formula; choose one of the quantities that it uses")
        number, unit = entries.constant(name, value)
        if unit.dimension != given.unit.dimension:
            raise InputError(f"{name} is a {given.unit.dimension} in this study, and {value!r} is not")
        given = replace(given, values=np.asarray(number))
    changed = replace(study, quantities=evaluated({**study.quantities, name: given}))
    refuse_impossible(changed)
    return changed


def _simulate(
    true: Study,
    pairs: Sequence[Pairs],
    law: true_readings.Law,
    settings: engine.Settings,
    executor: Executor | None,
    progress: engine.Progress | None,
) -> Simulation:
    study = with_pairs(true, pairs)
    problem, model, notes = build_problem(study, [LOSS[study.kind]])
    if not problem.errors:
        raise InputError(f"{study.label} states no errors, so every synthetic experiment would be perfect")
    least, most = _STATED_TRIALS
    least *= np.clip(_LONG_TABLE / len(study.rows), 0.05, 1.0)
    stated = replace(settings, trials=int(np.clip(settings.trials, least, most)))
    at_truth = run_trials(problem, model, stated, executor=executor)
    derived = experiment_problem(Analysis(study, problem, model), at_truth)
    run = engine.run(derived, settings, intervals=False, executor=executor, progress=progress)

    outcomes = {name: _outcome(run, name, at_truth) for name in run.grid.rows}
    if lost := max(np.max(outcome.invalid) for outcome in outcomes.values()):
        message = f"up to {lost:,} of the {settings.trials:,} experiments had readings that make no physical sense"
        notes.append(Note("invalid-draws", f"{message}, and are left out of the figures that they affect"))
    notes += coarse_scales(study, problem)
    drawn = derived.unperturbed() | run.sampler.inputs(1)
    first = {name: np.reshape(value, problem.values[name].shape) for name, value in as_read(study, drawn).items()}
    for name in first.keys() & true.quantities.keys():
        first[name] = first[name] + sum(first[key] * factor for key, factor in study.quantities[name].follows.items())
    return Simulation(
        title=study.title,
        kind=study.kind,
        law=law.text,
        experiments=settings.trials,
        seed=settings.seed,
        coverage=settings.coverage,
        flows=model.nominal["flow"],
        reynolds=model.nominal["reynolds"],
        rows=outcomes[LOSS[study.kind]],
        fits={trend.request.number: outcomes[trend.name] for trend in model.trends},
        roughness=outcomes.get("roughness"),
        warnings=(*study.notes, *notes),
        _study=true,
        _readings=first,
    )


def _outcome(run: engine.Run, name: str, at_truth: engine.Run) -> Outcome:
    truth, rows = at_truth.sampler.nominal[name], run.grid.rows[name]
    means, spreads = run.statistics.figures[:2, rows].reshape(2, 3, *truth.shape)
    valid = run.tally.sums[rows, VALID].reshape(means.shape)[0]
    with np.errstate(all="ignore"):
        # The stated interval comes from a finite run too.
        coverage_error = np.sqrt(means[2] * (1 - means[2]) * (1 / valid + 1 / at_truth.tally.trials))
        figures = (truth, means[0] - truth, spreads[0] / np.sqrt(valid), spreads[0], means[1], means[2], coverage_error)
    return map_arrays(Outcome(*map(np.asarray, figures), np.asarray(run.tally.trials - valid, np.int64)), plain)  # type: ignore[call-arg]
