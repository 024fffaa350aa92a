"""Least-squares fits of many data sets at once. The points lie on the last axis."""

from numpy.typing import ArrayLike

from hlcore._support.fit_arguments import MAX_DEGREE as MAX_DEGREE
from hlcore._support.fit_arguments import count_terms
from hlcore._support.inputs import as_arrays
from hlcore.fits.batches import Batch
from hlcore.fits.fit import Fit as Fit
from hlcore.fits.fit import outside_domain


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
    batch = Batch(arrays, terms, through_origin=not intercept)
    solution = batch.solve()
    if batch.may_be_outside:
        solution.discard(outside_domain(solution.batch, [arrays["sigma"] <= 0], "every sigma must be positive"))
    if sigma_x is not None:
        solution.discard(outside_domain(solution.batch, [arrays["sigma_x"] < 0], "no sigma_x may be negative"))
    return solution.fit()


def power_fit(x: ArrayLike, y: ArrayLike) -> Fit:
    """Fit y = coef[0] * x**coef[1] by least squares in logs, as spreadsheets do. R squared is in logs too."""
    arrays = as_arrays({"x": x, "y": y})
    batch = Batch(arrays, 2, in_logs=True)
    solution = batch.solve()
    if batch.may_be_outside:
        bad_points = [array <= 0 for array in arrays.values()]
        solution.discard(outside_domain(solution.batch, bad_points, "a power law needs positive x and y"))
    return solution.fit()
