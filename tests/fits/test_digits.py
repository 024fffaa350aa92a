"""Low degrees take a quick path. It keeps its digits or hands the fit over, and no fit's bits depend on another's."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hlcore as hl

EVEN = np.linspace(0, 1, 21)
DESIGNS = {
    "even": EVEN,
    "far from the origin": 1e6 + EVEN,
    "three decades": 1000**EVEN,
    "two clusters": np.r_[EVEN[:10] / 100, 1 + EVEN[10:] / 100],
    "one far point": np.r_[EVEN[1:], 300],
    "tiny": 1e-45 * (1 + EVEN),
    "huge": 1e45 * (1 + EVEN),
}


def exact_fit(x, y, degree):
    """The curve at x, the covariance and R squared."""
    with mpmath.workdps(400):
        design = mpmath.matrix([[mpmath.mpf(value) ** j for j in range(degree + 1)] for value in x])
        inverse, readings = (design.T * design) ** -1, mpmath.matrix(y.tolist())
        curve = design * (inverse * (design.T * readings))
        squares = mpmath.norm(readings - curve) ** 2
        spread = mpmath.norm(readings - mpmath.fsum(readings) / len(y)) ** 2
        cov = inverse * squares / (len(x) - degree - 1)
        return np.array(list(curve), float), np.array(cov.tolist(), float), float(1 - squares / spread)


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("name", DESIGNS)
def test_against_exact_arithmetic(name, degree):
    x, y = DESIGNS[name], 3 + EVEN + np.random.default_rng(0).normal(0, 0.1, len(EVEN))
    curve, cov, r_squared = exact_fit(x, y, degree)
    fit = hl.polyfit(x, y, degree)
    # At a far point the terms of the curve are large, and cancel.
    assert_allclose(fit(x), curve, rtol=1e-10 if name == "one far point" else 1e-13)
    assert_allclose(fit.cov, cov, rtol=1e-11 if name == "one far point" else 2e-13)
    assert fit.r_squared == pytest.approx(r_squared, abs=1e-13)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_small_residuals_keep_their_digits(degree):
    y = 1e3 + EVEN + np.random.default_rng(1).normal(0, 1e-8, len(EVEN))
    assert_allclose(hl.polyfit(EVEN, y, degree).cov, exact_fit(EVEN, y, degree)[1], rtol=1e-7)


@pytest.mark.parametrize("size", [1e-300, 1e300])
def test_y_of_any_size(size):
    assert_allclose(hl.polyfit(EVEN, size * (1 + 2 * EVEN + 3 * EVEN**2), 2).coef / size, [1, 2, 3], rtol=1e-13)


def test_a_constant_y_has_no_slope_and_no_r_squared(either):
    fit = either.polyfit(EVEN, np.full(21, 0.1), 1)
    assert_allclose(fit.coef, [0.1, 0], atol=1e-16)
    assert np.isnan(fit.r_squared)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("count", [5, 12])
@pytest.mark.parametrize("shared", ["neither", "x", "y"])
def test_a_fit_has_the_same_bits_alone_and_among_any_others(shared, count, degree):
    x, y = np.random.default_rng(2).uniform(1, 2, (2, 27, count))
    x[3, -1], x[9], x[17, 0], y[4, 0], y[26, 1], y[12] = 1e4, 1.5, np.nan, np.nan, np.inf, 7.0
    x, y = x[0] if shared == "x" else x, y[0] if shared == "y" else y
    batch = hl.polyfit(x, y, degree)
    for i, (own_x, own_y) in enumerate(zip(*np.broadcast_arrays(x, y), strict=True)):
        alone = hl.polyfit(own_x, own_y, degree)
        for name in ("coef", "cov", "r_squared", "ok"):
            assert_array_equal(getattr(alone, name), getattr(batch, name)[i])
        assert_array_equal(alone(1.25), batch(1.25)[i])


@pytest.mark.parametrize("gaps", [slice(0), slice(None, None, 1000), slice(None)])
def test_one_x_over_many_chunks_and_threads(gaps):
    generator = np.random.default_rng(3)
    x, y = generator.random(40), generator.random((2 * 6552 + 1, 40))
    y[gaps, 7] = np.nan
    hl.set_threads(1)
    own = hl.polyfit(np.tile(x, (len(y), 1)), y, 3)
    hl.set_threads(3)
    shared = hl.polyfit(x, y, 3)
    assert shared.ok.all()
    assert_array_equal(shared.coef, own.coef)
    assert_array_equal(shared.cov, own.cov)


@pytest.mark.parametrize("count", [12, 600])
@pytest.mark.parametrize("missing", [[0], [0, 8], [1, -1]])
def test_a_point_that_is_left_out_leaves_no_trace(count, missing):
    x, y, sigma = np.random.default_rng(4).uniform(1, 2, (3, count))
    kept = np.delete(np.arange(count), missing)
    coef, cov = np.polyfit(x[kept], y[kept], 2, w=1 / sigma[kept], cov="unscaled")
    x[missing], y[missing], sigma[missing] = 1e200, -1e200, np.nan
    fit = hl.polyfit(x, y, 2, sigma=sigma)
    assert_allclose(fit.coef, coef[::-1], rtol=1e-10)
    assert_allclose(fit.cov, cov[::-1, ::-1], rtol=1e-10)


CLUSTERED = {
    "four decades": np.geomspace(1e3, 1e7, 20),
    "eight decades": np.geomspace(1, 1e8, 40),
    "one far point": np.r_[EVEN, 1e4],
    "three clusters": np.add.outer([0, 1, 2], EVEN[:8] / 100).ravel(),
    "long": np.r_[np.linspace(0, 1, 600), 30],
}


@pytest.mark.filterwarnings("ignore:Polyfit may be poorly conditioned")
@pytest.mark.parametrize("name", CLUSTERED)
def test_a_fit_on_clustered_x_is_as_good_as_numpys_or_not_ok(either, name):
    x = CLUSTERED[name]
    y = np.random.default_rng(5).normal(1, 0.01, len(x))
    fits = {degree: either.polyfit(x, y, degree) for degree in (2, 9, 10, 12, 14, 16, 18)}
    for degree, fit in fits.items():
        numpys = np.linalg.norm(np.polyval(np.polyfit(x, y, degree), x) - y)
        assert np.linalg.norm(fit(x) - y) <= 1.001 * numpys if fit.ok else np.isnan(fit.coef).all()
    assert fits[2].ok
    assert not fits[18].ok


@pytest.mark.parametrize("options", [{}, {"intercept": False}, {"sigma": 0.01}, {"sigma": 0.01, "sigma_x": 0.0}])
def test_a_curve_that_rounding_swamps_fails_alone(either, options):
    x = [CLUSTERED["four decades"], np.linspace(1e3, 1e7, 20)]
    y = np.random.default_rng(5).normal(1, 0.01, 20)
    assert either.polyfit(x, y, 16, **options).ok.tolist() == [False, True]


def test_the_highest_degree_still_interpolates_even_points(either):
    y = np.random.default_rng(5).normal(size=21)
    assert_allclose(either.polyfit(EVEN, y, 20)(EVEN), y, atol=1e-6)
