"""A law: y as an expression of x and some coefficients."""

import enum
import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats
from hlcore.program.compiler import Elementwise
from hlcore.program.derivative import derivative, derivatives
from hlcore.program.expression import Expression, as_expression, call, name, total

X = name("x")
Y = name("y")


class Axis(enum.Enum):
    """The scale on which a law is fitted. A power law, for instance, is a line on two logarithmic axes."""

    PLAIN = enum.auto()
    RECIPROCAL = enum.auto()
    LOGARITHMIC = enum.auto()

    def of(self, value: Expression) -> Expression:
        """An expression on this scale."""
        return value if self is Axis.PLAIN else 1 / value if self is Axis.RECIPROCAL else call("log", value)

    def at(self, values: Floats) -> tuple[Floats, Floats]:
        """The values on this scale, and the scale's slope at each."""
        if self is Axis.PLAIN:
            return values, np.ones_like(values)
        with np.errstate(all="ignore"):
            return (1 / values, -1 / values / values) if self is Axis.RECIPROCAL else (np.log(values), 1 / values)


class Polynomial(NamedTuple):
    """Says that a law is a polynomial in its x on this axis. A trial then refits it in one pass."""

    degree: int
    intercept: bool = True
    axis: Axis = Axis.PLAIN


class Tangent(NamedTuple):
    """A law and its derivatives at some x. The last three have a row for each coefficient or condition."""

    value: Floats
    slope: Floats  # the derivative with respect to x
    terms: Floats  # with respect to the coefficients
    term_slopes: Floats  # the terms' derivatives with respect to x
    by_condition: Floats  # the law's, with respect to the conditions


@dataclass(frozen=True, eq=False, kw_only=True)
class Law:
    """`expression` gives y on `y_axis` from "x" on `x_axis`. Its coefficients are the keys of `start`.

    It may also name `constants`, and `conditions` that are measured in each row as x is, such as a bore. The `inverse`
    of a law with one coefficient gives that coefficient from a single point, "x" and "y". A user's law has
    `start_is_guess`, and its solution is searched for with damped steps, within any `bounds`.
    """

    name: str
    expression: Expression
    start: Mapping[str, float]
    constants: Mapping[str, float] = field(default_factory=dict)
    conditions: tuple[str, ...] = ()
    x_axis: Axis = Axis.PLAIN
    y_axis: Axis = Axis.PLAIN
    polynomial: Polynomial | None = None
    inverse: Expression | None = None
    start_is_guess: bool = False
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def at(self, x: ArrayLike, parameters: Mapping[str, ArrayLike]) -> Floats:
        return np.asarray(_compiled_value(self.expression)({"x": x, **self.constants, **parameters})[0])

    def tangent(self, x: ArrayLike, parameters: Mapping[str, ArrayLike]) -> Tangent:
        compiled = _compiled_tangent(self.expression, tuple(self.start), self.conditions)
        found = compiled({"x": x, **self.constants, **parameters})
        count = len(self.start)
        return Tangent(
            found[0], found[1], found[2 : 2 + count], found[2 + count : 2 + 2 * count], found[2 + 2 * count :]
        )


@functools.lru_cache(maxsize=64)
def _compiled_value(expression: Expression) -> Elementwise:
    return Elementwise([expression])


@functools.lru_cache(maxsize=64)
def _compiled_tangent(
    expression: Expression, coefficients: tuple[str, ...], conditions: tuple[str, ...]
) -> Elementwise:
    terms = [derivative(expression, key) for key in coefficients]
    slope, *term_slopes = derivatives([expression, *terms], {"x": 1.0})
    return Elementwise([expression, slope, *terms, *term_slopes, *(derivative(expression, key) for key in conditions)])


def polynomial_law(title: str, form: Polynomial, span: tuple[float, float], x_axis: Axis, y_axis: Axis) -> Law:
    """A polynomial in Chebyshev's basis over a `span` of the x axis, which keeps the digits that powers of x lose.

    Without an intercept, x multiplies each term.
    """
    low, high = span
    return Law(
        name=title,
        expression=_chebyshev_series(form),
        start={f"a{k}": 0.0 for k in range(form.degree + form.intercept)},
        constants={"low": low, "half": (high - low) / 2 or 1.0},
        x_axis=x_axis,
        y_axis=y_axis,
        polynomial=form,
    )


@functools.cache
def _chebyshev_series(form: Polynomial) -> Expression:
    count = form.degree + form.intercept
    t = (X - name("low")) / name("half") - 1
    basis = [as_expression(1.0), t]
    while len(basis) < count:
        basis.append(2 * t * basis[-1] - basis[-2])
    series = total(name(f"a{k}") * basis[k] for k in range(count))
    return series if form.intercept else X * series


def to_powers(law: Law) -> Floats:
    """The matrix that turns a `polynomial_law`'s coefficients into those of the powers of x, from the 0th."""
    assert law.polynomial
    count, low, half = len(law.start), law.constants["low"], law.constants["half"]
    times_t = np.eye(count, k=-1) / half - (low / half + 1) * np.eye(count)
    columns = [np.eye(count)[0], times_t[:, 0]]
    while len(columns) < count:
        columns.append(2 * times_t @ columns[-1] - columns[-2])
    return np.eye(law.polynomial.degree + 1)[:, -count:] @ np.transpose(columns[:count])
