"""Running synthetic experiments, and counting how often their intervals hold the truth.

A Monte Carlo run inside each of millions of experiments is out of reach. So the stated u and interval are those of one
such run at the true readings, scaled by each experiment's own first-order uncertainty.
"""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.lab.study.answer.analysis import Analysis
from hlcore.lab.study.answer.trials import ANSWER
from hlcore.lab.study.run.planning.readings import experiments_of
from hlcore.lab.study.run.planning.result import Outcome
from hlcore.lab.study.run.planning.statements import Statement
from hlcore.program.expression import Expression, Operand, select
from hlcore.program.program import Output
from hlcore.uncertainty import engine
from hlcore.uncertainty.program_sampler import with_outputs
from hlcore.uncertainty.quoted import plain
from hlcore.uncertainty.tally import Moments

_STATED_TRIALS = (200_000, 2_000_000)  # the least and most for the run that sets the stated intervals
_LONG_TABLE = 40  # rows, beyond which that least falls in step, to a twentieth
_ROUNDING = 1e-12  # of the truth, so that arithmetic does not decide where there is no error


class _AtTruth(NamedTuple):
    """`u` is a multiple of the first-order one. The interval's `middle` and `half_width` are multiples of the reach."""

    value: Floats
    u: Floats
    middle: Floats
    half_width: Floats


def outcomes(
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
    run = engine.run(sampler.problem, settings, sampler=sampler, executor=executor)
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
