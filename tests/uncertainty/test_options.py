"""Which draws are kept, a line for each element, and inputs that are counts, masks or earlier results."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hlcore as hl

INPUTS = {"x": hl.Normal([1.0, 2.0, 3.0], u=[0.1, 0.2, 0.3]), "y": hl.Uniform(5, half_width=3**0.5)}
WEIGHTS = np.array([3.0, -1.0, 2.0])
VARIANCES = np.array([0.09, 0.04, 0.36])  # of the weighted elements; that of y is 1


def two_outputs(x, y):
    return {"sum": WEIGHTS @ x + y, "scaled": x * y}


def weighted_sum(x, y=0.0):
    return np.tensordot(WEIGHTS, x, 1) + y


@pytest.mark.parametrize(
    ("draws", "count"), [(1001, 1001), (2e3, 2000), (np.int64(7), 7), (10**9, 30_000), (1, 30_000)]
)
def test_a_number_of_draws_keeps_the_first_trials(draws, count):
    whole, part = (hl.propagate(two_outputs, INPUTS, trials=30_000, draws=each)["scaled"] for each in (True, draws))
    assert_array_equal(part.draws, whole.draws[:, :count])
    assert_array_equal(part.draws, part.input_draws["x"] * part.input_draws["y"])
    assert_array_equal(part.u, whole.u)


def test_a_list_of_draws_keeps_those_alone():
    found = hl.propagate(two_outputs, INPUTS, trials=500, draws=["sum"])
    assert found["sum"].draws.mean() == pytest.approx(found["sum"].mean, rel=1e-12)
    assert found["scaled"].draws is found["sum"].input_draws is None
    found = hl.propagate(two_outputs, INPUTS, trials=500, draws="y")["sum"]
    assert (found.draws, list(found.input_draws)) == (None, ["y"])


def test_draws_that_are_not_wanted_take_no_memory():
    inputs = {"x": hl.Normal(np.ones(50), u=0.1)}
    tracemalloc.start()
    hl.propagate(lambda x: {"all": 2 * x, "sum": x.sum(axis=0)}, inputs, trials=400_000, draws=["sum"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50 * 400_000 * 8 / 2


@pytest.mark.parametrize(
    ("draws", "message"),
    [(["sun"], "did you mean 'sum'"), (-5, "whole number"), (0.5, "whole number"), ([3], "no result")],
)
def test_bad_draws_are_refused_before_any_trial(draws, message):
    with pytest.raises(ValueError, match=message):
        hl.propagate(two_outputs, INPUTS, trials=10**12, draws=draws)


def test_split_gives_each_element_its_line_and_changes_nothing_else():
    whole, split = (hl.propagate(weighted_sum, INPUTS, trials=1000, split=names) for names in ([], ["x", "y"]))
    expected = dict(zip(["x[0]", "x[1]", "x[2]", "y"], np.append(VARIANCES, 1) / 1.49, strict=True))
    assert split.budget == pytest.approx(expected, rel=1e-9)
    assert (split.u, split.first_order.u, split.interval) == (whole.u, whole.first_order.u, whole.interval)


def test_split_names_the_elements_of_a_long_table():
    u = np.arange(1.0, 151).reshape(2, 75)
    budget = hl.propagate(lambda x: x.sum(axis=(0, 1)), {"x": hl.Normal(0 * u, u=u)}, trials=100, split="x").budget
    assert len(budget) == 150
    assert budget["x[1, 3]"] == pytest.approx(79**2 / np.sum(u**2))


@pytest.mark.parametrize(
    "x",
    [
        hl.Normal([1, 2, 3], u=[0.1, 0.2, 0.3], shared=True),
        hl.MultivariateNormal([1, 2, 3], cov=np.outer([0.1, 0.2, 0.3], [0.1, 0.2, 0.3])),
    ],
)
def test_elements_that_vary_together_have_a_covariance_and_one_index(x):
    budget = hl.propagate(weighted_sum, {"x": x}, trials=100, split=["x"]).budget
    assert list(budget) == ["x[0]", "x[1]", "x[2]", "correlation"]
    assert list(budget.values()) == pytest.approx([*VARIANCES / 0.7**2, 0.0], abs=1e-9)  # (0.3 - 0.2 + 0.6)² = 0.49
    budget = hl.propagate(lambda x: x.sum(axis=0), {"x": x}, trials=100, split=["x"]).budget
    assert budget["correlation"] == pytest.approx(1 - 0.14 / 0.36)
    with pytest.raises(ValueError, match="vary together"):
        hl.sobol(weighted_sum, {"x": x}, trials=100, split=["x"])


def test_split_indices_of_ishigamis_function():
    def ishigami(x):
        return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2

    found = hl.sobol(ishigami, {"x": hl.Uniform(np.zeros(3), half_width=np.pi)}, trials=200_000, split=["x"])
    assert found.first == pytest.approx({"x[0]": 0.3139, "x[1]": 0.4424, "x[2]": 0.0}, abs=0.01)
    assert found.total == pytest.approx({"x[0]": 0.5576, "x[1]": 0.4424, "x[2]": 0.2437}, abs=0.01)


def test_correlated_inputs_are_split_in_pairs():
    inputs = {"a": hl.Normal([0, 0], u=[1, 2]), "b": hl.Normal([0, 0], u=1)}
    options = {"correlation": {("a", "b"): 0.5}, "trials": 100_000, "split": ["a"]}
    found = hl.sobol(lambda a, b: (a + b).sum(axis=0), inputs, **options)
    assert found.total == pytest.approx({"a[0] + b[0]": 0.3, "a[1] + b[1]": 0.7}, abs=0.01)


@pytest.mark.parametrize("run", [hl.propagate, hl.sobol])
def test_split_refuses_an_unknown_name(run):
    with pytest.raises(ValueError, match=r"split: .* 'xx'; did you mean 'x'"):
        run(weighted_sum, INPUTS, split=["xx"])


@pytest.mark.parametrize("run", [hl.propagate, hl.reference.propagate])
@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("count", [2, np.int64(2)])
def test_counts_and_masks_reach_the_model_as_they_are(run, vectorized, count):
    mask = np.array([True, False, True])

    def model(x, count, used):
        assert type(count) is int
        assert used is mask
        return sum(x[used].sum(axis=0) for _ in range(count))

    found = run(model, {"x": INPUTS["x"], "count": count, "used": mask}, trials=4000, vectorized=vectorized)
    assert (found.value, found.u) == (8, pytest.approx(2 * 0.1**0.5, rel=0.05))


@pytest.mark.parametrize("run", [hl.propagate, hl.reference.propagate])
@pytest.mark.parametrize("length", [3, 13])
def test_a_model_may_still_multiply_by_a_mask(run, length):
    inputs = {"x": hl.Normal(np.ones(length), u=0.1), "used": np.arange(length) < 2}
    found = run(lambda x, used: (x * used).sum(axis=0), inputs, trials=4000)
    assert (found.value, found.u) == (2, pytest.approx(0.1 * 2**0.5, rel=0.05))


def test_a_result_is_taken_as_a_distribution():
    first = hl.propagate(weighted_sum, INPUTS, trials=1000)
    for result in first, SimpleNamespace(value=first.value, u=first.u):
        found = hl.propagate(lambda a: 2 * a, {"a": result}, trials=1000)
        assert (found.value, found.first_order.u) == pytest.approx((24, 2 * first.u))
    assert hl.sobol(lambda a: a, {"a": first}, trials=1000).total == {"a": 1}
    with pytest.raises(ValueError, match=r"hl\.Normal\(result\.value, u=result\.u\)"):
        hl.propagate(lambda a: a[0], {"a": [first]})


def test_a_studys_headline_keeps_its_degrees_of_freedom(examples):
    headline = hl.run_study(examples / "elbows.toml", trials=2000).answer.headline
    found = hl.propagate(lambda k: k, {"k": headline}, trials=1000).first_order
    assert (found.u, found.dof) == pytest.approx((headline.u, headline.dof))


@pytest.mark.parametrize("kept", [{"covariance": True}, {"draws": True}])
def test_an_array_result_keeps_its_correlation_or_is_refused(kept):
    def first(**options):
        return hl.propagate(lambda x: np.stack([x, x + 1]), {"x": hl.Normal(1, u=0.1)}, trials=2000, **options)

    found = hl.propagate(lambda a: a[1] - a[0], {"a": first(**kept)}, trials=1000)
    assert_allclose([found.value, found.u], [1, 0], atol=1e-6)
    with pytest.raises(ValueError, match=r"input 'a': .* vary together\. Run it with draws=True"):
        hl.propagate(lambda a: a[1] - a[0], {"a": first()})
