"""What the samples within each row say about the error of that row's mean.

A logger's samples may be serially correlated, and the error of their mean is then set by their slowest fluctuations.
Those are the first terms of a row's discrete cosine transform. The terms are nearly independent, so each gives one
degree of freedom to an estimate of the mean's variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.lab.study.definition import Study

_LEAST_TO_JUDGE = 5  # samples in a row
_SIGNIFICANT = 2.0  # standard deviations, one-sided
_COSINES = 16  # to which the correlation time is fitted
_LEAST_KEPT = 3  # cosines in each row
_WANTED_DOF = 20  # cosines in all rows
_TIMES = np.geomspace(1e-3, 0.5, 28)  # correlation times to try, as fractions of a row's length


class Spread(NamedTuple):
    """`products[row]` over `dof[row]` estimates the covariance of that row's means, times its count."""

    products: Floats
    dof: Floats
    independent: Floats  # of each series, about how many independent samples a usual row holds


@dataclass(frozen=True, eq=False)
class Samples:
    """Series that were sampled together, with a column for each. The samples of a row are adjacent, and in order."""

    row: NDArray[np.int64]
    values: Floats
    rows: int
    in_sequence: bool
    index: NDArray[np.intp]  # of each sample among a quantity's repeats

    @classmethod
    def of(cls, study: Study, names: Sequence[str]) -> "Samples":
        """The repeats at which all of these quantities were read."""
        repeats = [each for name in names if (each := study.quantities[name].repeats)]
        values = np.column_stack([each.values for each in repeats])
        whole = np.flatnonzero(~np.isnan(values).any(axis=1))
        return cls(repeats[0].row[whole], values[whole], len(study.rows), repeats[0].in_sequence, whole)

    @cached_property
    def counts(self) -> NDArray[np.int64]:
        return np.bincount(self.row, minlength=self.rows)

    @cached_property
    def means(self) -> Floats:
        return self._sums(self.values) / np.maximum(self.counts, 1)[:, None]

    @cached_property
    def deviations(self) -> Floats:
        deviations = self.values - self.means[self.row]
        return np.where(abs(deviations) > 1e-13 * abs(self.values), deviations, 0.0)  # not the mean's rounding

    def combined(self, weights: Floats) -> "Samples":
        """Sums of the series, by weights of shape (rows, sums, series). One that cancels is exactly zero."""
        terms = weights[self.row] * self.deviations[:, None, :]
        sums = terms.sum(axis=2)
        return replace(self, values=sums * (abs(sums).sum(axis=0) > 1e-7 * abs(terms).sum(axis=(0, 2))))

    def contrasts(self, most: int) -> tuple[NDArray[np.intp], Floats]:
        """Helmert's contrasts of the first series in rows of at `most` so many samples, and the sample that each adds.

        They are independent, and scatter as a sample does. A row's farthest sample comes last, and enters only one.
        """
        order = np.lexsort((abs(self.deviations[:, 0]), self.row))
        deviations, before = self.deviations[order, 0], self._places
        used = (before > 0) & (self.counts[self.row] <= most)
        sums_before = np.cumsum(deviations) - deviations  # each row's deviations add up to zero
        return order[used], (before * deviations - sums_before)[used] / np.sqrt(before * (before + 1))[used]

    def are_serial(self) -> bool:
        """Whether neighbours are alike (von Neumann's ratio), or the slowest fluctuations too large, in any series."""
        if not self.in_sequence:
            return False
        n = self.counts[:, None]
        squares = self._sums(self.deviations**2)
        steps = np.diff(self.deviations, axis=0, prepend=0.0) * (self._places > 0)[:, None]
        slowest = np.sum(self._cosines[:, :2] ** 2, axis=1)
        judged = (n >= _LEAST_TO_JUDGE) & (squares > 0)
        with np.errstate(all="ignore"):
            von_neumann = (2 - self._sums(steps**2) / squares) / np.sqrt(4 * (n - 2) / (n * n - 1))
            slow = (slowest / squares - 2 / (n - 1)) / np.sqrt(4 * (n - 3) / ((n - 1) ** 2 * (n + 1)))
            scores = [np.sum(z, axis=0, where=judged) / np.sqrt(judged.sum(axis=0)) for z in (von_neumann, slow)]
        return bool(np.any(np.array(scores) > _SIGNIFICANT))

    def spread(self, serial: bool) -> Spread:
        """The sums of products: of the deviations, or for `serial` samples of their first cosine terms."""
        usual = float(np.median(self.counts[self.counts > 1].tolist() or [1]))
        series = self.values.shape[1]
        if not serial:
            products = [self._sums(self.deviations * self.deviations[:, [k]]) for k in range(series)]
            return Spread(np.stack(products, axis=1), np.maximum(self.counts - 1.0, 0), np.full(series, usual))
        wanted = np.clip(-(-_WANTED_DOF // np.count_nonzero(self.counts > 1)), _LEAST_KEPT, _COSINES // 2)
        kept = np.clip(self.counts // 4, 1, wanted) * (self.counts > 1)
        tried = [cosine_variances(np.exp(-1 / (time * usual)), self.counts, _COSINES) for time in _TIMES]
        best = np.argmin([self._deviance(variances[:, 1:]) for variances in tried], axis=0)
        variances = np.stack([tried[index] for index in best], axis=2)
        # Each term is scaled to have the variance of the mean, under the likeliest correlation time.
        as_means = self._cosines * np.sqrt(variances[:, :1] / variances[:, 1:])
        as_means *= (np.arange(_COSINES) < kept[:, None])[..., None]
        independent = np.minimum(usual, 1 / (2 * _TIMES[best]))
        return Spread(as_means.mT @ as_means, kept.astype(float), independent)

    def _sums(self, values: Floats) -> Floats:
        return np.column_stack([np.bincount(self.row, column, self.rows) for column in values.T])

    @cached_property
    def _places(self) -> NDArray[np.int64]:
        return np.arange(len(self.row)) - (np.cumsum(self.counts) - self.counts)[self.row]

    @cached_property
    def _cosines(self) -> Floats:
        """The first terms of each row's orthonormal cosine transform, after the mean: (rows, terms, series)."""
        n = self.counts[self.row]
        angles = np.pi * (self._places + 0.5) / n
        scaled = self.deviations * np.sqrt(2 / n)[:, None]
        terms = [self._sums(scaled * (np.cos(k * angles) * (k < n))[:, None]) for k in range(1, _COSINES + 1)]
        return np.stack(terms, axis=1)

    def _deviance(self, variances: Floats) -> Floats:
        """-2 log likelihood of each series' cosines, with each row at its own scale."""
        exist = np.arange(1, _COSINES + 1) < self.counts[:, None]
        squares = np.sum(self._cosines**2 / variances[..., None], axis=1)
        with np.errstate(all="ignore"):
            by_row = exist.sum(axis=1)[:, None] * np.log(squares) + np.sum(np.log(variances) * exist, axis=1)[:, None]
        return np.sum(by_row, axis=0, where=squares > 0)


def cosine_variances(rho: float, counts: NDArray[np.int64], last: int) -> Floats:
    """Of cosine terms 0 to `last` in rows of these lengths, where unit samples k apart correlate by `rho` ** k."""
    n = np.maximum(counts, 1)[:, None]
    k = np.arange(last + 1)
    angle = np.pi * np.minimum(k / n, 1.0)
    denominator = (1 - rho) ** 2 + 4 * rho * np.sin(angle / 2) ** 2
    end_effect = np.where(k, 4, 2) / n * rho * ((1 - rho) * np.cos(angle / 2)) ** 2 * (1 - (-1.0) ** k * rho**n)
    return (1 - rho**2) / denominator - end_effect / denominator**2
