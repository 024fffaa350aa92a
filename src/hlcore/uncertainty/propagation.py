"""Uncertainty propagation through a user's own model."""

from __future__ import annotations

import math
import operator
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore._support.arrays import Floats
from hlcore._support.inputs import as_numbers
from hlcore._support.models import ONLY_OUTPUT, is_result, is_uncertain, prepared
from hlcore._support.notes import at
from hlcore.errors import ConvergenceWarning, DomainWarning
from hlcore.uncertainty import engine, probes
from hlcore.uncertainty.correlation import Correlation
from hlcore.uncertainty.distributions import Distribution, Joint, StudentT
from hlcore.uncertainty.estimate import estimate, map_arrays
from hlcore.uncertainty.joint import MultivariateNormal, Samples
from hlcore.uncertainty.linear import CORRELATION, Budget, Effects, Influence, budget
from hlcore.uncertainty.model_sampler import ModelSampler
from hlcore.uncertainty.problem import Error, Problem, in_trial, joined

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
    draws: engine.Draws = False,
    split: Iterable[str] = (),
    progress: engine.Progress | None = None,
    vectorized: bool = True,
) -> Any:
    """Carry the uncertainty of a model's inputs to its results, by Monte Carlo and to first order.

    The method is that of JCGM 101:2008, and first order is that of the GUM (JCGM 100:2008). The same seed gives the
    same bits on any number of threads or workers.

    Parameters
    ----------
    model : callable
        It is called as ``model(**inputs)``, from several threads at once, and returns an array or a dict of arrays.
        Each uncertain input and each array of numbers has the trials on a new last axis, and so must each result.
    inputs : dict
        The model's arguments, by name. An uncertain one is an hlcore distribution, a frozen ``scipy.stats``
        distribution, or an earlier result with a `value` and a `u`. Numbers and arrays are exact. An int, a boolean
        array, and anything that is not a number reach the model as they are.
    trials : int, default 1,000,000
        The number of trials. With `digits` it is the most that may be run.
    seed : int, default 0
        Runs with the same seed and the same input names share their draws.
    coverage : float, default 0.95
        The probability that an interval holds.
    correlation : dict, optional
        Pearson's r between two inputs, as in ``{("h1", "h2"): 0.9}``. Arrays are paired element by element.
        `Samples` and `MultivariateNormal` cannot take one.
    digits : int, optional
        Stop once so many significant digits of u are stable, from 1 to 6 (JCGM 101, 7.9).
    executor : concurrent.futures.Executor, optional
        Where to run the trials, in place of hlcore's own threads. A Dask client gives one by ``get_executor()``.
    checkpoint : path, optional
        A file in which the run is saved about once a second. The same call resumes from it.
    covariance : bool, default False
        Whether to fill `Estimate.cov`.
    draws : bool, int or list of str, default False
        Which draws to keep: all of them, the first so many trials, or those of the outputs and inputs that are named.
        Each takes 8 bytes. The number 1 means True.
    split : list of str, optional
        Array inputs whose elements each get a line in the budget, such as ``"roughness[0]"``.
    progress : callable, optional
        It is called as ``progress(done, total)`` while the trials come in.
    vectorized : bool, default True
        If false, the model gets one trial at a time, on the caller's thread, and may use `math` and ``if``. A trial
        that raises an arithmetic or domain error then counts as invalid.

    Returns
    -------
    Estimate or dict of Estimate
        A dict if the model returns one.

    Warns
    -----
    DomainWarning
        If some trials gave no finite result.
    ConvergenceWarning
        If a few far trials set u, or the trials ran out before `digits` was met.

    Examples
    --------
    >>> import hlcore as hl
    >>> inputs = {"head_loss": hl.Normal(0.148, u=0.002), "velocity": hl.Normal(0.337, u=0.003)}
    >>> k = hl.propagate(hl.loss_coefficient, inputs)
    >>> print(f"{k:.2u}")
    25.56 ± 0.57
    >>> {source: round(share, 2) for source, share in k.budget.items()}
    {'head_loss': 0.37, 'velocity': 0.63}
    """
    settings = engine.Settings(trials, seed, coverage, digits)
    problem = checked_problem(model, inputs, correlation, vectorized, settings.trials)
    by_element = split_errors(problem, split)
    sampler = ModelSampler(problem, settings.seed)
    kept = engine.KeptDraws.of(draws, [*sampler.nominal, *problem.uncertain])
    covariances = tuple(sampler.nominal) if covariance else ()
    # A model for scalars holds the GIL and may not be safe on threads, so it stays on the caller's.
    with in_trial(not vectorized):
        run = engine.run(
            sampler, settings, covariances=covariances, executor=executor, checkpoint=checkpoint, progress=progress
        )
    results = {name: estimate(run, name, own) for name, own in _budgets(problem, run, by_element).items()}
    if count := min(kept.most, run.tally.trials):
        outputs = sampler.outputs(count, kept.among(results))
        drawn = ModelSampler(replace(problem, model=dict), settings.seed).outputs(count, kept.among(problem.uncertain))
        for name, found in results.items():
            results[name] = replace(found, draws=outputs.get(name), input_draws=drawn or None)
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


def checked_problem(
    model: Callable[..., Any], inputs: Mapping[str, Any], correlation: Correlation | None, vectorized: bool, trials: int
) -> Problem:
    """A user's model and inputs as a problem. A model that cannot take blocks of trials, or mixes them, is refused."""
    inputs = {name: _of_result(name, given) if is_result(given) else given for name, given in inputs.items()}
    model, numeric = prepared(model, inputs, vectorized)
    values, errors = {}, []
    for name, given in numeric.items():
        if isinstance(given, Joint):
            values[name], shape = given.value, "uniform" if given.shared else "normal"
            # A stream of its own, so that samples owe nothing to the run that made them under the same name.
            errors.append(Error(name, name, name, shape, given.scale, given.shared, salt=" joint", joint=given))
        elif isinstance(given, Distribution):
            values[name] = given.value
            errors.append(Error(name, name, name, given.shape, given.scale, given.shared, given.dof))
        elif is_uncertain(given):
            values[name], u = _scipy_value_and_u(name, given)
            errors.append(Error(name, name, name, "scipy", u, scipy=given))
        else:
            values[name] = as_numbers(f"input {name!r}, which is not a distribution,", given).astype(float)
    problem = Problem(model, values, tuple(errors), dict(correlation or {}))
    probes.check_model(problem, trials)
    return problem


def _of_result(name: str, result: Any) -> Distribution:
    """The distribution of an earlier result, which is anything with a `value` and a `u`."""
    is_heavy = np.any(getattr(result, "heavy_tailed", False))
    with at(f"input {name!r}"):
        if not is_heavy and np.size(result.value) == 1:
            return StudentT(result.value, scale=result.u, dof=np.min(getattr(result, "dof", math.inf)))
        if not is_heavy and np.ndim(result.value) == 1 and getattr(result, "cov", None) is not None:
            return MultivariateNormal(result.value, cov=result.cov)
        if getattr(result, "draws", None) is not None:
            return Samples(result.draws, axis=-1)
        cause = "its tails are too heavy for its u" if is_heavy else "its u does not say how its elements vary together"
        raise ValueError(
            f"{cause}. Run it with draws=True, or state its error yourself, as in hl.Normal(result.value, u=result.u) "
            "for independent elements, with shared=True for one error that moves them all"
        )


def _scipy_value_and_u(name: str, distribution: Any) -> tuple[Floats, Floats]:
    try:
        mean, median = np.asarray(distribution.mean(), float), np.asarray(distribution.median(), float)
    except TypeError as error:
        raise ValueError(f"input {name!r} must be a frozen distribution, with its parameters given") from error
    if not np.isfinite(median).all():
        raise ValueError(f"input {name!r} has parameters that its distribution does not allow")
    u = distribution.std() if hasattr(distribution, "std") else distribution.standard_deviation()
    return np.where(np.isfinite(mean), mean, median), np.asarray(u, float)


def split_errors(problem: Problem, split: Iterable[str]) -> list[Error]:
    """The errors of the inputs that `split` names. An input of one number has nothing to split."""
    names = engine.chosen_names(split or (), problem.uncertain, "split: there is no uncertain input")
    return [error for error in problem.errors if error.input in names and error.scale.ndim and error.scale.size]


def element_names(error: Error) -> list[str]:
    return [f"{error.input}[{', '.join(map(str, index))}]" for index in np.ndindex(error.scale.shape)]


def warn_of_invalid(counts: Iterable[ArrayLike], trials: int, left_out_of: str) -> None:
    if invalid := max(np.max(count, initial=0) for count in counts):
        message = f"{invalid:,} of {trials:,} trials gave no finite result and are left out of the {left_out_of}"
        warnings.warn(message, DomainWarning, stacklevel=3)


def _budgets(problem: Problem, run: engine.Run, by_element: Iterable[Error]) -> dict[str, Budget]:
    """The first-order budget of each output's flattened elements."""
    nominal, influences = run.sampler.nominal, [Influence.of(error) for error in problem.errors]
    whole = budget(_effects(problem, problem.errors, nominal), influences, problem.correlation, run.grid.centres.shape)
    lines = whole.by_source
    for error in by_element:
        alone = replace(error, shape="normal", scale=error.u, shared=False, joint=None)
        variances = np.hstack([part[Influence.of(alone)] for part in _effects(problem, [alone], nominal)]) ** 2
        together = lines.pop(error.source)
        lines.update(zip(element_names(error), variances.T, strict=True))
        if error.shared or error.joint:  # its elements move together, and so have a covariance
            lines[CORRELATION] = lines.pop(CORRELATION, 0.0) + together - variances.sum(axis=1)
    return {name: map_arrays(whole, operator.itemgetter(rows)) for name, rows in run.grid.rows.items()}


def _effects(problem: Problem, errors: Sequence[Error], nominal: Mapping[str, Floats]) -> Iterator[Effects]:
    """Move each independent draw in turn. The model is opaque, so its derivatives have to be central differences."""
    loadings = {error.name: error.joint.loadings() for error in errors if error.joint}
    counts = {e.name: loadings[e.name].shape[1] if e.joint else e.independent_draws for e in errors}
    for first in range(0, max(counts.values(), default=0), _DRAWS_AT_ONCE):
        yield {
            Influence.of(error): _differences(problem, nominal, error, _moves(error, np.arange(first, last), loadings))
            for error in errors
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
