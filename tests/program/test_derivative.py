"""Each rule of the table, against mpmath's derivative of the same function."""

import mpmath as mp
import numpy as np
import pytest

from hlcore.program.compiler import Elementwise, compile_program
from hlcore.program.derivative import RULES, ZERO, derivative
from hlcore.program.expression import above, call, held, name, select, sum_over_rows
from hlcore.program.graph import BY_TRIAL
from hlcore.program.program import Output

A, B = name("a"), name("b")


def colebrook(re, roughness):
    return mp.findroot(lambda s: s + 2 * mp.log10(roughness / mp.mpf("3.7") + mp.mpf("2.51") * s / re), 6) ** -2


CASES = {
    "+": (A + B, lambda a, b: a + b),
    "-": (A - B, lambda a, b: a - b),
    "*": (A * B * A, lambda a, b: a * b * a),
    "/": (A / B / A**2, lambda a, b: 1 / (a * b)),
    "^": (A**B + A**-1.5 + B**3 + A**0.3 + B**0, lambda a, b: a**b + a**-1.5 + b**3 + a ** mp.mpf(0.3) + 1),
    "sqrt": (call("sqrt", A * B), lambda a, b: mp.sqrt(a * b)),
    "exp": (call("exp", A - B), lambda a, b: mp.exp(a - b)),
    "log": (call("log", A + B), lambda a, b: mp.log(a + b)),
    "log10": (call("log10", A + B), lambda a, b: mp.log10(a + b)),
    "sin": (call("sin", A * B), lambda a, b: mp.sin(a * b)),
    "cos": (call("cos", A * B), lambda a, b: mp.cos(a * b)),
    "tan": (call("tan", A * B), lambda a, b: mp.tan(a * b)),
    "tanh": (call("tanh", A * B), lambda a, b: mp.tanh(a * b)),
    "abs": (abs(A - B), lambda a, b: abs(a - b)),
    "min": (call("min", A * A, B), lambda a, b: min(a * a, b)),
    "max": (call("max", A * A, B), lambda a, b: max(a * a, b)),
    "round": (call("round", 3 * A) * B, lambda a, b: mp.nint(3 * a) * b),
    "select": (select(A - B, A * B, A / B), lambda a, b: a * b if a > b else a / b),
    "above": (above(A * B, 0.0), lambda a, b: a * b),
    "colebrook": (call("colebrook", 1500 * A, B / 100), lambda a, b: colebrook(1500 * a, b / 100)),
    "friction_factor": (
        call("friction_factor", 1500 * A, B / 100),
        lambda a, b: 64 / (1500 * a) if 1500 * a < 2300 else colebrook(1500 * a, b / 100),
    ),
}


def rates(expression, **values):
    return Elementwise([derivative(expression, "a"), derivative(expression, "b")])(values)


def test_every_rule_has_a_case():
    assert CASES.keys() | {"sum", "held"} == RULES.keys()


@pytest.mark.parametrize("operation", CASES)
def test_a_rule_gives_mpmaths_derivative(operation):
    expression, function = CASES[operation]
    a, b = np.random.default_rng(0).uniform(0.2, 3, (2, 12))
    with mp.workdps(30):
        expected = [[mp.diff(function, point, order) for point in zip(a, b, strict=True)] for order in ((1, 0), (0, 1))]
    assert rates(expression, a=a, b=b) == pytest.approx(np.array(expected, float), rel=1e-12, abs=1e-14)


def test_a_sum_changes_with_all_its_rows():
    x, weights = np.array([1.0, 2.0, 4.0]), np.array([0.5, 0.0, 2.0])
    rate = derivative(sum_over_rows(call("exp", A * x), weights), "a")
    found = compile_program({"rate": Output((rate,))}, {"a": BY_TRIAL}, 3)(a=np.array([0.3]))["rate"]
    assert found == pytest.approx(float(mp.diff(lambda a: mp.exp(a) / 2 + 2 * mp.exp(4 * a), 0.3)), rel=1e-13)


def test_what_is_held_or_absent_has_no_rate():
    assert derivative(held(A * A) * B, "a") is ZERO
    assert derivative(B * B, "a") is ZERO


def test_a_corner_has_the_mean_of_its_sides():
    assert rates(call("max", A, 0.0) * 4 + abs(B), a=0.0, b=0.0).tolist() == [2, 0]


def test_what_levels_off_at_an_overflow_keeps_its_other_slopes():
    switch = call("exp", A / B)
    for level in (
        1 / (1 + switch),
        (1 + switch) ** -2,
        (1 + switch) ** -B,
        call("exp", -switch),
        call("tanh", switch) - 1,
    ):
        assert pytest.approx(np.array([[2, 0]] * 2)) == rates(A * (2 + level), a=np.array([708.9, 900.0]), b=1.0).T


def test_a_root_of_what_stands_still_stands_still():
    assert rates(call("sqrt", call("max", A, 0.0)) + call("max", B, 0.0) ** 0.3, a=-1.0, b=-1.0).tolist() == [0, 0]
