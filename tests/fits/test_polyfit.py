import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hlcore as hl
from benchmarks import cases

# Correct digits from the better of NumPy's two routines.
NIST = {"Norris": 12.2, "Pontius": 12.7, "Filip": 13.4}
NIST |= {f"Wampler{n}": digits for n, digits in enumerate([9.7, 13.2, 9.7, 9.5, 7.6], 1)}


def assert_same_fits(fast, plain, rtol=1e-9):
    for name in ("coef", "cov", "r_squared", "ok"):
        assert_allclose(getattr(fast, name), getattr(plain, name), rtol=rtol)


@pytest.mark.parametrize("name", NIST)
def test_nist_certified_values(either, reference_data, name):
    text = (reference_data / "nist" / f"{name}.dat").read_text()
    coef, deviations = np.array(re.findall(r"^ +B\d+ +(\S+) +(\S+)", text, re.MULTILINE), float).T
    y, x = np.loadtxt(text.splitlines()[60:]).T
    fit = either.polyfit(x, y, len(coef) - 1)
    assert_allclose(fit.coef, coef, rtol=10 ** (1 - NIST[name]))
    if either is hl:
        assert_allclose(fit.coef, coef, rtol=10 ** (0.5 - NIST[name]))
    assert_allclose(np.sqrt(np.diag(fit.cov)), deviations, rtol=1e-7, atol=0 if deviations.any() else 1e-8)
    assert fit.r_squared == pytest.approx(float(re.search(r"R-Squared +(\S+)", text)[1]), rel=1e-10)


def test_far_from_the_origin(either):
    t = np.arange(8.0)
    y = 1 + 2 * t + 3 * t**2
    assert abs(either.polyfit(1e6 + t, y, 2)(1e6 + t) - y).max() < 1e-8


@pytest.mark.parametrize(("sigma", "variance"), [(None, 0.07), (0.5, 0.05)])
def test_a_line_by_algebra(either, sigma, variance):
    fit = either.polyfit([0, 1, 2, 3], [0, 1, 1, 3], 1, sigma=sigma)
    assert_allclose([*fit.coef, fit.cov[1, 1], fit.r_squared, fit(10)], [-0.1, 0.9, variance, 4.05 / 4.75, 8.9])
    assert fit.ok


def test_weights_against_numpy(either):
    x, y, sigma = np.random.default_rng(4).uniform(0.5, 3, (3, 30))
    coef, cov = np.polyfit(x, y, 3, w=1 / sigma, cov="unscaled")
    fit = either.polyfit(x, y, 3, sigma=sigma)
    assert_allclose(fit.coef, coef[::-1], rtol=1e-9)
    assert_allclose(fit.cov, cov[::-1, ::-1], rtol=1e-9)


def test_a_failed_fit_spares_the_rest_of_its_batch(either):
    x = np.tile(np.arange(6.0), (20, 1))
    y = 1 + 2 * x + 3 * x**2
    y[1, 0], x[2, 3], y[5, 2:], x[11] = np.nan, np.inf, np.nan, 0.1
    fit = either.polyfit(x, y, 2)
    assert np.flatnonzero(~fit.ok).tolist() == [5, 11]
    assert np.isnan(fit.coef[~fit.ok]).all()
    assert_allclose(fit.coef[fit.ok], np.tile([1, 2, 3], (18, 1)), rtol=1e-12)


@pytest.mark.parametrize("degree", [0, 1, 2, 5])
@pytest.mark.parametrize(
    ("x_shape", "y_shape", "sigma_shape"),
    [
        ((19, 11), (19, 11), None),
        ((12,), (3, 7, 12), None),
        ((3, 1, 9), (1, 7, 9), (9,)),
        ((9, 10), (10,), (9, 10)),
        ((3, 1001), (3, 1001), None),
        ((1001,), (3, 1001), (3, 1)),
    ],
)
def test_kernel_agrees_with_twin(degree, x_shape, y_shape, sigma_shape):
    generator = np.random.default_rng(5)
    x, y = generator.uniform(-1, 3, x_shape), generator.normal(size=y_shape)
    sigma = sigma_shape and generator.uniform(0.5, 2, sigma_shape)
    fast, plain = (module.polyfit(x, y, degree, sigma=sigma) for module in (hl, hl.reference))
    assert_allclose(fast.coef, plain.coef, rtol=1e-8)
    assert_allclose(fast.cov, plain.cov, rtol=1e-8)
    assert_allclose(fast.r_squared, plain.r_squared, atol=1e-12)
    assert_allclose(fast(x), plain(x), atol=1e-10)


def test_degree_fifteen():
    x = np.linspace(-1, 1, 200)
    coef = np.random.default_rng(6).normal(size=16)
    assert_allclose(hl.polyfit(x, np.polynomial.polynomial.polyval(x, coef), 15).coef, coef, atol=1e-9)


@pytest.mark.parametrize("shape", [(30_001, 40), (1501, 600)])
def test_a_fit_does_not_depend_on_its_place_or_the_threads(shape):
    x, y = np.random.default_rng(7).uniform(1, 2, (2, *shape))
    hl.set_threads(1)
    whole = hl.polyfit(x, y, 2)
    hl.set_threads(5)
    assert_same_fits(hl.polyfit(x, y, 2), whole, rtol=0)
    assert_array_equal(hl.polyfit(x[::-1], y[::-1], 2).coef[::-1], whole.coef)
    assert_array_equal(hl.polyfit(x[3], y[3], 2).coef, whole.coef[3])


def test_power_fit_is_a_line_in_logs(either):
    x, y = np.array([1.0, 2, 4, 8]), np.array([3.0, 11, 50, 190])
    slope, intercept = np.polyfit(np.log(x), np.log(y), 1)
    fit = either.power_fit(x, y)
    assert_allclose([*fit.coef, fit(3)], [np.exp(intercept), slope, np.exp(intercept) * 3**slope], rtol=1e-12)
    assert fit.r_squared == pytest.approx(np.corrcoef(np.log(x), np.log(y))[0, 1] ** 2)
    with pytest.warns(hl.DomainWarning, match="1 of 2"):
        assert either.power_fit(x, [y, y - 5]).ok.tolist() == [True, False]


@pytest.mark.parametrize("name", [name for name in cases.CASES if name.endswith(("polyfit", "power_fit"))])
def test_the_benchmarked_fits_agree_with_their_twins(name):
    assert_same_fits(cases.prepared(name, 1000)(), cases.prepared(name, 1000, hl.reference)())


def test_an_empty_batch():
    assert hl.polyfit(np.arange(5), np.empty((0, 5)), 2).cov.shape == (0, 3, 3)


@pytest.mark.parametrize(
    ("count", "degree", "message"), [(2, 2, "at least 3 points"), (50, 21, "from 0 to 20"), (5, 1.5, "whole number")]
)
def test_a_bad_call_is_refused(count, degree, message):
    with pytest.raises(ValueError, match=message):
        hl.polyfit(np.arange(count), np.arange(count), degree)
