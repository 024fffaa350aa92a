"""Correlated errors, drawn through correlated normals (a Gaussian copula).

A copula weakens the correlation of errors that are not normal, so the normals get the correlation at which
the errors themselves have the stated one. SciPy is imported only when there is a correlation: it is slow to load.
"""

import itertools
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from hlcore._arrays import Floats
from hlcore._text import suggestion
from hlcore.uncertainty.problem import Error

Correlation = Mapping[tuple[str, str], float]
_ROUNDING = 1e-10


def groups(errors: Sequence[Error], correlation: Correlation) -> list[list[Error]]:
    """Split the errors into groups that are independent of each other. Refuse a pair that makes no sense."""
    by_name = {error.name: error for error in errors}
    leader = {name: name for name in by_name}
    for pair, value in correlation.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise ValueError(f"a correlation is keyed by two different input names, not {pair!r}")
        for name in pair:
            if name not in by_name:
                raise ValueError(
                    f"the correlation names {name!r}, which is no uncertain input; {suggestion(name, by_name)}"
                )
        if not isinstance(value, Real) or not -1 <= value <= 1:
            raise ValueError(f"the correlation of {pair[0]} and {pair[1]} must be from -1 to 1, not {value!r}")
        if correlation.get(pair[::-1], value) != value:
            raise ValueError(f"the correlation of {pair[0]} and {pair[1]} is given twice, with different values")
        if by_name[pair[0]].independent_draws != by_name[pair[1]].independent_draws:
            raise ValueError(f"{pair[0]} and {pair[1]} cannot be correlated: their errors do not pair up one to one")
        if value:
            joined, target = leader[pair[1]], leader[pair[0]]
            leader = {name: target if head == joined else head for name, head in leader.items()}
    return [[error for error in errors if leader[error.name] == head] for head in dict.fromkeys(leader.values())]


def matrix(group: Sequence[Error], correlation: Correlation) -> Floats:
    def stated(a: str, b: str) -> float:
        return 1.0 if a == b else correlation.get((a, b), correlation.get((b, a), 0.0))

    return np.array([[stated(a.name, b.name) for b in group] for a in group], float)


def factor(correlations: Floats, group: Sequence[Error]) -> Floats:
    """L with L L' = correlations. Pivoted Cholesky allows a singular matrix, and gives equal inputs equal rows."""
    if len(group) == 1:
        return correlations
    from scipy.linalg.lapack import dpstrf

    lower, pivots, rank, _ = dpstrf(correlations, tol=1e-14, lower=1)
    root = np.tril(lower)[np.argsort(pivots), :rank]
    if abs(root @ root.T - correlations).max() > _ROUNDING:
        names = ", ".join(error.name for error in group)
        raise ValueError(
            f"the correlations of {names} are impossible together: the matrix is not positive semidefinite"
        )
    return root


def normal_factor(group: Sequence[Error], correlation: Correlation) -> Floats:
    stated = matrix(group, correlation)
    factor(stated, group)
    for i, j in itertools.combinations(range(len(group)), 2):
        stated[i, j] = stated[j, i] = _between_normals(group[i], group[j], stated[i, j])
    return factor(stated, group)


def from_probability(error: Error, probability: Floats) -> Floats:
    """The error's quantiles, for probabilities of shape (independent draws, trials)."""
    if error.scipy is not None:
        inverse = getattr(error.scipy, "ppf", None) or error.scipy.icdf
        return inverse(probability.T.reshape(-1, *error.scale.shape)).reshape(probability.T.shape).T
    from scipy import stats

    standard: dict[str, Any] = {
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


def _between_normals(a: Error, b: Error, stated: float) -> float:
    has_variance = all(error.dof > 2 and np.isfinite(error.scale).all() for error in (a, b))
    if stated == 0 or a.shape == b.shape == "normal" or not has_variance:
        return stated
    from scipy.optimize import brentq

    nodes, weights = np.polynomial.hermite_e.hermegauss(48)
    first, second = (axis.ravel() for axis in np.meshgrid(nodes, nodes))

    def achieved(normals: float) -> float:
        pairs = (a, first), (b, normals * first + np.sqrt(1 - normals**2) * second)
        x, y = (from_normal(error, np.tile(z, (error.scale.size if error.scipy else 1, 1)))[0] for error, z in pairs)
        covariance = np.cov(x, y, aweights=np.outer(weights, weights).ravel(), ddof=0)
        return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])

    sign = np.sign(stated)
    strongest = achieved(sign)
    if abs(stated) > abs(strongest) + 1e-6:
        raise ValueError(
            f"the correlation of {a.name} and {b.name} cannot be {stated:g}: their distributions allow {strongest:.3f}"
        )
    return sign if abs(stated) >= abs(strongest) - _ROUNDING else brentq(lambda r: achieved(r) - stated, 0, sign)
