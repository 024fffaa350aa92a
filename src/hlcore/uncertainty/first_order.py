"""First-order propagation by the GUM (JCGM 100): u, its budget, and the effective degrees of freedom."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.uncertainty import correlation
from hlcore.uncertainty.problem import Error, Problem, joined

CORRELATION = "correlation"  # the budget's line for covariance between different sources
STEP = 0.01  # of u, for central differences: far above rounding, and far below the model's curvature
_DRAWS_AT_ONCE = 64

# effects[error name][i] is the change in an output when that error's i-th independent draw moves by its u.
Effects = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Budget:
    by_source: dict[str, Floats]  # variances, which add up to u squared
    u: Floats
    dof: Floats


def budget(effects: Iterable[Effects], errors: Sequence[Error], stated: correlation.Correlation) -> Budget:
    """Combine effects, which may come a few independent draws at a time."""
    groups = [(group, correlation.matrix(group, stated)) for group in correlation.groups(errors, stated)]
    by_source: dict[str, Floats] = {error.source: np.zeros(()) for error in errors}
    by_group = [np.zeros(()) for _ in groups]
    with np.errstate(all="ignore"):
        for part in effects:
            for number, (group, matrix) in enumerate(groups):
                for i, j in zip(*np.nonzero(matrix), strict=True):
                    a, b = group[i], group[j]
                    if a.name in part:
                        term = matrix[i, j] * (part[a.name] * part[b.name]).sum(axis=0)
                        source = a.source if a.source == b.source else CORRELATION
                        by_source[source] = by_source.get(source, 0.0) + term
                        by_group[number] = by_group[number] + term
        variance = np.maximum(sum(by_group, np.zeros(())), 0.0)
        # Welch-Satterthwaite needs independent terms, so a correlated group is one term, at its least dof.
        terms = (
            (part / variance) ** 2 / min(e.dof for e in group)
            for part, (group, _) in zip(by_group, groups, strict=True)
        )
        dof = np.where(variance == 0, np.inf, 1 / sum(terms, np.zeros(())))
    return Budget(by_source, np.sqrt(variance), dof)


def coverage_factor(dof: Floats, coverage: float) -> Floats:
    from statistics import NormalDist

    if not np.isfinite(dof).any():  # the usual case does not wait for SciPy to load
        return np.full(np.shape(dof), NormalDist().inv_cdf((1 + coverage) / 2))
    from scipy.special import stdtrit

    return stdtrit(np.minimum(dof, 1e15), (1 + coverage) / 2)


def step_fraction(value: Floats, u: Floats) -> float:
    """STEP, or more where so small a move would be lost in the value's rounding."""
    with np.errstate(all="ignore"):
        return min(float((1e-10 * abs(value / u)).max(where=u != 0, initial=STEP)), 1.0)


def model_effects(problem: Problem, nominal: Mapping[str, Floats]) -> Iterator[dict[str, Floats]]:
    """The effects on all outputs, flattened and joined, found by moving each independent draw in turn."""
    loadings = {error.name: error.joint.loadings() for error in problem.errors if error.joint}
    counts = {e.name: loadings[e.name].shape[1] if e.joint else e.independent_draws for e in problem.errors}
    for first in range(0, max(counts.values(), default=0), _DRAWS_AT_ONCE):
        yield {
            error.name: _differences(problem, nominal, error, _moves(error, np.arange(first, last), loadings))
            for error in problem.errors
            if (last := min(first + _DRAWS_AT_ONCE, counts[error.name])) > first
        }


def _moves(error: Error, draws: np.ndarray, loadings: Mapping[str, Floats]) -> Floats:
    """A column for each of these draws: how far it moves the input's elements."""
    if error.joint:
        return loadings[error.name][:, draws]
    u = error.u.reshape(-1, 1)
    return u if error.shared else np.where(np.arange(len(u))[:, None] == draws, u, 0.0)


def _differences(problem: Problem, nominal: Mapping[str, Floats], error: Error, moves: Floats) -> Floats:
    count = moves.shape[1]
    if not np.isfinite(error.scale).all():
        return np.full((count, sum(value.size for value in nominal.values())), np.nan)
    fraction = step_fraction(problem.values[error.input], error.u)
    move = fraction * moves
    inputs = problem.unperturbed(2 * count)
    inputs[error.input] += np.concatenate([move, -move], axis=1).reshape(inputs[error.input].shape)
    moved = joined(problem.evaluate(inputs), nominal, 2 * count)
    with np.errstate(all="ignore"):
        return (moved[:, :count] - moved[:, count:]).T / (2 * fraction)
