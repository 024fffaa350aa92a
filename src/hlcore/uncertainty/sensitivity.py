"""Sobol indices, as the means of a derived model on the one engine.

Each trial draws every input twice, as A and B, and runs the model on both and on A with one source taken from
B. The estimators are those of Saltelli et al. (2010) for the first order and Jansen (1999) for the total.
"""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hlcore._support.arrays import FloatOrArray, Floats
from hlcore._support.models import ONLY_OUTPUT
from hlcore.errors import ConvergenceWarning
from hlcore.program.expression import Expression, as_expression, name
from hlcore.program.program import Outputs, substituted_outputs
from hlcore.uncertainty import convergence, engine
from hlcore.uncertainty import correlation as correlations
from hlcore.uncertainty.model_sampler import ModelSampler
from hlcore.uncertainty.problem import Error, Problem, in_trial
from hlcore.uncertainty.program_sampler import ProgramSampler, with_outputs
from hlcore.uncertainty.propagation import checked_problem, element_names, split_errors, warn_of_invalid
from hlcore.uncertainty.quoted import plain
from hlcore.uncertainty.tally import Moments

Result = TypeVar("Result", Floats, Expression)
_PILOT_TRIALS = 1024


@dataclass(frozen=True, eq=False)
class SobolIndices:
    """Each source's share of the variance of one output. For an array output, each share is an array.

    Attributes
    ----------
    first : dict
        The share that each source has by itself.
    total : dict
        The share that each source has together with its interactions. It would go if that source were exact.
    first_error, total_error : dict
        The Monte Carlo standard errors of those shares.
    trials : int
        The number of trials.
    invalid : int or ndarray
        The trials that gave no finite result, and were left out.

    Examples
    --------
    A product of two errors about zero varies only through their interaction.

    >>> import hlcore as hl
    >>> found = hl.sobol(lambda a, b: a * b, {"a": hl.Normal(0, u=1), "b": hl.Normal(0, u=1)})
    >>> print(f"{found.first['a']:z.1f} alone, {found.total['a']:.1f} in all")
    0.0 alone, 1.0 in all
    """

    first: dict[str, FloatOrArray]
    total: dict[str, FloatOrArray]
    first_error: dict[str, FloatOrArray]
    total_error: dict[str, FloatOrArray]
    trials: int
    invalid: Any


class _Source(NamedTuple):
    """Inputs that are varied together: the whole of each, or one place among its flattened elements."""

    inputs: Collection[str]
    place: int | slice = slice(None)


def _sources(problem: Problem, by_element: Collection[Error] = ()) -> dict[str, _Source]:
    """Sources that share a correlation cannot be varied apart, and become one. Their elements pair up if split."""
    source_of = {error.name: error.source for error in problem.errors}
    between = {(source_of[a], source_of[b]): r for (a, b), r in problem.correlation.items() if r}
    sources = {}
    for group in correlations.linked(dict.fromkeys(source_of.values()), between):
        errors = [error for error in problem.errors if error.source in group]
        inputs = {error.input for error in errors}
        if not any(error in by_element for error in errors):
            sources[" + ".join(group)] = _Source(inputs)
        elif any(error.shared or error.joint for error in errors):
            raise ValueError(f"split: the elements of {' and '.join(group)} vary together, and so have one Sobol index")
        else:
            for place, names in enumerate(zip(*map(element_names, errors), strict=True)):
                sources[" + ".join(names)] = _Source(inputs, place)
    return sources


def _doubled(problem: Problem) -> Problem:
    """Every input twice, as "A name" and "B name"."""
    return Problem(
        problem.model,
        {f"{side} {key}": value for side in "AB" for key, value in problem.values.items()},
        tuple(replace(e, name=f"{side} {e.name}", input=f"{side} {e.input}") for side in "AB" for e in problem.errors),
        {(f"{side} {a}", f"{side} {b}"): r for side in "AB" for (a, b), r in problem.correlation.items()},
        {f"{side} {key}": floor for side in "AB" for key, floor in problem.floors.items()},
    )


def _mixtures(problem: Problem, sources: Mapping[str, _Source]) -> list[_Source]:
    """What each run of the model takes from B, with the rest from A: nothing, everything, and then each source."""
    return [_Source(()), _Source(problem.uncertain), *sources.values()]


def _terms(results: Sequence[Result], centre: Result) -> list[Result]:
    """The terms whose means give the indices, from the results of the `_mixtures`.

    The mean of the first term is twice the variance. Then come each source's first-order part of the variance, and
    twice each source's total part. `centre` is a rough mean, which lessens the noise. If any of a trial's results is
    not finite, all its terms are NaN.
    """
    a, b, *swapped = results
    zero_or_nan = sum(swapped, b) * 0.0
    a = a + zero_or_nan
    changes: list[Result] = [each - a for each in swapped]
    apart = a - b
    return [apart * apart] + [(b - centre) * each for each in changes] + [each * each for each in changes]


def _indices(found: Mapping[str, Moments], output: str, sources: Collection[str], trials: int) -> SobolIndices:
    whole, *parts = (found[f"{number} {output}"] for number in range(1 + 2 * len(sources)))

    def shares(terms: Sequence[Moments], factor: int) -> tuple[dict[str, FloatOrArray], dict[str, FloatOrArray]]:
        values, errors = {}, {}
        for source, term in zip(sources, terms, strict=True):
            share = term.mean / whole.mean
            values[source] = plain(factor * share)
            errors[source] = plain(factor * np.hypot(term.mean_error, share * whole.mean_error) / whole.mean)
        return values, errors

    with np.errstate(all="ignore"):
        first, first_error = shares(parts[: len(sources)], 2)
        total, total_error = shares(parts[len(sources) :], 1)
    return SobolIndices(first, total, first_error, total_error, trials, plain(trials - whole.valid.astype(np.int64)))


def program_indices(
    problem: Problem,
    outputs: Outputs,
    rows: int,
    settings: engine.Settings,
    executor: Executor | None,
    progress: engine.Progress | None,
) -> dict[str, SobolIndices]:
    """Of expressions. The compiler merges whatever the mixtures share, so only what a source reaches is repeated."""
    centres = with_outputs(problem, outputs, rows).nominal()
    sources = _sources(problem)
    mixed = [
        substituted_outputs(outputs, {key: name(f"{'B' if key in from_b else 'A'} {key}") for key in problem.values})
        for from_b, _ in _mixtures(problem, sources)
    ]
    terms = {}
    for key, output in outputs.items():
        by_element = [
            _terms([each[key].elements[place] for each in mixed], as_expression(np.nan_to_num(centre)))
            for place, centre in enumerate(centres[key] if output.is_vector else [centres[key]])
        ]
        for number, elements in enumerate(zip(*by_element, strict=True)):
            terms[f"{number} {key}"] = output._replace(elements=elements)
    sampler = ProgramSampler(with_outputs(_doubled(problem), terms, rows), settings.seed)
    found = engine.run_moments(sampler, settings.trials, executor, progress)
    return {key: _indices(found, key, sources, settings.trials) for key in outputs}


def _terms_of_model(
    problem: Problem, mixtures: Sequence[_Source], centres: Mapping[str, Floats], /, **inputs: Floats
) -> dict[str, Floats]:
    """The terms of a NumPy model, as a model of the doubled inputs."""

    def results(from_b: _Source) -> dict[str, Floats]:
        chosen = {key: copy(inputs[f"A {key}"]) for key in problem.values}  # a model may also work in place
        for key in from_b.inputs:
            flat = -1, chosen[key].shape[-1]
            chosen[key].reshape(flat)[from_b.place] = inputs[f"B {key}"].reshape(flat)[from_b.place]
        return problem.evaluate(chosen)

    mixed = [results(mixture) for mixture in mixtures]
    return {
        f"{number} {key}": term
        for key, centre in centres.items()
        for number, term in enumerate(_terms([each[key] for each in mixed], centre[..., None]))
    }


def _is_heavy_tailed(twice_variance: Sequence[Moments], problem: Problem) -> bool:
    joined = Moments(*(np.concatenate([np.ravel(x) for x in figure]) for figure in zip(*twice_variance, strict=True)))
    with np.errstate(all="ignore"):
        u = np.sqrt(joined.mean / 2)
        u_error = joined.mean_error / (4 * u)
    return bool(convergence.heavy_tailed(problem, u, u_error, joined.valid, np.full(u.shape, np.inf)).any())


def sobol(
    model: Callable[..., Any],
    inputs: Mapping[str, Any],
    *,
    trials: int = 1_000_000,
    seed: int = 0,
    correlation: correlations.Correlation | None = None,
    split: Iterable[str] = (),
    executor: Executor | None = None,
    progress: engine.Progress | None = None,
    vectorized: bool = True,
) -> Any:
    """Find each input's share of a model's variance, however far from linear the model is.

    A trial runs the model twice, and once more for each source. The estimators are those of Saltelli et al. (2010) for
    the first-order indices, and of Jansen (1999) for the total ones.

    Parameters
    ----------
    model, inputs, trials, seed, correlation, executor, progress, vectorized
        As for `propagate`. Inputs that are correlated are one source, named as in ``"h1 + h2"``.
    split : list of str, optional
        Array inputs whose elements are each a source, such as ``"roughness[0]"``. Their elements must be independent.

    Returns
    -------
    SobolIndices or dict of SobolIndices
        A dict if the model returns one.

    Examples
    --------
    The two elements have a u of 1 and of 2, so their variances are as 1 to 4.

    >>> import hlcore as hl
    >>> found = hl.sobol(lambda x: x[0] + x[1], {"x": hl.Normal([0, 0], u=[1, 2])}, split=["x"])
    >>> {source: round(share, 2) for source, share in found.total.items()}
    {'x[0]': 0.2, 'x[1]': 0.8}
    """
    settings = engine.Settings(trials, seed)
    problem = checked_problem(model, inputs, correlation, vectorized, settings.trials)
    with in_trial(not vectorized):
        pilot = engine.run_moments(ModelSampler(problem, settings.seed), _PILOT_TRIALS)
        sources = _sources(problem, split_errors(problem, split))
        centres = {key: np.nan_to_num(each.mean) for key, each in pilot.items()}
        terms = replace(
            _doubled(problem), model=functools.partial(_terms_of_model, problem, _mixtures(problem, sources), centres)
        )
        found = engine.run_moments(ModelSampler(terms, settings.seed), settings.trials, executor, progress)
    results = {key: _indices(found, key, sources, settings.trials) for key in centres}
    if _is_heavy_tailed([found[f"0 {key}"] for key in centres], problem):
        message = (
            "the tails are so heavy that the variance is set by a few trials, or does not exist, so its shares change "
            "from seed to seed. Take the indices of a tamer output, such as its logarithm, or use propagate's interval"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    warn_of_invalid([result.invalid for result in results.values()], settings.trials, "indices")
    return results[ONLY_OUTPUT] if list(results) == [ONLY_OUTPUT] else results
