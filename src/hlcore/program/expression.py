"""Expressions: what a formula is parsed into, and what arithmetic on its names builds."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats


class Expression:
    """An operation on operands. The leaves are a "number", a number for each of the "rows", and a "name".

    The other operations are + - * / ^, "sum", and the functions of `kernels.program.instructions`.
    """

    __slots__ = ("detail", "operands", "operation")
    __array_ufunc__ = None  # so that NumPy's numbers leave arithmetic to this class

    def __init__(self, operation: str, operands: Iterable[Any] = (), detail: Any = None) -> None:
        self.operation, self.operands, self.detail = operation, tuple(map(as_expression, operands)), detail

    def __add__(self, other: Any) -> "Expression":
        return Expression("+", (self, other))

    def __radd__(self, other: Any) -> "Expression":
        return Expression("+", (other, self))

    def __sub__(self, other: Any) -> "Expression":
        return Expression("-", (self, other))

    def __rsub__(self, other: Any) -> "Expression":
        return Expression("-", (other, self))

    def __mul__(self, other: Any) -> "Expression":
        return Expression("*", (self, other))

    def __rmul__(self, other: Any) -> "Expression":
        return Expression("*", (other, self))

    def __truediv__(self, other: Any) -> "Expression":
        return Expression("/", (self, other))

    def __rtruediv__(self, other: Any) -> "Expression":
        return Expression("/", (other, self))

    def __pow__(self, other: Any) -> "Expression":
        return Expression("^", (self, other))

    def __neg__(self) -> "Expression":
        return self * -1.0

    def __abs__(self) -> "Expression":
        return call("abs", self)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle recurses, and a long chain would overflow its stack."""
        places = {node: place for place, node in enumerate(in_order([self]))}
        return _rebuilt, ([(node.operation, [places[o] for o in node.operands], node.detail) for node in places],)


def _rebuilt(flat: list[tuple[str, list[int], Any]]) -> Expression:
    nodes: list[Expression] = []
    for operation, places, detail in flat:
        nodes.append(Expression(operation, (nodes[place] for place in places), detail))
    return nodes[-1]


def as_expression(value: Any) -> Expression:
    """An expression as it is; a number, or an array with one for each row, as a leaf."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, np.ndarray) and value.ndim:
        return Expression("rows", detail=value)
    return Expression("number", detail=float(value))


def name(text: str) -> Expression:
    return Expression("name", detail=text)


def call(function: str, *operands: Any) -> Expression:
    return Expression(function, operands)


def above(value: Expression, floor: float, counted_as: str | None = None) -> Expression:
    """NaN where the value is not above the floor. A run counts those under a name, if it is given one."""
    return Expression("above", (value, floor), counted_as)


def sum_over_rows(value: Any, weights: Floats) -> Expression:
    """A row of weight 0 is left out, whatever it holds. What uses a sum can use no row's own values."""
    return Expression("sum", (value, weights))


def in_order(roots: Iterable[Expression]) -> list[Expression]:
    """Every node once, after its operands."""
    done: dict[Expression, None] = {}
    waiting = list(roots)[::-1]
    while waiting:
        if missing := [operand for operand in waiting[-1].operands if operand not in done]:
            waiting += reversed(missing)
        else:
            done[waiting.pop()] = None
    return list(done)


def names_in(expression: Expression) -> list[str]:
    return list(dict.fromkeys(node.detail for node in in_order([expression]) if node.operation == "name"))


def substituted(expression: Expression, meanings: Mapping[str, Expression]) -> Expression:
    """The expression with each name replaced by its meaning."""
    names = (node for node in in_order([expression]) if node.operation == "name")
    return replaced([expression], {node: meanings[node.detail] for node in names})[0]


def replaced(roots: Sequence[Expression], replacements: Mapping[Expression, Expression]) -> list[Expression]:
    new = dict(replacements)
    for node in in_order(roots):
        if node not in new:
            new[node] = Expression(node.operation, map(new.get, node.operands), node.detail)
    return [new[root] for root in roots]
