"""Streaming summaries against the exact statistics of the same draws."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hlcore as hl
from benchmarks import cases

Z = {"z": hl.Normal(0, u=1)}
MODELS = {
    "normal": lambda z: z,
    "far from zero": lambda z: 1e9 + z,
    "tiny": lambda z: 1e-120 * z,
    "skewed": lambda z: np.exp(3 * z),
    "bounded": lambda z: -(z**2),
    "no variance": lambda z: 1 / z,
    "very heavy": lambda z: z**-3.0,
    "two peaks": lambda z: z + 1000 * (z > 1.9),
    "whole numbers": lambda z: np.round(3 * z),
    "many rows": lambda z: np.exp(np.linspace(0.1, 2, 300)[:, None] * z),
}


@pytest.mark.filterwarnings("ignore:the tails are so heavy that u")
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name == "many rows")) for name in MODELS]
)
@pytest.mark.parametrize(("trials", "coverage"), [(70_001, 0.95), (50_000, 0.5), (60_000, 0.999), (777, 0.95)])
def test_against_the_order_statistics(name, trials, coverage):
    y = hl.propagate(MODELS[name], Z, trials=trials, coverage=coverage, draws=True)
    ordered, inside = np.sort(y.draws), int(coverage * trials + 0.5)
    low = (trials - inside + 1) // 2 - 1
    width = ordered[..., low + inside] - ordered[..., low]
    assert np.all(abs(np.array(y.interval) - [ordered[..., low], ordered[..., low + inside]]) <= 0.002 * width)
    shortest = np.min(ordered[..., inside:] - ordered[..., : trials - inside], axis=-1)
    assert np.all(abs(np.diff(y.shortest_interval, axis=0) - shortest) <= 0.004 * width)
    assert_allclose(y.u, ordered.std(axis=-1, ddof=1), rtol=1e-7)
    assert np.all(abs(y.mean - ordered.mean(axis=-1)) <= 1e-6 * y.u)


@pytest.mark.slow
def test_a_pilot_that_misleads_costs_only_time():
    pilot = hl.propagate(lambda z: z, Z, trials=40_000, draws=True).draws

    def narrow_after_the_pilot(z):
        return np.where(np.isin(z, pilot), z, z / 100)

    y = hl.propagate(narrow_after_the_pilot, Z, trials=1_000_000, draws=True)
    assert y.interval == pytest.approx(np.quantile(y.draws, [0.025, 0.975]), abs=1e-4)


def test_the_engine_agrees_with_its_twin():
    fast, plain = (cases.prepared("propagate", 100_001, module)() for module in (hl, hl.reference))
    assert (fast.value, fast.mean, fast.u) == pytest.approx((plain.value, plain.mean, plain.u), rel=1e-9)
    assert fast.interval == pytest.approx(plain.interval, abs=0.002 * 0.3)


@pytest.mark.slow
def test_the_monte_carlo_error_is_the_spread_over_seeds():
    runs = [hl.propagate(lambda z: np.exp(z / 2), Z, trials=20_000, seed=seed) for seed in range(150)]
    found = np.std([(y.mean, y.u, *y.interval) for y in runs], axis=0)
    stated = np.mean([(e.mean, e.u, *e.interval) for e in (y.monte_carlo_error for y in runs)], axis=0)
    assert_allclose(stated, found, rtol=0.2)


def test_digits_stops_when_stable_or_says_that_the_ceiling_came_first():
    y = hl.propagate(lambda z: 2 * z, Z, digits=2, trials=10**9)
    assert y.converged
    assert y.trials < 10**6
    assert (y.u, *y.interval) == pytest.approx((2, -3.92, 3.92), abs=0.05)
    with pytest.warns(hl.ConvergenceWarning, match="ceiling of 50,000"):
        assert hl.propagate(lambda z: 2 * z, Z, digits=4, trials=50_000).converged is False


def test_trials_with_no_result_are_counted_aloud():
    with pytest.warns(hl.DomainWarning, match="of 100,000 trials") as caught:
        y = hl.propagate(lambda z: hl.colebrook(1e5 * np.sign(z + 1) + z), Z, trials=100_000, draws=True)
    assert len(caught) == 1
    assert y.invalid == np.count_nonzero(y.input_draws["z"] <= -1)
    assert y.mean == pytest.approx(np.nanmean(y.draws))


def test_named_outputs_arrays_and_their_covariance():
    def model(y, x):
        return {"line": hl.polyfit(x.T, y.T, 1).coef.T, "sum": y.sum(axis=0), "fixed": x[1]}

    inputs = {"y": hl.Normal([0, 1, 1, 3], u=0.5), "x": [0, 1, 2, 3]}
    found = hl.propagate(model, inputs, trials=200_000, covariance=True)
    assert_allclose(found["line"].cov, [[0.175, -0.075], [-0.075, 0.05]], rtol=0.02)
    assert (found["line"][1].value, found["sum"].u, found["fixed"].u) == pytest.approx((0.9, 1, 0), rel=0.01)


@pytest.mark.slow
def test_memory_does_not_follow_the_trials():
    def peak(trials):
        tracemalloc.start()
        cases.prepared("propagate", trials)()
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    hl.set_threads(1)
    peak(1000)
    assert peak(10**7) < 1.1 * peak(10**6)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (lambda z: z, {"trials": 1}, "trials"),
        (lambda z: z, {"trials": 10.5}, "trials"),
        (lambda z: z, {"seed": -1}, "seed"),
        (lambda z: z, {"coverage": 95}, "such as 0.95"),
        (lambda z: z.mean(), {}, "last axis"),
        (lambda z: {}, {}, "nothing"),
    ],
)
def test_a_bad_call_names_its_cause(model, options, message):
    with pytest.raises(ValueError, match=message):
        hl.propagate(model, Z, **options)
