"""Sobol indices, as the means of a derived model on the one engine.

Each trial draws every input twice, as A and B, and runs the model on both and on A with one source taken from
B. The estimators are those of Saltelli et al. (2010) for the first order and Jansen (1999) for the total.
"""

import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hlcore._support.arrays import FloatOrArray, Floats
from hlcore._support.models import ONLY_OUTPUT
from hlcore.errors import ConvergenceWarning, DomainWarning
from hlcore.kernels.statistics.summaries import VALID
from hlcore.uncertainty import correlation as correlations
from hlcore.uncertainty import engine, probes, tails
from hlcore.uncertainty.estimate import plain
from hlcore.uncertainty.problem import Problem, problem_from_inputs, threads_for


@dataclass(frozen=True, eq=False)
class SobolIndices:
    """Each source's share of the variance: alone (`first`), and with its interactions (`total`).

    The errors are Monte Carlo standard errors. Correlated inputs are one source, named "a + b".
    """

    first: dict[str, FloatOrArray]
    total: dict[str, FloatOrArray]
    first_error: dict[str, FloatOrArray]
    total_error: dict[str, FloatOrArray]
    trials: int
    invalid: Any


@dataclass(frozen=True, eq=False)
class _Terms:
    """The derived model. Each output gets a first axis: its variance's term, then the first and total ones."""

    problem: Problem
    sources: list[set[str]]
    centres: Mapping[str, Floats]

    def __call__(self, /, **inputs: Any) -> dict[str, Floats]:
        def mixed(from_b: Any) -> dict[str, Floats]:
            # Copies, because a model may work in place.
            chosen = {name: inputs[f"{'B' if name in from_b else 'A'} {name}"] for name in self.problem.values}
            copies = {name: value.copy() if np.ndim(value) else value for name, value in chosen.items()}
            outputs = self.problem.evaluate(copies)
            return {name: outputs[name] - centre[..., None] for name, centre in self.centres.items()}

        a, b = mixed(()), mixed(self.problem.values)
        swapped = [mixed(source) for source in self.sources]
        terms = {}
        for name in self.centres:
            changes = [outputs[name] - a[name] for outputs in swapped]
            stack = np.stack(
                [(a[name] - b[name]) ** 2 / 2, *(b[name] * c for c in changes), *(c * c / 2 for c in changes)]
            )
            terms[name] = np.where(np.isfinite(stack).all(axis=0), stack, np.nan)
        return terms


def _sources(problem: Problem) -> dict[str, set[str]]:
    """Each source's inputs. Sources that share a correlation cannot be varied apart, and become one."""
    order = list(dict.fromkeys(error.source for error in problem.errors))
    joined = {source: {source} for source in order}
    for group in correlations.groups(problem.errors, problem.correlation):
        union = set().union(*(joined[error.source] for error in group))
        joined |= dict.fromkeys(union, union)
    return {
        " + ".join(sorted(members, key=order.index)): {e.input for e in problem.errors if e.source in members}
        for members in joined.values()
    }


def indices(
    problem: Problem,
    centres: Mapping[str, Floats],
    settings: engine.Settings,
    executor: Executor | None,
    progress: engine.Progress | None,
) -> dict[str, SobolIndices]:
    """The indices of the outputs named in `centres`, whose values are rough means that lessen the noise."""
    return _indices_of(_run_terms(problem, centres, settings, executor, progress), problem)


def _run_terms(
    problem: Problem,
    centres: Mapping[str, Floats],
    settings: engine.Settings,
    executor: Executor | None,
    progress: engine.Progress | None,
) -> engine.Run:
    sources = _sources(problem)
    doubled = Problem(
        _Terms(problem, list(sources.values()), centres),
        {f"{side} {name}": value for side in "AB" for name, value in problem.values.items()},
        tuple(replace(e, name=f"{side} {e.name}", input=f"{side} {e.input}") for side in "AB" for e in problem.errors),
        {(f"{side} {a}", f"{side} {b}"): r for side in "AB" for (a, b), r in problem.correlation.items()},
        {f"{side} {name}": floor for side in "AB" for name, floor in problem.floors.items()},
    )
    return engine.run(doubled, settings, intervals=False, executor=executor, progress=progress)


def _heavy_tailed(run: engine.Run, problem: Problem) -> bool:
    """Judged by the variance's term, which is the first of each output's."""
    nominal = run.sampler.nominal
    firsts = np.concatenate([rows.start + np.arange(nominal[name][0].size) for name, rows in run.grid.rows.items()])
    with np.errstate(all="ignore"):
        u = np.sqrt(run.statistics.figures[0, firsts])
        u_error = run.statistics.errors[0, firsts] / (2 * u)
    return bool(tails.heavy(problem, u, u_error, run.tally.sums[firsts, VALID], np.full(u.shape, np.inf)).any())


def _indices_of(run: engine.Run, problem: Problem) -> dict[str, SobolIndices]:
    sources, results = _sources(problem), {}
    for name, rows in run.grid.rows.items():
        shape = run.sampler.nominal[name].shape
        mean, error = (table[0, rows].reshape(shape) for table in (run.statistics.figures, run.statistics.errors))
        with np.errstate(all="ignore"):
            share = mean[1:] / mean[0]
            share_error = np.hypot(error[1:], share * error[0]) / mean[0]
        first, total, first_error, total_error = (
            dict(zip(sources, map(plain, half), strict=True))
            for table in (share, share_error)
            for half in np.split(table, 2)
        )
        invalid = run.tally.trials - run.tally.sums[rows, VALID].reshape(shape)[0].astype(np.int64)
        results[name] = SobolIndices(first, total, first_error, total_error, run.tally.trials, plain(invalid))
    return results


def sobol(
    model: Callable[..., Any],
    inputs: Mapping[str, Any],
    *,
    trials: int = 1_000_000,
    seed: int = 0,
    correlation: correlations.Correlation | None = None,
    executor: Executor | None = None,
    progress: engine.Progress | None = None,
    vectorized: bool = True,
) -> Any:
    """First-order and total Sobol indices of a model as `propagate` takes it: `SobolIndices`, or a dict of them.

    A trial runs the model twice, and once more for each uncertain input.
    """
    settings = engine.Settings(trials, seed)
    problem = problem_from_inputs(model, inputs, correlation, vectorized)
    probes.check_model(problem, settings.trials)
    with threads_for(vectorized):
        pilot = engine.run(problem, engine.Settings(1024, seed), intervals=False)
        centres = {
            name: np.nan_to_num(pilot.statistics.figures[0, rows]).reshape(pilot.sampler.nominal[name].shape)
            for name, rows in pilot.grid.rows.items()
        }
        run = _run_terms(problem, centres, settings, executor, progress)
    results = _indices_of(run, problem)
    if _heavy_tailed(run, problem):
        message = (
            "the tails are so heavy that the variance is set by a few trials, or does not exist, so its shares change "
            "from seed to seed. Take the indices of a tamer output, such as its logarithm, or use propagate's interval"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    if invalid := max(np.max(result.invalid, initial=0) for result in results.values()):
        message = f"{invalid:,} of {settings.trials:,} trials gave no finite result and are left out of the indices"
        warnings.warn(message, DomainWarning, stacklevel=2)
    return results[ONLY_OUTPUT] if list(results) == [ONLY_OUTPUT] else results
