"""What a user's model may look like, and what is refused."""

import enum
import math
import threading

import numpy as np
import pandas as pd
import pint
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import hlcore as hl

HEADS = {"h": hl.Normal([0.148, 0.150, 0.146], u=0.005), "v": hl.Normal(0.3367, u=0.001)}
X = {"x": hl.Normal(4, u=0.1)}


@pytest.fixture(params=["propagate", "sobol", "reference"])
def any_run(request):
    run = hl.reference.propagate if request.param == "reference" else getattr(hl, request.param)
    return lambda *arguments, **options: run(*arguments, trials=300, **options)


MIXING = {
    "mean": lambda h, v: hl.loss_coefficient(np.mean(h), v),
    "median": lambda h, v: np.median(h) / v,
    "max": lambda h, v: h / h.max(),
    "centred": lambda h, v: h - h.mean(),
    "std": lambda h, v: v + np.std(h),
    "last axis": lambda h, v: h.mean(axis=-1, keepdims=True) * v,
    "sort": lambda h, v: np.sort(h)[0],
    "cumsum": lambda h, v: np.cumsum(h, axis=-1),
    "reversed": lambda h, v: v - v[::-1],
    "first": lambda h, v: h / v[0],
    "norm": lambda h, v: v * np.linalg.norm(h),
    "size": lambda h, v: h.sum(axis=0) / h.size,
    "if any": lambda h, v: 2 * v if np.any(v > 0.339) else v,
    "if all": lambda h, v: 2 * v if np.all(v > 0.3345) else v,
    "no trial axis": lambda h, v: np.mean(h),
    "one output of two": lambda h, v: {"good": v, "bad": v * np.mean(h)},
    "with noise": lambda h, v: np.mean(h) + 1e-9 * np.random.default_rng().normal(size=v.shape),
}


@pytest.mark.parametrize("name", MIXING)
def test_a_model_that_mixes_its_trials_is_refused(any_run, name):
    with pytest.raises(ValueError, match="axis=0"):
        any_run(MIXING[name], HEADS)


def test_so_is_one_that_also_refuses_far_values():
    def model(x):
        assert np.all(x < 4.3)
        return x - x.mean()

    with pytest.raises(ValueError, match="axis=0"):
        hl.propagate(model, X)


def in_place(h, v):
    h *= v
    return h


APART = {
    "axis 0": lambda h, v: np.sort(h, axis=0)[1] + np.std(h, axis=0) / len(h),
    "BLAS": lambda h, v: np.linalg.solve(np.eye(3) + 0.1, h) + np.ones(3) @ h,
    "rounding alone": lambda h, v: np.ones(30) @ np.tile(h - h.mean(axis=0), (10, 1)),
    "a solver": lambda h, v: optimize.newton(lambda y: y**3 - v, np.ones_like(v), lambda y: 3 * y**2, tol=1e-4),
    "its own noise": lambda h, v: v + np.random.default_rng().normal(size=v.shape),
    "its own seeded noise": lambda h, v: h + np.random.default_rng(0).normal(size=h.shape),
    "a step at the value": lambda h, v: v > 0.3367,
    "a constant too": lambda h, v: {"v": v, "g": 9.81},
    "in place": in_place,
    "a guard": lambda h, v: np.minimum(v, 0.338) if np.any(v > 0.338) else v,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", APART)
def test_a_model_that_keeps_them_apart_is_accepted(either, name):
    found = either.propagate(APART[name], HEADS, trials=300)
    assert np.isfinite((found["v"] if isinstance(found, dict) else found).u).all()


@pytest.mark.parametrize(("axis", "vectorized"), [(0, True), (None, False)])
def test_the_mean_of_three_heads(either, axis, vectorized):
    y = either.propagate(
        lambda h, v: 2 * 9.80665 * np.mean(h, axis=axis) / v**2, HEADS, trials=5000, vectorized=vectorized
    )
    assert y.u == pytest.approx(25.605 * math.hypot(0.005 / 3**0.5 / 0.148, 0.002 / 0.3367), rel=0.03)


@pytest.mark.parametrize(
    "model", [lambda x: math.sqrt(x), lambda x: x if x > 4 else 4.0, lambda x: max(x, 4), lambda x: round(x, 1)]
)
def test_a_model_for_scalars_is_told_its_flag(any_run, model):
    with pytest.raises(ValueError, match="vectorized=False") as caught:
        any_run(model, X)
    assert isinstance(caught.value, TypeError)
    assert any_run(model, X, vectorized=False).trials == 300


def test_a_models_own_fault_is_not_blamed_on_arrays(any_run):
    with pytest.raises(KeyError):
        any_run(lambda x: {}["missing"], X)


def test_a_trial_at_a_time_gives_the_same_figures():
    threads = set()

    def scalars(h, v, terms, table):
        threads.add(threading.get_ident())
        assert (type(v), h.shape, table.shape) == (float, (3,), (2,))
        return {"sum": sum(h[i] for i in range(terms)) * table[1], "pair": [math.log(v), v if v > 0.3367 else 0.3367]}

    def blocks(h, v, terms, table):
        return {"sum": (h[0] + h[1]) * table[1], "pair": np.stack([np.log(v), np.maximum(v, 0.3367)])}

    inputs = HEADS | {"terms": 2, "table": [1.0, 3.0]}
    slow, fast = (hl.propagate(m, inputs, trials=1000, vectorized=m is blocks) for m in (scalars, blocks))
    for name, y in slow.items():
        assert_allclose([y.value, y.u, *y.interval], [fast[name].value, fast[name].u, *fast[name].interval], rtol=1e-9)
    assert slow["sum"].first_order.u == pytest.approx(3 * 0.005 * 2**0.5)
    shares = hl.sobol(scalars, inputs, trials=500, vectorized=False)["sum"].total
    assert shares == pytest.approx({"h": 1, "v": 0}, abs=0.15)
    assert threads == {threading.get_ident()}


@pytest.mark.parametrize("model", [lambda x: math.sqrt(x), lambda x: x**0.5, lambda x: 1 / (x > 0)])
def test_a_scalar_trial_outside_the_domain_is_counted(model):
    with pytest.warns(hl.DomainWarning, match="no finite result"):
        y = hl.propagate(model, {"x": hl.Normal(1, u=1)}, trials=1000, vectorized=False, draws=True)
    assert y.invalid == np.count_nonzero(y.input_draws["x"] < 0) > 0


OTHERS = [
    "haaland",
    None,
    True,
    np.sqrt,
    {"a": 1},
    ["a", "b"],
    ("a", 1),
    object(),
    enum.IntEnum("Kind", "pipe").pipe,
    np.array(["a"]),
    pd.DataFrame({"name": ["a"], "k": [1.0]}),
]


@pytest.mark.parametrize("vectorized", [True, False])
def test_inputs_that_are_not_numbers_pass_through(any_run, vectorized):
    others = {f"other{place}": other for place, other in enumerate(OTHERS)}

    def model(x, **given):
        assert all(given[name] is other for name, other in others.items())
        return x

    assert any_run(model, X | others, vectorized=vectorized).trials == 300


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda: pint.Quantity(148, "mm"), "unit"),
        (lambda: [pint.Quantity(148, "mm")], "unit"),
        (lambda: [hl.Normal(1, u=1), hl.Normal(2, u=1)], "holds distributions"),
        (lambda: {"a": stats.norm()}, "holds distributions"),
        (lambda: [hl.propagate(lambda x: x, X, trials=10)], "hl.Samples"),
        (lambda: stats.multivariate_normal([0, 0]), "MultivariateNormal"),
        (lambda: 1j, "real numbers"),
    ],
)
def test_what_was_meant_as_a_number_does_not_pass_through(any_run, given, message):
    with pytest.raises(ValueError, match=message):
        any_run(lambda x, other: x, X | {"other": given()})
