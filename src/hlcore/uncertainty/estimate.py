"""What a run reports about one output, and how that is printed."""

from __future__ import annotations

import html
import math
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hlcore._support.arrays import FloatOrArray, Floats
from hlcore._support.text import interval, is_uncertain, percent, rounded_to_u, short, with_u
from hlcore.kernels.statistics.summaries import VALID
from hlcore.uncertainty.convergence import tolerance
from hlcore.uncertainty.engine import Run
from hlcore.uncertainty.linear import Budget
from hlcore.uncertainty.quoted import Interval, plain
from hlcore.uncertainty.significance import coverage_factor

_VALIDATION_DIGITS = 2
_SPEC = re.compile(r"(?P<padding>(?:.?[<>^])?(?:[1-9]\d*)?)(?:\.(?P<digits>\d+))?(?P<kind>[ueEfFgG%]?)")
_MOST_IN_LINE, _MOST_ROWS = 4, 60


@dataclass(frozen=True, eq=False)
class MonteCarloError:
    """The standard deviation that each figure of an `Estimate` would show over other seeds.

    Attributes
    ----------
    mean, u : float or ndarray
        That of the mean, and that of u.
    interval, shortest_interval : tuple
        That of each end of the two intervals.

    Examples
    --------
    >>> import hlcore as hl
    >>> found = hl.propagate(lambda x: x, {"x": hl.Normal(0, u=1)}, trials=10_000)
    >>> print(f"{found.monte_carlo_error.mean:.3f}")
    0.010
    """

    mean: FloatOrArray
    u: FloatOrArray
    interval: Interval
    shortest_interval: Interval


@dataclass(frozen=True, eq=False)
class FirstOrder:
    """The result of the GUM's law of propagation, checked against the trials (JCGM 101, clause 8).

    Attributes
    ----------
    u : float or ndarray
        The combined standard uncertainty.
    dof : float or ndarray
        Its effective degrees of freedom, by Welch and Satterthwaite's formula.
    interval : tuple
        The value, less and plus Student's factor times u.
    tolerance : float or ndarray
        Half a unit in the second digit of u, or in the last of the `digits` that were asked for.
    validated : bool or ndarray
        Whether both ends of this interval are within the tolerance of the trials' own. If not, quote the trials'.

    Examples
    --------
    >>> import hlcore as hl
    >>> square = hl.propagate(lambda x: x**2, {"x": hl.Normal(1, u=0.4)})
    >>> print(f"{square.first_order.u:.2f}", square.first_order.validated)
    0.80 False
    """

    u: FloatOrArray
    dof: FloatOrArray
    interval: Interval
    tolerance: FloatOrArray
    validated: Any


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """One result with its uncertainty, from Monte Carlo trials and to first order.

    For an array result each figure is an array, and ``estimate[i]`` picks elements. ``f"{estimate:.2u}"`` rounds the
    value and u to two digits of u, and a notebook shows a table.

    Attributes
    ----------
    value : float or ndarray
        The result of the inputs without their errors.
    mean, u : float or ndarray
        The mean and the standard deviation of the trials that gave a finite result.
    interval : tuple
        The ends of the coverage interval that leaves out equally much on either side.
    shortest_interval : tuple
        The ends of the shortest coverage interval.
    invalid : int or ndarray
        The trials that gave no finite result.
    monte_carlo_error : MonteCarloError
        How much those figures would change with the seed.
    first_order : FirstOrder
        The GUM's result, and whether the trials confirm it.
    budget : dict
        Each source's share of the first-order variance. Covariance between sources is the line ``"correlation"``.
    trials : int
        The number of trials that were run.
    coverage : float
        The probability that the intervals hold.
    converged : bool or None
        Whether the `digits` that were asked for are stable, or None if none were asked for.
    cov : ndarray or None
        The covariance matrix of the flattened elements, if it was asked for.
    draws : ndarray or None
        The result in each trial, on a last axis, if it was kept.
    input_draws : dict or None
        The uncertain inputs that were kept, in the same trials.
    heavy_tailed : bool or ndarray
        Whether a few far trials set the mean and u, as when a divisor can come near zero. The intervals still hold.

    Examples
    --------
    >>> import hlcore as hl
    >>> twice = hl.propagate(lambda x: 2 * x, {"x": hl.Normal([5.0, 7.0], u=0.1)})
    >>> print(f"{twice:.2u}")
    [10.00 ± 0.20, 14.00 ± 0.20]
    >>> print("{:.2f} to {:.2f}".format(*twice[0].interval))
    9.61 to 10.39
    """

    value: FloatOrArray
    mean: FloatOrArray
    u: FloatOrArray
    interval: Interval
    shortest_interval: Interval
    invalid: Any
    monte_carlo_error: MonteCarloError
    first_order: FirstOrder
    budget: dict[str, FloatOrArray]
    trials: int
    coverage: float
    converged: bool | None = None
    cov: Floats | None = None
    draws: Floats | None = None
    input_draws: dict[str, Floats] | None = None
    heavy_tailed: Any = False

    def __getitem__(self, index: Any) -> Estimate:
        if not np.ndim(self.value):
            raise TypeError("this estimate is of one number, and cannot be indexed")
        picked = map_arrays(replace(self, cov=None, input_draws=None), lambda array: plain(array[index]))
        return replace(picked, input_draws=self.input_draws)

    def __repr__(self) -> str:
        shape = np.shape(self.value)
        detail = f"shape {shape}" if shape else f"{100 * self.coverage:g} %: {interval(*self.interval)}"
        values = _nested(shape, lambda place: _headline(self._element(place)), _MOST_IN_LINE)
        return f"Estimate({', '.join([values, detail, *_cautions(self)])})"

    def __format__(self, spec: str) -> str:
        """`.2u` rounds both numbers to two digits of u. A float's format, such as `.3f`, applies to each."""
        if not spec:
            return repr(self)
        parts = _SPEC.fullmatch(spec)
        by_u = parts is not None and parts["kind"] in ("u", "")
        if parts is None or (by_u and not 1 <= int(parts["digits"] or 2) <= 15):
            raise ValueError(f"an estimate's format is such as '.2u', for two digits of u, or '.3f'; not {spec!r}")
        values, us, number = np.ravel(self.value), np.ravel(self.u), spec[len(parts["padding"]) :]

        def write(place: int) -> str:
            value, u = float(values[place]), float(us[place])
            text = _with_any_u(value, u, int(parts["digits"] or 2)) if by_u else f"{value:{number}} ± {u:{number}}"
            return format(text, parts["padding"])

        return _nested(np.shape(self.value), write, sys.maxsize)

    def _repr_html_(self) -> str:
        shape, size = np.shape(self.value), np.size(self.value)
        head = ["element"] * bool(shape) + [
            "value ± u",
            f"{100 * self.coverage:g} % interval",
            "first order",
            "sources",
        ]

        def row(place: int) -> str:
            index = [", ".join(map(str, np.unravel_index(place, shape)))] if shape else []
            return _table_row("td", [*index, *_cells(self._element(place))])

        if size <= _MOST_ROWS:
            body = [*map(row, range(size))]
        else:
            body = [*map(row, range(5)), _table_row("td", ["…"] * len(head)), *map(row, range(size - 5, size))]
        caption = f'<caption style="caption-side: bottom">{html.escape(", ".join(_cautions(self)))}</caption>'
        return f"<table>{caption}<thead>{_table_row('th', head)}</thead><tbody>{''.join(body)}</tbody></table>"

    def _element(self, place: int) -> Estimate:
        return self[np.unravel_index(place, np.shape(self.value))] if np.ndim(self.value) else self


def map_arrays(item: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of nested tuples, dicts and dataclasses, with each array in them changed."""
    if isinstance(item, np.ndarray):
        return change(item)
    if isinstance(item, tuple):
        return tuple(map_arrays(part, change) for part in item)
    if isinstance(item, dict):
        return {key: map_arrays(part, change) for key, part in item.items()}
    if names := getattr(type(item), "__dataclass_fields__", None):  # `replace` is slow beside a short run
        return type(item)(**{name: map_arrays(getattr(item, name), change) for name in names})
    return item


def estimate(run: Run, name: str, budget: Budget, factor: float = 1.0) -> Estimate:
    """The estimate of `factor` (positive) times an output, given the budget of its flattened elements."""
    rows, nominal = run.grid.rows[name], run.sampler.nominal[name]
    value = factor * nominal.ravel()
    mean, u, low, high, *shortest = factor * run.statistics.figures[:, rows]
    errors = factor * run.statistics.errors[:, rows]
    linear_u, dof = (np.full(value.shape, figure) for figure in (factor * budget.u, budget.dof))
    expanded = coverage_factor(dof, run.settings.coverage) * linear_u
    # JCGM 101, 8.2. Without any spread, only rounding separates the two.
    allowed = np.maximum(tolerance(u, run.settings.digits or _VALIDATION_DIGITS), 4 * np.spacing(abs(value)))
    with np.errstate(all="ignore"):
        validated = np.maximum(abs(value - expanded - low), abs(value + expanded - high)) <= allowed
    flat = Estimate(
        value,
        mean,
        u,
        (low, high),
        (shortest[0], shortest[1]),
        run.tally.trials - run.tally.sums[rows, VALID].astype(np.int64),
        MonteCarloError(errors[0], errors[1], (errors[2], errors[3]), (errors[4], errors[5])),
        FirstOrder(linear_u, dof, (value - expanded, value + expanded), allowed, validated & ~run.heavy_tailed[rows]),
        _shares(budget),
        run.tally.trials,
        run.settings.coverage,
        run.converged,
        heavy_tailed=run.heavy_tailed[rows],
    )
    shaped = map_arrays(flat, lambda array: plain(array.reshape(nominal.shape)))
    return replace(shaped, cov=factor**2 * covariance(run, name)) if name in run.tally.products else shaped


def first_order_estimate(value: Floats, budget: Budget, coverage: float, factor: float = 1.0) -> Estimate:
    """For an output that no trial tallied: the GUM's figures stand in for Monte Carlo's, unvalidated."""
    value, unknown = factor * value, np.full(value.shape, np.nan)
    u, dof = (np.broadcast_to(figure, value.shape).copy() for figure in (factor * budget.u, budget.dof))
    expanded = coverage_factor(dof, coverage) * u
    ends = value - expanded, value + expanded
    errors = MonteCarloError(unknown, unknown, (unknown, unknown), (unknown, unknown))
    linear = FirstOrder(u, dof, ends, unknown, np.zeros(value.shape, bool))
    invalid = np.zeros(value.shape, np.int64)
    return Estimate(value, value, u, ends, ends, invalid, errors, linear, _shares(budget), 0, coverage)


def _shares(budget: Budget) -> dict[str, Any]:
    with np.errstate(all="ignore"):
        return {source: np.where(budget.u == 0, 0.0, part / budget.u**2) for source, part in budget.by_source.items()}


def covariance(run: Run, name: str) -> Floats:
    products = run.tally.products[name]
    count, sums = products[0, 0], products[0, 1:]
    with np.errstate(all="ignore"):
        return (products[1:, 1:] - np.outer(sums, sums) / count) / (count - 1)


def _with_any_u(value: float, u: float, digits: int = 2) -> str:
    """The value ± u. A u that is not finite is written out, or the value would pass for an exact one."""
    return with_u(value, u, digits) + f" ± {u}" * (not math.isfinite(u))


def _headline(one: Estimate) -> str:
    """The value ± u. Where u is noise, the interval sets the digits of the value."""
    low, high = one.interval
    if one.heavy_tailed and is_uncertain(one.value, u=(high - low) / 4):
        return f"{rounded_to_u((one.value,), (high - low) / 4, '')} ± {short(one.u)}"
    return _with_any_u(one.value, one.u)


def _nested(shape: tuple[int, ...], write: Callable[[int], str], most: int) -> str:
    """`write(flat index)` for each element, in NumPy's brackets, and with its ellipsis beyond `most`."""
    places = np.arange(int(np.prod(shape))).reshape(shape)
    options: dict[str, Any] = {"threshold": most, "edgeitems": 1, "max_line_width": sys.maxsize}
    return np.array2string(
        places, separator=", ", formatter={"int": lambda place: write(int(place))}, **options
    ).replace("\n", "")


def _cautions(estimate: Estimate) -> list[str]:
    invalid = np.max(estimate.invalid, initial=0)
    cautions = {
        f"{invalid:,} invalid": invalid,
        "not converged": estimate.converged is False,
        "heavy tails: use the interval, not u": np.any(estimate.heavy_tailed),
    }
    return [f"{estimate.trials:,} trials", *(caution for caution, applies in cautions.items() if applies)]


def _table_row(tag: str, cells: list[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _cells(one: Estimate) -> list[str]:
    largest = sorted((item for item in one.budget.items() if abs(item[1]) >= 0.005), key=lambda item: -abs(item[1]))
    return [
        _headline(one),
        interval(*one.interval),
        f"u {short(one.first_order.u)}, {'validated' if one.first_order.validated else 'not validated'}",
        ", ".join(f"{source} {percent(share)}" for source, share in largest[:3]),
    ]
