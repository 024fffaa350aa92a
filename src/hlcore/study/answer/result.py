"""A study's one answer. It holds plain numbers alone, so that its JSON restores it whole."""

import functools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats, as_numbers
from hlcore.study.answer.laws import LAWS
from hlcore.study.answer.monte_carlo import AnswerTrials, interval_ends
from hlcore.uncertainty.linear import Influence, Linear
from hlcore.uncertainty.quoted import Quoted, plain, with_trials

_MOST_NODES = 16  # at which a ratio's trials are sorted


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
    Intervals are those of `monte_carlo`, which a result from an earlier release lacks. `draws`, if they were asked
    for, are the coefficients in each trial.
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
    monte_carlo: AnswerTrials | None = None
    draws: Floats | None = None

    def __repr__(self) -> str:
        return f"<Answer {self.statement}>"

    def __str__(self) -> str:
        return self.statement

    def band(self, re: ArrayLike) -> Quoted:
        """K or f at these Re, with the systematic errors and any excess scatter. It is NaN where no law fits."""
        at = as_numbers("re", re).astype(float)
        quoted = self.quote(LAWS[self.law].symbol if self.law else "", *self.curve(at))
        if trials := self.monte_carlo:
            return _between_nodes(quoted, at, trials.reynolds, (trials.below, trials.above), trials.validated)
        return quoted

    def curve(self, re: ArrayLike) -> tuple[Floats, Floats]:
        """K or f at these Re, and its gradient in the coefficients, on a last axis."""
        at = as_numbers("re", re).astype(float)
        if self.law is None:
            return np.full(at.shape, np.nan), np.empty((*at.shape, 0))
        law = LAWS[self.law]
        tangent = law.tangent(at, dict(zip(law.parameters, self._first_order.value, strict=True)))
        usable = np.isfinite(at) & (at > 0)
        gradient = np.where(usable, np.concatenate([tangent.terms, tangent.by_condition]), np.nan)
        return np.where(usable, tangent.value, np.nan), np.moveaxis(gradient, 0, -1)

    def quote(self, name: str, value: ArrayLike, gradient: Floats) -> Quoted:
        """To first order, the uncertainty of anything that has this gradient in the coefficients."""
        return Quoted.of(name, (gradient @ self._first_order).through(value), self.coverage)

    def ratio_to(self, other: "Answer", re: ArrayLike, shared: Collection[str] | None = None) -> Quoted:
        """This K or f over another specimen's. Errors named in `shared`, by default all, are the same in both."""
        at = as_numbers("re", re).astype(float)
        common = set(other.effects if shared is None else shared)
        top, bottom = self.curve(at), other.curve(at)

        def ratio(of_top: Linear, of_bottom: Linear) -> Quoted:
            below = (bottom[1] @ of_bottom.apart(common)).through(bottom[0])
            return Quoted.of("ratio", (top[1] @ of_top).through(top[0]) / below, self.coverage)

        quoted = ratio(self._first_order, other._first_order)
        usable = np.isfinite(quoted.value)
        if not (self.monte_carlo and other.monte_carlo and usable.any()):
            return quoted
        if at.size > _MOST_NODES:
            nodes = np.geomspace(at[usable].min(), at[usable].max(), _MOST_NODES)
            there = self.ratio_to(other, nodes, shared)
            return _between_nodes(quoted, at, nodes, multiples_of_u(there), there.validated)
        top_draws = self._in_trials(at, self.monte_carlo.draws)
        bottom_draws = other._in_trials(at, other.monte_carlo.beside(self.monte_carlo, common))
        count = min(top_draws.shape[-1], bottom_draws.shape[-1])
        ends, error = interval_ends(top_draws[..., :count] / bottom_draws[..., :count], self.coverage)
        return with_trials(quoted, ends - quoted.value, error, ratio(self._as_stated, other._as_stated))

    def _in_trials(self, re: Floats, draws: Floats) -> Floats:
        law = LAWS[str(self.law)]
        return law.at(re[..., None], dict(zip(law.parameters, draws, strict=True)))

    @functools.cached_property
    def _first_order(self) -> Linear:
        return self._with_random_part(self.random_cov, self.random_dof)

    @functools.cached_property
    def _as_stated(self) -> Linear:
        assert self.monte_carlo
        return self._with_random_part(self.monte_carlo.stated_cov, self.monte_carlo.stated_dof)

    def _with_random_part(self, cov: ArrayLike, dof: float) -> Linear:
        values = np.array([each.value for each in self.coefficients], float)
        effects = {
            Influence(name, dof=self.error_dof.get(name, math.inf)): np.array(effect)[:, None]
            for name, effect in self.effects.items()
        }
        systematic = Linear(values, effects, {(a, b): r for a, b, r in self.correlations})
        square = np.reshape(cov, (len(values),) * 2)
        return systematic + Linear.with_covariance(np.zeros_like(values), Influence("the rows", dof=dof), square)


def multiples_of_u(quoted: Quoted) -> Floats:
    """How far the interval reaches below the value and above it, over U."""
    low, high = quoted.interval
    reach = np.array([quoted.value - low, high - quoted.value])
    return np.divide(reach, quoted.expanded, out=np.ones_like(reach), where=np.greater(quoted.expanded, 0))


def _between_nodes(quoted: Quoted, re: Floats, nodes: ArrayLike, multiples: ArrayLike, validated: bool) -> Quoted:
    """The interval's shape changes slowly with Re, so its multiples of U are interpolated."""
    with np.errstate(all="ignore"):
        below, above = (np.interp(np.log(re), np.log(nodes), each) for each in np.asarray(multiples))
    interval = plain(quoted.value - below * quoted.expanded), plain(quoted.value + above * quoted.expanded)
    return replace(quoted, interval=interval, validated=validated)
