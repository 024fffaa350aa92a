"""Least-squares fits of many data sets at once. The points lie on the last axis."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore._support import threads
from hlcore._support.fit_arguments import MAX_DEGREE as MAX_DEGREE
from hlcore._support.fit_arguments import count_terms, fits_shape, rounding
from hlcore._support.inputs import as_arrays
from hlcore.errors import DomainWarning
from hlcore.fits.batches import Batch, Model
from hlcore.fits.result import Fit as Fit
from hlcore.fits.result import Solution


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
    arrays = as_arrays({"x": x, "y": y} | errors)
    model = Model(terms, not intercept, *rounding(arrays["x"]))
    shape = fits_shape(arrays, terms)
    batch = Batch(list(arrays.values()), shape, model)
    solution = Solution(*batch.fit(), shape[:-1], through_origin=not intercept)
    if batch.may_be_outside:
        _refuse(solution, [arrays["sigma"] <= 0], "every sigma must be positive")
    if sigma_x is not None:
        _refuse(solution, [arrays["sigma_x"] < 0], "no sigma_x may be negative")
    return solution.fit()


def power_fit(x: ArrayLike, y: ArrayLike) -> Fit:
    """Fit y = coef[0] * x**coef[1] by least squares in logs, as spreadsheets do. R squared is in logs too."""
    arrays = as_arrays({"x": x, "y": y})
    model = Model(2, False, *rounding(arrays["x"], in_logs=True))
    shape = fits_shape(arrays, 2)
    batch = Batch(list(arrays.values()), shape, model, in_logs=True)
    solution = Solution(*batch.fit(), shape[:-1], in_logs=True)
    if batch.may_be_outside:
        _refuse(solution, [array <= 0 for array in arrays.values()], "a power law needs positive x and y")
    return solution.fit()


def _refuse(solution: Solution, bad_points: list[NDArray[Any]], cause: str) -> None:
    outside = np.zeros(solution.batch, bool)
    for array in bad_points:
        if array.any():  # much faster than along an axis
            outside |= np.any(np.atleast_1d(array), axis=-1)
    if outside.any():
        np.copyto(solution.by_fit(solution.curves), np.nan, where=outside)
        if not threads.in_trial.get():
            message = f"{outside.sum()} of {outside.size} fits are outside the domain and gave NaN: {cause}"
            warnings.warn(message, DomainWarning, stacklevel=3)
