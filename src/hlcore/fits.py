"""Least-squares fits of many data sets at once. The points lie on the last axis."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore import _threads
from hlcore._arrays import FloatOrArray, Floats, aligned_empty, as_numbers
from hlcore._fit_arguments import MAX_DEGREE as MAX_DEGREE
from hlcore._fit_arguments import count_terms, fits_shape, rounding
from hlcore.errors import DomainWarning
from hlcore.kernels.machinery.packs import LANES, whole_packs
from hlcore.kernels.statistics import fits as kernels
from hlcore.kernels.statistics.uncertain_x_fits import DATA_ROWS, uncertain_x_fits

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
    _through_origin: bool = field(repr=False, default=False)

    def __call__(self, x: ArrayLike) -> FloatOrArray:
        """Evaluate at one x, or at points on the last axis. This keeps digits that `coef` loses far from 0."""
        at = as_numbers("x", x).astype(np.float64)
        per_fit = (..., None) if at.ndim and self._centre.ndim else ...
        with np.errstate(all="ignore"):
            t = ((np.log(at) if self._in_logs else at) - self._centre[per_fit]) * self._scale[per_fit]
            y = np.where(np.isnan(t), np.nan, self._centred[-1, ...][per_fit])
            for j in range(len(self._centred) - 2, -1, -1):
                y = y * t + self._centred[j, ...][per_fit]
            y = np.exp(y) if self._in_logs else y * at if self._through_origin else y
        return y if y.ndim else float(y)


def polyfit(
    x: ArrayLike,
    y: ArrayLike,
    degree: int,
    *,
    sigma: ArrayLike | None = None,
    sigma_x: ArrayLike | None = None,
    intercept: bool = True,
) -> Fit:
    """Fit y = coef[0] + coef[1] x + ..., leaving out points that are masked or not finite.

    `sigma` is each y's standard uncertainty: it weights the fit and sets `cov`. Without it, `cov` comes
    from the scatter of the residuals. `sigma_x` is each x's, and makes the fit an orthogonal distance regression,
    which for a line is York's. Without an `intercept`, coef[0] is 0 and R squared is taken about 0.
    """
    terms = count_terms(degree, intercept)
    errors = {name: value for name, value in (("sigma", sigma), ("sigma_x", sigma_x)) if value is not None}
    arrays = {name: as_numbers(name, value) for name, value in ({"x": x, "y": y} | errors).items()}
    table = _fit_table(arrays, terms, not intercept, rounding(arrays["x"]))
    if sigma is not None:
        _refuse(table, [arrays["sigma"] <= 0], "every sigma must be positive")
    if sigma_x is not None:
        _refuse(table, [arrays["sigma_x"] < 0], "no sigma_x may be negative")
    return _as_fit(table, terms, in_logs=False, through_origin=not intercept)


def power_fit(x: ArrayLike, y: ArrayLike) -> Fit:
    """Fit y = coef[0] * x**coef[1] by least squares in logs, as spreadsheets do. R squared is in logs too."""
    arrays = {"x": as_numbers("x", x), "y": as_numbers("y", y)}
    logs = {name: logarithm(array) for name, array in arrays.items()}
    table = _fit_table(logs, 2, False, rounding(arrays["x"], in_logs=True))
    _refuse(table, [array <= 0 for array in arrays.values()], "a power law needs positive x and y")
    fit = _as_fit(table, 2, in_logs=True, through_origin=False)
    fit.coef[..., 0] = factor = np.exp(fit.coef[..., 0])
    fit.cov[..., 0, :] *= factor[..., None]
    fit.cov[..., :, 0] *= factor[..., None]
    return fit


def logarithm(array: NDArray[Any]) -> Floats:
    out = np.empty(array.shape)
    kernels.logarithms(np.require(array, np.float64, ["C", "A"]).reshape(-1), out.reshape(-1))
    return out


def _fit_table(arrays: dict[str, NDArray[Any]], terms: int, through_origin: bool, noise: tuple[float, float]) -> Floats:
    """Run the kernel. Its results lie along the first axis, and the batch along the others."""
    shape = fits_shape(arrays, terms)
    fits, count = math.prod(shape[:-1]), max(shape[-1], 1)
    step = max(_CHUNK // count // LANES, 1) * LANES
    table = aligned_empty(kernels.OUT_COEFFICIENTS + (2 + terms) * terms, whole_packs(fits))

    def fit_chunks(first_chunk: int, last_chunk: int) -> int:
        points = aligned_empty(*kernels.points_shape(count, terms))
        for start in range(first_chunk * step, min(last_chunk * step, fits), step):
            stop = min(start + step, fits)
            x, y, *given = (_data_sets(array, shape, start, stop) for array in arrays.values())
            settings = terms, through_origin, *noise, table, start, stop - start, points
            if "sigma_x" in arrays:
                uncertain_x_fits(x, y, given[0], given[1], *settings, aligned_empty(DATA_ROWS, points.shape[1]))
            else:
                kernels.polynomial_fits(x, y, given[0] if given else np.empty((0, 0)), *settings)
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


def _refuse(table: Floats, bad_points: list[NDArray[Any]], cause: str) -> None:
    outside = np.zeros(table.shape[1:], bool)
    for array in bad_points:
        outside |= np.any(np.atleast_1d(array), axis=-1)
    if outside.any():
        np.copyto(table, np.nan, where=outside)
        if not _threads.in_trial.get():
            message = f"{outside.sum()} of {outside.size} fits are outside the domain and gave NaN: {cause}"
            warnings.warn(message, DomainWarning, stacklevel=3)


def _as_fit(table: Floats, terms: int, *, in_logs: bool, through_origin: bool) -> Fit:
    batch = table.shape[1:]
    centred, coef, cov = np.split(table[kernels.OUT_COEFFICIENTS :], [terms, 2 * terms])
    r_squared, ok = table[kernels.OUT_R_SQUARED], np.isfinite(coef[0])
    cov = cov.reshape(terms, terms, *batch)
    if through_origin:
        coef = np.where(ok, np.pad(coef, [(1, 0)] + [(0, 0)] * len(batch)), np.nan)
        cov = np.where(ok, np.pad(cov, [(1, 0)] * 2 + [(0, 0)] * len(batch)), np.nan)
    return Fit(
        np.moveaxis(coef, 0, -1),
        np.moveaxis(cov, (0, 1), (-2, -1)),
        r_squared if batch else float(r_squared),
        ok if batch else bool(ok),
        centred,
        table[kernels.OUT_CENTRE, ...],
        table[kernels.OUT_SCALE, ...],
        in_logs,
        through_origin,
    )
