"""A study's one answer. It holds plain numbers alone, so that its JSON restores it whole."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats, as_numbers
from hlcore.study.answer.laws import curve
from hlcore.uncertainty.quoted import Part, Quoted


@dataclass(frozen=True, eq=False)
class Answer:
    """`law` is "constant", "two-k", "roughness", "laminar", or None where none fits, and `statement` says it all.

    `headline` is K, K at the middle of `re_range` for two-K, the roughness, or f Re. `coefficients` are the law's:
    K; K_inf and K_1; the roughness and the bore; f Re. A pipe that cannot be told from smooth has an `upper_bound`.
    `scatter_ratio` is the rows' scatter over what the stated errors explain, and `p_value` the chance of so much.
    `lack_of_fit` is the size of any pattern in which the rows miss the law, as a fraction of K or f.

    `effects` has the change in each coefficient when a systematic error moves by its u, by the error's name.
    `correlations` and `error_dof` are those errors', where they have any. `random_cov` is the coefficients'
    covariance from the random errors, excess scatter and lack of fit, and `random_dof` its degrees of freedom.
    """

    law: str | None
    statement: str
    coverage: float
    re_range: tuple[float, float]
    rows: tuple[int, ...]
    headline: Quoted | None = None
    coefficients: tuple[Quoted, ...] = ()
    upper_bound: float | None = None
    scatter_ratio: float | None = None
    p_value: float | None = None
    lack_of_fit: float = 0.0
    effects: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    correlations: tuple[tuple[str, str, float], ...] = ()
    error_dof: Mapping[str, float] = field(default_factory=dict)
    random_cov: tuple[tuple[float, ...], ...] = ()
    random_dof: float = math.inf

    def __repr__(self) -> str:
        return f"<Answer {self.statement}>"

    def __str__(self) -> str:
        return self.statement

    def band(self, re: ArrayLike) -> Quoted:
        """K or f at these Re, with the systematic errors and any excess scatter. It is NaN where no law fits."""
        value, gradient = self.curve(re)
        return self.quote("K" if self.law in ("constant", "two-k") else "f" if self.law else "", value, gradient)

    def curve(self, re: ArrayLike) -> tuple[Floats, Floats]:
        """K or f at these Re, and its gradient in the coefficients, on a last axis."""
        at = as_numbers("re", re).astype(float)
        usable = np.isfinite(at) & (at > 0) & (self.law is not None)
        value, gradient = np.full(at.shape, np.nan), np.full((*at.shape, len(self.coefficients)), np.nan)
        if self.law and usable.any():
            value[usable], _, found = curve(self.law, [c.value for c in self.coefficients], at[usable])
            gradient[usable] = found.T
        return value, gradient

    def quote(self, name: str, value: Any, gradient: Floats) -> Quoted:
        """The uncertainty of anything that has this gradient in the coefficients."""
        if self.law is None:
            return Quoted.of(name, value, [(value, math.inf)], self.coverage)
        parts = [self._random_part(gradient), *self._systematic_parts(self._moves(gradient))]
        return Quoted.of(name, value, parts, self.coverage)

    def ratio_to(self, other: "Answer", re: ArrayLike, shared: Collection[str] | None = None) -> Quoted:
        """This K or f over another specimen's. Errors named in `shared`, by default all, are the same in both."""
        (top, mine), (bottom, theirs) = self.curve(re), other.curve(re)
        ratio = top / bottom
        if self.law is None or other.law is None:
            return Quoted.of("ratio", ratio, [(ratio, math.inf)], self.coverage)
        mine, theirs = mine / bottom[..., None], theirs * (-ratio / bottom)[..., None]

        def key(error: str) -> str:
            return error if shared is None or error in shared else f"other {error}"

        moves = self._moves(mine)
        for error, move in other._moves(theirs).items():
            moves[key(error)] = moves.get(key(error), 0.0) + move
        pairs = {(a, b): r for a, b, r in self.correlations} | {(key(a), key(b)): r for a, b, r in other.correlations}
        both = replace(
            self,
            correlations=tuple((*pair, r) for pair, r in pairs.items()),
            error_dof={**self.error_dof, **{key(error): dof for error, dof in other.error_dof.items()}},
        )
        parts = [self._random_part(mine), other._random_part(theirs), *both._systematic_parts(moves)]
        return Quoted.of("ratio", ratio, parts, self.coverage)

    def _moves(self, gradient: Floats) -> dict[str, Any]:
        return {error: gradient @ effect for error, effect in self.effects.items()}

    def _random_part(self, gradient: Floats) -> Part:
        return np.sum(gradient @ self.random_cov * gradient, axis=-1), self.random_dof

    def _systematic_parts(self, moves: Mapping[str, Any]) -> list[Part]:
        crossed = [(2 * r * moves[a] * moves[b], math.inf) for a, b, r in self.correlations]
        return [(move**2, self.error_dof.get(error, math.inf)) for error, move in moves.items()] + crossed
