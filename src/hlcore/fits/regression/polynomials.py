"""Polynomials as laws. They are in Chebyshev's basis over the span of x, which keeps the digits that powers lose."""

import functools

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.law import Axis, Law, Polynomial, X
from hlcore.program.expression import Expression, as_expression, name, total


def polynomial_law(title: str, form: Polynomial, span: tuple[float, float], x_axis: Axis, y_axis: Axis) -> Law:
    """`span` is on the x axis. Without an intercept, x multiplies each term."""
    low, high = span
    return Law(
        name=title,
        expression=_series(form),
        start={f"a{k}": 0.0 for k in range(form.degree + form.intercept)},
        constants={"low": low, "half": (high - low) / 2 or 1.0},
        x_axis=x_axis,
        y_axis=y_axis,
        polynomial=form,
    )


@functools.cache
def _series(form: Polynomial) -> Expression:
    count = form.degree + form.intercept
    t = (X - name("low")) / name("half") - 1
    basis = [as_expression(1.0), t]
    while len(basis) < count:
        basis.append(2 * t * basis[-1] - basis[-2])
    series = total(name(f"a{k}") * basis[k] for k in range(count))
    return series if form.intercept else X * series


def to_powers(law: Law) -> Floats:
    """The matrix that turns such a law's coefficients into those of the powers of x, from the 0th."""
    assert law.polynomial
    count, low, half = len(law.start), law.constants["low"], law.constants["half"]
    times_t = np.eye(count, k=-1) / half - (low / half + 1) * np.eye(count)
    columns = [np.eye(count)[0], times_t[:, 0]]
    while len(columns) < count:
        columns.append(2 * times_t @ columns[-1] - columns[-2])
    return np.eye(law.polynomial.degree + 1)[:, -count:] @ np.transpose(columns[:count])
