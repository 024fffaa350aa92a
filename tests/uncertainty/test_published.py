"""Clause 9 of JCGM 101:2008, the GUM's degrees of freedom, and Ishigami's function."""

import numpy as np
import pytest
from scipy import stats

import hlcore as hl
from benchmarks import cases


@pytest.mark.parametrize(("fourth", "u", "end", "tolerance"), [(1, 2.00, 3.879, 0.015), (10, 10.15, 17.0, 0.05)])
def test_sum_of_four_uniforms(either, fourth, u, end, tolerance):
    inputs = {name: hl.Uniform(0, half_width=3**0.5 * (fourth if name == "d" else 1)) for name in "abcd"}
    y = either.propagate(lambda a, b, c, d: a + b + c + d, inputs)
    assert y.u == pytest.approx(u, rel=2e-3)
    assert y.interval == pytest.approx((-end, end), abs=tolerance)
    if either is hl and fourth == 10:
        assert y.first_order.interval == pytest.approx((-19.9, 19.9), abs=0.05)
        assert not y.first_order.validated


def test_mass_calibration(either):
    y = cases.prepared("propagate", 1_000_000, either)()
    assert (y.value, y.mean, y.u) == pytest.approx((1.2340, 1.2340, 0.0755), abs=2e-4)
    assert y.interval == pytest.approx((1.0844, 1.3836), abs=6e-4)
    if either is hl:
        assert y.first_order.u == pytest.approx(0.0539, abs=5e-5)
        assert not y.first_order.validated


@pytest.mark.parametrize(
    ("x1", "r", "figures", "shortest"), [(0, 0, (50, 50), (0, 150)), (0.010, 0.9, (150, 121), (13, 398))]
)
def test_comparison_loss(either, x1, r, figures, shortest):
    inputs = {"a": hl.Normal(x1, u=0.005), "b": hl.Normal(0, u=0.005)}
    y = either.propagate(lambda a, b: 1e6 * (a**2 + b**2), inputs, correlation={("a", "b"): r})
    assert (y.mean, y.u) == pytest.approx(figures, abs=1)
    assert y.shortest_interval == pytest.approx(shortest, abs=1.5)


def test_a_linear_model_passes_validation_and_has_its_budget():
    inputs = {"a": hl.Normal(1, u=0.3), "b": hl.Normal(2, u=0.2)}
    y = hl.propagate(lambda a, b: a + 2 * b, inputs)
    assert y.first_order.validated
    assert (y.first_order.u, y.first_order.dof) == pytest.approx((0.5, np.inf))
    assert y.budget == pytest.approx({"a": 0.36, "b": 0.64})
    correlated = hl.propagate(lambda a, b: a + 2 * b, inputs, correlation={("a", "b"): 0.5}, trials=1000)
    assert correlated.budget == pytest.approx({"a": 9 / 37, "b": 16 / 37, "correlation": 12 / 37})


def test_welch_satterthwaite():
    inputs = {"a": hl.StudentT(0, scale=3, dof=4), "b": hl.StudentT(0, scale=4, dof=9)}
    linear = hl.propagate(lambda a, b: a + b, inputs, trials=1000).first_order
    dof = 5**4 / (3**4 / 4 + 4**4 / 9)
    assert (linear.u, linear.dof, linear.interval[1]) == pytest.approx((5, dof, 5 * stats.t.ppf(0.975, dof)))


def test_sobol_indices_of_ishigamis_function():
    first, second, joint = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 7**2 / 8, 8 * 0.1**2 * np.pi**8 / 225
    variance = first + second + joint
    inputs = dict.fromkeys("abc", hl.Uniform(0, half_width=np.pi))
    found = hl.sobol(lambda a, b, c: np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2, inputs, trials=500_000)
    assert np.array(list(found.first.values())) * variance == pytest.approx([first, second, 0], abs=0.07)
    assert np.array(list(found.total.values())) * variance == pytest.approx([first + joint, second, joint], abs=0.07)
    assert max(found.first_error.values()) < 0.003


def test_correlated_inputs_are_one_source_to_sobol():
    inputs = dict.fromkeys("abc", hl.Normal(0, u=1))
    found = hl.sobol(lambda a, b, c: a + b + c, inputs, correlation={("a", "b"): 0.5}, trials=200_000)
    assert found.total == pytest.approx({"a + b": 0.75, "c": 0.25}, abs=0.01)
