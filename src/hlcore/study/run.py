"""Running a study."""

import functools
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hlcore.kernels.physics.strainers import CV_PER_KV
from hlcore.study import specimen_runs
from hlcore.study.answer.agreement import agreement
from hlcore.study.answer.budget import answer_budget
from hlcore.study.answer.build import build_answer
from hlcore.study.answer.choice import choose_law
from hlcore.study.answer.roughness import implied_roughness
from hlcore.study.answer.rows import Rows
from hlcore.study.checks import fits as result_warnings
from hlcore.study.checks import gas as gas_warnings
from hlcore.study.checks import inputs as input_warnings
from hlcore.study.checks.assumptions import assumptions
from hlcore.study.definition import LOSS, Quantity, StatedError, Study, result_names
from hlcore.study.first_order import StudyEffects
from hlcore.study.fits.result import ranked, study_fit
from hlcore.study.load.file import StudySource
from hlcore.study.load.specimens import Specimens, load_study
from hlcore.study.prepare.fluid import fluid_used
from hlcore.study.prepare.repeats.errors import with_scatter
from hlcore.study.prepare.rows import shown
from hlcore.study.prepare.tare import with_tare
from hlcore.study.result.comparison import Comparison
from hlcore.study.result.study_result import Advice, InputSummary, StudyResult
from hlcore.study.trials import build_problem, run_trials
from hlcore.uncertainty import engine, first_order, sensitivity
from hlcore.uncertainty.estimate import Estimate, estimate, first_order_estimate, map_arrays, with_draws


def run_study(
    study: StudySource,
    *,
    data: Any = None,
    outputs: Iterable[str] | None = None,
    trials: int = 1_000_000,
    seed: int = 0,
    coverage: float = 0.95,
    digits: int | None = None,
    sobol: bool = False,
    draws: bool = False,
    executor: Executor | None = None,
    checkpoint: str | Path | None = None,
    progress: engine.Progress | None = None,
) -> StudyResult | Comparison:
    """Run a study file, or a dict of the same content, and return its results in SI.

    `data` replaces the table that the study names: a path, a DataFrame or a dict of arrays. `outputs` names the
    only row results to tally, which saves time and memory. `sobol` adds Sobol indices, at several times the cost.
    The other options are those of `propagate`. A study with specimens gives a `Comparison`.
    """
    settings = engine.Settings(trials, seed, coverage, digits)
    return analyse(load_study(study, data), settings, sobol, draws, executor, checkpoint, progress, outputs)


def analyse(
    study: Study | Specimens,
    settings: engine.Settings,
    sobol: bool = False,
    draws: bool = False,
    executor: Executor | None = None,
    checkpoint: str | Path | None = None,
    progress: engine.Progress | None = None,
    outputs: Iterable[str] | None = None,
) -> StudyResult | Comparison:
    one = functools.partial(_analyse_one, settings=settings, sobol=sobol, draws=draws, executor=executor)
    if isinstance(study, Specimens):
        return specimen_runs.compare(study, one, checkpoint, progress, outputs)
    return one(study, checkpoint=checkpoint, progress=progress, outputs=outputs)


def _analyse_one(
    study: Study,
    *,
    settings: engine.Settings,
    sobol: bool,
    draws: bool,
    executor: Executor | None,
    checkpoint: str | Path | None,
    progress: engine.Progress | None,
    outputs: Iterable[str] | None,
) -> StudyResult:
    asked = specimen_runs.asked([study], outputs)
    as_stated = study
    study, of_tare = with_tare(with_scatter(study, checkpoint))
    problem, model, skipped_fits = build_problem(study, asked)
    covariances = tuple(name for trend in model.trends for name in (trend.name, f"{trend.name} curve"))
    run = run_trials(
        problem, model, settings, covariances=covariances, executor=executor, checkpoint=checkpoint, progress=progress
    )

    def budget(effects: first_order.Effects) -> first_order.Budget:
        return map_arrays(first_order.budget([effects], problem.errors, problem.correlation), np.ravel)

    def column(name: str) -> Estimate:
        source, factor = ("kv", CV_PER_KV) if name == "cv" else (name, 1.0)
        if name in asked:
            return estimate(run, source, budget(effects.on_rows(source)), factor)
        return first_order_estimate(model.nominal[source], budget(effects.on_rows(source)), settings.coverage, factor)

    loss = LOSS[study.kind]
    effects = StudyEffects(study, problem, model.rig, problem.unperturbed(), tuple(model.nominal))
    columns = {name: column(name) for name in result_names(study)}
    deviation = None
    if "deviation" in columns:
        signs = np.sign(effects.results["deviation"]) / len(study.rows)
        deviation = estimate(run, "mean_absolute_deviation", budget(effects.on_sum("deviation", signs)))
    fits = ranked([study_fit(study, trend, run, effects) for trend in model.trends])
    rows = Rows.of(study, effects)
    choice = choose_law(study.kind, rows)
    answer = build_answer(choice, rows, study.rows, study.correlation, settings.coverage)
    if handbook := agreement(study, answer, effects):
        answer = replace(answer, statement=f"{answer.statement} {handbook.statement}")
    if draws:
        kept = with_draws(
            run, {name: columns[name] for name in model.tallied} | {f"fit {f.number}": f.coefficients for f in fits}
        )
        columns |= {name: kept[name] for name in asked if name != "cv"}
        if "cv" in asked:
            columns["cv"] = replace(columns["cv"], draws=CV_PER_KV * np.asarray(kept["kv"].draws))
        fits = tuple(replace(fit, coefficients=kept[f"fit {fit.number}"]) for fit in fits)
    indices = None
    if sobol:
        centres = {loss: model.nominal[loss]} | {trend.name: run.sampler.nominal[trend.name] for trend in model.trends}
        of_loss = replace(problem, model=replace(model, tallied=(loss,)))
        trials = engine.Settings(run.tally.trials, settings.seed)
        indices = sensitivity.indices(of_loss, centres, trials, executor, progress)

    result = StudyResult(
        title=study.title,
        kind=study.kind,
        trials=run.tally.trials,
        seed=settings.seed,
        coverage=settings.coverage,
        converged=run.converged,
        row_numbers=study.rows,
        lines=study.lines,
        columns=columns,
        answer=answer,
        budget=answer_budget(study, answer, choice, rows),
        fluid=fluid_used(study),
        handbook=handbook,
        assumptions=(*assumptions(as_stated, model.nominal["reynolds"]), *of_tare),
        fits=fits,
        roughness=implied_roughness(model, run, effects) if study.kind == "pipe" else None,
        mean_absolute_deviation=deviation,
        sobol=indices,
        advice=_advice(columns[loss], "K" if loss == "k" else loss),
        warnings=(),
        inputs=_input_summaries(study),
        correlations=study.correlation,
        study_file=study.label,
        study_sha256=study.study_sha256,
        data_file=study.data_label,
        data_sha256=study.data_sha256,
        input_files=tuple(path.absolute() for path in study.input_files),
        data_replaced=study.data_replaced,
        units={name: formula.unit for name, formula in study.results.items()},
    )
    warnings = (
        *study.notes,
        *input_warnings.implausible(study, result),
        *gas_warnings.compressible(study, result.fluid),
        *input_warnings.about_the_errors(study, result),
        *input_warnings.lost_trials(result, run),
        *skipped_fits,
        *result_warnings.review(study, result, effects, choice),
    )
    untallied = {name: columns.pop(name) for name in list(columns) if name not in asked}
    return replace(result, columns=columns, warnings=warnings, _untallied=untallied)


def _advice(loss: Estimate, symbol: str) -> Advice | None:
    shares = {
        source: np.nan_to_num(share) for source, share in loss.budget.items() if source != first_order.CORRELATION
    }
    if not any(share.any() for share in shares.values()):
        return None
    source = max(shares, key=lambda source: shares[source].mean())
    share = float(shares[source].mean())
    gain = float(np.mean(1 - np.sqrt(1 - 0.75 * np.minimum(shares[source], 1))))
    statement = (
        f"Most worth improving: the {source}. It is {100 * share:.0f} % of the variance of {symbol}, averaged over the "
        f"rows; halving its error would cut u by about {100 * gain:.0f} %."
    )
    return Advice(source, share, gain, statement)


def _input_summaries(study: Study) -> tuple[InputSummary, ...]:
    """An added input's error is listed under each reading that follows it."""
    quantities = study.quantities
    followed = {key for given in quantities.values() for key in given.follows}
    return tuple(
        _input_summary(name, given, (*given.errors, *(e for key in given.follows for e in quantities[key].errors)))
        for name, given in quantities.items()
        if name not in followed
    )


def _input_summary(name: str, given: Quantity, errors: tuple[StatedError, ...]) -> InputSummary:
    least, most = float(given.values.min()), float(given.values.max())
    reading = " to ".join(dict.fromkeys(shown(given, value) for value in (least, most)))
    if given.formula:
        reading = f"{given.formula.text} = {reading}"
    if given.offset:
        reading += f", after an offset of {given.offset / given.unit.scale:.6g} {given.unit.text}"
    random, systematic = (tuple(e.text for e in errors if e.part == part) for part in ("random", "systematic"))
    return InputSummary(name, given.columns, reading, least, most, random, systematic)
