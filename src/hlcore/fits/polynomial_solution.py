"""Polynomials and power laws as the kernels leave them, and the `Fit` that follows from that."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats, aligned_empty
from hlcore.fits.fit import Fit
from hlcore.kernels.machinery.packs import LANES
from hlcore.kernels.statistics.polyfit.tables import (
    CENTRE,
    COEFFICIENTS,
    LARGEST_LOG,
    R_SQUARED,
    SCALE,
    VARIANCE,
    covariances,
    design_rows,
    power_laws,
)


@dataclass(frozen=True, eq=False)
class PolynomialSolution:
    """The `Solution` of `polyfit` and `power_fit`. `tables` describes the curves and the designs."""

    curves: Floats
    designs: Floats
    batch: tuple[int, ...]
    in_logs: bool = False
    through_origin: bool = False

    @property
    def terms(self) -> int:
        return (len(self.curves) - COEFFICIENTS) // 2

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"c{power}" for power in range(self.terms + 1 if self.through_origin else self.terms))

    @property
    def formula(self) -> str:
        terms = [name + {0: "", 1: " x"}.get(power, f" x^{power}") for power, name in enumerate(self.names)]
        terms = terms[-self.terms :] if self.terms <= 4 else [*terms[-self.terms :][:2], "...", terms[-1]]
        return "c0 x^c1" if self.in_logs else " + ".join(terms)

    def discard(self, fits: NDArray[np.bool_]) -> None:
        if fits.any():
            np.copyto(self.by_fit(self.curves), np.nan, where=fits)

    def by_fit(self, table: Floats) -> Floats:
        """A view with the batch's axes in place of the columns. They have length 1 in a shared design."""
        shape = self.batch if table.shape[1] == self.curves.shape[1] else (1,) * len(self.batch)
        return table[:, : math.prod(shape)].reshape(len(table), *shape)

    def fit(self) -> Fit:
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
            np.exp(logs, out=laws[0], where=abs(logs) > LARGEST_LOG)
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

    def first_fits(self) -> Fit:
        curves, designs = (table[:, :LANES].copy() for table in (self.curves, self.designs))
        return replace(self, curves=curves, designs=designs, batch=(min(math.prod(self.batch), LANES),)).fit()

    def at(self, x: Floats) -> Floats:
        curves, _, t = self._against(x)
        with np.errstate(all="ignore"):
            y = _horner(curves[COEFFICIENTS + self.terms : -1], curves[-1], t)
            return np.exp(y) if self.in_logs else y * x if self.through_origin else y

    def u_at(self, x: Floats) -> Floats:
        """The orthogonal polynomials' coefficients are uncorrelated, so their variances add and nothing cancels."""
        curves, designs, t = self._against(x)
        with np.errstate(all="ignore"):
            polynomials = (designs[design_rows(k) : design_rows(k + 1)] for k in range(self.terms))
            leverage = sum(rows[-1] * _horner(rows[:-1], 1.0, t) ** 2 for rows in polynomials)
            u = np.sqrt(curves[VARIANCE] * leverage)
            u = u * self.at(x) if self.in_logs else u * abs(x) if self.through_origin else u
        return np.where(np.isfinite(curves[COEFFICIENTS]), u, np.nan)

    def _against(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The two tables, with rows that broadcast against x, and x as each fit's centred and scaled t."""
        curves, designs = self.by_fit(self.curves), self.by_fit(self.designs)
        if x.ndim and self.batch:
            curves, designs = curves[..., None], designs[..., None]
        with np.errstate(all="ignore"):
            return curves, designs, ((np.log(x) if self.in_logs else x) - designs[CENTRE]) * designs[SCALE]


def _horner(lower: Floats, highest: Floats | float, t: Floats) -> Floats:
    value = np.where(np.isnan(t), np.nan, highest)
    for coefficient in lower[::-1]:
        value = value * t + coefficient
    return value
