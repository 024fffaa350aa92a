"""The kernels that users call from their own jitted code."""

import re

import fluids
import llvmlite.binding
import mpmath
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hlcore as hl
from benchmarks import truth
from hlcore import kernels
from tests.processes import python

NU, G = 1e-6, 9.80665


@numba.njit
def friction_loop(re, roughness, out):
    for i in range(out.size):
        out[i] = kernels.colebrook(re[i], roughness[i])


@numba.njit
def head_loop(flow, diameter, out):
    for i in range(out.size):
        out[i] = kernels.head_loss(flow[i], diameter[i], 30.0, 45e-6, NU, 1.5, G, 2300.0, 4000.0)


def test_they_give_known_values_in_a_users_own_jitted_code():
    @numba.njit
    def mine(re, roughness):
        friction = kernels.colebrook(re, roughness), kernels.friction_factor(1000), kernels.haaland(re, roughness)
        water = kernels.water_density(293.15), kernels.reynolds(2.0, 0.05, 1e-6), kernels.loss_coefficient(1.0, 2.0)
        return (*friction, *water, kernels.head_loss(-1e-3, 0.025, 1.0, 0.0, 1e-6))

    expected = [0.018513866077471644, 0.064, fluids.friction.Haaland(1e5, 1e-4), 998.207, 1e5, 4.903325, -0.176098]
    assert_allclose(mine(1e5, 1e-4), expected, rtol=3e-6)


def test_they_take_integers_keywords_and_defaults_and_can_be_passed_on():
    assert kernels.loss_coefficient(1, 2**32) == 2 * G / 2.0**64
    assert numba.njit(lambda v: kernels.loss_coefficient(1, v))(2**32) == 2 * G / 2.0**64
    assert kernels.reynolds(np.int64(-(2**63)), 1, 1) == 2.0**63
    assert kernels.loss_coefficient(velocity=2, head_loss=1) == kernels.loss_coefficient(1.0, 2.0, G) == G / 2
    assert kernels.friction_factor(3150, upper=4000) == hl.friction_factor(3150, transition="smooth")
    assert numba.njit(lambda law, re: law(re, 0.0))(kernels.friction_factor, 1000.0) == 0.064


def test_a_users_loop_has_the_bits_of_the_array_form():
    generator = np.random.default_rng(0)
    re = np.concatenate([10 ** generator.uniform(*powers, 3000) for powers in ((-8, 9), (-170, 308))])
    roughness = 10 ** generator.uniform(-12, 0.2, re.size) * generator.choice([1, 1, 0, 1e-200, -1], re.size)
    found = np.empty(re.size)
    friction_loop(re, roughness, found)
    with pytest.warns(hl.DomainWarning):
        assert_array_equal(found, hl.colebrook(re, roughness))
    flow = 10 ** generator.uniform(-7, 0, re.size) * generator.choice([1, 1, -1, 0], re.size)
    diameter = generator.uniform(0.01, 0.3, re.size)
    head_loop(flow, diameter, found)
    pipe = {"length": 30, "roughness": 45e-6, "kinematic_viscosity": NU, "k": 1.5}
    assert_array_equal(found, hl.head_loss(flow, diameter=diameter, **pipe, transition="smooth"))


@pytest.mark.skipif(not llvmlite.binding.get_host_cpu_features().get("avx2"), reason="no AVX2 here")
@pytest.mark.parametrize("loop", [friction_loop, head_loop])
def test_a_users_loop_vectorises(loop):
    loop(np.ones(1), np.ones(1), np.ones(1))
    assert re.search(r"vdivps", loop.inspect_asm(loop.signatures[0]))


def test_colebrook_keeps_its_digits_beyond_the_range_of_float32():
    generator = np.random.default_rng(1)
    high = np.append(10 ** generator.uniform(29, 308, 400), [1e30, 1.7e308])
    roughness = np.minimum(10 ** generator.uniform(-3, 12, high.size) / high, 1) * (np.arange(high.size) % 4 > 0)
    roughness[::5] = 10 ** generator.uniform(-30, 0, roughness[::5].size)
    f = hl.colebrook(high, roughness)
    assert max(map(truth.colebrook_error, high, roughness, f)) < 1.5e-15
    low, roughness = 10 ** generator.uniform(-153, -5, 400), generator.uniform(0, 1, 400)
    # In creeping flow the logarithm is linear, to a share of about Re squared.
    assert_allclose(hl.colebrook(low, roughness), ((2.51 / low + np.log(10) / 2) / (1 - roughness / 3.7)) ** 2, 2e-11)
    assert_allclose(hl.colebrook(low, roughness), hl.reference.colebrook(low, roughness), 3e-15)
    limits = hl.colebrook([1e-170, 5e-324, np.inf, np.inf, 1e5], [0, 0.5, 0, 1, -0.0])
    assert_allclose(limits, [np.inf, np.inf, 0, (2 * np.log10(3.7)) ** -2, 0.01798977308427384], 1e-15)


def exact_head(flow, diameter, length, roughness, k, upper):
    velocity = flow / (mpmath.pi / 4 * diameter**2)
    re = abs(velocity) * diameter / NU
    f = 64 / re
    if re >= 2300:
        x = mpmath.findroot(lambda x: x + 2 * mpmath.log10(roughness / diameter / 3.7 + 2.51 * x / re), 6)
        position = (re - 2300) / (upper - 2300) if re < upper else 1
        f += (3 * position**2 - 2 * position**3) * (x**-2 - f)
    return (f * length / diameter + k) * velocity * abs(velocity) / (2 * G)


@pytest.mark.parametrize("upper", [0.0, 4000.0])
@pytest.mark.parametrize("re", [1e-3, -900, 2310, -3000, 3990, 1e4, -1e6, 1e9])
def test_the_slope_is_the_exact_derivative(re, upper):
    flow = re * NU * np.pi / 4 * 0.05
    for roughness, k in ((0.0, 0.0), (2e-4, 3.0)):
        head, slope = kernels.head_loss_and_slope(flow, 0.05, 20.0, roughness, NU, k, G, 2300.0, upper)
        assert head == kernels.head_loss(flow, 0.05, 20.0, roughness, NU, k, G, 2300.0, upper)
        with mpmath.workdps(40):
            ends = [exact_head(mpmath.mpf(flow) + step, 0.05, 20, roughness, k, upper) for step in (-1e-22, 1e-22)]
            assert slope == pytest.approx(float((ends[1] - ends[0]) / 2e-22), rel=1e-13)
        assert head == pytest.approx(float(ends[0]), rel=1e-10)


def test_the_slope_at_rest_is_poiseuilles_and_a_bad_pipe_has_none():
    poiseuille = 128 * NU * 20 / (np.pi * G * 0.05**4)
    assert kernels.head_loss_and_slope(0, 0.05, 20, 1e-4, NU, 3) == (0, pytest.approx(poiseuille, rel=1e-14))
    assert np.isfinite(kernels.head_loss_and_slope(0, 0.05, 20, 1e-4, NU, lower=0)).all()
    for pipe in ((-0.05, 20, 0, NU), (0.05, -1, 0, NU), (0.05, 20, 0.06, NU), (0.05, 20, 0, 0)):
        assert np.isnan(kernels.head_loss_and_slope(1e-3, *pipe)).all()


def test_solve_flow_agrees_with_bisection_in_every_regime_and_on_the_domain():
    generator = np.random.default_rng(2)

    def between(low, high, *others):
        return 10 ** generator.uniform(low, high, 4000) * generator.choice([1] * 6 + [*others], 4000)

    head, diameter = between(-7, 4, -1, 0, np.nan), between(-2.5, 0.5, -1)
    length, roughness, k = between(-1, 4, 0), between(-7, -2, 0), between(-2, 4, 0, 0, -1)
    found = list(map(kernels.solve_flow, head, diameter, length, roughness, [NU] * 4000, k))
    pipe = {"diameter": diameter, "length": length, "roughness": roughness, "kinematic_viscosity": NU, "k": k}
    with pytest.warns(hl.DomainWarning):
        assert_allclose(found, hl.solve_flow(head, **pipe), rtol=1e-12)
    with pytest.warns(hl.DomainWarning):
        expected = hl.reference.solve_flow(head, **pipe)
    has_loss = length + k != 0
    assert_allclose(np.array(found)[has_loss], expected[has_loss], rtol=1e-12)
    re = abs(expected) / (np.pi / 4 * diameter * NU)
    assert min(np.sum(re < 2299), np.sum(abs(re - 2300) < 1e-6), np.sum(re > 2301)) > 20


# Two loops that share pipe 2. A row gives each pipe's direction around its loop, and a column is a pipe.
LOOPS = np.array([[1.0, 1, 1, -1, 0, 0, 0], [0, 0, -1, 0, 1, 1, -1]])


@numba.njit
def balance(flow, diameter, length, roughness, upper):
    """Newton's method on the flows around the two loops. It returns whether they settled."""
    for _ in range(50):
        first = second = a = b = d = 0.0
        for i in range(7):
            head, slope = kernels.head_loss_and_slope(
                flow[i], diameter[i], length[i], roughness[i], NU, 1.0, G, 2300.0, upper
            )
            one, other = LOOPS[:, i]
            first, second = first + one * head, second + other * head
            a, b, d = a + one * one * slope, b + one * other * slope, d + other * other * slope
        around = (d * first - b * second) / (a * d - b * b), (a * second - b * first) / (a * d - b * b)
        for i in range(7):
            flow[i] -= LOOPS[0, i] * around[0] + LOOPS[1, i] * around[1]
        if abs(around[0]) + abs(around[1]) < 1e-14:
            return True
    return False


@pytest.mark.slow
def test_newtons_method_balances_seven_pipes_in_every_trial_if_the_transition_is_smooth():
    generator, shape = np.random.default_rng(3), (100_000, 7)
    diameter, length = generator.uniform(0.05, 0.15, shape), generator.uniform(50, 400, shape)
    roughness = 10 ** generator.uniform(-6, -3, shape)
    start = 10 ** generator.uniform(-4, -1.5, (shape[0], 1)) * np.array([1, 0.8, 0, 0, 0.6, 0.4, 0])
    failures = {}
    for upper in (0.0, 4000.0):
        flow = start.copy()
        failures[upper] = sum(
            not balance(*trial, upper) for trial in zip(flow, diameter, length, roughness, strict=True)
        )
    assert failures[4000.0] == 0 < failures[0.0]
    pipes = {"diameter": diameter, "length": length, "roughness": roughness, "kinematic_viscosity": NU, "k": 1}
    heads = hl.reference.head_loss(flow, **pipes, transition="smooth")
    assert np.all(abs(heads @ LOOPS.T) < 1e-12 * abs(heads).sum(axis=1, keepdims=True))


@pytest.mark.slow
def test_they_run_without_the_compiler():
    code = """
        import math
        from hlcore import kernels

        assert kernels.loss_coefficient(1, 2**32) == 2 * 9.80665 / 2.0**64
        head, slope = kernels.head_loss_and_slope(0, 0.1, 1, 0, 1e-6)
        assert head == 0 and math.isclose(slope, 128e-6 / (math.pi * 9.80665 * 0.1**4))
        assert math.isclose(kernels.head_loss(kernels.solve_flow(1, 0.1, 100, 0, 1e-6, k=2), 0.1, 100, 0, 1e-6, k=2), 1)
        assert math.isclose(kernels.colebrook(1e200, 1e-100), (2 * math.log10(3.7e100)) ** -2)
    """
    assert not python(code, NUMBA_DISABLE_JIT=1).stderr
