"""A result as a certificate quotes it: the value, U, the coverage factor and the degrees of freedom."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import FloatOrArray, Floats
from hlcore.uncertainty.linear import Linear
from hlcore.uncertainty.significance import coverage_factor

Interval = tuple[FloatOrArray, FloatOrArray]
_AGREEMENT = 0.05  # of U
_NOISE = 3.0  # Monte Carlo errors
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Quoted:
    """A result of a study as a certificate quotes it, in SI.

    Quote `interval`. Where it agrees with value ± U, `validated` is true and you may quote that instead.

    Attributes
    ----------
    name : str
        What the result is, such as ``"K"``.
    value : float or ndarray
        The best estimate.
    u : float or ndarray
        Its standard uncertainty, to first order.
    expanded : float or ndarray
        The expanded uncertainty U, which is the coverage factor times u.
    coverage_factor : float or ndarray
        Student's factor for the degrees of freedom.
    dof : float or ndarray
        The effective degrees of freedom of u.
    interval : tuple
        The ends of the coverage interval. They come from the Monte Carlo trials where there are any, and otherwise are
        the value ± U.
    validated : bool
        Whether the interval agrees with the value ± U.

    Examples
    --------
    After ``hlcore example t-strainer``:

    >>> import hlcore as hl
    >>> k = hl.run_study("t-strainer.toml", trials=20_000).answer.headline
    >>> print(k.interval[0] < k.value < k.interval[1], round(k.expanded / k.u))
    True 2
    """

    name: str
    value: FloatOrArray
    u: FloatOrArray
    expanded: FloatOrArray
    coverage_factor: FloatOrArray
    dof: FloatOrArray
    interval: Interval
    validated: bool = field(default=True, kw_only=True)

    @classmethod
    def of(cls, name: str, first_order: Linear, coverage: float) -> Quoted:
        """Quote a first-order value. Its interval is the value ± U."""
        value, budget = first_order.value, first_order.budget()
        u = np.where(np.isnan(value), np.nan, budget.u)
        factor = coverage_factor(budget.dof, coverage)
        expanded = factor * u
        interval = plain(value - expanded), plain(value + expanded)
        return cls(name, plain(value), plain(u), plain(expanded), plain(factor), plain(budget.dof), interval)


def with_trials(quoted: Quoted, offsets: Floats, error: Floats, as_stated: Quoted) -> Quoted:
    """Take the interval from trials, whose two ends lie these `offsets` from their value, with a Monte Carlo `error`.

    Trials hold the stated errors alone, of which `as_stated` is the first order. What `quoted` has beyond that, such
    as excess scatter, widens them in quadrature, and evens them out.
    """
    low, high = offsets
    half_width = (high - low) / 2
    with np.errstate(all="ignore"):
        widened = np.sqrt(half_width**2 + np.maximum(np.square(quoted.expanded) - np.square(as_stated.expanded), 0.0))
        kept = np.where(widened > 0, half_width / widened, 1.0)
    is_known = np.isfinite(widened)
    middle = np.where(is_known, kept * (low + high) / 2, 0.0)
    widened = np.where(is_known, widened, quoted.expanded)
    departure = abs(middle) + abs(widened - quoted.expanded)
    allowed = _AGREEMENT * quoted.expanded + _NOISE * kept * error + _ROUNDING * abs(quoted.value)
    interval = plain(quoted.value + middle - widened), plain(quoted.value + middle + widened)
    return replace(quoted, interval=interval, validated=not np.any(departure > allowed))


def stated_ends(figure: Quoted) -> tuple[float, float]:
    """The value ± U where that is validated, since it does not change with the seed."""
    low, high = (
        (figure.value - figure.expanded, figure.value + figure.expanded) if figure.validated else figure.interval
    )
    return float(low), float(high)


def multiples_of_u(quoted: Quoted) -> Floats:
    """How far the interval reaches below the value and above it, over U."""
    low, high = quoted.interval
    reach = np.array([quoted.value - low, high - quoted.value])
    return np.divide(reach, quoted.expanded, out=np.ones_like(reach), where=np.greater(quoted.expanded, 0))


def between_nodes(quoted: Quoted, x: Floats, nodes: ArrayLike, multiples: ArrayLike, validated: bool) -> Quoted:
    """An interval's shape changes slowly along a curve, so its multiples of U are interpolated."""
    scale = np.log if np.min(nodes) > 0 else np.asarray
    with np.errstate(all="ignore"):
        below, above = (np.interp(np.nan_to_num(scale(x)), scale(nodes), each) for each in np.asarray(multiples))
    interval = plain(quoted.value - below * quoted.expanded), plain(quoted.value + above * quoted.expanded)
    return replace(quoted, interval=interval, validated=validated)


def scaled(quoted: Quoted, factor: Floats | float) -> Quoted:
    """Times an exact factor of the same shape, or one number."""
    low, high = (end * factor for end in quoted.interval)
    return replace(
        quoted,
        value=plain(quoted.value * factor),
        u=plain(quoted.u * abs(factor)),
        expanded=plain(quoted.expanded * abs(factor)),
        interval=(plain(np.minimum(low, high)), plain(np.maximum(low, high))),
    )


def where(condition: ArrayLike, first: Quoted, second: Quoted) -> Quoted:
    """The first's elements where the condition holds, and the second's elsewhere."""
    keys = ("value", "u", "expanded", "coverage_factor", "dof")
    figures = (np.where(condition, getattr(first, key), getattr(second, key)) for key in keys)
    value, u, expanded, factor, dof = figures
    low, high = np.where(condition, first.interval, second.interval)
    validated = first.validated and second.validated
    return Quoted(first.name or second.name, value, u, expanded, factor, dof, (low, high), validated=validated)


def plain(array: ArrayLike) -> Any:
    """A Python number for a 0-d array. Its type follows the array's, which an annotation cannot say."""
    return array if np.ndim(array) else np.asarray(array).item()
