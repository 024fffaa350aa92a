"""Least-squares fits of many data sets at once. The points lie on the last axis."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore import _threads
from hlcore._arrays import FloatOrArray, Floats, aligned_empty, as_numbers, broadcast_shape
from hlcore.errors import DomainWarning
from hlcore.kernels.machinery.packs import LANES, whole_packs
from hlcore.kernels.statistics import fits as kernels

MAX_DEGREE = 20
_CHUNK = 2**18  # points copied at a time from strided, partly broadcast or non-float64 arguments


@dataclass(frozen=True, eq=False)
class Fit:
    """A batch of fits. Where `ok` is false there were too few distinct points, and the rest is NaN."""

    coef: Floats
    cov: Floats
    r_squared: FloatOrArray
    ok: Any
    _centred: Floats = field(repr=False)
    _centre: Floats = field(repr=False)
    _scale: Floats = field(repr=False)
    _in_logs: bool = field(repr=False, default=False)

    def __call__(self, x: ArrayLike) -> FloatOrArray:
        """Evaluate at one x, or at points on the last axis. This keeps digits that `coef` loses far from 0."""
        at = as_numbers("x", x).astype(np.float64)
        per_fit = (..., None) if at.ndim and self._centre.ndim else ...
        with np.errstate(all="ignore"):
            t = ((np.log(at) if self._in_logs else at) - self._centre[per_fit]) * self._scale[per_fit]
            y = np.where(np.isnan(t), np.nan, self._centred[-1, ...][per_fit])
            for j in range(len(self._centred) - 2, -1, -1):
                y = y * t + self._centred[j, ...][per_fit]
            y = np.exp(y) if self._in_logs else y
        return y if y.ndim else float(y)


def polyfit(x: ArrayLike, y: ArrayLike, degree: int, *, sigma: ArrayLike | None = None) -> Fit:
    """Fit y = coef[0] + coef[1] x + ..., leaving out points that are not finite.

    `sigma` is each y's standard uncertainty: it weights the fit and sets `cov`. Without it, `cov` comes
    from the scatter of the residuals.
    """
    if not isinstance(degree, (int, np.integer)) or not 0 <= degree <= MAX_DEGREE:
        raise ValueError(f"degree must be a whole number from 0 to {MAX_DEGREE}, not {degree!r}")
    arrays = {"x": as_numbers("x", x), "y": as_numbers("y", y)}
    if sigma is not None:
        arrays["sigma"] = as_numbers("sigma", sigma)
    table = _fit_table(arrays, int(degree) + 1)
    if sigma is not None:
        _refuse(table, [arrays["sigma"]], "every sigma must be positive")
    return _as_fit(table, int(degree) + 1, in_logs=False)


def power_fit(x: ArrayLike, y: ArrayLike) -> Fit:
    """Fit y = coef[0] * x**coef[1] by least squares in logs, as spreadsheets do. R squared is in logs too."""
    arrays = {"x": as_numbers("x", x), "y": as_numbers("y", y)}
    table = _fit_table({name: logarithm(array) for name, array in arrays.items()}, 2)
    _refuse(table, list(arrays.values()), "a power law needs positive x and y")
    fit = _as_fit(table, 2, in_logs=True)
    fit.coef[..., 0] = factor = np.exp(fit.coef[..., 0])
    fit.cov[..., 0, :] *= factor[..., None]
    fit.cov[..., :, 0] *= factor[..., None]
    return fit


def logarithm(array: NDArray[Any]) -> Floats:
    out = np.empty(array.shape)
    kernels.logarithms(np.require(array, np.float64, ["C", "A"]).reshape(-1), out.reshape(-1))
    return out


def _fit_table(arrays: dict[str, NDArray[Any]], terms: int) -> Floats:
    """Run the kernel. Its results lie along the first axis, and the batch along the others."""
    shape = broadcast_shape(arrays)
    if not shape or (shape[-1] < terms and 0 not in shape[:-1]):
        raise ValueError(f"{terms} coefficients need at least {terms} points on the last axis, not shape {shape}")
    fits, count = math.prod(shape[:-1]), max(shape[-1], 1)
    step = max(_CHUNK // count // LANES, 1) * LANES
    table = aligned_empty(kernels.OUT_COEFFICIENTS + (2 + terms) * terms, whole_packs(fits))

    def fit_chunks(first_chunk: int, last_chunk: int) -> int:
        points = aligned_empty(*kernels.points_shape(count, terms))
        for start in range(first_chunk * step, min(last_chunk * step, fits), step):
            stop = min(start + step, fits)
            x, y, *given = (_data_sets(array, shape, start, stop) for array in arrays.values())
            sigma = given[0] if given else np.empty((0, 0))
            kernels.polynomial_fits(x, y, sigma, terms, stop - start, table, start, points)
        return 0

    _threads.split(fit_chunks, math.ceil(fits / step), grain=1)
    return table[:, :fits].reshape(len(table), *shape[:-1])


def _data_sets(array: NDArray[Any], shape: tuple[int, ...], start: int, stop: int) -> Floats:
    if math.prod(array.shape[:-1]) == 1:
        rows = np.broadcast_to(array.reshape(1, -1), (1, shape[-1]))
    elif array.shape == shape and array.flags.c_contiguous:
        rows = array.reshape(-1, shape[-1])[start:stop]
    else:
        rows = np.broadcast_to(array, shape)[np.unravel_index(np.arange(start, stop), shape[:-1])]
    return np.require(rows, np.float64, ["C", "A"])


def _refuse(table: Floats, positive: list[NDArray[Any]], cause: str) -> None:
    outside = np.zeros(table.shape[1:], bool)
    for array in positive:
        outside |= np.any(np.atleast_1d(array) <= 0, axis=-1)
    if outside.any():
        np.copyto(table, np.nan, where=outside)
        if not _threads.in_trial.get():
            message = f"{outside.sum()} of {outside.size} fits are outside the domain and gave NaN: {cause}"
            warnings.warn(message, DomainWarning, stacklevel=3)


def _as_fit(table: Floats, terms: int, *, in_logs: bool) -> Fit:
    batch = table.shape[1:]
    centred, coef, cov = np.split(table[kernels.OUT_COEFFICIENTS :], [terms, 2 * terms])
    r_squared, ok = table[kernels.OUT_R_SQUARED], np.isfinite(coef[0])
    return Fit(
        np.moveaxis(coef, 0, -1),
        np.moveaxis(cov.reshape(terms, terms, *batch), (0, 1), (-2, -1)),
        r_squared if batch else float(r_squared),
        ok if batch else bool(ok),
        centred,
        table[kernels.OUT_CENTRE, ...],
        table[kernels.OUT_SCALE, ...],
        in_logs,
    )
