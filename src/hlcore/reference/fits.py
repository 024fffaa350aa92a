"""Least squares one data set at a time, by QR on x mapped to [-1, 1]."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from hlcore.errors import DomainWarning
from hlcore.reference._contract import Floats


@dataclass(frozen=True, eq=False)
class Fit:
    coef: Floats
    cov: Floats
    r_squared: Any
    ok: Any
    curves: Any

    def __call__(self, x: ArrayLike) -> Any:
        at = np.asarray(x, float)
        if not self.curves.ndim:
            return self.curves.item()(at)
        curves = self.curves[..., None] if at.ndim else self.curves
        return np.vectorize(lambda curve, point: curve(point), otypes=[float])(curves, at)


def _fit_one(x: Floats, y: Floats, sigma: Floats, terms: int, scale_by_scatter: bool) -> tuple:
    keep = np.isfinite(x) & np.isfinite(y) & np.isfinite(sigma)
    x, y, sigma = x[keep], y[keep], sigma[keep]
    if len(set(x)) < terms:
        return np.nan, np.nan, np.nan, Polynomial([np.nan])
    centre, half_range = (x.max() + x.min()) / 2, np.ptp(x) / 2 or 1.0
    q, r = np.linalg.qr(np.vander((x - centre) / half_range, terms, increasing=True) / sigma[:, None])
    centred = Polynomial(np.linalg.solve(r, q.T @ (y / sigma)))
    residual = np.sum(((y - centred((x - centre) / half_range)) / sigma) ** 2)
    spread = np.sum(((y - np.average(y, weights=sigma**-2)) / sigma) ** 2)

    expansion = np.zeros((terms, terms))  # column j holds ((x - centre) / half_range)**j in powers of x
    for j in range(terms):
        expansion[: j + 1, j] = (Polynomial([-centre / half_range, 1 / half_range]) ** j).coef
    coef, root = expansion @ np.asarray(centred.coef, float), expansion @ np.linalg.inv(r)
    variance = 1.0 if not scale_by_scatter else residual / (len(x) - terms) if len(x) > terms else np.nan
    r_squared = 1 - residual / spread if np.ptp(y) else np.nan
    return coef, variance * root @ root.T, r_squared, lambda at: centred((at - centre) / half_range)


def _without(outside: Any, y: Floats) -> Floats:
    if outside.any():
        warnings.warn(f"{outside.sum()} of {outside.size} fits are outside the domain", DomainWarning, stacklevel=3)
    return np.where(outside[..., None], np.nan, y)


def polyfit(x: ArrayLike, y: ArrayLike, degree: int, *, sigma: ArrayLike | None = None) -> Fit:
    xs, ys, sigmas = np.broadcast_arrays(*(np.asarray(a, float) for a in (x, y, 1.0 if sigma is None else sigma)))
    batch, terms = xs.shape[:-1], degree + 1
    if degree < 0 or not xs.ndim or xs.shape[-1] < terms:
        raise ValueError(f"cannot fit degree {degree} to points of shape {xs.shape}")
    ys = _without(np.any(sigmas <= 0, axis=-1), ys)
    coef, cov = np.empty((*batch, terms)), np.empty((*batch, terms, terms))
    r_squared, curves = np.empty(batch), np.empty(batch, object)
    for i in np.ndindex(batch):
        coef[i], cov[i], r_squared[i], curves[i] = _fit_one(xs[i], ys[i], sigmas[i], terms, sigma is None)
    return Fit(coef, cov, r_squared[()], np.isfinite(coef[..., 0]), curves)


def power_fit(x: ArrayLike, y: ArrayLike) -> Fit:
    xs, ys = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    with np.errstate(all="ignore"):
        line = polyfit(np.log(xs), np.log(_without(np.any((xs <= 0) | (ys <= 0), axis=-1), ys)), 1)
    factor, exponent = np.exp(line.coef[..., 0]), line.coef[..., 1]
    slopes = np.stack([factor, np.ones_like(factor)], axis=-1)
    curves = np.empty(factor.shape, object)
    for i in np.ndindex(factor.shape):
        curves[i] = lambda at, i=i: factor[i] * at ** exponent[i]
    cov = line.cov * slopes[..., :, None] * slopes[..., None, :]
    return Fit(np.stack([factor, exponent], axis=-1), cov, line.r_squared, line.ok, curves)
