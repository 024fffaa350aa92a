"""A study's fits. Each is a polynomial once x and y are straightened: 1 / x for two-K, logs for a power law."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.study.definition import FitRequest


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

    @property
    def from_nodes(self) -> Floats:
        """The matrix that turns the curve's values at the nodes into coefficients of `basis`."""
        return np.asarray((np.linalg.inv if self.intercept else np.linalg.pinv)(self.basis(self.nodes)), float)

    def select(self, values: Floats) -> Floats:
        first, last = self.rows[0], self.rows[-1]
        return values[first : last + 1] if last - first + 1 == len(self.rows) else values[self.rows]

    def points(self, results: dict[str, Floats]) -> tuple[Floats, Floats]:
        model, x, y = self.request.model, results[self.request.x], results[self.request.y]
        return straighten_x(model, self.select(x)), straighten_y(model, self.select(y))

    def shifted(self, straight_x: Floats, straight_y: Floats) -> tuple[Floats, Floats]:
        """The rows lie on the last axis."""
        if self.shifts is None:
            return straight_x, straight_y
        return straight_x + self.shifts[0], straight_y + self.shifts[1]

    @property
    def root_weights(self) -> Floats:
        return np.ones(len(self.rows)) if self.weights is None else np.sqrt(self.weights)

    def basis(self, straight_x: Floats, derivative: int = 0) -> Floats:
        """Chebyshev polynomials over the span, or their slopes, on a new last axis. Without an intercept, times x."""
        half, count = (self.span[1] - self.span[0]) / 2 or 1.0, self.terms - (not self.intercept)
        values: Any = chebyshev.chebvander((straight_x - self.span[0]) / half - 1, count - 1)
        x = straight_x[..., None]
        if not derivative:
            return values if self.intercept else x * values
        rates = _chebyshev_slopes(count)
        slopes = values[..., : len(rates)] @ rates / half
        return slopes if self.intercept else values + x * slopes

    @functools.cached_property
    def to_powers(self) -> Floats:
        """The matrix that turns coefficients of `basis` into those of powers of straightened x."""
        count, half = self.terms - (not self.intercept), (self.span[1] - self.span[0]) / 2 or 1.0
        times_t = np.eye(count, k=-1) / half - (self.span[0] / half + 1) * np.eye(count)
        columns = [np.eye(count)[0], times_t[:, 0]]
        while len(columns) < count:
            columns.append(2 * times_t @ columns[-1] - columns[-2])
        return np.eye(self.terms)[:, self.terms - count :] @ np.transpose(columns[:count])


@functools.cache
def _chebyshev_slopes(count: int) -> Floats:
    return np.asarray(chebyshev.chebder(np.eye(count)), float)
