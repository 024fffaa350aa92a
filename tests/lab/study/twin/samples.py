"""What the readings within each row say of their scatter: how it grows, and whether they follow one another.

`rows` is a list with an array for each row, of shape (samples, series), about that row's mean.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hlcore._support.inputs import Floats

_COSINES = 16  # to which the correlation time is fitted
_TIMES = np.geomspace(1e-3, 0.5, 28)  # the correlation times to try, as fractions of a row's length


class Scatter(NamedTuple):
    deviation: Floats  # of one reading, in each row
    dof: int


def are_serial(rows: Sequence[Floats]) -> bool:
    """Whether von Neumann's ratio or the two slowest cosines are 2 standard deviations from independent samples'."""
    for series in range(rows[0].shape[1]):
        scores = []
        for x in (row[:, series] for row in rows):
            if (n := len(x)) >= 5 and x.any():
                ratio = np.sum(np.diff(x) ** 2) / (x @ x)
                slowest = np.sum((_cosines(n)[1:3] @ x) ** 2) / (x @ x)  # distributed as Beta(1, (n - 3) / 2)
                alike = (2 - ratio) / math.sqrt(4 * (n - 2) / (n**2 - 1))
                slow = (slowest - 2 / (n - 1)) / math.sqrt(4 * (n - 3) / ((n - 1) ** 2 * (n + 1)))
                scores.append([alike, slow])
        if scores and np.sum(scores, axis=0).max() > 2 * math.sqrt(len(scores)):
            return True
    return False


def contrasts(rows: Sequence[Floats], serial: bool) -> list[Floats]:
    """For each row, a value for each degree of freedom, whose variance is the count times that of the row's mean."""
    terms = [_cosines(len(row))[1:] @ row for row in rows]
    if not serial:
        return terms
    counts = [len(row) for row in rows if len(row) > 1]
    alikes = np.exp(-1 / (_TIMES * np.median(counts)))
    likeliest = [min(alikes, key=functools.partial(_deviance, terms, series)) for series in range(rows[0].shape[1])]
    most = min(max(math.ceil(20 / len(counts)), 3), 8)  # so that there are about 20 in all
    found = []
    for row in terms:
        kept = row[: min(max((len(row) + 1) // 4, 1), most)]
        variances = np.transpose([_cosine_variances(alike, len(row) + 1) for alike in likeliest])
        found.append(kept * np.sqrt(variances[0] / variances[1 : len(kept) + 1]))
    return found


@functools.lru_cache(maxsize=16)
def _cosines(n: int) -> Floats:
    """The orthonormal cosine transform, whose first term is the mean's."""
    basis = np.cos(np.pi * np.outer(np.arange(n), np.arange(n) + 0.5) / n)
    return basis / np.linalg.norm(basis, axis=1, keepdims=True)


@functools.lru_cache(maxsize=256)
def _cosine_variances(alike: float, n: int) -> Floats:
    """Under a first-order autoregression of unit variance, in which neighbours correlate by `alike`."""
    basis = _cosines(n)[: _COSINES + 1]
    lags = abs(np.subtract.outer(np.arange(n), np.arange(n)))
    return np.diag(basis @ alike**lags @ basis.T)


def _deviance(terms: Sequence[Floats], series: int, alike: float) -> float:
    """-2 log likelihood of one series' first cosines, with each row at its own scale."""
    total = 0.0
    for row in terms:
        if (slowest := row[:_COSINES, series]).any():
            variances = _cosine_variances(alike, len(row) + 1)[1:]
            total += len(slowest) * math.log(np.sum(slowest**2 / variances)) + np.log(variances).sum()
    return total


def scatter(by_row: Sequence[Floats], size: Floats, flow: Floats) -> Scatter:
    """From one series' contrasts: pooled, unless likely shapes, averaged by their posterior, differ much from that."""
    squares = np.array([row @ row for row in by_row])
    dofs = np.array([len(row) for row in by_row])
    dof = int(dofs.sum())
    pooled = Scatter(np.full(len(dofs), math.sqrt(squares.sum() / max(dof, 1))), dof)
    if dof < 4 or np.count_nonzero(squares) < 2:
        return pooled

    size, flow = (np.maximum(abs(each) / abs(each).max(), 1e-4) for each in (size, flow))
    shapes = [(0.45, np.ones_like(size)), (0.25, size)]
    shapes += [(0.2 / 5, np.hypot(size, size.min() ** knee)) for knee in (0.1, 0.3, 0.5, 0.7, 0.9)]
    shapes += [(0.1 / 7, flow**power) for power in (-2, -1, 0.5, 1, 1.5, 2, 3)]
    deviations = np.array([shape * math.sqrt(np.sum(squares / shape**2) / dof) for _, shape in shapes])
    log_posterior = np.log([prior for prior, _ in shapes]) - np.log(deviations) @ dofs
    deviation = np.average(deviations, axis=0, weights=np.exp(log_posterior - log_posterior.max()))
    return pooled if np.all(abs(np.log(deviation / pooled.deviation)) < 0.25) else Scatter(deviation, dof - 1)


def pooled_correlation(by_row: Sequence[Floats], scatters: Sequence[Scatter]) -> Floats:
    """Between the series, from their contrasts. One with no scatter has zeros."""
    deviations = np.transpose([each.deviation for each in scatters])
    standard = np.vstack([row / np.where(u > 0, u, 1.0) for row, u in zip(by_row, deviations, strict=True)])
    norms = np.linalg.norm(standard, axis=0)
    standard = standard / np.where(norms > 0, norms, 1.0)
    return standard.T @ standard
