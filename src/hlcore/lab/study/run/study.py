"""Running a study, or each of its specimens, and gathering what is found into a result."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore.errors import InputError
from hlcore.kernels.physics.strainers import CV_PER_KV
from hlcore.lab.study.answer.across.combine import across
from hlcore.lab.study.answer.across.specimen import Answered
from hlcore.lab.study.answer.agreement import agreement
from hlcore.lab.study.answer.analysis import ANSWER, Analysis, share_gauges
from hlcore.lab.study.answer.parameters import HEADLINE
from hlcore.lab.study.answer.roughness import implied_roughness
from hlcore.lab.study.definition import LOSS, Study, result_names, shown
from hlcore.lab.study.prepare.earlier_releases import as_earlier_releases
from hlcore.lab.study.prepare.repeats.errors import with_scatter
from hlcore.lab.study.prepare.tare import with_tare
from hlcore.lab.study.read.file import StudySource
from hlcore.lab.study.read.fluid import fluid_used
from hlcore.lab.study.read.specimens import Specimens, load_study
from hlcore.lab.study.result.advice import advice_from
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.fit import ranked, study_fit
from hlcore.lab.study.result.study_result import InputSummary, StudyResult
from hlcore.lab.study.run.checks.evidence import Evidence
from hlcore.lab.study.run.checks.review import assumptions, review
from hlcore.program import expression
from hlcore.program.program import Output, Outputs
from hlcore.uncertainty import engine, sensitivity
from hlcore.uncertainty.checkpoint import ModelChanged
from hlcore.uncertainty.estimate import Estimate, estimate, first_order_estimate

_MULTIPLES = {"cv": ("kv", CV_PER_KV)}  # row results that need no trials of their own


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
    draws: engine.Draws = False,
    executor: Executor | None = None,
    checkpoint: str | Path | None = None,
    progress: engine.Progress | None = None,
) -> StudyResult | Comparison:
    """Turn a study's readings into K or f, with their uncertainty, fits and one answer to quote.

    Parameters
    ----------
    study : path or dict
        A study file, or its content.
    data : path, DataFrame or dict of arrays, optional
        A table in place of the one that the study names.
    outputs : list of str, optional
        The only row results to keep, such as ``["reynolds", "k"]``. That saves time and memory.
    trials, seed, coverage, digits, executor, checkpoint, progress
        As for `propagate`.
    sobol : bool, default False
        Whether to add Sobol indices, at several times the cost.
    draws : bool, int or list of str, default False
        Which draws to keep: all of them, the first so many trials, or those that are named. The names are those of
        the row results, ``"fit 1"`` and so on, ``"answer"``, and the quantities that have errors.

    Returns
    -------
    StudyResult or Comparison
        In SI. It is a `Comparison` if the study has specimens.

    Raises
    ------
    InputError
        If the study or its table cannot be understood. Doubts about the readings are in the result's `warnings`.

    Examples
    --------
    After ``hlcore example t-strainer``:

    >>> import hlcore as hl
    >>> result = hl.run_study("t-strainer.toml", trials=100_000, draws=["k"])
    >>> print("K is {:.0f} to {:.0f} in the first row".format(*result["k"][0].interval))
    K is 24 to 27 in the first row
    >>> result["k"].draws.shape
    (40, 100000)
    """
    settings = engine.Settings(trials, seed, coverage, digits)
    return analyse(load_study(study, data), settings, sobol, draws, executor, checkpoint, progress, outputs)


def analyse(
    study: Study | Specimens,
    settings: engine.Settings,
    sobol: bool = False,
    draws: engine.Draws = False,
    executor: Executor | None = None,
    checkpoint: str | Path | None = None,
    progress: engine.Progress | None = None,
    outputs: Iterable[str] | None = None,
) -> StudyResult | Comparison:
    studies = list(study.studies.values()) if isinstance(study, Specimens) else [study]
    outputs = None if outputs is None else _asked(studies, outputs)
    kept = engine.KeptDraws.of(draws, [*_asked(studies, outputs), *_drawn_names(studies)])
    one = functools.partial(_analyse_one, settings=settings, sobol=sobol, kept=kept, executor=executor)
    if isinstance(study, Specimens):
        return _compare(study, one, settings.coverage, checkpoint, progress, outputs)
    return one(
        study,
        _prepared(study, settings.coverage),
        checkpoint=checkpoint,
        progress=progress,
        outputs=outputs,
    )


def _prepared(study: Study, coverage: float) -> tuple[Analysis, list[Note]]:
    """The analysis of a study with its repeats' scatter and without its tare, and what is assumed of the tare."""
    study, of_tare = with_tare(with_scatter(study))
    return Analysis(study, coverage), of_tare


def _analyse_one(
    as_stated: Study,
    prepared: tuple[Analysis, list[Note]],
    *,
    settings: engine.Settings,
    sobol: bool,
    kept: engine.KeptDraws,
    executor: Executor | None,
    checkpoint: str | Path | None,
    progress: engine.Progress | None,
    outputs: Iterable[str] | None,
) -> StudyResult:
    asked = _asked([as_stated], outputs)
    run_trials = functools.partial(
        _run_trials, asked=asked, settings=settings, executor=executor, checkpoint=checkpoint, progress=progress
    )
    analysis, of_tare, run = _first_that_runs(as_stated, *prepared, run_trials)
    study = analysis.study
    columns = {name: _column(analysis, run, name, is_tallied=name in asked) for name in result_names(study)}
    answer, budget = analysis.answer_and_budget(settings, run)
    if handbook := agreement(study, answer, analysis.effects):
        answer = replace(answer, statement=f"{answer.statement} {handbook.statement}")
    added = {name for given in study.quantities.values() for name in given.follows}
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
        budget=budget,
        fluid=fluid_used(study),
        handbook=handbook,
        assumptions=(*assumptions(as_stated, analysis.values["reynolds"]), *of_tare),
        fits=ranked([study_fit(study, fit, run, analysis.values) for fit in analysis.fits]),
        roughness=implied_roughness(analysis.roughness_weights, run, analysis.effects)
        if study.kind == "pipe"
        else None,
        mean_absolute_deviation=_mean_absolute_deviation(analysis, run),
        sobol=_sobol(analysis, run, executor, progress) if sobol else None,
        advice=advice_from(budget, answer.law is not None),
        warnings=(),
        inputs=tuple(_input_summary(study, name) for name in study.quantities if name not in added),
        correlations=study.correlation,
        study_file=study.label,
        study_sha256=study.study_sha256,
        data_file=study.data_label,
        data_sha256=study.data_sha256,
        input_files=tuple(path.absolute() for path in study.input_files),
        data_replaced=study.data_replaced,
        units={name: formula.unit for name, formula in study.results.items()},
        given_units={name: study.quantities[name].unit for name in study.results if name in study.quantities},
    )
    result = replace(
        result,
        warnings=(*study.notes, *review(Evidence(study, analysis, run, result))),
        columns={name: column for name, column in columns.items() if name in asked},
        _untallied={name: column for name, column in columns.items() if name not in asked},
    )
    return _with_draws(result, analysis, kept) if kept.most else result


def _source(name: str) -> tuple[str, float]:
    """The output of which a row result is a multiple, and the factor."""
    return _MULTIPLES.get(name, (name, 1.0))


def _first_that_runs(
    as_stated: Study, analysis: Analysis, of_tare: list[Note], run_trials: Callable[[Analysis], engine.Run]
) -> tuple[Analysis, list[Note], engine.Run]:
    """A checkpoint that refuses the analysis may be that of an earlier release, which prepared the study otherwise."""
    try:
        return analysis, of_tare, run_trials(analysis)
    except ModelChanged as refusal:
        for study, assumed in as_earlier_releases(as_stated, refusal.earlier_outputs):
            earlier = Analysis(study, analysis.coverage)
            with suppress(ModelChanged):
                return earlier, assumed, run_trials(earlier)
        raise


def _run_trials(
    analysis: Analysis,
    asked: Iterable[str],
    settings: engine.Settings,
    executor: Executor | None,
    checkpoint: str | Path | None,
    progress: engine.Progress | None,
) -> engine.Run:
    outputs = analysis.row_outputs({_source(name)[0] for name in asked}) | analysis.summaries
    covariances = tuple(name for fit in analysis.fits for name in (fit.trend.name, f"{fit.trend.name} curve"))

    def run(tallied: Outputs, spare: str | None = None) -> engine.Run:
        return engine.run(
            analysis.sampler(tallied, settings.seed, covariances),
            settings,
            covariances=covariances,
            executor=executor,
            checkpoint=checkpoint,
            progress=progress,
            spare=spare,
            fitted=covariances,
        )

    # The answer is run apart if it needs more trials than these. So it is if a checkpoint has another answer, or none.
    if analysis.answer_output and settings.trials >= analysis.trials_of_answer(settings.trials):
        with suppress(ModelChanged):
            return run(outputs | analysis.answer_output)
    return run(outputs, spare=ANSWER)


def _column(analysis: Analysis, run: engine.Run, name: str, *, is_tallied: bool) -> Estimate:
    source, factor = _source(name)
    budget = analysis.effects[source].budget()
    if is_tallied:
        return estimate(run, source, budget, factor)
    return first_order_estimate(analysis.values[source], budget, analysis.coverage, factor)


def _mean_absolute_deviation(analysis: Analysis, run: engine.Run) -> Estimate | None:
    if "deviation" not in analysis.values:
        return None
    deviation = analysis.effects["deviation"]
    signs = np.sign(deviation.value) / len(deviation.value)
    return estimate(run, "mean_absolute_deviation", (signs[None] @ deviation).budget())


def _sobol(
    analysis: Analysis, run: engine.Run, executor: Executor | None, progress: engine.Progress | None
) -> dict[str, sensitivity.SobolIndices]:
    outputs = analysis.row_outputs([analysis.loss])
    outputs |= {fit.trend.name: analysis.summaries[fit.trend.name] for fit in analysis.fits}
    if finding := analysis.findings.get(ANSWER):
        outputs["answer"] = Output((finding.in_trials[finding.place(HEADLINE)],))
    settings = engine.Settings(run.tally.trials, run.settings.seed)
    return sensitivity.program_indices(analysis.problem, outputs, len(analysis.rows), settings, executor, progress)


def _drawn_names(studies: Sequence[Study]) -> list[str]:
    """What `draws` may name beside the row results: the fits, the answer and the uncertain quantities."""
    fits = [f"fit {request.number}" for study in studies for request in study.fits]
    return [*fits, "answer", *(key for study in studies for key, given in study.quantities.items() if given.errors)]


def _with_draws(result: StudyResult, analysis: Analysis, kept: engine.KeptDraws) -> StudyResult:
    """Draw the run's first trials again, and keep those that are wanted."""

    def drawn(outputs: Outputs) -> dict[str, Floats]:
        return analysis.sampler(outputs, result.seed).outputs(min(kept.most, result.trials)) if outputs else {}

    values = analysis.problem.values
    readings = {
        key: Output((expression.name(key),), values[key].ndim > 0) for key in kept.among(analysis.problem.uncertain)
    }
    inputs = drawn(readings) or None
    outputs = analysis.row_outputs({_source(key)[0] for key in kept.among(result.columns)})
    outputs |= {key: analysis.summaries[key] for key in kept.among(fit.trend.name for fit in analysis.fits)}
    if kept.among(["answer"]) and ANSWER in analysis.answer_output:
        outputs[ANSWER] = analysis.answer_output[ANSWER]
    found = drawn(outputs)
    columns = {key: replace(column, input_draws=inputs) for key, column in result.columns.items()}
    for key in kept.among(columns):
        source, factor = _source(key)
        columns[key] = replace(columns[key], draws=found[source] if factor == 1 else factor * found[source])
    fits = (
        replace(f, coefficients=replace(f.coefficients, draws=found.get(f"fit {f.number}"), input_draws=inputs))
        for f in result.fits
    )
    of_answer = found[ANSWER][: len(result.answer.coefficients)] if ANSWER in found else None
    return replace(result, columns=columns, fits=tuple(fits), answer=replace(result.answer, draws=of_answer))


def _input_summary(study: Study, name: str) -> InputSummary:
    """The error of an input that hlcore adds is listed under each reading that follows it."""
    given = study.quantities[name]
    errors = [*given.errors, *(error for added in given.follows for error in study.quantities[added].errors)]
    least, most = float(given.values.min()), float(given.values.max())
    reading = " to ".join(dict.fromkeys(shown(given, value) for value in (least, most)))
    if given.formula:
        reading = f"{given.formula.text} = {reading}"
    if given.reference and given.reference.density:
        reading += f", referred to {given.reference.text}"
    if given.offset:
        reading += f", after an offset of {given.offset / given.unit.scale:.6g} {given.unit.text}"
    random, systematic = (tuple(e.text for e in errors if e.part == part) for part in ("random", "systematic"))
    return InputSummary(name, given.columns, reading, least, most, random, systematic, given.only_in_formulas)


def _compare(
    specimens: Specimens,
    analyse: Callable[..., StudyResult],
    coverage: float,
    checkpoint: str | Path | None,
    progress: engine.Progress | None,
    outputs: Iterable[str] | None,
) -> Comparison:
    """The specimens run one after another. Draws are keyed by an error's name, so the rig's are the same in each."""
    studies = specimens.studies
    # All are prepared first, so a fault in the last does not wait for the others' trials.
    prepared = [_prepared(study, coverage) for study in studies.values()]
    share_gauges([analysis for analysis, _ in prepared])

    results = {}
    for number, (name, study) in enumerate(studies.items()):
        own = outputs and ([each for each in outputs if each in result_names(study)] or [LOSS[study.kind]])
        result = analyse(
            study,
            prepared[number],
            checkpoint=_numbered(checkpoint, number),
            progress=engine.part_of(progress, number, len(studies)),
            outputs=own,
        )
        results[name] = replace(result, study_file=specimens.label)
    shared = {name: tuple(sorted(study.shared_errors)) for name, study in studies.items()}
    comparison = Comparison(specimens.title, results, shared)
    if request := next(iter(studies.values())).across:
        answered = {
            name: Answered(analysis, result.answer, result.budget)
            for (name, result), (analysis, _) in zip(results.items(), prepared, strict=True)
        }
        return replace(comparison, across=across(request, answered, comparison.seed))
    return comparison


def _asked(studies: list[Study], outputs: Iterable[str] | None) -> list[str]:
    """The row results among `outputs`, or all of them."""
    known = list(dict.fromkeys(name for study in studies for name in result_names(study)))
    if outputs is None:
        return known
    if not (names := engine.chosen_names(outputs, known, "outputs: this study has no row result")):
        raise InputError(f"outputs is empty; choose from {', '.join(known)}")
    return names


def _numbered(checkpoint: str | Path | None, number: int) -> Path | None:
    """run.npz for the first specimen, run.2.npz for the second."""
    if checkpoint is None:
        return None
    path = Path(checkpoint)
    return path.with_suffix(f".{number + 1}{path.suffix}") if number else path
