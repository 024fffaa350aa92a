"""`sigma_x` and `intercept=False`."""

import mpmath
import numpy as np
import pytest
from numpy.polynomial.polynomial import polyder, polyval
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import least_squares

import hlcore as hl
from hlcore.fits import batches

# Pearson's points with York's weights.
X = np.array([0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4])
Y = np.array([5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5])
U_X = np.array([1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1]) ** -0.5
U_Y = np.array([1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500]) ** -0.5


def readings(shape, seed=0):
    generator = np.random.default_rng(seed)
    true_x = np.linspace(1, 5, shape[-1])
    sigma, sigma_x = generator.uniform(0.03, 0.12, (2, *shape))
    x, y = generator.normal(true_x, sigma_x), generator.normal(polyval(true_x, [0, 2, 0.3]), sigma)
    return x, y, {"sigma": sigma, "sigma_x": sigma_x}


def test_yorks_line(either):
    fit = either.polyfit(X, Y, 1, sigma=U_Y, sigma_x=U_X)
    assert_allclose(fit.coef, [5.47991022, -0.480533407], rtol=2e-9)
    assert_allclose(np.sqrt(np.diag(fit.cov)), [0.294971, 0.057985], atol=5e-7)
    assert np.sum((Y - fit(X)) ** 2 / (U_Y**2 + (fit.coef[1] * U_X) ** 2)) == pytest.approx(11.866353, abs=5e-7)


def test_yorks_line_is_the_same_with_the_axes_swapped_or_far_away(either):
    assert 1 / either.polyfit(Y, X, 1, sigma=U_X, sigma_x=U_Y).coef[1] == pytest.approx(-0.480533407, rel=2e-9)
    assert either.polyfit(X + 1e6, Y + 1e6, 1, sigma=U_Y, sigma_x=U_X).coef[1] == pytest.approx(-0.480533407, rel=1e-8)


@pytest.mark.parametrize("sigma_x", [None, 0.0])
def test_the_line_of_iso_28037(either, sigma_x):
    fit = either.polyfit(np.arange(1, 7), [3.3, 5.6, 7.1, 9.3, 10.7, 12.1], 1, sigma=0.5, sigma_x=sigma_x)
    assert_allclose([*fit.coef, *np.sqrt(np.diag(fit.cov))], [1.866667, 1.757143, 0.465475, 0.119523], atol=5e-7)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_against_scipy_solving_for_the_true_x_too(either, degree, intercept):
    x, y, errors = readings((12,))
    first, terms = int(not intercept), degree + intercept

    def residuals(unknowns):
        curve, true_x = np.r_[[0] * first, unknowns[:terms]], unknowns[terms:]
        return np.r_[(y - polyval(true_x, curve)) / errors["sigma"], (x - true_x) / errors["sigma_x"]]

    best = least_squares(residuals, np.r_[np.ones(terms), x], "cs", ftol=None, xtol=1e-15, gtol=None)
    fit = either.polyfit(x, y, degree, intercept=intercept, **errors)
    assert_allclose(fit.coef[first:], best.x[:terms], atol=1e-6)
    assert_allclose(fit.cov[first:, first:], np.linalg.inv(best.jac.T @ best.jac)[:terms, :terms], rtol=1e-6)
    weights = 1 / (errors["sigma"] ** 2 + (polyval(best.x[terms:], polyder(fit.coef)) * errors["sigma_x"]) ** 2)
    spread = weights @ (y - intercept * np.average(y, weights=weights)) ** 2
    assert 1 - fit.r_squared == pytest.approx(2 * best.cost / spread, rel=1e-6)


def test_the_intervals_hold_the_true_curve():
    x, y, errors = readings((4000, 12))
    fit = hl.polyfit(x, y, 2, **errors)
    held = abs(fit.coef - [0, 2, 0.3]) < 1.96 * np.sqrt(np.diagonal(fit.cov, axis1=1, axis2=2))
    assert_allclose(held.mean(axis=0), 0.95, atol=0.012)


@pytest.mark.parametrize(("degree", "intercept"), [(1, True), (2, True), (2, False)])
@pytest.mark.parametrize("shape", [(11, 9), (2, 600)])
def test_a_batch_agrees_with_its_twin_and_with_each_fit_alone(shape, degree, intercept):
    x, y, errors = readings(shape)
    y[0, 2] = errors["sigma_x"][1, 0] = np.nan
    fast, plain = (module.polyfit(x, y, degree, intercept=intercept, **errors) for module in (hl, hl.reference))
    assert fast.ok.all()
    for name in ("coef", "cov", "r_squared"):
        assert_allclose(getattr(fast, name), getattr(plain, name), rtol=1e-8)
    for i in range(len(x)):
        alone = hl.polyfit(x[i], y[i], degree, intercept=intercept, **{name: u[i] for name, u in errors.items()})
        assert_array_equal(alone.coef, fast.coef[i])


def exact_line(x, y, sigma, sigma_x, start, origin):
    """The line of least chi-squared, as its value at `origin` and its slope."""
    with mpmath.workdps(60):
        x, y, sigma, sigma_x = (np.array([*map(mpmath.mpf, values)]) for values in (x, y, sigma, sigma_x))

        def intercept_and_chi_squared(slope):
            weights = 1 / (sigma**2 + (sigma_x * slope) ** 2)
            intercept = weights @ (y - x * slope) / weights.sum()
            return intercept, weights @ (y - x * slope - intercept) ** 2

        slope = mpmath.findroot(lambda b: mpmath.diff(lambda b: intercept_and_chi_squared(b)[1], b), start)
        return float(intercept_and_chi_squared(slope)[0] + slope * origin), float(slope)


@pytest.mark.parametrize("origin", [0.0, 1e6])
def test_the_quick_method_takes_yorks_line_and_keeps_its_digits(monkeypatch, origin):
    monkeypatch.delattr(batches, "uncertain_x_fits")
    fit = hl.polyfit(X + origin, Y, 1, sigma=U_Y, sigma_x=U_X)
    assert_allclose([fit(origin), fit["c1"]], exact_line(X + origin, Y, U_Y, U_X, -0.48, origin), rtol=2e-15)


def test_lines_that_settle_slowly_or_have_gaps_change_no_bit_of_their_neighbours():
    generator = np.random.default_rng(2)
    x, y = generator.normal(np.linspace(0, 1, 8), generator.uniform(0.01, 1, (2, 45, 1)))
    sigma, sigma_x = generator.lognormal(-2, 1, (2, 45, 8))
    sigma_x[20, 3], sigma[30, 0], y[44] = np.nan, np.inf, 2.0
    batch, plain = (module.polyfit(x, y, 1, sigma=sigma, sigma_x=sigma_x) for module in (hl, hl.reference))
    assert_allclose(batch.coef, plain.coef, rtol=1e-9, atol=1e-12)
    assert_allclose(batch.cov, plain.cov, rtol=1e-9)
    assert_allclose(batch.r_squared, plain.r_squared, atol=1e-9)
    for i in range(len(x)):
        alone = hl.polyfit(x[i], y[i], 1, sigma=sigma[i], sigma_x=sigma_x[i])
        assert_array_equal(alone.coef, batch.coef[i])
        assert_array_equal(alone.cov, batch.cov[i])


def test_nists_line_through_the_origin(either):
    fit = either.polyfit(np.arange(60, 71), np.arange(130, 141), 1, intercept=False)  # StRD NoInt1
    assert_allclose(fit.coef, [0, 2.07438016528926], rtol=1e-14)
    assert_allclose(fit.cov, [[0, 0], [0, 0.0165289256198347**2]], rtol=1e-13)
    assert fit.r_squared == pytest.approx(0.999365492298663, rel=1e-14)
    assert (fit(0), fit(2)) == (0, pytest.approx(2 * 2.07438016528926))


@pytest.mark.parametrize("first_x", [0.0, 1e-17, -2.0])
@pytest.mark.parametrize("degree", [1, 2, 5])
def test_curves_through_the_origin_against_lstsq(either, degree, first_x):
    x, y = np.random.default_rng(1).uniform(0.5, 3, (2, 17, 12))
    x[:, 0] = first_x
    fit = either.polyfit(x, y, degree, intercept=False)
    for i in (0, 9, 16):
        design = x[i, :, None] ** np.arange(1, degree + 1)
        coef, (squares,), *_ = np.linalg.lstsq(design, y[i])
        root = np.linalg.pinv(design)
        assert_allclose(fit.coef[i], [0, *coef], rtol=1e-9)
        assert_allclose(fit.cov[i], np.pad(root @ root.T * squares / (12 - degree), (1, 0)), rtol=1e-9)


def test_the_origin_counts_as_one_point_and_only_once(either):
    assert either.polyfit([2], [3], 1, intercept=False).coef.tolist() == [0, 1.5]
    fit = either.polyfit([[0, 2, 2], [0, 1, 2]], [0, 1, 4], 2, intercept=False)
    assert fit.ok.tolist() == [False, True]
    assert np.isnan(fit.coef[0]).all()


def test_bad_options(either):
    with pytest.raises(ValueError, match="sigma_x needs sigma"):
        either.polyfit(X, Y, 1, sigma_x=U_X)
    with pytest.raises(ValueError, match="no coefficient"):
        either.polyfit(X, Y, 0, intercept=False)
    with pytest.raises(ValueError, match="True or False"):
        either.polyfit(X, Y, 1, intercept=5.9)
    with pytest.warns(hl.DomainWarning, match="1 of 2"):
        assert either.polyfit(X, Y, 1, sigma=U_Y, sigma_x=[U_X, -U_X]).ok.tolist() == [True, False]
