"""A fitted curve with its band. An answer, a study's fit and a law across specimens are each evaluated as one."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats
from hlcore.errors import DomainWarning
from hlcore.fits.regression.law import Axis, Law
from hlcore.uncertainty.linear import Linear
from hlcore.uncertainty.quoted import Quoted, between_nodes

_FAR = 5.0  # times the tested range


@dataclass(frozen=True, eq=False)
class Curve:
    """A law, and its coefficients with their errors. It has a value only where x is finite and above `x_floor`.

    The trials give an interval only at a few `nodes` of x. There it reaches these `multiples` of U below the value
    and above it, and it is `validated` if that agrees with the value ± U.
    """

    law: Law
    coefficients: Linear
    x_floor: float = -np.inf
    nodes: Sequence[float] | Floats = ()
    multiples: Sequence[Sequence[float]] | Floats = ()
    validated: bool = True

    def tangent(self, x: Floats) -> tuple[Floats, Floats]:
        """y at these x, and its gradient in the coefficients, on a last axis."""
        law = self.law
        with np.errstate(all="ignore"):
            tangent = law.tangent(law.x_axis.at(x)[0], dict(zip(law.start, self.coefficients.value, strict=True)))
            value, terms = tangent.value, tangent.terms
            if law.y_axis is Axis.LOGARITHMIC:
                value, terms = np.exp(value), np.exp(value) * terms
        usable = np.isfinite(x) & (x > self.x_floor)
        return np.where(usable, value, np.nan), np.moveaxis(np.where(usable, terms, np.nan), 0, -1)

    def first_order(self, x: Floats) -> Linear:
        """y at these x, with each error's effect on it."""
        value, gradient = self.tangent(x)
        return (gradient @ self.coefficients).through(value)

    def band(self, name: str, x: Floats, coverage: float) -> Quoted:
        """y at these x, with the trials' interval if there were trials."""
        quoted = Quoted.of(name, self.first_order(x), coverage)
        return between_nodes(quoted, x, self.nodes, self.multiples, self.validated) if len(self.nodes) else quoted


def warn_if_far(name: str, x: Floats, tested: ArrayLike) -> None:
    """Warn the caller of a band that some x lie far beyond the `tested` ones, as they do in another unit."""
    low, high = float(np.min(tested)), float(np.max(tested))
    # A range that reaches zero has no ratio of its ends, so its width serves.
    least, most = (low / _FAR, high * _FAR) if low > 0 else (low - _FAR * (high - low), high + _FAR * (high - low))
    if (far := x[((x < least) | (x > most)) & (x != 0)]).size:  # 0 is the same in any unit, and asks for the intercept
        message = (
            f"{name} = {far[0]:.6g} is far beyond the range that was tested, {low:.4g} to {high:.4g}, so the curve is "
            "extrapolated. It takes SI units, and a fraction for per cent"
        )
        warnings.warn(message, DomainWarning, stacklevel=3)


def interval_ends(draws: Floats, coverage: float, *, may_reorder: bool = False) -> tuple[Floats, Floats]:
    """The two ends for each row of draws, and the larger of their Monte Carlo errors."""
    is_lost = np.isnan(draws)
    valid = draws.shape[-1] - (is_lost if is_lost.any() else is_lost[..., :1]).sum(axis=-1, keepdims=True)
    tail = (1 - coverage) / 2 * valid
    places = np.stack([tail, valid - 1 - tail]) + np.sqrt(tail) * np.array([-1, 0, 1])
    ranks = np.rint(np.clip(places, 0, np.maximum(valid - 1, 0))).astype(int)
    ordered = draws if may_reorder else draws.copy()
    _sort_tails(ordered, ranks[0].max() + 1, ranks[1].min())
    found = np.take_along_axis(ordered[None], ranks, -1)
    with np.errstate(invalid="ignore"):
        return found[..., 1], (found[..., 2] - found[..., 0]).max(axis=0) / 2


def _sort_tails(draws: Floats, low: int, high: int) -> None:
    """Before the place `low` and from `high` on, with NaNs last. That takes a fifth of the time of a whole sort."""
    if low < high:
        draws.partition(low)
        draws[..., low:].partition(high - low)
        draws[..., :low].sort()
    draws[..., high if low < high else 0 :].sort()
