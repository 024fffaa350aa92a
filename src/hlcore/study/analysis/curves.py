"""A study's fits. Each is a polynomial once x and y are straightened: 1 / x for two-K, logs for a power law."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev
from numpy.typing import NDArray

from hlcore._arrays import Floats
from hlcore.study.definition.study import FitRequest


def straighten_x(model: str, x: Floats) -> Floats:
    return np.log(x) if model == "power" else 1 / x if model == "two-k" else x


def straighten_y(model: str, y: Floats) -> Floats:
    return np.log(y) if model == "power" else y


@dataclass(frozen=True, eq=False)
class Trend:
    """A fit on its rows. `span` holds the least and greatest straightened x among them.

    Every trial minimises the squared residuals times `weights`, once `shifts` are added to the straightened x and y.
    """

    request: FitRequest
    rows: NDArray[np.intp]
    span: tuple[float, float]
    weights: Floats | None = None
    shifts: tuple[Floats, Floats] | None = None
    intercept: bool = True

    @property
    def terms(self) -> int:
        return self.request.degree + 1

    @property
    def name(self) -> str:
        return f"fit {self.request.number}"

    @functools.cached_property
    def nodes(self) -> Floats:
        """The curve's values here fix it, with none of the ill-conditioning of its coefficients."""
        steps = np.arange(self.terms)
        return self.span[0] + (self.span[1] - self.span[0]) * np.sin(np.pi / 2 * steps / max(self.terms - 1, 1)) ** 2

    def select(self, values: Floats) -> Floats:
        first, last = self.rows[0], self.rows[-1]
        return values[first : last + 1] if last - first + 1 == len(self.rows) else values[self.rows]

    def points(self, results: dict[str, Floats]) -> tuple[Floats, Floats]:
        model, x, y = self.request.model, results[self.request.x], results[self.request.y]
        return straighten_x(model, self.select(x)), straighten_y(model, self.select(y))

    def basis(self, straight_x: Floats, derivative: int = 0) -> Floats:
        """Chebyshev polynomials over the span, or their slopes, on a new last axis."""
        half = (self.span[1] - self.span[0]) / 2 or 1.0
        values: Any = chebyshev.chebvander((straight_x - self.span[0]) / half - 1, self.terms - 1)
        if not derivative:
            return values
        slopes = chebyshev.chebder(np.eye(self.terms), scl=1 / half)
        return values[..., : len(slopes)] @ slopes

    def to_powers(self) -> Floats:
        """The matrix that turns coefficients of `basis` into those of powers of straightened x."""
        matrix = np.eye(self.terms)
        for j in range(1, self.terms):
            matrix[: j + 1, j] = Chebyshev.basis(j, self.span).convert(kind=Polynomial).coef
        return matrix
