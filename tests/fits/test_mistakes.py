"""Calls that would give a wrong number in silence give the right one, or are refused."""

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from numpy.testing import assert_allclose

TABLE = pd.DataFrame({"x": [0.0, 1, 2, 3], "y": [0.0, 1, 1, 3], "u": [0.1, 0.2, 0.3, 0.4]})
X, Y, U = TABLE.to_numpy().T
COVARIANCE = np.diag(U**2) + 0.001


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        (TABLE["x"], TABLE[["y"]], {}, r"x \(4,\).*y \(4, 1\)"),
        (TABLE[["x"]], TABLE["y"], {}, r"x \(4, 1\).*y \(4,\)"),
        (X, Y[:, None], {}, r"x \(4,\), y \(4, 1\).*y.ravel\(\)"),
        (X[:, None], Y, {}, r"x \(4, 1\), y \(4,\).*x.ravel\(\)"),
        (TABLE[["x"]], TABLE[["y"]], {}, r"x \(4, 1\), y \(4, 1\).*fit of one point"),
        (X[:, None], Y[:, None], {"intercept": False}, "fit of one point"),
        (X, np.c_[Y, Y], {}, r"x \(4,\), y \(4, 2\).*transpose"),
        (X, Y, {"sigma": U[:, None]}, r"sigma \(4, 1\).*sigma.ravel\(\)"),
        (X, Y, {"sigma": np.diag(U**2)}, r"sigma \(4, 4\).*covariance matrix"),
        (X, Y, {"sigma": COVARIANCE}, "covariance matrix"),
        (X, [Y, Y, Y, Y], {"sigma": COVARIANCE}, "covariance matrix"),
        (X, Y, {"sigma": U, "sigma_x": COVARIANCE}, "sigma_x looks like a covariance matrix"),
    ],
)
def test_shapes_that_would_broadcast_into_nonsense(either, x, y, options, message):
    with pytest.raises(ValueError, match=message):
        either.polyfit(x, y, 1, **options)


def test_a_column_in_a_power_fit(either):
    with pytest.raises(ValueError, match=r"y \(4, 1\)"):
        either.power_fit(X + 1, Y[:, None] + 1)


@pytest.mark.parametrize("sigma", [0.5, U, U[:, None], np.tile(U, (4, 1)), np.full((4, 4), 0.5)])
def test_a_square_batch_is_no_mistake(either, sigma):
    assert_allclose(either.polyfit(X, np.outer([1, 2, 3, 4], X), 1, sigma=sigma).coef[:, 1], [1, 2, 3, 4])


@pytest.mark.parametrize("options", [{}, {"sigma": 0.1}, {"sigma": 0.1, "sigma_x": 0.1}])
@pytest.mark.parametrize(
    ("x", "degree"),
    [
        ([0.3, 0.1 + 0.2, 0.3], 1),
        ([0.3, 0.1 + 0.2, 1.0], 2),
        (1e9 * np.array([0.3, 0.1 + 0.2, 0.3, 1, 2]), 3),
        (np.float32([0.3, np.nextafter(np.float32(0.3), 1), 0.3]), 1),
        (np.full(7, 10**18 + 12_345_678), 1),
        ([0.3, 0.1 + 0.2] * 300, 1),
    ],
)
def test_x_that_differ_by_rounding_alone(either, x, degree, options):
    fit = either.polyfit(x, np.arange(len(x)) % 2 + 1, degree, **options)
    assert not fit.ok
    assert np.isnan([*fit.coef, *fit.cov.flat, fit.r_squared, fit(0.3)]).all()


def test_x_that_differ_by_rounding_in_a_power_fit(either):
    assert not either.power_fit([1, np.nextafter(1, 2), 1], [1, 2, 1]).ok


def test_x_that_differ_by_little_more_are_fitted(either):
    assert either.polyfit(2.0**40 + X, Y, 1).coef[1] == pytest.approx(0.9, rel=1e-12)


def test_masked_points_are_left_out(either):
    y = np.ma.masked_equal([2, 4, 999, 8], 999)
    for masked in (y, [y, y], (y, y), [[y], [y]], list(y), pd.Series([2, 4, pd.NA, 8], dtype="Float64")):
        assert_allclose(either.polyfit(X, masked, 1).coef, 2)
        assert_allclose(either.polyfit(masked, 1 + X, 1).coef[..., 1], 0.5)
        assert_allclose(either.polyfit(X, [2, 4, 999, 8], 1, sigma=masked).coef, 2)
        assert_allclose(either.power_fit(1 + X, masked).coef[..., 1], 1)
    assert_allclose(either.polyfit(X, X, 1)([y]), [[2, 4, np.nan, 8]])


def test_labels_that_disagree_are_refused(either):
    assert either.polyfit(TABLE["x"], TABLE["y"], 1).coef[1] == pytest.approx(0.9)
    grid = xr.DataArray(np.arange(1.0, 17).reshape(4, 4), dims=("run", "point"))
    for call in (
        lambda: either.polyfit(TABLE["x"], TABLE["y"][::-1], 1),
        lambda: either.polyfit(TABLE["x"], TABLE["y"], 1, sigma=TABLE["u"][::-1]),
        lambda: either.power_fit(TABLE["u"], TABLE["u"][::-1]),
        lambda: either.polyfit(grid, grid.T, 1),
    ):
        with pytest.raises(ValueError, match="pair by position"):
            call()


def test_units_are_refused(either):
    heads = pint.Quantity(Y + 1, "mm")
    for call in (
        lambda: either.polyfit(X, heads, 1),
        lambda: either.polyfit(X, [heads, heads], 1),
        lambda: either.polyfit(X, Y, 1, sigma=heads[0]),
        lambda: either.power_fit(heads, U),
        lambda: either.polyfit(X, Y, 1)(heads),
    ):
        with pytest.raises(ValueError, match="carries a unit"):
            call()
