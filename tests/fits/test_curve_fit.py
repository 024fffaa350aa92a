"""Any law over any batch: against NIST's certified fits, SciPy, closed forms and the twin."""

import math
import pickle
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

import hlcore as hl
from benchmarks import cases
from tests.fits.nist_nonlinear import NIST, nist_set

LAW, START = "a + b / x^n", {"a": 9, "b": 1e5, "n": 1}
RE = np.geomspace(8e3, 6e4, 20)


def law(x, a, b, n):
    return a + b / x**n


def readings(*batch, seed=0):
    return law(RE, 8.5, 3e4, 0.87) + 0.1 * np.random.default_rng(seed).standard_normal((*batch, len(RE)))


def scipys(function, x, y, start, **options):
    return scipy.optimize.curve_fit(
        function,
        x,
        y,
        start,
        method="trf",
        jac="3-point",
        x_scale=np.abs(start),
        xtol=1e-14,
        ftol=1e-14,
        gtol=1e-14,
        **options,
    )


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("name", NIST)
def test_nist_certified_values(either, reference_data, name, start):
    x, y, starts, certified, deviations = nist_set(reference_data, name)
    fit = either.curve_fit(NIST[name], x, y, starts[start])
    assert_allclose(fit.coef, certified, rtol=1e-6)
    assert_allclose(np.sqrt(np.diag(fit.cov)), deviations, rtol=1e-4)


@pytest.mark.parametrize("model", [LAW, law])
@pytest.mark.parametrize("sigma", [None, np.linspace(0.05, 0.2, 20)])
def test_it_is_scipys_fit(either, model, sigma):
    y = readings(3)
    fit = either.curve_fit(model, RE, y, START, sigma=sigma)
    assert fit.names == ("a", "b", "n")
    weights = np.ones(20) if sigma is None else sigma**-2
    for i, row in enumerate(y):
        coef, cov = scipys(law, RE, row, [8.5, 3e4, 0.87], sigma=sigma, absolute_sigma=sigma is not None)
        assert_allclose(fit.coef[i], coef, rtol=1e-6)
        assert_allclose(fit.cov[i], cov, rtol=1e-4)
        assert_allclose(fit(RE)[i], law(RE, *coef), rtol=1e-7)
        terms = np.array([1, 2e4 ** -coef[2], -coef[1] * 2e4 ** -coef[2] * math.log(2e4)])
        assert fit.u(2e4)[i] == pytest.approx(math.sqrt(terms @ cov @ terms), rel=1e-4)
        spread = weights @ (row - np.average(row, weights=weights)) ** 2
        assert fit.r_squared[i] == pytest.approx(1 - weights @ (row - law(RE, *coef)) ** 2 / spread, rel=1e-9)


def test_the_benchmarked_fits_agree_with_their_twins():
    fast, plain = (cases.prepared("curve_fit", 400, module)() for module in (hl, hl.reference))
    assert np.all(abs(fast.coef - plain.coef) < 1e-6 * np.sqrt(np.diagonal(plain.cov, axis1=1, axis2=2)))
    assert_allclose(fast.cov, plain.cov, rtol=1e-4)
    assert_allclose(fast.r_squared, plain.r_squared, rtol=1e-10)


def test_coefficients_come_in_the_order_of_start(either):
    fit = either.curve_fit(law, RE, law(RE, 8.5, 3e4, 0.87), {"n": 1, "a": 9, "b": 1e5})
    assert_allclose(fit.coef, [0.87, 8.5, 3e4], rtol=1e-10)
    assert fit["a"] == fit.coef[1]


@pytest.mark.parametrize(
    ("formula", "function", "truth"),
    [
        ("a * sin(b * x + c)", lambda x, a, b, c: a * np.sin(b * x + c), [2, 1.3, 0.4]),
        ("a + b * cos(c * x)", lambda x, a, b, c: a + b * np.cos(c * x), [1, 2, 0.7]),
        ("a + b * tan(c * x)", lambda x, a, b, c: a + b * np.tan(c * x), [1, 2, 0.2]),
        ("a * tanh((x - b) / c)", lambda x, a, b, c: a * np.tanh((x - b) / c), [3, 2, 0.9]),
        # The laws below have a zero, a pole or an overflow on the way to their value in some row.
        ("a + b * sqrt(c * x) + c * x", lambda x, a, b, c: a + b * np.sqrt(c * x) + c * x, [1, 2, 3]),
        ("a + b * x^c", lambda x, a, b, c: a + b * x**c, [1, 2, 0.6]),
        ("a / (1 + (b / x)^c)", lambda x, a, b, c: a / (1 + (b / x) ** c), [5, 2, 1.5]),
        ("a + b / (1 + c / x)", lambda x, a, b, c: a + b / (1 + c / x), [1, 2, 3]),
        ("a + b * exp(-c / x)", lambda x, a, b, c: a + b * np.exp(-c / x), [1, 2, 3]),
        ("a / (1 + exp(c * (x^6 - b)))", lambda x, a, b, c: a / (1 + np.exp(c * (x**6 - b))), [2, 3, 0.5]),
        ("a * exp(-exp(c * (x^6 - b)))", lambda x, a, b, c: a * np.exp(-np.exp(c * (x**6 - b))), [2, 3, 0.5]),
    ],
)
def test_a_law_is_recovered_from_its_own_values(either, formula, function, truth):
    x = np.linspace(0, 5, 41)
    with np.errstate(all="ignore"):
        y = function(x, *truth)
    for model in (formula, function):
        fit = either.curve_fit(model, x, y, dict(zip("abc", 1.1 * np.array(truth), strict=True)))
        assert_allclose(fit.coef, truth, rtol=1e-8)


def test_a_corner_on_a_row_is_found_exactly():
    x = np.linspace(1, 10, 12)
    y = np.maximum(2, 9 / x) + 0.2 * np.random.default_rng(0).standard_normal((1000, 12))
    fit = hl.curve_fit("max(a, b / x)", x, y, {"a": 1.5, "b": 8})
    assert fit.ok.all()
    corner = fit["b"] / fit["a"]
    nearest = x[abs(corner[:, None] - x).argmin(axis=1)]
    on_a_row = abs(corner - nearest) < 1e-6
    shape = np.maximum(1, nearest[:, None] / x)  # with the corner held there, the law is a times this
    assert on_a_row.sum() > 10
    # Any other fit is that of the rows on each side of its corner, taken apart.
    is_level = x > corner[:, None]
    apart = [np.mean(y, 1, where=is_level), np.sum(y / x, 1, where=~is_level) / np.sum(~is_level / x**2, 1)]
    assert_allclose(fit.coef[~on_a_row], np.transpose(apart)[~on_a_row], rtol=1e-7)
    assert_allclose(fit["a"][on_a_row], (np.sum(shape * y, 1) / np.sum(shape**2, 1))[on_a_row], rtol=1e-7)


def test_a_corner_that_is_curved_in_the_coefficients_is_followed():
    x = np.linspace(1, 10, 10)
    y = np.maximum(1, 5 / x) + 0.01 * np.random.default_rng(0).standard_normal((60, 10)) - 0.02 * (x == 5)
    fit = hl.curve_fit("max(a, b / x^n)", x, y, {"a": 0.8, "b": 6, "n": 1.2})
    assert fit.ok.all()
    on_the_row = np.flatnonzero(abs((fit["b"] / fit["a"]) ** (1 / fit["n"]) - 5) < 1e-5)
    assert len(on_the_row) > 15
    for i in on_the_row:
        (a, n), cov = scipys(lambda x, a, n: a * np.maximum(1, (5 / x) ** n), x, y[i], [1, 1])
        assert np.all(abs(fit.coef[i, ::2] - [a, n]) < 1e-4 * np.sqrt(np.diag(cov)))


@pytest.mark.parametrize(
    "bounds", [{"n": (0, 2)}, {"n": (0.95, None)}, {"a": (9, 12)}, {"b": (0, np.inf)}, {"a": (9, 12), "b": (9e4, 1e5)}]
)
def test_bounds_give_scipys_fit(either, bounds):
    y = readings(4)
    fit = either.curve_fit(LAW, RE, y, START, bounds=bounds)
    low, high = np.array([bounds.get(key, (-np.inf, np.inf)) for key in START], float).T
    high = np.nan_to_num(high, nan=np.inf, posinf=np.inf)
    assert np.all((low <= fit.coef) & (fit.coef <= high))
    for found, row in zip(fit.coef, y, strict=True):
        assert_allclose(found, scipys(law, RE, row, [9.1, 9.5e4, 1], bounds=(low, high))[0], rtol=1e-5)


@pytest.mark.parametrize("sigma", [None, 0.1])
def test_bits_depend_on_neither_the_batch_nor_the_threads(sigma):
    y = readings(9000)
    y[::7, 3] = np.nan
    y[5] = np.nan
    whole = hl.curve_fit(LAW, RE, y, START, sigma=sigma)
    hl.set_threads(1)
    own_x = np.tile(RE, (9000, 1))
    parts = [(RE, slice(None)), (own_x, slice(None)), (RE, slice(1, 5)), (RE, slice(None, None, -3)), (RE, 7), (RE, 8)]
    for x, part in parts:
        again = hl.curve_fit(LAW, x, np.asfortranarray(y)[part], START, sigma=sigma)
        for field in ("coef", "cov", "r_squared", "ok"):
            assert_array_equal(getattr(again, field), getattr(whole, field)[part])


@pytest.mark.parametrize(
    "model", ["2 * a * log(1 + x) * log(1 + b * x)", "a * x^2 + b / sqrt(x)", "x * a + tanh(b * x - 2)"]
)
def test_bits_do_not_depend_on_whether_x_is_shared(model):
    x = np.linspace(0.5, 5, 17)
    y = np.log(1 + x) ** 2 + np.random.default_rng(0).normal(0, 0.01, (40, 17))
    shared, own = (hl.curve_fit(model, each, y, {"a": 1, "b": 1}) for each in (x, np.tile(x, (40, 1))))
    assert shared.ok.all()
    assert_array_equal(shared.coef, own.coef)
    assert_array_equal(shared.cov, own.cov)


@pytest.mark.parametrize("where", ["x", "y", "sigma"])
def test_a_gap_is_left_out(either, where):
    given = {"x": RE.copy(), "y": readings(), "sigma": np.full(20, 0.1) if where == "sigma" else None}
    without = {key: None if array is None else np.delete(array, [2, 9]) for key, array in given.items()}
    given[where][2] = np.inf
    given[where] = np.ma.masked_where(np.arange(20) == 9, given[where])
    fit, expected = (either.curve_fit(LAW, start=START, **points) for points in (given, without))
    assert_allclose(fit.cov, expected.cov, rtol=1e-5)
    assert fit.r_squared == pytest.approx(expected.r_squared, rel=1e-10)


def test_a_fit_that_cannot_be_made_is_not_ok_and_spares_the_others(either):
    x, y, sigma = np.tile(RE, (2, 2, 1)), readings(2, 2), np.full((2, 2, 20), 0.1)
    y[0, 1, 2:] = np.nan
    x[1, 0] = 1e4
    sigma[1, 1, 4] = 0.0
    with pytest.warns(hl.DomainWarning, match="1 of 4 fits"):
        fit = either.curve_fit(LAW, x, y, START, sigma=sigma)
    assert fit.ok.tolist() == [[True, False], [False, False]]
    for figures in (fit.coef, fit.cov, fit.r_squared, fit(1e4), fit.u(RE)):
        assert np.isfinite(figures[fit.ok]).all()
        assert np.isnan(figures[~fit.ok]).all()


@pytest.mark.parametrize("model", ["a * b * x", "a * log(x - 1e6 * b)", "a * (1 - exp(-b * x / 1e4))"])
def test_a_law_with_no_one_best_fit_is_not_ok(either, model):
    assert not either.curve_fit(model, RE, 2 * RE, {"a": 1e4, "b": 1}).ok


def test_whatever_is_ok_from_a_wild_start_is_a_minimum():
    x, truth = np.linspace(50, 125, 16), np.array([5.6e-3, 6181.0, 345.0])
    generator = np.random.default_rng(0)
    y = truth[0] * np.exp(truth[1] / (x + truth[2])) + generator.normal(0, 2.6, (8, 16))
    reached = 0
    for start in truth * np.exp(generator.normal(0, 1, (25, 3))):
        fit = hl.curve_fit("a * exp(b / (x + c))", x, y, dict(zip("abc", start, strict=True)))
        for (a, b, c), row in zip(fit.coef[fit.ok], y[fit.ok], strict=True):
            curve = a * np.exp(b / (x + c))
            terms = curve * np.array([np.ones(16), 1 / (x + c), 1 / (x + c) ** 2])
            assert np.all(
                abs(terms @ (row - curve)) < 1e-5 * np.linalg.norm(terms, axis=1) * np.linalg.norm(row - curve)
            )
            reached += 1
    assert reached > 100


def test_as_many_points_as_coefficients_leave_no_scatter(either):
    fit = either.curve_fit("a * exp(b * x)", [0, 1], [2, 6], {"a": 1, "b": 1})
    assert_allclose(fit.coef, [2, math.log(3)])
    assert np.isnan(fit.cov).all()


def test_an_empty_batch_and_a_constant_y(either):
    assert either.curve_fit(LAW, RE, np.empty((0, 20)), START).cov.shape == (0, 3, 3)
    level = either.curve_fit("a + b * x", RE, np.full(20, 0.1), {"a": 1, "b": 1})
    assert level["a"] == pytest.approx(0.1)
    assert np.isnan(level.r_squared)


def test_labels_must_agree():
    with pytest.raises(ValueError, match="label"):
        hl.curve_fit(LAW, pd.Series(RE), pd.Series(readings(), index=range(19, -1, -1)), START)


def test_a_fit_prints_and_pickles():
    fit = pickle.loads(pickle.dumps(hl.curve_fit(law, RE, readings(), START)))
    assert repr(fit).startswith("Fit(y = f(x, a, b, n): a = 8.")
    assert fit(2e4) == pytest.approx(law(2e4, *fit.coef))
    assert "y = a + b / x^n, shape (2, 4), 8 ok" in hl.curve_fit(LAW, RE, readings(2, 4), START)._repr_html_()


def test_memory_beyond_the_result_does_not_grow():
    hl.set_threads(1)
    extra = []
    for fits in (100, 20_000, 100_000):
        y = readings(fits).astype(np.float32)
        tracemalloc.start()
        fit = hl.curve_fit(LAW, RE, y, START)
        extra.append(tracemalloc.get_traced_memory()[1] - fit.coef.nbytes - fit.cov.nbytes - fit.r_squared.nbytes)
        tracemalloc.stop()
    assert extra[2] < 1.1 * extra[1]


@pytest.mark.slow
def test_inside_propagate_the_trials_spread_as_the_covariance_says():
    k = law(RE, 8.5, 3e4, 0.87)
    found = hl.propagate(lambda k: hl.curve_fit(law, RE, k.T, START)["n"], {"k": hl.Normal(k, u=0.02)}, trials=20_000)
    _, cov = scipys(law, RE, k, [8.5, 3e4, 0.87], sigma=np.full(20, 0.02), absolute_sigma=True)
    assert found.value == pytest.approx(0.87)
    assert found.u == pytest.approx(math.sqrt(cov[2, 2]), rel=0.02)
    assert found.first_order.u == pytest.approx(math.sqrt(cov[2, 2]), rel=1e-3)


def test_a_function_is_called_once_and_may_update_its_values():
    calls = []

    def model(x, a, b):
        calls.append(x)
        y = -np.square(x) * np.float64(2) + np.log2(x)
        y *= a
        return y + np.hypot(b, x)

    x = np.arange(1.0, 9.0)
    assert_allclose(
        hl.curve_fit(model, x, 3 * (np.log2(x) - 2 * x**2) + np.sqrt(4 + x**2), {"a": 1, "b": 1}).coef, [3, 2]
    )
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lambda x, a: math.exp(a * x), "needs the value of x or of a coefficient"),
        (lambda x, a: a if x else 0, "needs the value"),
        (lambda x, a: np.where(x > a, 1, 0), "it uses greater"),
        (lambda x, a: a * np.arctan(x), "it uses arctan"),
        (lambda x, a: a * x / np.sum(x), "it uses add.reduce"),
        (lambda x, a: a * RE, "type ndarray where one number belongs"),
        (lambda x, b: b * x, "unexpected keyword argument 'a'"),
        (lambda x, a: 2 * x, "start has a, which the model does not use"),
        ("a * t", "'t' is neither x nor a coefficient"),
    ],
)
def test_a_model_that_cannot_be_used_says_why(model, words):
    with pytest.raises(hl.InputError, match=re.escape(words)):
        hl.curve_fit(model, RE, RE, {"a": 1})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": [9, 1e5, 1]}, "start is a table"),
        ({"start": START | {"n": np.nan}}, "n is a plain number"),
        ({"bounds": {"m": (0, 1)}}, "'m' is not a coefficient"),
        ({"bounds": {"n": (2, 0)}}, "a low and a higher end"),
        ({"bounds": {"n": 2}}, "a low and a higher end"),
        ({"bounds": {"n": (0, 0.5)}}, "n = 1 is outside its bounds"),
        ({"bounds": np.array([[0, 0, 0], [9, 9, 9]])}, "bounds is a table"),
    ],
)
def test_a_wrong_start_or_bound_is_named(either, options, words):
    with pytest.raises(hl.InputError, match=re.escape(words)):
        either.curve_fit(LAW, RE, readings(), **{"start": START} | options)
