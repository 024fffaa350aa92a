"""Sobol indices, as the means of a derived model on the one engine.

Each trial draws every input twice, as A and B, and runs the model on both and on A with one source taken from
B. The estimators are those of Saltelli et al. (2010) for the first order and Jansen (1999) for the total.
"""

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from hlcore._support.arrays import FloatOrArray, Floats
from hlcore._support.models import ONLY_OUTPUT
from hlcore.errors import ConvergenceWarning, DomainWarning
from hlcore.program.expression import Expression, as_expression, name
from hlcore.program.program import Outputs, substituted_outputs
from hlcore.uncertainty import convergence, engine, probes
from hlcore.uncertainty import correlation as correlations
from hlcore.uncertainty.model_sampler import ModelSampler
from hlcore.uncertainty.problem import Problem, problem_from_inputs, threads_for
from hlcore.uncertainty.program_sampler import ProgramSampler, with_outputs
from hlcore.uncertainty.quoted import plain
from hlcore.uncertainty.tally import Moments

Result = TypeVar("Result", Floats, Expression)
_PILOT_TRIALS = 1024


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


def _sources(problem: Problem) -> dict[str, set[str]]:
    """Each source's inputs. Sources that share a correlation cannot be varied apart, and become one."""
    source_of = {error.name: error.source for error in problem.errors}
    between = {(source_of[a], source_of[b]): r for (a, b), r in problem.correlation.items() if r}
    return {
        " + ".join(group): {error.input for error in problem.errors if error.source in group}
        for group in correlations.linked(dict.fromkeys(source_of.values()), between)
    }


def _doubled(problem: Problem) -> Problem:
    """Every input twice, as "A name" and "B name"."""
    return Problem(
        problem.model,
        {f"{side} {key}": value for side in "AB" for key, value in problem.values.items()},
        tuple(replace(e, name=f"{side} {e.name}", input=f"{side} {e.input}") for side in "AB" for e in problem.errors),
        {(f"{side} {a}", f"{side} {b}"): r for side in "AB" for (a, b), r in problem.correlation.items()},
        {f"{side} {key}": floor for side in "AB" for key, floor in problem.floors.items()},
    )


def _mixtures(problem: Problem) -> list[dict[str, str]]:
    """Which copy of each input the model gets: all A, all B, and then A with each source from B."""
    uncertain = {error.input for error in problem.errors}
    choices: list[Collection[str]] = [(), uncertain, *_sources(problem).values()]
    return [{key: f"{'B' if key in from_b else 'A'} {key}" for key in problem.values} for from_b in choices]


def _terms(results: Sequence[Result], centre: Result) -> Iterator[Result]:
    """The terms whose means give the indices, from the results of the `_mixtures`.

    The mean of the first term is twice the variance. Then come each source's first-order part of the variance, and
    twice each source's total part. `centre` is a rough mean, which lessens the noise. If any of a trial's results is
    not finite, all its terms are NaN.
    """
    a, b, *swapped = results
    zero_or_nan = sum(swapped, b) * 0.0
    a = a + zero_or_nan
    apart = a - b
    yield apart * apart
    for each in swapped:
        yield (b - centre) * (each - a)
    for each in swapped:
        yield (each - a) * (each - a)


def _indices(found: Mapping[str, Moments], output: str, sources: Collection[str], trials: int) -> SobolIndices:
    whole, *parts = (found[f"{number} {output}"] for number in range(1 + 2 * len(sources)))
    shares, errors = [], []
    with np.errstate(all="ignore"):
        for number, part in enumerate(parts):
            factor = 2 if number < len(sources) else 1
            share = part.mean / whole.mean
            shares.append(plain(factor * share))
            errors.append(plain(factor * np.hypot(part.mean_error, share * whole.mean_error) / whole.mean))
    first, total, first_error, total_error = (
        dict(zip(sources, figures[start:], strict=False)) for figures in (shares, errors) for start in (0, len(sources))
    )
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
    mixed = [
        substituted_outputs(outputs, {key: name(copy) for key, copy in mixture.items()})
        for mixture in _mixtures(problem)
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
    return {key: _indices(found, key, _sources(problem), settings.trials) for key in outputs}


@dataclass(frozen=True, eq=False)
class _TermsOfModel:
    """The terms of a NumPy model, as a model of the doubled inputs."""

    problem: Problem
    mixtures: Sequence[Mapping[str, str]]
    centres: Mapping[str, Floats]

    def __call__(self, /, **inputs: FloatOrArray) -> dict[str, Floats]:
        def results(mixture: Mapping[str, str]) -> dict[str, Floats]:
            # Copies, because a model may work in place.
            chosen = {key: inputs[copy] for key, copy in mixture.items()}
            return self.problem.evaluate({key: np.copy(x) if np.ndim(x) else x for key, x in chosen.items()})

        mixed = [results(mixture) for mixture in self.mixtures]
        return {
            f"{number} {key}": term
            for key, centre in self.centres.items()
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
        pilot = engine.run_moments(ModelSampler(problem, settings.seed), _PILOT_TRIALS)
        centres = {key: np.nan_to_num(each.mean) for key, each in pilot.items()}
        terms = replace(_doubled(problem), model=_TermsOfModel(problem, _mixtures(problem), centres))
        found = engine.run_moments(ModelSampler(terms, settings.seed), settings.trials, executor, progress)
    results = {key: _indices(found, key, _sources(problem), settings.trials) for key in centres}
    if _is_heavy_tailed([found[f"0 {key}"] for key in centres], problem):
        message = (
            "the tails are so heavy that the variance is set by a few trials, or does not exist, so its shares change "
            "from seed to seed. Take the indices of a tamer output, such as its logarithm, or use propagate's interval"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    if invalid := max(np.max(result.invalid, initial=0) for result in results.values()):
        message = f"{invalid:,} of {settings.trials:,} trials gave no finite result and are left out of the indices"
        warnings.warn(message, DomainWarning, stacklevel=2)
    return results[ONLY_OUTPUT] if list(results) == [ONLY_OUTPUT] else results
