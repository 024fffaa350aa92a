"""Errors of any shapes with a stated Pearson's r, made from correlated normals."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import hermite_e

from hlcore._support.inputs import Floats
from hlcore.reference.pipes import bisect
from tests.lab.study.twin.tails import normal_tail, student_quantile

Shape = tuple[str, float]  # with its degrees of freedom
_GRID = np.linspace(-9, 9, 721)
_ORDERS = 60


def correlated(normals: Sequence[Floats], shapes: Sequence[Shape], pearson: Floats) -> list[Floats]:
    """Standard draws of these shapes, from independent normal ones."""
    between_normals = np.eye(len(shapes))
    for i, j in itertools.combinations(range(len(shapes)), 2):
        between_normals[i, j] = between_normals[j, i] = _between_normals(shapes[i], shapes[j], pearson[i, j])
    mixed = np.tensordot(_pivoted_cholesky(between_normals), normals, 1)
    return [_from_normal(z, *shape) for z, shape in zip(mixed, shapes, strict=True)]


def _from_normal(z: Floats, shape: str, dof: float) -> Floats:
    """The value of this shape that has as much probability beyond it."""
    if shape == "normal":
        return z
    tail = normal_tail(abs(z))
    if shape == "t":
        return np.sign(z) * student_quantile(tail, dof)
    size = {"uniform": 1 - 2 * tail, "triangular": 1 - np.sqrt(2 * tail), "arcsine": np.cos(np.pi * tail)}
    return np.sign(z) * size[shape]


def _hermite_series(shape: Shape) -> Floats:
    """An error of unit variance, in the orthonormal Hermite polynomials of its normal."""
    norms = np.sqrt([float(math.factorial(order)) for order in range(_ORDERS + 1)])
    series = (_from_normal(_GRID, *shape) * np.exp(-(_GRID**2) / 2)) @ hermite_e.hermevander(_GRID, _ORDERS) / norms
    return series / np.linalg.norm(series)


def _between_normals(first: Shape, second: Shape, pearson: float) -> float:
    """By Mehler's formula the errors' r is a power series in the normals'. An error with no variance has no r."""
    if pearson == 0 or first[0] == second[0] == "normal" or min(first[1], second[1]) <= 2:
        return pearson
    series = _hermite_series(first) * _hermite_series(second)
    if abs(pearson) > series.sum() + 1e-6:
        raise ValueError(f"a {first[0]} and a {second[0]} error cannot have a correlation of {pearson}")
    if abs(pearson) > series.sum() - 1e-10:
        return math.copysign(1.0, pearson)
    # Every shape is symmetric, so the series is odd.
    return math.copysign(bisect(lambda r: r ** np.arange(len(series)) @ series - abs(pearson), 1e-300, 1.0), pearson)


def _pivoted_cholesky(correlations: Floats) -> Floats:
    """Each column takes the error with the most variance left, so the matrix may be singular."""
    root = np.zeros_like(correlations)
    left = correlations
    for column in range(len(root)):
        pivot = np.argmax(left.diagonal())
        if left[pivot, pivot] > 1e-14:
            root[:, column] = left[pivot] / np.sqrt(left[pivot, pivot])
            left = correlations - root @ root.T
    if abs(left).max() > 1e-10:
        raise ValueError("the correlations are impossible together")
    return root
