"""About how large each operation's result is, which tells whether its factors can be regrouped without overflow.

The compiler regroups a product only where these sizes show that it cannot overflow, and so never with an input that is
given at run time.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hlcore.program.expression import Detail

_MOST_DECADES = 250  # of a float's 308. The rest is room for errors, and for differences that nearly cancel.


class Size(NamedTuple):
    """The powers of ten between which a value lies, unless it is zero or not finite."""

    low: float
    high: float


_UNKNOWN = Size(-math.inf, math.inf)
_ORDINARY = Size(-2.0, 0.0)  # of a friction factor, or a deviate


def size_of(operation: str, operands: Sequence[Size | None], detail: Detail) -> Size | None:
    """The size of an operation's result, from those of its operands. None is the size of zero."""
    match operation:
        case "number" | "rows":
            return _of_values(detail)
        case "name":
            return _UNKNOWN
        case "exp":
            decades = 10 ** min(operands[0].high, 3) if operands[0] else 0.0  # twice too many, to be safe
            return Size(-decades, decades)
        case "log" if _decades(operands[0]) < math.inf:
            return Size(-2.0, math.log10(1 + math.log(10) * min(_decades(operands[0]), 324)))
        case "table" | "colebrook":
            return _ORDINARY
        case "multiply" | "sum":
            return _product(*operands)
        case "divide":
            return _product(operands[0], _power(operands[1], -1))
        case "sqrt" | "inverse_sqrt":
            return _power(operands[0], 0.5 if operation == "sqrt" else -0.5)
        case "friction_factor":
            return _largest(_ORDINARY, _power(operands[0], -1))
        case "multiply_add":
            return _largest(_product(*operands[:2]), operands[2])
        case "add" | "subtract" | "draw":
            return _largest(*operands[:2])
        case "select" | "min" | "max":
            return _any_of(*operands[-2:])
        case _:
            return operands[0]


def can_regroup(factors: Iterable[Size | None]) -> bool:
    """Whether every product and quotient of some of these stays within a float's range."""
    return sum(map(_decades, factors)) <= _MOST_DECADES


def _decades(size: Size | None) -> float:
    return max(-size.low, size.high) if size else 0.0


def _of_values(values: Detail) -> Size | None:
    if isinstance(values, float):  # most are, and NumPy would take ten times as long
        return Size(*[math.log10(abs(values))] * 2) if 0 < abs(values) < math.inf else None
    sizes = abs(np.asarray(values, float))
    sizes = sizes[(sizes > 0) & (sizes < math.inf)]
    return Size(math.log10(sizes.min()), math.log10(sizes.max())) if sizes.size else None


def _product(*factors: Size | None) -> Size | None:
    low = high = 0.0
    for size in factors:
        if size is None:
            return None
        low += size.low
        high += size.high
    return Size(low, high)


def _power(base: Size | None, exponent: float) -> Size | None:
    return base and Size(*sorted(end * exponent for end in base))


def _largest(a: Size | None, b: Size | None) -> Size | None:
    return Size(max(a.low, b.low), max(a.high, b.high)) if a and b else a or b


def _any_of(a: Size | None, b: Size | None) -> Size | None:
    return Size(min(a.low, b.low), max(a.high, b.high)) if a and b else a or b
