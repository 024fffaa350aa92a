"""The compiler's rewrites never turn a number into NaN."""

import itertools

import numpy as np
import pytest

from hlcore.program.compiler import compile_program
from hlcore.program.derivative import derivative
from hlcore.program.expression import as_expression
from hlcore.program.graph import BY_ROW, BY_TRIAL, FIXED
from hlcore.program.parser import parse
from hlcore.program.program import Output


def every_way(expression, a, b):
    """Its values with each of a and b as a number, a column, and an input of each level."""
    for ways in itertools.product(("number", "rows", FIXED, BY_ROW, BY_TRIAL), repeat=2):
        names, inputs = {}, {}
        for key, value, way in zip("ab", (a, b), ways, strict=True):
            if isinstance(way, str):
                names[key] = as_expression(value if way == "number" else np.full(1, value))
            else:
                names[key], inputs[key] = way, np.full((1, 1) if way == BY_ROW else 1, value)
        yield (
            compile_program({"y": Output((expression,), by_row=True)}, names, 1)
            .kept(range(1), range(1), inputs)["y"]
            .item()
        )


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(1 - (a / b)^2)",
        "(1 - (a / b)^4)^0.5",
        "(a / b - 1)^1.5",
        "sqrt(2 * b * (1 - a / b) / 3)",
        "sqrt(1 - a / sqrt(b * b))",
        "sqrt(min(1, 1 - a * 3 / (b * 3)))",
        "(1 - (a / b)^-2)^0.3",
    ],
)
def test_a_root_of_nothing_is_zero(text):
    for value in np.random.default_rng(1).uniform(0.01, 0.1, 6):
        assert set(every_way(parse(text), value, value)) == {0.0}


@pytest.mark.parametrize(
    ("text", "a", "b", "right"),
    [
        ("(a / b)^8", 2e40, 1e40, 256),
        ("(a / b)^8", 2e-50, 1e-50, 256),
        ("(a / b)^-2", 2e200, 1e200, 0.25),
        ("a / b * a / b", 3e-200, 1e-200, 9),
        ("a / b", 2.0**-1060, 2.0**-1061, 2),
        ("(exp(a) / exp(b))^2", 400.0, 400.0, 1),
        ("(a * 1e-200) * (b * 1e-200)", 2e200, 3e200, 6),
    ],
)
def test_regrouping_does_not_overflow(text, a, b, right):
    assert list(every_way(parse(text), a, b)) == pytest.approx([right] * 25, rel=1e-14)


def test_derivatives_keep_the_guarantee():
    rate = derivative(parse("(a / b)^8"), "a")
    assert list(every_way(rate, 2e40, 1e40)) == pytest.approx([1024e-40] * 25, rel=1e-14, abs=0)
    assert set(every_way(derivative(parse("sqrt(1 - (a / b)^2)"), "a"), 0.021, 0.021)) == {-np.inf}
