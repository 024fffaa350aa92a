"""Correlated errors, drawn through correlated normals (a Gaussian copula).

A copula weakens the correlation of errors that are not normal, so the normals get the correlation at which
the errors themselves have the stated one. SciPy is imported only when there is a correlation: it is slow to load.
"""

import itertools
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.text import suggestion
from hlcore.uncertainty.problem import Error

Correlation = Mapping[tuple[str, str], float]
_ROUNDING = 1e-10


def groups(errors: Sequence[Error], correlation: Correlation) -> list[list[Error]]:
    """Split the errors into groups that are independent of each other. Refuse a pair that makes no sense."""
    by_name = {error.name: error for error in errors}
    for pair, value in correlation.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise ValueError(f"a correlation is keyed by two different input names, not {pair!r}")
        for name in pair:
            if name not in by_name:
                raise ValueError(
                    f"the correlation names {name!r}, which is no uncertain input; {suggestion(name, by_name)}"
                )
            if by_name[name].joint:
                raise ValueError(
                    f"{name} cannot take a correlation: put what varies with it in one Samples or MultivariateNormal"
                )
        if not isinstance(value, Real) or not -1 <= value <= 1:
            raise ValueError(f"the correlation of {pair[0]} and {pair[1]} must be from -1 to 1, not {value!r}")
        if correlation.get(pair[::-1], value) != value:
            raise ValueError(f"the correlation of {pair[0]} and {pair[1]} is given twice, with different values")
        if by_name[pair[0]].independent_draws != by_name[pair[1]].independent_draws:
            raise ValueError(f"{pair[0]} and {pair[1]} cannot be correlated: their errors do not pair up one to one")
    return [[by_name[name] for name in group] for group in linked(by_name, correlation)]


def linked(names: Collection[str], correlation: Correlation) -> list[list[str]]:
    """The names in groups that no correlation joins."""
    leader = {name: name for name in names}
    for (a, b), value in correlation.items():
        if value and a in leader and b in leader:
            joined, target = leader[b], leader[a]
            leader = {name: target if head == joined else head for name, head in leader.items()}
    members: dict[str, list[str]] = {}
    for name, head in leader.items():
        members.setdefault(head, []).append(name)
    return list(members.values())


def coefficient(a: str, b: str, correlation: Correlation) -> float:
    return 1.0 if a == b else correlation.get((a, b), correlation.get((b, a), 0.0))


def matrix(group: Sequence[Error], correlation: Correlation) -> Floats:
    return np.array([[coefficient(a.name, b.name, correlation) for b in group] for a in group], float)


def factor(correlations: Floats, group: Sequence[Error]) -> Floats:
    return cholesky(correlations, ", ".join(error.name for error in group))


def cholesky(correlations: Floats, names: str) -> Floats:
    """L with L L' = correlations. Pivoted Cholesky allows a singular matrix, and gives equal inputs equal rows."""
    if len(correlations) == 1:
        return correlations
    from scipy.linalg.lapack import dpstrf

    lower, pivots, rank, _ = dpstrf(correlations, tol=1e-14, lower=1)
    root = np.tril(lower)[np.argsort(pivots), :rank]
    if abs(root @ root.T - correlations).max() > _ROUNDING:
        raise ValueError(
            f"the correlations of {names} are impossible together: the matrix is not positive semidefinite"
        )
    return root


def normal_factor(group: Sequence[Error], correlation: Correlation) -> Floats:
    """Of shape (errors, rank), or (errors, errors, elements, 1) if the elements need different correlations."""
    stated = matrix(group, correlation)
    factor(stated, group)
    pairs = {
        (i, j): _between_normals(group[i], group[j], stated[i, j])
        for i, j in itertools.combinations(range(len(group)), 2)
    }
    matrices = np.tile(stated, (max(map(np.size, pairs.values()), default=1), 1, 1))
    for (i, j), needed in pairs.items():
        matrices[:, i, j] = matrices[:, j, i] = needed
    roots = [factor(each, group) for each in matrices]
    if len(roots) == 1:
        return roots[0]
    return np.stack([np.pad(root, ((0, 0), (0, len(group) - root.shape[1]))) for root in roots], axis=-1)[..., None]


def from_probability(error: Error, probability: Floats) -> Floats:
    """The error's quantiles, for probabilities of shape (independent draws, trials)."""
    if error.scipy is not None:
        inverse = getattr(error.scipy, "ppf", None) or error.scipy.icdf
        return inverse(probability.T.reshape(-1, *error.scale.shape)).reshape(probability.T.shape).T
    from scipy import stats

    standard: dict[str, tuple[Any, ...]] = {
        "uniform": (stats.uniform, -1, 2),
        "triangular": (stats.triang, 0.5, -1, 2),
        "arcsine": (stats.arcsine, -1, 2),
        "t": (stats.t, error.dof),
    }
    family, *parameters = standard[error.shape]
    return family.ppf(probability, *parameters)


def from_normal(error: Error, z: Floats) -> Floats:
    from scipy.special import ndtr

    return z if error.shape == "normal" else from_probability(error, np.clip(ndtr(z), 1e-16, 1 - 1e-16))


def _between_normals(a: Error, b: Error, stated: float) -> float | Floats:
    """The correlation that the normals need, for the errors to have the stated one.

    It is one number if that serves every element, or else one for each.
    """
    if stated == 0 or a.shape == b.shape == "normal" or min(a.dof, b.dof) <= 2:
        return stated
    from scipy.optimize import elementwise

    nodes, weights = np.polynomial.hermite_e.hermegauss(48)
    first, second = (axis.ravel() for axis in np.meshgrid(nodes, nodes))
    weights = np.outer(weights, weights).ravel() / weights.sum() ** 2
    count = a.independent_draws if a.scipy or b.scipy else 1  # only SciPy's elements can differ in shape

    def standardised(error: Error, z: Floats) -> Floats:
        x = from_normal(error, np.broadcast_to(z, (count, len(weights))))
        with np.errstate(all="ignore"):
            x = x - (x @ weights)[:, None]
            return x / np.sqrt(x**2 @ weights)[:, None]

    weighted = weights * standardised(a, first)

    def achieved(normals: Any) -> Floats:
        r = np.reshape(normals, (-1, 1))
        return np.sum(weighted * standardised(b, r * first + np.sqrt(1 - r**2) * second), axis=1)

    sign = np.sign(stated)
    # An element without a variance has no Pearson's r to reach, and its normals take the stated one.
    strongest = achieved(sign)
    for error in (error for error in (a, b) if error.scipy):
        strongest[~np.isfinite(error.scale.ravel())] = np.nan
    if (short := np.flatnonzero(abs(stated) > abs(strongest) + 1e-6)).size:
        raise ValueError(
            f"the correlation of {a.name} and {b.name} cannot be {stated:g}: their distributions allow "
            f"{strongest[short[0]]:.3f}{f' in element {short[0]}' if count > 1 else ''}"
        )
    needed = np.where(np.isnan(strongest), stated, sign)
    if not (free := np.flatnonzero(abs(stated) < abs(strongest) - _ROUNDING)).size:
        return needed

    def miss(r: Floats, elements: Any) -> Floats:
        needed[elements] = r
        return achieved(needed)[elements] - stated

    needed[free] = elementwise.find_root(miss, sorted((0.0, sign)), args=(free,), tolerances={"xatol": 1e-12}).x
    return needed if np.ptp(needed) > _ROUNDING else needed[0]
