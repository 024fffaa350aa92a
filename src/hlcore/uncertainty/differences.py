"""First order for a user's NumPy model. It is opaque, so its derivatives have to be central differences."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.uncertainty.linear import Budget, Effects, Influence, budget
from hlcore.uncertainty.problem import Error, Problem, joined

_STEP = 0.01  # of u: far above rounding, and far below the model's curvature
_DRAWS_AT_ONCE = 64


def model_budget(problem: Problem, nominal: Mapping[str, Floats]) -> Budget:
    """Of all outputs, flattened and joined."""
    influences = [Influence.of(error) for error in problem.errors]
    size = sum(value.size for value in nominal.values())
    return budget(_effects(problem, nominal), influences, problem.correlation, (size,))


def _step_fraction(value: Floats, u: Floats) -> float:
    """_STEP, or more where so small a move would be lost in the value's rounding."""
    with np.errstate(all="ignore"):
        return min(float((1e-10 * abs(value / u)).max(where=u != 0, initial=_STEP)), 1.0)


def _effects(problem: Problem, nominal: Mapping[str, Floats]) -> Iterator[Effects]:
    """Found by moving each independent draw in turn."""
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
    fraction = _step_fraction(problem.values[error.input], error.u)
    move = fraction * moves
    inputs = problem.unperturbed(2 * count)
    inputs[error.input] += np.concatenate([move, -move], axis=1).reshape(inputs[error.input].shape)
    moved = joined(problem.evaluate(inputs), nominal, 2 * count)
    with np.errstate(all="ignore"):
        return (moved[:, :count] - moved[:, count:]) / (2 * fraction)
