"""Reading a formula. Python's own parser would refuse a name such as lambda, and accept far more than arithmetic."""

import functools
import math
import re
from collections.abc import Iterable

import numpy as np

from hlcore._support.text import suggestion
from hlcore.errors import InputError
from hlcore.program.expression import Expression, as_expression, name

MAX_LENGTH = 1000
MAX_DEPTH = 32
NAME = r"[^\W\d]\w*"
OPERATORS: dict[str, np.ufunc] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
FUNCTIONS: dict[str, np.ufunc] = {
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
}
RESERVED = ("pi", *FUNCTIONS)
# Those from here on are functions only before a bracket, since studies may have quantities of these names.
FUNCTIONS |= {"sin": np.sin, "cos": np.cos, "tan": np.tan, "tanh": np.tanh}
_OF_A_LINE = ("intercept", "slope")

_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME}|\*\*|\S")
_SPELLINGS = str.maketrans({"−": "-", "×": "*", "·": "*", "²": "^2 ", "³": "^3 "})
_END = "the end"


def parse(text: object) -> Expression:
    if not isinstance(text, str):
        raise InputError(f'a formula is text in quotes, such as "pulses / meter_factor", not {text!r:.60}')
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula is too long: it has {len(text):,} characters, and the limit is {MAX_LENGTH:,}")
    parser = _Parser(_TOKEN.findall(text.translate(_SPELLINGS)))
    expression = parser.sum(0)
    parser.expect(_END)
    return expression


def _applied(operation: str, *operands: Expression) -> Expression:
    """Arithmetic on numbers is done at once, so that an exponent such as (1 / 3) is one number."""
    if any(operand.operation != "number" for operand in operands):
        return Expression(operation, operands)
    with np.errstate(all="ignore"):
        return _number((OPERATORS | FUNCTIONS)[operation](*(operand.detail for operand in operands)))


def _number(value: float) -> Expression:
    if not math.isfinite(value):
        raise InputError("the formula's numbers give no finite value, as 1 / 0, sqrt(-1) and 1e999 do not")
    return as_expression(value)


def _straight_line(xs: list[Expression], ys: list[Expression]) -> dict[str, Expression]:
    """The least-squares line through some points of one row, written out so that derivatives and dimensions follow."""

    def mean(terms: Iterable[Expression]) -> Expression:
        return _applied("/", functools.reduce(functools.partial(_applied, "+"), terms), _number(len(xs)))

    def about_mean(values: list[Expression]) -> list[Expression]:
        # Taken from the first, equal values differ by exactly 0, and not by the rounding of their mean.
        shifted = [_applied("-", value, values[0]) for value in values]
        centre = mean(shifted)
        return [_applied("-", value, centre) for value in shifted]

    dx = about_mean(xs)
    spread = mean(_applied("*", x, x) for x in dx)
    if spread.number == 0:
        raise InputError("a line needs points at two or more different positions")
    slope = _applied("/", mean(_applied("*", x, y) for x, y in zip(dx, about_mean(ys), strict=True)), spread)
    return {"slope": slope, "intercept": _applied("-", mean(ys), _applied("*", slope, mean(xs)))}


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self._unread = [_END, *reversed(tokens)]

    def _take(self, *wanted: str) -> str | None:
        return self._unread.pop() if self._unread[-1] in wanted else None

    def expect(self, wanted: str) -> None:
        if self._take(wanted):
            return
        found = self._unread[-1]
        if found == _END:
            raise InputError("the formula has a bracket that is never closed")
        mend = "; write * for a product, and give a number with a unit a name of its own" if found[0].isalnum() else ""
        raise InputError(f"the formula has {found!r:.40} where an operator (+ - * / ^) belongs{mend}")

    def sum(self, depth: int) -> Expression:
        total = self._product(depth)
        while sign := self._take("+", "-"):
            total = _applied(sign, total, self._product(depth))
        return total

    def _product(self, depth: int) -> Expression:
        product = self._signed(depth)
        while sign := self._take("*", "/"):
            product = _applied(sign, product, self._signed(depth))
        return product

    def _signed(self, depth: int) -> Expression:
        """A power binds tighter than a sign before it, and groups to the right."""
        if depth > MAX_DEPTH:
            raise InputError(f"the formula is too deep: brackets, signs and powers nest at most {MAX_DEPTH} deep")
        if sign := self._take("+", "-"):
            operand = self._signed(depth + 1)
            return _applied("*", operand, _number(-1.0)) if sign == "-" else operand
        base = self._operand(depth)
        return _applied("^", base, self._signed(depth + 1)) if self._take("^", "**") else base

    def _operand(self, depth: int) -> Expression:
        token = self._unread.pop()
        if token == "(":
            inner = self.sum(depth + 1)
            self.expect(")")
            return inner
        if re.match(r"\.?[0-9]", token):
            return _number(float(token))
        if not re.fullmatch(NAME, token):
            found = "ends" if token == _END else f"has {token!r}"
            raise InputError(f"the formula {found} where a number, a name or a bracket belongs")
        if self._take("("):
            return self._call(token, depth)
        if token in FUNCTIONS and token in RESERVED:
            raise InputError(f"{token} is a function, and needs brackets, as in {token}(x)")
        return _number(math.pi) if token == "pi" else name(token)

    def _call(self, function: str, depth: int) -> Expression:
        if function in _OF_A_LINE:
            return self._line(function, depth)
        if function not in FUNCTIONS:
            known = (*FUNCTIONS, *_OF_A_LINE)
            hint = "the natural logarithm is log" if function == "ln" else suggestion(function, known)
            raise InputError(f"unknown function {function!r:.40}; {hint}")
        operands = self._values(depth, ")")
        takes_many = function in ("min", "max")
        if takes_many != (len(operands) > 1):
            raise InputError(f"{function} takes {'two or more values' if takes_many else 'one value'}")
        applied = functools.partial(_applied, function)
        return functools.reduce(applied, operands) if takes_many else applied(*operands)

    def _values(self, depth: int, closing: str) -> list[Expression]:
        values = [self.sum(depth + 1)]
        while self._take(","):
            values.append(self.sum(depth + 1))
        self.expect(closing)
        return values

    def _line(self, function: str, depth: int) -> Expression:
        xs = self._values(depth, "]") if self._take("[") else []
        ys = self._values(depth, "]") if self._take(",") and self._take("[") else []
        if len(xs) < 2 or len(xs) != len(ys):
            raise InputError(
                f"{function} takes a list of two or more positions and a list of as many readings, "
                f"as in {function}([x1, x2, x3], [p1, p2, p3])"
            )
        self.expect(")")
        return _straight_line(xs, ys)[function]
