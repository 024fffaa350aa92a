"""Expressions: what a formula is parsed into, and what arithmetic on its names builds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from hlcore._support.arrays import Floats


class Stream(NamedTuple):
    """The random numbers that a "draw" takes."""

    shape: int
    by_row: bool
    key: int


Detail: TypeAlias = float | Floats | str | Stream | None
Operand: TypeAlias = "Expression | float | Floats"
Flat: TypeAlias = list[tuple[str, list[int], Detail]]  # each node's operation, its operands' places and its detail


_Method: TypeAlias = Callable[["Expression", Operand], "Expression"]


def _operator(sign: str) -> tuple[_Method, _Method]:
    """The two methods of an operator: for an expression on its left, and for one on its right."""
    return lambda self, other: Expression(sign, (self, other)), lambda self, other: Expression(sign, (other, self))


class Expression:
    """An operation on operands. The leaves are a "number", a number for each of the "rows", and a "name".

    The other operations are + - * / ^, "sum", "held", and the functions of `kernels.program.instructions`.
    """

    __slots__ = ("detail", "operands", "operation")
    __array_ufunc__ = None  # so that NumPy's numbers leave arithmetic to this class

    def __init__(self, operation: str, operands: Iterable[Operand] = (), detail: Detail = None) -> None:
        self.operation = operation
        self.operands = tuple(map(as_expression, operands))
        self.detail = detail

    @property
    def number(self) -> float | None:
        """Its value, if it is written as one number."""
        return self.detail if isinstance(self.detail, float) else None

    __add__, __radd__ = _operator("+")
    __sub__, __rsub__ = _operator("-")
    __mul__, __rmul__ = _operator("*")
    __truediv__, __rtruediv__ = _operator("/")
    __pow__, __rpow__ = _operator("^")

    def __neg__(self) -> "Expression":
        return self * -1.0

    def __abs__(self) -> "Expression":
        return call("abs", self)

    def __reduce__(self) -> tuple[Callable[[Flat], "Expression"], tuple[Flat]]:
        """Pickle it as a flat list, since pickle recurses and a long chain would overflow its stack."""
        return rebuilt, (flattened(self),)


def flattened(expression: Expression) -> Flat:
    places = {node: place for place, node in enumerate(in_order([expression]))}
    return [(node.operation, [places[operand] for operand in node.operands], node.detail) for node in places]


def rebuilt(flat: Flat) -> Expression:
    nodes: list[Expression] = []
    for operation, places, detail in flat:
        nodes.append(Expression(operation, (nodes[place] for place in places), detail))
    return nodes[-1]


def as_expression(value: Operand) -> Expression:
    """An expression as it is; a number, or an array with one for each row, as a leaf."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, np.ndarray) and value.ndim:
        return Expression("rows", detail=value)
    return Expression("number", detail=float(value))


def compact(values: Floats) -> Expression:
    """One number if all rows have the same, which a program then works with once."""
    return as_expression(values.flat[0] if np.all(values == values.flat[0]) else values)


def name(text: str) -> Expression:
    return Expression("name", detail=text)


def call(function: str, *operands: Operand) -> Expression:
    return Expression(function, operands)


def select(condition: Operand, if_positive: Operand, otherwise: Operand) -> Expression:
    """Choose by the sign of a condition. A NaN is not positive."""
    return call("select", condition, if_positive, otherwise)


def held(value: Expression) -> Expression:
    """The same value, which a derivative takes as fixed."""
    return call("held", value)


def above(value: Expression, floor: float, counted_as: str | None = None) -> Expression:
    """NaN where the value is not above the floor. A run counts those under a name, if it is given one."""
    return Expression("above", (value, floor), counted_as)


def total(terms: Iterable[Operand]) -> Expression:
    """As `sum`, without an addition of its starting zero."""
    first, *others = [*map(as_expression, terms)] or [as_expression(0.0)]
    return sum(others, first)


def polynomial(x: Expression, coefficients: Iterable[float]) -> Expression:
    """A polynomial in x, by Horner's rule. The constant is the first of the coefficients."""
    highest, *lower = reversed(list(coefficients))
    value = as_expression(highest)
    for coefficient in lower:
        value = value * x + coefficient
    return value


def tabulated(function: Callable[[Floats], Floats], x: Expression, end: float, pieces: int) -> Expression:
    """A function that the machine lacks, as a table of cubic pieces from 0 to `end`. It is level beyond, and odd."""
    per_unit = pieces / end
    exact_at = np.linspace(0.0, 1.0, 4)  # within each piece
    values = function((np.arange(pieces)[:, None] + exact_at) / per_unit)
    coefficients = values @ np.linalg.inv(np.vander(exact_at, increasing=True)).T
    return Expression("table", (x, per_unit), coefficients.ravel())


def sum_over_rows(value: Operand, weights: Floats | float) -> Expression:
    """A weighted sum over the rows. A row of weight 0 is left out, even if it holds NaN.

    Any row's value that depends on such a sum costs the program a further pass over the rows.
    """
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


def names_in(*expressions: Expression) -> list[str]:
    return list(dict.fromkeys(str(node.detail) for node in in_order(expressions) if node.operation == "name"))


def substituted(expression: Expression, meanings: Mapping[str, Operand]) -> Expression:
    """The expression with these names replaced by their meanings."""
    return all_substituted([expression], meanings)[0]


def all_substituted(expressions: Sequence[Expression], meanings: Mapping[str, Operand]) -> list[Expression]:
    names = (node for node in in_order(expressions) if node.operation == "name" and node.detail in meanings)
    return replaced(expressions, {node: as_expression(meanings[str(node.detail)]) for node in names})


def replaced(roots: Sequence[Expression], replacements: Mapping[Expression, Expression]) -> list[Expression]:
    """The expressions with some nodes replaced. Nodes that they shared before, they still share."""
    new = dict(replacements)
    for node in in_order(roots):
        if node not in new:
            operands = tuple(new[operand] for operand in node.operands)
            new[node] = node if operands == node.operands else Expression(node.operation, operands, node.detail)
    return [new[root] for root in roots]
