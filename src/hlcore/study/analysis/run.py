"""Running a study."""

from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hlcore.kernels.physics.strainers import CV_PER_KV
from hlcore.study.analysis import input_warnings, result_warnings
from hlcore.study.analysis.first_order_effects import StudyEffects
from hlcore.study.analysis.fit_results import ranked, study_fit
from hlcore.study.analysis.problem import build_problem
from hlcore.study.analysis.result import Advice, InputSummary, StudyResult
from hlcore.study.analysis.roughness import implied_roughness
from hlcore.study.definition.file import StudySource, load_study
from hlcore.study.definition.rows import shown
from hlcore.study.definition.study import LOSS, Quantity, Study, row_outputs
from hlcore.uncertainty import engine, first_order, sensitivity
from hlcore.uncertainty.estimate import Estimate, estimate, map_arrays, with_draws


def run_study(
    study: StudySource,
    *,
    data: Any = None,
    trials: int = 1_000_000,
    seed: int = 0,
    coverage: float = 0.95,
    digits: int | None = None,
    sobol: bool = False,
    draws: bool = False,
    executor: Executor | None = None,
    checkpoint: str | Path | None = None,
    progress: engine.Progress | None = None,
) -> StudyResult:
    """Run a study file, or a dict of the same content, and return its results in SI.

    `data` replaces the table that the study names: a path, a DataFrame or a dict of arrays. `sobol` adds Sobol
    indices, at several times the cost. The other options are those of `propagate`.
    """
    settings = engine.Settings(trials, seed, coverage, digits)
    return analyse(load_study(study, data), settings, sobol, draws, executor, checkpoint, progress)


def analyse(
    study: Study,
    settings: engine.Settings,
    sobol: bool = False,
    draws: bool = False,
    executor: Executor | None = None,
    checkpoint: str | Path | None = None,
    progress: engine.Progress | None = None,
) -> StudyResult:
    problem, model, skipped_fits = build_problem(study)
    covariances = tuple(name for trend in model.trends for name in (trend.name, f"{trend.name} curve"))
    run = engine.run(
        problem, settings, covariances=covariances, executor=executor, checkpoint=checkpoint, progress=progress
    )

    def budget(effects: first_order.Effects) -> first_order.Budget:
        return map_arrays(first_order.budget([effects], problem.errors, problem.correlation), np.ravel)

    names, loss = row_outputs(study.kind, study.quantities), LOSS[study.kind]
    effects = StudyEffects(study, problem, model, problem.unperturbed(), names)
    columns = {name: estimate(run, name, budget(effects.on_rows(name))) for name in names}
    if "kv" in columns:
        columns["cv"] = estimate(run, "kv", budget(effects.on_rows("kv")), CV_PER_KV)
    deviation = None
    if "deviation" in columns:
        signs = np.sign(effects.results["deviation"]) / len(study.rows)
        deviation = estimate(run, "mean_absolute_deviation", budget(effects.on_sum("deviation", signs)))
    fits = ranked([study_fit(study, trend, run, effects) for trend in model.trends])
    if draws:
        kept = with_draws(
            run, {name: columns[name] for name in names} | {f"fit {f.number}": f.coefficients for f in fits}
        )
        columns |= {name: kept[name] for name in names}
        if "kv" in columns:
            columns["cv"] = replace(columns["cv"], draws=CV_PER_KV * np.asarray(kept["kv"].draws))
        fits = tuple(replace(fit, coefficients=kept[f"fit {fit.number}"]) for fit in fits)
    indices = None
    if sobol:
        centres = {name: run.sampler.nominal[name] for name in (loss, *(trend.name for trend in model.trends))}
        indices = sensitivity.indices(
            problem, centres, engine.Settings(run.tally.trials, settings.seed), executor, progress
        )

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
        fits=fits,
        roughness=implied_roughness(model, run, effects) if study.kind == "pipe" else None,
        mean_absolute_deviation=deviation,
        sobol=indices,
        advice=_advice(columns[loss], "K" if loss == "k" else loss),
        warnings=(),
        inputs=tuple(_input_summary(name, given) for name, given in study.quantities.items()),
        correlations=study.correlation,
        study_file=study.label,
        study_sha256=study.study_sha256,
        data_file=study.data_label,
        data_sha256=study.data_sha256,
        input_files=tuple(path.absolute() for path in study.input_files),
        data_replaced=study.data_replaced,
    )
    warnings = (
        *study.notes,
        *input_warnings.implausible(study, result),
        *input_warnings.about_the_errors(study, result),
        *input_warnings.lost_trials(result, run),
        *skipped_fits,
        *result_warnings.review(result),
    )
    return replace(result, warnings=warnings)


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


def _input_summary(name: str, given: Quantity) -> InputSummary:
    least, most = float(given.values.min()), float(given.values.max())
    reading = " to ".join(dict.fromkeys(shown(given, value) for value in (least, most)))
    if given.offset:
        reading += f", after an offset of {given.offset / given.unit.scale:.6g} {given.unit.text}"
    random, systematic = (tuple(e.text for e in given.errors if e.part == part) for part in ("random", "systematic"))
    return InputSummary(name, given.columns, reading, least, most, random, systematic)
