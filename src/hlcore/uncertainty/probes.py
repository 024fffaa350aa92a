"""Trials that reach far into the tails, to learn what a run's own trials may not show about a model.

They depend on the problem alone, not on the seed or the engine's streams. Checkpoints keep their sums, so the
numbers here are part of that format. NumPy never changes what `RandomState` draws.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hlcore._support import mixing
from hlcore._support.arrays import Floats
from hlcore.uncertainty import correlation
from hlcore.uncertainty.problem import Problem, flattened, in_trial, joined

_VALUES, _FEWEST, _MOST = 2**18, 64, 2**14  # of one batch: inputs and outputs together, and the limits on its trials
_STRETCHES = (1.0, 2.0)  # of the errors, in each batch. Twice takes one trial in 700 beyond six sigma
_PARTS = 16  # of a batch, summed apart so that one huge result cannot hide a change in the rest
_KEPT = 2048  # normals, since seeding a generator takes longer than a small check


def _normals(problem: Problem, trials: int, stretch: float) -> list[Floats]:
    """One array for each error, of shape (independent draws, trials)."""
    ends = [0, *itertools.accumulate(error.independent_draws for error in problem.errors)]
    count = ends[-1] * trials
    z = _first_normals()[:count] if count <= _KEPT else np.random.RandomState(0).standard_normal(count)
    return [stretch * z.reshape(-1, trials)[start:stop] for start, stop in itertools.pairwise(ends)]


@functools.cache
def _first_normals() -> Floats:
    return np.random.RandomState(0).standard_normal(_KEPT)


def _perturbed(problem: Problem, normals: list[Floats], trials: int) -> dict[str, Floats]:
    """The model's arguments, roughly as a run draws them. No draw leaves its distribution's range."""
    inputs = problem.unperturbed(trials)
    for error, z in zip(problem.errors, normals, strict=True):
        rows = inputs[error.input]
        if error.scipy is not None:
            rows[...] = correlation.from_normal(error, z).reshape(rows.shape)
            continue
        z = np.tanh(z) if error.shape not in ("normal", "t") else z * (1 + z * z / (4 * error.dof))
        if error.joint:
            rows[...] = error.joint.from_standard(z).reshape(rows.shape)
        else:
            rows += (error.scale.reshape(-1, 1) * z).reshape(rows.shape)
    return inputs


def check_model(problem: Problem, run_trials: int) -> None:
    """Refuse a user's model if it cannot take blocks of trials, or mixes them."""
    # About as far out as the run will go; or, if the model refuses such values, not far at all.
    for reach in (math.sqrt(2 * math.log(run_trials)) - 0.6, 1.0):
        normals = _normals(problem, mixing.TRIALS, 1.0)
        for z, (one, other) in zip(normals, itertools.cycle(mixing.FAR)):
            z[:, one] = np.copysign(reach, z[:, one])
            z[:, other] = -z[:, one]
        inputs = _perturbed(problem, normals, mixing.TRIALS)
        drawn = {error.input: inputs[error.input] for error in problem.errors}
        with in_trial():
            if mixing.check_trials_apart(problem.model, problem.unperturbed(), drawn):
                return


def _batches(
    problem: Problem, run_trials: int, stretches: tuple[float, ...] = _STRETCHES, others: int = 0
) -> Iterator[Floats]:
    """All outputs, flattened and joined, of shape (elements, trials). NaN stands for no finite result."""
    nominal = problem.nominal()
    elements = sum(value.size for value in nominal.values())
    width = elements + others + sum(value.size for value in problem.values.values())
    trials = max(min(_VALUES // width, run_trials, _MOST), _FEWEST) // _PARTS * _PARTS
    for stretch in stretches:
        try:
            outputs = problem.evaluate(_perturbed(problem, _normals(problem, trials, stretch), trials))
        except Exception:  # a model may refuse values that its run never draws
            yield np.full((elements, trials), np.nan)
            continue
        rows = joined(outputs, nominal, trials)
        yield np.where(np.isfinite(rows), rows, np.nan)


def sums(problem: Problem, run_trials: int, others: int = 0) -> Floats:
    """For each part of each element's probes: the sum, the sum of sizes, and the count of finite results.

    The probes are those of a model with so many `others` among its elements.
    """
    parts = np.hstack([batch.reshape(len(batch), _PARTS, -1) for batch in _batches(problem, run_trials, others=others)])
    with np.errstate(all="ignore"):
        return np.array([np.nansum(term, axis=-1) for term in (parts, abs(parts), ~np.isnan(parts))])


def nudged(problem: Problem, share: float, seed: int) -> Problem:
    """The same problem, but its model gets each uncertain input moved at random, by about this share of its u."""
    generator, shifts = np.random.default_rng(seed), dict.fromkeys(problem.uncertain, np.zeros(1))
    for error in problem.errors:
        shift = share * np.nan_to_num(error.u, posinf=0.0) * generator.standard_normal(error.scale.shape)
        shifts[error.input] = shifts[error.input] + shift[..., None]

    def model(**inputs: Floats) -> object:
        # Whole numbers stay as they are, since they may be counts or choices.
        moved = {name: inputs[name] + shift * (inputs[name] % 1 != 0) for name, shift in shifts.items()}
        return problem.model(**inputs | moved)

    return replace(problem, model=model)


def tail_variance(problem: Problem, run_trials: int) -> Floats:
    """Each element's variance by importance sampling, which sees a pole that a short run misses."""
    stretch = _STRETCHES[-1]
    (results,) = _batches(problem, 16 * run_trials, (stretch,))
    z = np.vstack(_normals(problem, results.shape[1], stretch))
    weights = np.exp(np.sum(np.log(stretch) - z * z * (1 - stretch**-2) / 2, axis=0))
    return np.nansum(weights * (results - flattened(problem.nominal())[:, None]) ** 2, axis=1) / len(weights)


def varying(problem: Problem) -> np.ndarray:
    """Which elements of the outputs take more than one finite value."""
    results = np.hstack(list(_batches(problem, _MOST)))
    return np.fmin.reduce(results, axis=1) < np.fmax.reduce(results, axis=1)
