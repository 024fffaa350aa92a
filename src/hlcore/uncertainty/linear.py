"""The first-order value of the GUM (JCGM 100): a value that carries each error's effect on it through arithmetic."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore._support.arrays import Floats
from hlcore.program.expression import Expression
from hlcore.uncertainty.correlation import Correlation, coefficient, linked
from hlcore.uncertainty.problem import Error

CORRELATION = "correlation"  # the budget's line for covariance between different sources

Share = TypeVar("Share", Floats, Expression)


class Influence(NamedTuple):
    """An error as first order knows it. If it is `by_row`, each element of the value has a draw of its own."""

    name: str
    source: str = ""  # its line in a budget
    dof: float = math.inf
    by_row: bool = False

    @classmethod
    def of(cls, error: Error, *, by_row: bool = False) -> "Influence":
        return cls(error.name, error.source, error.dof, by_row)


# The change in a value when one of an error's independent draws moves by its u. Those draws are a last axis.
Effects = Mapping[Influence, Floats]


@dataclass(frozen=True, eq=False)
class Budget:
    by_source: dict[str, Floats]  # variances, which add up to u squared
    u: Floats
    dof: Floats


@dataclass(frozen=True, eq=False)
class Linear:
    """`correlation` is between errors, by name."""

    value: Floats
    effects: Effects
    correlation: Correlation = field(default_factory=dict)

    __array_ufunc__ = None  # so that NumPy's arrays leave arithmetic to this class

    @classmethod
    def with_covariance(cls, value: Floats, influence: Influence, cov: ArrayLike) -> "Linear":
        """A vector whose one error has this covariance matrix."""
        cov = np.asarray(cov, float)
        u = np.sqrt(cov.diagonal())
        unit = np.where(u > 0, u, 1.0)  # as correlations, so that elements of very different sizes keep their digits
        variances, directions = np.linalg.eigh(np.nan_to_num(cov / np.outer(unit, unit)))
        return cls(value, {influence: u[:, None] * directions * np.sqrt(np.maximum(variances, 0.0))})

    def __getitem__(self, index: int | slice | NDArray[np.intp] | NDArray[np.bool_]) -> "Linear":
        return self._with(self.value[index], lambda effect: effect[index])

    def __add__(self, other: "Linear") -> "Linear":
        effects = dict(self.effects)
        by_name = {influence.name: influence for influence in effects}
        for influence, effect in other.effects.items():
            own = by_name.get(influence.name, influence)
            effects[own] = effects[own] + effect if own in effects else effect
        return Linear(self.value + other.value, effects, {**self.correlation, **other.correlation})

    def __sub__(self, other: "Linear") -> "Linear":
        return self + other * -1.0

    def __mul__(self, factor: float | Floats) -> "Linear":
        return self.through(self.value * factor, factor)

    def __truediv__(self, other: "Linear") -> "Linear":
        ratio = self.value / other.value
        return self.through(ratio, 1 / other.value) + other.through(np.zeros_like(ratio), -ratio / other.value)

    def __rmatmul__(self, weights: Floats) -> "Linear":
        """Weighted sums of a vector's elements. The weights' last axis runs over those."""
        effects = {
            influence._replace(by_row=False): weights * effect[:, 0] if influence.by_row else weights @ effect
            for influence, effect in self.effects.items()
        }
        return Linear(weights @ self.value, effects, self.correlation)

    def through(self, value: ArrayLike, slope: ArrayLike = 1.0) -> "Linear":
        """A function of each element, from its value and its slope there."""
        factor = np.asarray(slope)[..., None]
        return self._with(np.asarray(value, float), lambda effect: effect * factor)

    def only(self, names: Collection[str]) -> "Linear":
        return Linear(
            self.value, {i: effect for i, effect in self.effects.items() if i.name in names}, self.correlation
        )

    def apart(self, shared: Collection[str]) -> "Linear":
        """The same value from another experiment, whose errors are its own but for those that are `shared`."""

        def renamed(name: str) -> str:
            return name if name in shared else f"other {name}"

        effects = {i._replace(name=renamed(i.name)): effect for i, effect in self.effects.items()}
        return Linear(self.value, effects, {(renamed(a), renamed(b)): r for (a, b), r in self.correlation.items()})

    def budget(self) -> Budget:
        return budget([self.effects], self.effects, self.correlation, np.shape(self.value))

    def covariance(self) -> Floats:
        """Between the elements of a vector, where no error is by row."""
        cov = np.zeros((len(self.value),) * 2)
        for group in _groups(self.effects, self.correlation):
            for a, b, r in _pairs(group, self.correlation):
                cov += r * self.effects[a] @ self.effects[b].T
        return cov

    def _with(self, value: Floats, change: Callable[[Floats], Floats]) -> "Linear":
        return Linear(
            value, {influence: change(effect) for influence, effect in self.effects.items()}, self.correlation
        )


def budget(
    parts: Iterable[Effects], influences: Collection[Influence], correlation: Correlation, shape: tuple[int, ...]
) -> Budget:
    """Combine the effects on a value of this shape. They may come a few independent draws at a time."""
    groups = _groups(influences, correlation)
    by_source = {influence.source: np.zeros(shape) for influence in influences}
    by_group = [np.zeros(shape) for _ in groups]
    with np.errstate(all="ignore"):
        for part in parts:
            for group, of_group in zip(groups, by_group, strict=True):
                for a, b, r in _pairs(group, correlation) if group[0] in part else ():
                    term = r * (part[a] * part[b]).sum(axis=-1)
                    source = a.source if a.source == b.source else CORRELATION
                    by_source[source] = by_source.get(source, 0.0) + term
                    of_group += term
        variance = np.maximum(sum(by_group, np.zeros(shape)), 0.0)
        # Welch and Satterthwaite need independent terms, so a correlated group is one term, at its least dof.
        shares = ((part / variance, min(i.dof for i in group)) for part, group in zip(by_group, groups, strict=True))
        dof = np.where(variance == 0, np.inf, 1 / inverse_dof(shares, np.zeros(shape)))
    return Budget(by_source, np.sqrt(variance), dof)


def inverse_dof(shares: Iterable[tuple[Share, float]], zero: Share) -> Share:
    """One over Welch and Satterthwaite's degrees of freedom, from independent shares of a variance and their own."""
    for share, dof in shares:
        if dof < math.inf:
            zero = zero + share * share / dof
    return zero


def _groups(influences: Collection[Influence], correlation: Correlation) -> list[list[Influence]]:
    by_name = {influence.name: influence for influence in influences}
    return [[by_name[name] for name in group] for group in linked(by_name, correlation)]


def _pairs(group: list[Influence], correlation: Correlation) -> Iterator[tuple[Influence, Influence, float]]:
    """Each ordered pair that is correlated, and each error with itself."""
    for a in group:
        for b in group:
            if r := coefficient(a.name, b.name, correlation):
                yield a, b, r
