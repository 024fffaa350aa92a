"""Expressions rewritten as the machine's operations, with as little work for each row as can be found.

Equal operations are merged. The factors of a product are grouped by how often they change, so that what is the same
for all rows is worked out once, and results that differ by such a factor share the rest.

Two things are worked out as written, since a rewrite could turn their number into NaN: a product whose factors might
overflow in another order, and a sum under a root or a logarithm, which another rounding could take below zero.
"""

import functools
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hlcore.program.expression import Detail, Expression, Stream, in_order
from hlcore.program.sizes import Size, can_regroup, size_of

# A node's level says what it changes with. Levels are joined by `|`, and a higher one is worked out later.
FIXED, BY_ROW, BY_TRIAL = 0, 1, 2
_MOST_FACTORS = 16  # a longer product would be multiplied out afresh at each use
_MOST_SQUARED = 1024

Product = tuple[tuple[int, ...], tuple[int, ...]]  # the nodes of its numerator and of its denominator


class Node(NamedTuple):
    operation: str
    operands: tuple[int, ...]
    detail: Detail
    level: int
    passes: int  # over the rows, that must end before it is known
    size: Size | None


class Graph:
    """`nodes` come after their operands. A name means the expression given for it, or an input of the level given."""

    def __init__(self, roots: Iterable[Expression], names: Mapping[str, Expression | int]) -> None:
        self.nodes: list[Node] = []
        self._numbers: dict[Hashable, int] = {}
        self._names = names
        self._products: dict[Expression, Product] = {}
        self.one = self._add("number", detail=1.0)
        expressions = in_order([*(given for given in names.values() if isinstance(given, Expression)), *roots])
        self._as_written = _near_an_edge(expressions)
        for expression in expressions:
            self._products[expression] = self._lowered(expression)

    def factors(self, expression: Expression) -> tuple[int, int]:
        """Two nodes whose product is the expression. The first is wide."""
        fast, slow = self._pair(self._products[expression])
        return self.wide(fast), slow

    def value(self, expression: Expression) -> int:
        return self._value(self._products[expression])

    def wide(self, node: int) -> int:
        """The node in a wide register, which has a lane for each trial. A narrow one holds a single number."""
        return node if self.nodes[node].level & BY_TRIAL else self._add("copy", node, level=BY_TRIAL)

    def _add(self, operation: str, *operands: int, detail: Detail = None, level: int = FIXED) -> int:
        key = (operation, operands, detail.tobytes() if isinstance(detail, np.ndarray) else detail)
        if (number := self._numbers.setdefault(key, len(self.nodes))) == len(self.nodes):
            passes = 0
            for operand in operands:
                level |= self.nodes[operand].level
                passes = max(passes, self.nodes[operand].passes)
            if operation == "sum":
                level, passes = level & BY_TRIAL, passes + 1
            size = size_of(operation, [self.nodes[operand].size for operand in operands], detail)
            self.nodes.append(Node(operation, operands, detail, level, passes, size))
        return number

    def _times(self, a: int, b: int) -> int:
        return b if a == self.one else a if b == self.one else self._add("multiply", min(a, b), max(a, b))

    def _over(self, top: int, bottom: int) -> int:
        if self.nodes[bottom].operation == "sqrt":
            return self._times(top, self._add("inverse_sqrt", *self.nodes[bottom].operands))
        return top if bottom == self.one else self._add("divide", top, bottom)

    def _value(self, product: Product) -> int:
        return product[0][0] if _is_one_node(product) else self._times(*self._split(product))

    def _split(self, product: Product) -> tuple[int, int]:
        """The product of the factors that change most often, and that of the rest."""
        fast = slow = self.one
        for level in sorted({self.nodes[node].level for side in product for node in side}):
            top, bottom = (
                functools.reduce(self._times, sorted(n for n in side if self.nodes[n].level == level), self.one)
                for side in product
            )
            fast, slow = self._over(top, bottom), self._times(slow, fast)
        return fast, slow

    def _pair(self, product: Product) -> tuple[int, int]:
        """As `_split`, but the last multiplication is left undone even among factors of one level."""
        fast, slow = self._split(product)
        if slow == self.one and self.nodes[fast].operation == "multiply":
            slow, fast = sorted(self.nodes[fast].operands, key=lambda node: self.nodes[node].level & BY_TRIAL)
        return fast, slow

    def _lowered(self, expression: Expression) -> Product:
        """An expression as a product of the machine's operations. Its operands have been lowered before it."""
        operation, detail = expression.operation, expression.detail
        operands = [self._products[operand] for operand in expression.operands]
        join = self._in_turn if expression in self._as_written else self._joined
        match operation:
            case "*" | "/":
                return join(operands[0], operands[1], operation == "/")
            case "+" | "-":
                return _node(self._sum(*operands, negative=operation == "-"))
            case "^":
                return self._power(operands[0], operands[1], join)
            case "held":
                return operands[0]
            case "log10":
                return join(_node(self._function("log", *operands)), self._number(1 / math.log(10)), False)
            case "sum":
                return self._over_rows(*operands)
            case "name":
                return self._meaning(str(detail))
            case "number" | "rows":
                return _node(self._add(operation, detail=detail, level=BY_ROW if operation == "rows" else FIXED))
            case "draw" | "above" | "table" | "select":
                level = BY_TRIAL | BY_ROW * detail.by_row if isinstance(detail, Stream) else FIXED
                return _node(self._add(operation, *map(self._value, operands), detail=detail, level=level))
            case _:
                return _node(self._function(operation, *operands))

    def _meaning(self, name: str) -> Product:
        given = self._names[name]
        return _node(self._add("name", detail=name, level=given)) if isinstance(given, int) else self._products[given]

    def _number(self, value: float) -> Product:
        return _node(self._add("number", detail=value))

    def _function(self, function: str, *operands: Product) -> int:
        nodes = list(map(self._value, operands))
        is_wide = any(self.nodes[node].level & BY_TRIAL for node in nodes)
        return self._add(function, *(map(self.wide, nodes) if is_wide else nodes))

    def _in_turn(self, a: Product, b: Product, divides: bool) -> Product:
        """The product or quotient as it is written: one operation on the two values."""
        first, second = self._value(a), self._value(b)
        return _node(self._add("divide", first, second) if divides else self._times(first, second))

    def _joined(self, a: Product, b: Product, divides: bool = False) -> Product:
        """The product or quotient as one list of factors, to be regrouped later, if that is safe and worth while."""
        top, bottom = b[::-1] if divides else b
        product = _cancelled(a[0] + top, a[1] + bottom)
        factors = [self.nodes[node] for node in product[0] + product[1]]
        if not can_regroup(node.size for node in factors):
            return self._in_turn(a, b, divides)
        # After the rows there is nothing to save, and a division would be made again at each use.
        is_summed = any(node.passes for node in factors) and not any(node.level & BY_ROW for node in factors)
        if len(factors) > _MOST_FACTORS or is_summed:
            return _node(self._times(self._value(a), self._value((top, bottom))))
        return product

    def _sum(self, a: Product, b: Product, *, negative: bool) -> int:
        # Between two products a fused multiply-add would round just one, and x * y - x * y would not be 0.
        if _is_one_node(a) == _is_one_node(b):
            return self._add("subtract" if negative else "add", self._value(a), self._value(b))
        if negative:
            b = (*b[0], *self._number(-1.0)[0]), b[1]
        product, term = (b, a) if _is_one_node(a) else (a, b)
        return self._add("multiply_add", *self._pair(product), self._value(term))

    def _power(self, base: Product, power: Product, join: Callable[[Product, Product, bool], Product]) -> Product:
        node = self.nodes[self._value(power)]
        exponent = node.detail
        if not isinstance(exponent, float) or 2 * exponent % 1 or abs(exponent) > _MOST_SQUARED:
            return _node(self._function("exp", self._joined(_node(self._function("log", base)), power)))
        whole, half = divmod(int(2 * abs(exponent)), 2)
        result = _node(self._function("sqrt", base) if half else self.one)
        if half and exponent < 0:
            is_exact = join == self._in_turn
            result = join(_node(self.one), result, True) if is_exact else _node(self._function("inverse_sqrt", base))
        while whole:
            result = join(result, base, exponent < 0) if whole % 2 else result
            base, whole = join(base, base, False), whole // 2
        return result

    def _over_rows(self, value: Product, weights: Product) -> Product:
        """A sum over the rows, with the factors that all rows share taken outside it."""
        top, bottom = (tuple(node for node in side if self.nodes[node].level & BY_ROW) for side in value)
        common_top, common_bottom = (tuple(n for n in side if not self.nodes[n].level & BY_ROW) for side in value)
        total = self._add("sum", *self._pair((top, bottom)), self._value(weights))
        return self._joined(_node(total), (common_top, common_bottom))


def _near_an_edge(expressions: Sequence[Expression]) -> set[Expression]:
    """The terms of sums whose sign decides whether a root, a logarithm or a power exists, with all their parts."""
    signed: set[Expression] = set()
    terms: set[Expression] = set()
    for node in reversed(expressions):
        if node.operation == "above":  # a floor refuses the edge itself
            continue
        if node in terms or (node in signed and node.operation in ("+", "-")):
            terms.update(node.operands if node.operation != "sum" else ())
        elif node.operation in ("sqrt", "log", "log10") or (node.operation == "^" and not _is_whole(node.operands[1])):
            signed.add(node.operands[0])
        elif node in signed and node.operation not in ("abs", "exp", "sum"):
            signed.update(node.operands)
    return terms


def _is_whole(exponent: Expression) -> bool:
    return exponent.number is not None and exponent.number.is_integer()


def _cancelled(top: tuple[int, ...], bottom: tuple[int, ...]) -> Product:
    """Cancel common factors, but never the last of each, so that a NaN in it still reaches the result."""
    kept_top, kept_bottom = list(top), list(bottom)
    for node in bottom:
        if node in kept_top and kept_top.count(node) + kept_bottom.count(node) > 2:
            kept_top.remove(node)
            kept_bottom.remove(node)
    return tuple(kept_top), tuple(kept_bottom)


def _node(number: int) -> Product:
    return (number,), ()


def _is_one_node(product: Product) -> bool:
    return len(product[0]) == 1 and not product[1]
