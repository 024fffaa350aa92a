"""Least-squares fits of many data sets at once. The points lie on the last axis."""

from __future__ import annotations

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
    """Fit a polynomial by least squares to one data set, or to each of a large batch.

    The curve is y = c0 + c1 x + c2 x^2 + ... The points lie on the last axis, and any earlier axes are the batch. The
    arguments broadcast together, so all the fits may share one x. A point that is masked or not finite in any argument
    is left out of its fit. A fit's result depends on neither the rest of the batch nor the number of threads.

    Parameters
    ----------
    x, y : array_like
        The points, as plain numbers in any one unit each.
    degree : int
        The highest power of x, from 0 to 20.
    sigma : array_like, optional
        The standard uncertainty of each y, in its unit. It weights the fit and sets `cov`. Without it the points have
        equal weights, and `cov` is estimated from the residuals.
    sigma_x : array_like, optional
        The standard uncertainty of each x, in its unit. It needs `sigma`, and makes the fit an orthogonal distance
        regression. For a line that is the solution of York et al., Am. J. Phys. 72, 367 (2004).
    intercept : bool, default True
        If false, the curve passes through the origin: c0 is 0, and R squared is taken about y = 0.

    Returns
    -------
    Fit
        The coefficients are in rising powers, the reverse of `numpy.polyfit`. A fit is not `ok` if it has too few
        distinct x, or if they are so unevenly spread for its degree that rounding errors would swamp the curve.

    Raises
    ------
    ValueError
        If there are fewer points than coefficients, or the shapes suggest a mistake, such as data in columns.

    Warns
    -----
    DomainWarning
        If a `sigma` is not positive, or a `sigma_x` is negative. Those fits are not `ok`.

    Examples
    --------
    >>> import hlcore as hl
    >>> hl.polyfit([0, 1, 2, 3], [0, 1, 1, 3], 1)
    Fit(y = c0 + c1 x: c0 = -0.10 ± 0.49, c1 = 0.90 ± 0.26, R² = 0.852632; ± standard uncertainty)

    Two data sets that share their x, one with a missing reading:

    >>> y = [[2, 5, 10, 17], [3, 9, float("nan"), 33]]
    >>> hl.polyfit([1, 2, 3, 4], y, 2)["c2"].round(6)
    array([1., 2.])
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
    """Fit the power law y = c0 x^c1 as a straight line in logarithms, as a spreadsheet's trendline does.

    This suits errors that are a constant share of y. For errors of a constant size, use `curve_fit`. Batches and
    missing points are as in `polyfit`.

    Parameters
    ----------
    x, y : array_like
        The points, on the last axis. All must be positive.

    Returns
    -------
    Fit
        The factor c0 and the exponent c1. R squared is that of the logarithms, and `cov` is carried from them to first
        order.

    Warns
    -----
    DomainWarning
        If an x or a y is not positive. Those fits are not `ok`.

    Examples
    --------
    >>> import hlcore as hl
    >>> flow, head_loss = [1, 2, 4, 8], [3, 11, 50, 190]
    >>> round(hl.power_fit(flow, head_loss)["c1"], 2)
    2.01
    """
    arrays = as_arrays({"x": x, "y": y})
    batch = Batch(arrays, 2, in_logs=True)
    solution = batch.solve()
    if batch.may_be_outside:
        bad_points = [array <= 0 for array in arrays.values()]
        solution.discard(outside_domain(solution.batch, bad_points, "a power law needs positive x and y"))
    return solution.fit()
