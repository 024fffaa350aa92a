"""A batch of fits as users see it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import FloatOrArray, Floats, aligned_empty
from hlcore._support.inputs import as_numbers
from hlcore.fits.summary import Summary
from hlcore.kernels.machinery.packs import LANES
from hlcore.kernels.statistics.fits.tables import (
    CENTRE,
    COEFFICIENTS,
    FACTOR_REACH,
    R_SQUARED,
    SCALE,
    covariances,
    power_laws,
)


@dataclass(frozen=True, eq=False)
class Solution:
    """The kernels' two tables, and what follows from them. It holds nothing of x or y, which may change."""

    curves: Floats
    designs: Floats
    batch: tuple[int, ...]
    in_logs: bool = False
    through_origin: bool = False

    @property
    def terms(self) -> int:
        return (len(self.curves) - COEFFICIENTS) // 2

    def by_fit(self, table: Floats) -> Floats:
        """A view with the batch's axes in place of the columns. They have length 1 in a shared design."""
        shape = self.batch if table.shape[1] == self.curves.shape[1] else (1,) * len(self.batch)
        return table[:, : math.prod(shape)].reshape(len(table), *shape)

    def fit(self) -> "Fit":
        curves = self.by_fit(self.curves)
        coef = curves[COEFFICIENTS : COEFFICIENTS + self.terms]
        r_squared, ok = curves[R_SQUARED], np.isfinite(coef[0])
        if self.in_logs:
            coef = self.by_fit(self._power_laws())
        if self.through_origin:
            coef = np.concatenate([np.where(ok, 0.0, np.nan)[None], coef])
        coef = coef.transpose(*range(1, coef.ndim), 0)
        return Fit(coef, r_squared, ok, self) if ok.ndim else Fit(coef, float(r_squared), bool(ok), self)

    def _power_laws(self) -> Floats:
        """NumPy's exp would take a twentieth of the whole fit's time."""
        laws, logs = np.empty((2, self.curves.shape[1])), self.curves[COEFFICIENTS]
        if not power_laws(self.curves, laws):
            np.exp(logs, out=laws[0], where=abs(logs) > FACTOR_REACH)
        return laws

    def covariance(self) -> Floats:
        table = aligned_empty(self.terms**2, self.curves.shape[1])
        covariances(self.curves, self.designs, self.terms, table)
        cov = self.by_fit(table).reshape(self.terms, self.terms, *self.batch)
        if self.in_logs:
            factor = np.exp(self.by_fit(self.curves)[COEFFICIENTS])
            cov[0] *= factor
            cov[:, 0] *= factor
        if self.through_origin:
            cov = np.pad(cov, [(1, 0)] * 2 + [(0, 0)] * len(self.batch))
            np.copyto(cov, np.nan, where=~np.isfinite(self.by_fit(self.curves)[COEFFICIENTS]))
        return cov.transpose(*range(2, cov.ndim), 0, 1)

    def first_fits(self) -> "Fit":
        """At most a pack of them, in one row. Their covariance costs nothing, however large the batch."""
        curves, designs = (table[:, :LANES].copy() for table in (self.curves, self.designs))
        return replace(self, curves=curves, designs=designs, batch=(min(math.prod(self.batch), LANES),)).fit()

    def at(self, x: Floats) -> Floats:
        per_fit = (..., None) if x.ndim and self.batch else (...,)
        centre, scale = (self.by_fit(self.designs)[row, *per_fit] for row in (CENTRE, SCALE))
        centred = self.by_fit(self.curves)[COEFFICIENTS + self.terms :, *per_fit]
        with np.errstate(all="ignore"):
            t = ((np.log(x) if self.in_logs else x) - centre) * scale
            y = np.where(np.isnan(t), np.nan, centred[-1])
            for coefficient in centred[-2::-1]:
                y = y * t + coefficient
            return np.exp(y) if self.in_logs else y * x if self.through_origin else y


@dataclass(frozen=True, eq=False)
class Fit:
    """A batch of fits. Where `ok` is false there were too few distinct points, and the rest is NaN."""

    coef: Floats
    # Worked out on first use: writing it for every fit would take as long as the fit.
    cov: Floats = field(init=False, default=cast(Floats, cached_property(lambda fit: fit._solution.covariance())))
    r_squared: FloatOrArray
    ok: Any
    _solution: Solution

    def __call__(self, x: ArrayLike) -> FloatOrArray:
        """Evaluate at one x, or at points on the last axis. This keeps digits that `coef` loses far from 0."""
        y = self._solution.at(as_numbers("x", x).astype(np.float64))
        return y if y.ndim else float(y)

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> Summary:
        solution, first = self._solution, self._solution.first_fits()
        u = np.sqrt(np.diagonal(first.cov, axis1=1, axis2=2))
        return Summary(np.asarray(self.ok), first.coef, u, first.r_squared, solution.in_logs, solution.through_origin)
