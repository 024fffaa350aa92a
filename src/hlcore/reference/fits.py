"""Least squares one data set at a time, by QR on x mapped to [-1, 1]."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from hlcore._support.fit_arguments import coefficient, count_terms, fits_shape, rounding
from hlcore._support.inputs import as_arrays, as_numbers
from hlcore.errors import DomainWarning
from hlcore.reference._contract import Floats


@dataclass(frozen=True, eq=False)
class Fit:
    """The twin of `hlcore.Fit`. `curves` and `bands` hold each fit's value and standard uncertainty as functions."""

    coef: Floats
    cov: Floats
    r_squared: Any
    ok: Any
    curves: Any
    bands: Any
    names: tuple[str, ...]

    __iter__ = None

    def __getitem__(self, name: str) -> Floats | float:
        return coefficient(self.coef, self.names, name)

    def __call__(self, x: ArrayLike) -> Any:
        return _evaluate(self.curves, x)

    def u(self, x: ArrayLike) -> Any:
        """The twin of `hlcore.Fit.u`."""
        return _evaluate(self.bands, x)


def _evaluate(functions: Any, x: ArrayLike) -> Any:
    at = as_numbers("x", x).astype(float)
    if not functions.ndim:
        return functions.item()(at)
    functions = functions[..., None] if at.ndim else functions
    return np.vectorize(lambda function, point: function(point), otypes=[float])(functions, at)


@dataclass(frozen=True)
class _Curve:
    """A polynomial in (x - centre) / half_range, times x if it passes through the origin."""

    centred: Polynomial
    centre: float = 0.0
    half_range: float = 1.0
    through_origin: bool = False

    def __call__(self, x: Any, derivative: int = 0) -> Any:
        def of_order(order: int) -> Any:
            return self.centred.deriv(order)((x - self.centre) / self.half_range) / self.half_range**order

        if not self.through_origin:
            return of_order(derivative)
        return x * of_order(derivative) + (derivative * of_order(derivative - 1) if derivative else 0)


FAILED = np.nan, np.nan, np.nan, *[_Curve(Polynomial([np.nan]))] * 2


def _count_distinct(x: Floats, relative: float, absolute: float) -> int:
    distinct: list[float] = []
    for value in np.unique(x):
        if not distinct or value - distinct[-1] > relative * abs(value) + absolute:
            distinct.append(value)
    return len(distinct)


def _solve(x: Floats, y: Floats, sigma: Floats, terms: int, through_origin: bool) -> tuple[_Curve, Floats]:
    """The curve, and the R of its weighted design matrix."""
    centre, half_range = (x.max() + x.min()) / 2, np.ptp(x) / 2 or 1.0
    design = np.vander((x - centre) / half_range, terms, increasing=True) * (x[:, None] if through_origin else 1)
    q, r = np.linalg.qr(design / sigma[:, None])
    if np.any(abs(np.diag(r)[1:]) <= 1e-11 * abs(np.diag(r)[:-1])):
        raise np.linalg.LinAlgError("a power of x is rounding noise beside the lower ones")
    return _Curve(Polynomial(np.linalg.solve(r, q.T @ (y / sigma))), centre, half_range, through_origin), r


def _true_points(
    x: Floats, y: Floats, sigma: Floats, sigma_x: Floats, terms: int, through_origin: bool
) -> tuple[Floats, Floats, Floats]:
    """The true x, y carried there along the curve, and both errors as one in y. Their plain fit is the answer."""
    true_x, carried, combined, movement = x, y, sigma, np.inf
    for rounds in range(1000):
        curve, _ = _solve(true_x, carried, combined, terms, through_origin)
        slope, residual = curve(true_x, 1), y - curve(true_x)
        gradient = sigma_x**2 * slope * residual + sigma**2 * (x - true_x)
        variance = sigma**2 + (slope * sigma_x) ** 2
        step = gradient / np.maximum(variance - sigma_x**2 * residual * curve(true_x, 2), variance / 2)
        damping = 1.0 if rounds < 30 else 0.5
        true_x = true_x + damping * step
        slope, before = curve(true_x, 1), combined
        carried = y + slope * (true_x - x)
        combined = 1 / (damping / np.hypot(sigma, slope * sigma_x) + (1 - damping) / combined)
        along = np.maximum(abs(step) - 2 * np.spacing(abs(true_x)), 0) / curve.half_range
        last, movement = movement, np.mean(along + abs(combined / before - 1))
        if movement <= (1e-14 if movement < last else 1e-9):
            return true_x, carried, combined
    raise np.linalg.LinAlgError("the fit does not settle")


def _fit_one(points: Floats, terms: int, through_origin: bool, x_rounding: tuple[float, float]) -> tuple:
    """`points` has the rows x and y, and then sigma and sigma_x as far as they are given."""
    x, y, *errors = points[:, np.isfinite(points).all(axis=0)]
    if _count_distinct(x[x != 0] if through_origin else x, *x_rounding) < terms:
        return FAILED
    carried, sigma = y, errors[0] if errors else np.ones_like(y)
    try:
        if len(errors) == 2:
            x, carried, sigma = _true_points(x, y, sigma, errors[1], terms, through_origin)
        curve, r = _solve(x, carried, sigma, terms, through_origin)
    except np.linalg.LinAlgError:
        return FAILED
    residual = np.sum(((carried - curve(x)) / sigma) ** 2)
    spread = np.sum(((y - (0 if through_origin else np.average(y, weights=sigma**-2))) / sigma) ** 2)
    # Huge terms that cancel leave a rounding error, which must be small beside the residuals or the spread of y.
    sizes = Polynomial(np.r_[0, np.abs(curve.centred.coef[1:])])(abs(x - curve.centre) / curve.half_range)
    errors_squared = np.sum((2.0**-52 * sizes * (x if through_origin else 1) / sigma) ** 2)
    if terms > 2 and np.ptp(y) and errors_squared > 1e-4 * min(residual, spread) + 1e-12 * spread:
        return FAILED

    expansion = np.zeros((terms + 1, terms))  # column j holds the curve's term j in powers of x
    for j in range(terms):
        power = Polynomial([-curve.centre / curve.half_range, 1 / curve.half_range]) ** j
        expansion[1 : j + 2, j] = power.coef
    if not through_origin:  # the powers were placed one higher, as if multiplied by x
        expansion = expansion[1:]
    coef, root = expansion @ np.asarray(curve.centred.coef, float), expansion @ np.linalg.inv(r)
    variance = 1.0 if errors else residual / (len(x) - terms) if len(x) > terms else np.nan
    r_squared = 1 - residual / spread if (y.any() if through_origin else np.ptp(y)) else np.nan
    cov = variance * root @ root.T
    if through_origin:
        cov[0] = cov[:, 0] = 0
    # The columns of R's inverse are orthonormal polynomials, whose coefficients are uncorrelated.
    parts = [replace(curve, centred=Polynomial(column)) for column in np.linalg.inv(r).T]
    return coef, cov, r_squared, curve, lambda at: np.sqrt(variance * sum(part(at) ** 2 for part in parts))


def _fit_all(points: Floats, terms: int, through_origin: bool, x_rounding: tuple[float, float]) -> Fit:
    names = tuple(f"c{power}" for power in range(terms + through_origin))
    return fit_each(points, lambda each: _fit_one(each, terms, through_origin, x_rounding), names)


def fit_each(points: Floats, fit_one: Callable[[Floats], tuple], names: tuple[str, ...]) -> Fit:
    """`fit_one` gives a data set's coefficients, covariance, R squared, curve and band."""
    batch, size = points.shape[:-2], len(names)
    coef, cov = np.empty((*batch, size)), np.empty((*batch, size, size))
    r_squared, curves, bands = np.empty(batch), np.empty(batch, object), np.empty(batch, object)
    for i in np.ndindex(batch):
        coef[i], cov[i], r_squared[i], curves[i], bands[i] = fit_one(points[i])
    return Fit(coef, cov, r_squared[()], np.isfinite(coef[..., 0]), curves, bands, names)


def stacked(arrays: dict[str, Any], terms: int) -> Floats:
    """All the arguments as one array: the batch, then the argument, then the points."""
    shape = fits_shape(arrays, terms)
    return np.stack([np.broadcast_to(array, shape) for array in arrays.values()], axis=-2).astype(float)


def without(bad_points: Any, points: Floats) -> Floats:
    outside = bad_points.any(axis=(-2, -1))
    if outside.any():
        warnings.warn(f"{outside.sum()} of {outside.size} fits are outside the domain", DomainWarning, stacklevel=3)
    return np.where(outside[..., None, None], np.nan, points)


def polyfit(
    x: ArrayLike,
    y: ArrayLike,
    degree: int,
    *,
    sigma: ArrayLike | None = None,
    sigma_x: ArrayLike | None = None,
    intercept: bool = True,
) -> Fit:
    """The NumPy twin of `hlcore.polyfit`, which describes its arguments and its result."""
    terms = count_terms(degree, intercept)
    errors = {name: value for name, value in (("sigma", sigma), ("sigma_x", sigma_x)) if value is not None}
    arrays = as_arrays({"x": x, "y": y} | errors)
    points = stacked(arrays, terms)
    points = without(np.concatenate([points[..., 2:3, :] <= 0, points[..., 3:, :] < 0], axis=-2), points)
    return _fit_all(points, terms, not intercept, rounding(arrays["x"]))


def power_fit(x: ArrayLike, y: ArrayLike) -> Fit:
    """The NumPy twin of `hlcore.power_fit`, which describes its arguments and its result."""
    arrays = as_arrays({"x": x, "y": y})
    points = stacked(arrays, 2)
    line = _fit_all(np.log(without(points <= 0, points)), 2, False, rounding(arrays["x"], in_logs=True))
    factor, exponent = np.exp(line.coef[..., 0]), line.coef[..., 1]
    slopes = np.stack([factor, np.ones_like(factor)], axis=-1)
    curves, bands = np.empty(factor.shape, object), np.empty(factor.shape, object)
    for i in np.ndindex(factor.shape):
        curves[i] = lambda at, i=i: factor[i] * at ** exponent[i]
        bands[i] = lambda at, i=i: factor[i] * at ** exponent[i] * line.bands[i](np.log(at))
    cov = line.cov * slopes[..., :, None] * slopes[..., None, :]
    return replace(line, coef=np.stack([factor, exponent], axis=-1), cov=cov, curves=curves, bands=bands)
