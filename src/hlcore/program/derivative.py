"""Exact derivatives, as expressions: a table of rules, applied from the leaves up."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

from hlcore.constants import LAMINAR_LIMIT
from hlcore.program.expression import Expression, Operand, as_expression, call, in_order, select

# These two are recognised, so that terms which vanish are never built.
ZERO = as_expression(0.0)
ONE = as_expression(1.0)
_LEVEL_OFF = ("/", "^", "exp", "tanh")  # these can be finite where an operand is not


def derivative(expression: Expression, variable: str) -> Expression:
    """`ZERO` itself if the expression does not depend on the variable."""
    return derivatives([expression], {variable: ONE})[0]


def derivatives(expressions: Sequence[Expression], direction: Mapping[str, Operand]) -> list[Expression]:
    """The rate at which each expression changes, when the named variables change at these rates.

    A sum over the rows changes as if all its rows did so at once. At a corner the rate is the mean of the two sides.
    """
    rates: dict[Expression, Expression] = {}
    may_be_infinite: set[Expression] = set()  # themselves, or in some part
    for node in in_order(expressions):
        if _can_overflow(node) or not may_be_infinite.isdisjoint(node.operands):
            may_be_infinite.add(node)
        of_operands = [rates[operand] for operand in node.operands]
        if node.operation == "name":
            rates[node] = as_expression(direction.get(str(node.detail), ZERO))
        elif all(rate is ZERO for rate in of_operands):
            rates[node] = ZERO
        elif node.operation in _LEVEL_OFF and node in may_be_infinite:
            rates[node] = _unless_level(node, of_operands)
        else:
            rates[node] = RULES[node.operation](node, *node.operands, *of_operands)
    return [rates[expression] for expression in expressions]


def _can_overflow(node: Expression) -> bool:
    """Whether it is an exponential, or a sum such as 1 + c / x, either of which a law may take to infinity."""
    if node.operation in ("+", "-"):
        return any(operand.operation == "/" for operand in node.operands)
    return node.operation in ("exp", "tanh") or (node.operation == "^" and node.operands[1].number is None)


def _unless_level(node: Expression, rates: Sequence[Expression]) -> Expression:
    """The chain rule where an operand may be infinite. A slope of zero then outweighs that operand's infinite rate.

    So 1 / (1 + exp(z)) is level where the exponential overflows, and its rate is not NaN.
    """

    def through(place: int, rate: Expression) -> Expression:
        return RULES[node.operation](node, *node.operands, *(rate if i == place else ZERO for i in range(len(rates))))

    parts = (
        through(i, rate) if rate.number is not None else select(abs(through(i, ONE)), through(i, rate), ZERO)
        for i, rate in enumerate(rates)
    )
    return functools.reduce(_plus, parts)


def _times(rate: Expression, factor: Expression) -> Expression:
    return ZERO if rate is ZERO else factor if rate is ONE else rate * factor


def _plus(a: Expression, b: Expression) -> Expression:
    return b if a is ZERO else a if b is ZERO else a + b


def _minus(a: Expression, b: Expression) -> Expression:
    return a if b is ZERO else -b if a is ZERO else a - b


def _unless_still(rate: Expression, slope: Expression) -> Expression:
    """The chain rule for a root. Its slope is infinite at zero, yet it does not change if its operand does not."""
    return _times(rate, slope) if rate.number is not None else select(abs(rate), rate * slope, ZERO)


def _by_sign(value: Expression, if_positive: Expression, if_negative: Expression) -> Expression:
    return select(value, if_positive, select(-value, if_negative, (if_positive + if_negative) * 0.5))


def _of_power(
    y: Expression, base: Expression, power: Expression, d_base: Expression, d_power: Expression
) -> Expression:
    if power.number is None:
        # y is 0 at a base of zero or of infinity, so the logarithm is kept finite there. An input is never infinite.
        log = call("log", base) if base.operation == "name" else call("min", call("log", base), 710.0)
        by_power = _times(_times(d_power, select(base, log, ZERO)), y)
        return _plus(_unless_still(d_base, power * base ** (power - 1)), by_power)
    if power.number == 0:
        return ZERO
    slope = power * base ** (power.number - 1)
    return _unless_still(d_base, slope) if 0 < power.number < 1 else _times(d_base, slope)


def _of_colebrook(
    f: Expression, re: Expression, rough: Expression, d_re: Expression, d_rough: Expression
) -> Expression:
    """By differentiating 1 / sqrt(f) = -2 log10(rough / 3.7 + viscous / sqrt(f)) as it stands."""
    two_over_ln10 = 2 / math.log(10)
    inverse_root = f**-0.5
    viscous = 2.51 / re
    response = 2 * two_over_ln10 * f * f * inverse_root / (rough / 3.7 + viscous * (inverse_root + two_over_ln10))
    return _minus(_times(d_rough, response / 3.7), _times(d_re, response * viscous * inverse_root / re))


def _of_friction_factor(
    f: Expression, re: Expression, rough: Expression, d_re: Expression, d_rough: Expression
) -> Expression:
    return select(LAMINAR_LIMIT - re, _times(d_re, -f / re), _of_colebrook(f, re, rough, d_re, d_rough))


# Each rule takes the result y, its operands, and then their rates.
RULES: Mapping[str, Callable[..., Expression]] = {
    "+": lambda y, a, b, da, db: _plus(da, db),
    "-": lambda y, a, b, da, db: _minus(da, db),
    "*": lambda y, a, b, da, db: _plus(_times(da, b), _times(db, a)),
    "/": lambda y, a, b, da, db: _minus(_times(da, ONE / b), _times(db, y / b)),
    "^": _of_power,
    "sqrt": lambda y, a, da: _unless_still(da, 0.5 / y),
    "exp": lambda y, a, da: _times(da, y),
    "log": lambda y, a, da: da / a,
    "log10": lambda y, a, da: da / a / math.log(10),
    "sin": lambda y, a, da: _times(da, call("cos", a)),
    "cos": lambda y, a, da: _times(da, -call("sin", a)),
    "tan": lambda y, a, da: _times(da, 1 + y * y),
    "tanh": lambda y, a, da: _times(da, 4 / (2 + call("exp", 2 * a) + call("exp", -2 * a))),  # 1 - y^2 would cancel
    "abs": lambda y, a, da: _by_sign(a, da, -da),
    "min": lambda y, a, b, da, db: _by_sign(a - b, db, da),
    "max": lambda y, a, b, da, db: _by_sign(a - b, da, db),
    "round": lambda y, a, da: ZERO,
    "held": lambda y, a, da: ZERO,
    "select": lambda y, a, b, c, da, db, dc: ZERO if db is dc is ZERO else select(a, db, dc),
    "above": lambda y, a, floor, da, d_floor: da,
    "sum": lambda y, a, weights, da, d_weights: Expression("sum", (da, weights)),
    "colebrook": _of_colebrook,
    "friction_factor": _of_friction_factor,
}
