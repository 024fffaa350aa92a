"""Uncertainty propagation through a user's own model."""

import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from hlcore._support.models import ONLY_OUTPUT
from hlcore.errors import ConvergenceWarning, DomainWarning
from hlcore.uncertainty import engine, probes, tails
from hlcore.uncertainty.correlation import Correlation
from hlcore.uncertainty.differences import model_budget
from hlcore.uncertainty.estimate import estimate, map_arrays, with_draws
from hlcore.uncertainty.linear import Budget
from hlcore.uncertainty.problem import problem_from_inputs, threads_for


def propagate(
    model: Callable[..., Any],
    inputs: Mapping[str, Any],
    *,
    trials: int = 1_000_000,
    seed: int = 0,
    coverage: float = 0.95,
    correlation: Correlation | None = None,
    digits: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | Path | None = None,
    covariance: bool = False,
    draws: bool = False,
    progress: engine.Progress | None = None,
    vectorized: bool = True,
) -> Any:
    """Propagate distributions through `model(**inputs)` by Monte Carlo (JCGM 101) and to first order.

    Each input is a number, an array, an hlcore distribution or a frozen scipy.stats one; anything else reaches the
    model as it is. The model gets blocks of trials on a last axis, from several threads at once, or with
    `vectorized=False` one trial at a time. It returns an array, for which the result is an `Estimate`, or a dict
    of arrays, for which it is a dict of them.

    `digits` stops the run when that many digits of u are stable, with `trials` as the ceiling. `covariance`
    fills `cov` between the elements of each output. `draws` keeps every draw, so memory follows the trials.
    Runs with the same seed and input names share their draws, so two runs' `draws` are falsely correlated: give
    each its own seed, or combine them through `Samples`.
    `progress(done, total)` is called as trials come in.
    """
    settings = engine.Settings(trials, seed, coverage, digits)
    problem = problem_from_inputs(model, inputs, correlation, vectorized)
    probes.check_model(problem, settings.trials)
    covariances = tuple(problem.nominal()) if covariance else ()
    with threads_for(vectorized):
        run = engine.run(
            problem, settings, covariances=covariances, executor=executor, checkpoint=checkpoint, progress=progress
        )
    nominal = run.sampler.nominal
    budget = model_budget(problem, nominal)
    results = {
        name: estimate(run, name, _part(budget, rows) if len(nominal) > 1 else budget)
        for name, rows in run.grid.rows.items()
    }
    if draws:
        drawn, outputs = run.sampler.inputs(run.tally.trials), run.sampler.outputs(run.tally.trials)
        results = {name: with_draws(found, outputs[name], drawn) for name, found in results.items()}
    if invalid := max(np.asarray(result.invalid).max(initial=0) for result in results.values()):
        message = f"{invalid:,} of {run.tally.trials:,} trials gave no finite result and are left out of the summary"
        warnings.warn(message, DomainWarning, stacklevel=2)
    if heavy := [name for name, rows in run.grid.rows.items() if run.heavy_tailed[rows].any()]:
        warnings.warn(tails.advice(heavy), ConvergenceWarning, stacklevel=2)
    if run.shortfall:
        warnings.warn(run.shortfall, ConvergenceWarning, stacklevel=2)
    return results[ONLY_OUTPUT] if list(results) == [ONLY_OUTPUT] else results


def _part(budget: Budget, rows: slice) -> Budget:
    return map_arrays(budget, lambda array: array[rows] if array.ndim else array)
