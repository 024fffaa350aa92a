"""Inputs from samples, from repeated readings and from a covariance matrix."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hlcore as hl

COV = np.array([[4e-12, -1.2e-6, 0], [-1.2e-6, 1, 0], [0, 0, 0]])  # r = -0.6, and an exact third


def identity(x):
    return x


def test_readings_are_the_t_of_their_mean(either):
    readings = [10.1, 10.4, 9.8, 10.0, 10.3, 9.9]
    y = either.propagate(identity, {"x": hl.Readings(readings)}, trials=200_000)
    assert y.value == pytest.approx(np.mean(readings))
    assert y.interval == pytest.approx(stats.ttest_1samp(readings, 0).confidence_interval(), abs=0.003)


def test_readings_of_several_rows_to_first_order():
    table = pd.DataFrame({"a": [1.0, 2, 3, 4, 5], "b": [0.1] * 5})
    for given in (hl.Readings(table, axis=0), hl.Readings(table.to_numpy().T)):
        linear = hl.propagate(identity, {"x": given}, trials=100).first_order
        assert_allclose(linear.u, [0.5**0.5, 0], rtol=1e-9)
        assert linear.dof[0] == pytest.approx(4)


def test_samples_are_drawn_evenly_and_as_the_twin_draws_them():
    inputs = {"x": hl.Samples([1, 2, 2, 7])}
    y, twin = (
        hl.propagate(identity, inputs, trials=40_000, draws=True),
        hl.reference.propagate(identity, inputs, trials=40_000),
    )
    values, counts = np.unique(y.draws, return_counts=True)
    assert list(values) == [1, 2, 7]
    assert stats.chisquare(counts, [10_000, 20_000, 10_000]).pvalue > 1e-3
    assert (y.value, y.first_order.u) == pytest.approx((3, 5.5**0.5))
    assert np.array_equal(y.draws, twin.draws)


@pytest.mark.parametrize("order", [np.array, np.sort])
def test_samples_owe_nothing_to_the_run_that_made_them(either, order):
    x = {"x": hl.Uniform(0, half_width=3**0.5)}
    first = hl.propagate(identity, x, trials=50_000, draws=True)
    again = either.propagate(lambda x, y: x - y, x | {"y": hl.Samples(order(first.draws))}, trials=50_000)
    assert again.u == pytest.approx(2**0.5, rel=0.02)
    options = {"draws": True} if either is hl else {}
    chained = either.propagate(identity, {"x": hl.Samples(order(first.draws))}, trials=50_000, **options)
    assert abs(np.corrcoef(first.draws, chained.draws)[0, 1]) < 0.02


def from_a_run():
    given = hl.MultivariateNormal([1e-5, 2, 3], cov=COV)
    return hl.Samples(hl.propagate(identity, {"x": given}, trials=200_000, draws=True, seed=3))


@pytest.mark.parametrize("make", [lambda: hl.MultivariateNormal([1e-5, 2, 3], cov=COV), from_a_run])
def test_elements_keep_their_covariance(either, make):
    def model(x, other):
        return 1e6 * x[0] + x[1] + x[2] + other

    inputs, variance = {"x": make(), "other": hl.Normal(0, u=1)}, 4 + 1 - 2 * 1.2 + 1
    y = either.propagate(model, inputs, trials=100_000)
    assert (y.value, y.u**2) == pytest.approx((15, variance), rel=0.02)
    if either is hl:
        shares = {"x": 1 - 1 / variance, "other": 1 / variance}
        assert y.first_order.u**2 == pytest.approx(variance, rel=0.01)
        assert y.budget == pytest.approx(shares, rel=0.01)
        assert hl.sobol(model, inputs, trials=100_000).total == pytest.approx(shares, rel=0.03)


def test_a_singular_covariance(either):
    given = hl.MultivariateNormal([1, 2], cov=[[1, 2], [2, 4]])
    y = either.propagate(lambda x: np.stack([2 * x[0] - x[1], x[1]]), {"x": given}, trials=20_000)
    assert_allclose(y.u, [0, 2], rtol=0.02, atol=1e-12)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: hl.Readings([1.0]), "at least two"),
        (lambda: hl.Readings([1.0, np.nan, 2]), "1 of 3 are not"),
        (lambda: hl.Samples([]), "at least two"),
        (lambda: hl.Samples(np.ones((1000, 3))), "axis=0"),
        (lambda: hl.Samples(hl.propagate(identity, {"x": hl.Normal(0, u=1)}, trials=10).draws), "draws=True"),
        (lambda: hl.MultivariateNormal([1, 2], cov=[1, 2]), "shape"),
        (lambda: hl.MultivariateNormal([1, 2], cov=[[1, 0.5], [0.1, 1]]), "symmetric"),
        (lambda: hl.MultivariateNormal([1, 2], cov=[[1e-20, 2e-10], [2e-10, 1]]), "semidefinite"),
        (lambda: hl.MultivariateNormal([1, 2], cov=[[0, 1e-30], [1e-30, 1]]), "semidefinite"),
        (lambda: hl.MultivariateNormal([1, 2], cov=[[-1, 0], [0, 1]]), "negative"),
        (
            lambda: hl.MultivariateNormal(pd.Series({"b": 1, "a": 2}), cov=pd.DataFrame(np.eye(2), [*"ab"], [*"ab"])),
            "labels",
        ),
    ],
)
def test_a_bad_input_names_its_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_samples_take_no_stated_correlation(either):
    inputs = {"a": hl.Samples([1, 2]), "b": hl.Normal(0, u=1)}
    with pytest.raises(ValueError, match="correlat"):
        either.propagate(lambda a, b: a + b, inputs, correlation={("a", "b"): 0.5}, trials=10)


@pytest.mark.parametrize("kind", [hl.Readings, hl.Samples])
def test_masked_repeats_are_left_out(kind):
    masked = kind(np.ma.masked_equal([1.0, 999, 2, 3], 999))
    assert (masked.value, masked.scale) == (2, kind([1, 2, 3]).scale)
