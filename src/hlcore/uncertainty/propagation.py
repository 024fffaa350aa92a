"""Uncertainty propagation through a user's own model."""

import operator
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore._support.arrays import Floats
from hlcore._support.models import ONLY_OUTPUT
from hlcore.errors import ConvergenceWarning, DomainWarning
from hlcore.uncertainty import engine, probes
from hlcore.uncertainty.correlation import Correlation
from hlcore.uncertainty.estimate import estimate, map_arrays
from hlcore.uncertainty.linear import Budget, Effects, Influence, budget
from hlcore.uncertainty.model_sampler import ModelSampler
from hlcore.uncertainty.problem import Error, Problem, in_trial, joined, problem_from_inputs

_STEP = 0.01  # of u: far above rounding, and far below the model's curvature
_DRAWS_AT_ONCE = 64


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
    # A model for scalars holds the GIL and may not be safe on threads, so it stays on the caller's.
    with in_trial(not vectorized):
        sampler = ModelSampler(problem, settings.seed)
        run = engine.run(
            sampler, settings, covariances=covariances, executor=executor, checkpoint=checkpoint, progress=progress
        )
    results = {name: estimate(run, name, own) for name, own in _budgets(problem, run).items()}
    if draws:
        drawn, outputs = sampler.inputs(run.tally.trials), sampler.outputs(run.tally.trials)
        results = {name: replace(found, draws=outputs[name], input_draws=drawn) for name, found in results.items()}
    warn_of_invalid([result.invalid for result in results.values()], run.tally.trials, "summary")
    if heavy := [name for name, rows in run.grid.rows.items() if run.heavy_tailed[rows].any()]:
        subject = f" of {', '.join(map(repr, heavy))}" if any(heavy) else ""
        message = (
            f"the tails{subject} are so heavy that u is set by a few trials, or does not exist: it and the mean change "
            "from seed to seed. Use the interval, which holds. The usual causes are a divisor that can come near zero, "
            "and an input with 2 degrees of freedom or fewer"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    if run.shortfall:
        warnings.warn(run.shortfall, ConvergenceWarning, stacklevel=2)
    return results[ONLY_OUTPUT] if list(results) == [ONLY_OUTPUT] else results


def warn_of_invalid(counts: Iterable[ArrayLike], trials: int, left_out_of: str) -> None:
    if invalid := max(np.max(count, initial=0) for count in counts):
        message = f"{invalid:,} of {trials:,} trials gave no finite result and are left out of the {left_out_of}"
        warnings.warn(message, DomainWarning, stacklevel=3)


def _budgets(problem: Problem, run: engine.Run) -> dict[str, Budget]:
    """The first-order budget of each output's flattened elements."""
    influences = [Influence.of(error) for error in problem.errors]
    whole = budget(_effects(problem, run.sampler.nominal), influences, problem.correlation, run.grid.centres.shape)
    return {name: map_arrays(whole, operator.itemgetter(rows)) for name, rows in run.grid.rows.items()}


def _effects(problem: Problem, nominal: Mapping[str, Floats]) -> Iterator[Effects]:
    """Move each independent draw in turn. The model is opaque, so its derivatives have to be central differences."""
    loadings = {error.name: error.joint.loadings() for error in problem.errors if error.joint}
    counts = {e.name: loadings[e.name].shape[1] if e.joint else e.independent_draws for e in problem.errors}
    for first in range(0, max(counts.values(), default=0), _DRAWS_AT_ONCE):
        yield {
            Influence.of(error): _differences(problem, nominal, error, _moves(error, np.arange(first, last), loadings))
            for error in problem.errors
            if (last := min(first + _DRAWS_AT_ONCE, counts[error.name])) > first
        }


def _moves(error: Error, draws: NDArray[np.intp], loadings: Mapping[str, Floats]) -> Floats:
    """A column for each of these draws: how far it moves the input's elements."""
    if error.joint:
        return loadings[error.name][:, draws]
    u = error.u.reshape(-1, 1)
    return u if error.shared else np.where(np.arange(len(u))[:, None] == draws, u, 0.0)


def _differences(problem: Problem, nominal: Mapping[str, Floats], error: Error, moves: Floats) -> Floats:
    count = moves.shape[1]
    if not np.isfinite(error.scale).all():
        return np.full((sum(value.size for value in nominal.values()), count), np.nan)
    with np.errstate(all="ignore"):
        # The step is larger where so small a move would be lost in the value's rounding.
        least = 1e-10 * abs(problem.values[error.input] / error.u)
    fraction = min(float(least.max(where=error.u != 0, initial=_STEP)), 1.0)
    move = fraction * moves
    inputs = problem.unperturbed(2 * count)
    inputs[error.input] += np.concatenate([move, -move], axis=1).reshape(inputs[error.input].shape)
    moved = joined(problem.evaluate(inputs), nominal, 2 * count)
    with np.errstate(all="ignore"):
        return (moved[:, :count] - moved[:, count:]) / (2 * fraction)
