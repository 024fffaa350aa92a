"""What a run reports about one output. For an array output each figure is an array of its shape."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hlcore._support.arrays import FloatOrArray, Floats
from hlcore.kernels.statistics.summaries import VALID
from hlcore.uncertainty import notation
from hlcore.uncertainty.engine import Run
from hlcore.uncertainty.linear import Budget
from hlcore.uncertainty.quoted import Interval, plain
from hlcore.uncertainty.significance import coverage_factor
from hlcore.uncertainty.stopping import tolerance

_VALIDATION_DIGITS = 2


@dataclass(frozen=True, eq=False)
class MonteCarloError:
    """The standard deviation that each figure would show over other seeds."""

    mean: FloatOrArray
    u: FloatOrArray
    interval: Interval
    shortest_interval: Interval


@dataclass(frozen=True, eq=False)
class FirstOrder:
    """The GUM's result. It is `validated` if its interval's ends are within `tolerance` of Monte Carlo's."""

    u: FloatOrArray
    dof: FloatOrArray
    interval: Interval
    tolerance: FloatOrArray
    validated: Any


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """`value` is from the unperturbed inputs. The rest is over the trials that gave a finite result.

    `invalid` counts the other trials. `budget` gives each source's share of the first-order variance.
    Where `heavy_tailed`, the mean and u are noise and only the intervals hold. Indexing an array estimate picks
    elements, and `f"{estimate:.2u}"` rounds the value and u to two digits of u.

    Runs with the same seed and input names share their `draws`. Combine those of two runs through `Samples`.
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

    def __getitem__(self, index: Any) -> "Estimate":
        if not np.ndim(self.value):
            raise TypeError("this estimate is of one number, and cannot be indexed")
        picked = map_arrays(replace(self, cov=None, input_draws=None), lambda array: plain(array[index]))
        return replace(picked, input_draws=self.input_draws)

    def __repr__(self) -> str:
        return notation.one_line(self)

    def __format__(self, spec: str) -> str:
        return notation.formatted(self, spec) if spec else repr(self)

    def _repr_html_(self) -> str:
        return notation.table(self)


def map_arrays(item: Any, change: Callable[[Any], Any]) -> Any:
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
    interval = value - expanded, value + expanded
    errors = MonteCarloError(unknown, unknown, (unknown, unknown), (unknown, unknown))
    linear = FirstOrder(u, dof, interval, unknown, np.zeros(value.shape, bool))
    invalid = np.zeros(value.shape, np.int64)
    return Estimate(value, value, u, interval, interval, invalid, errors, linear, _shares(budget), 0, coverage)


def _shares(budget: Budget) -> dict[str, Any]:
    with np.errstate(all="ignore"):
        return {source: np.where(budget.u == 0, 0.0, part / budget.u**2) for source, part in budget.by_source.items()}


def covariance(run: Run, name: str) -> Floats:
    products = run.tally.products[name]
    count, sums = products[0, 0], products[0, 1:]
    with np.errstate(all="ignore"):
        return (products[1:, 1:] - np.outer(sums, sums) / count) / (count - 1)


def with_draws(found: Estimate, draws: Floats, inputs: dict[str, Floats]) -> Estimate:
    return replace(found, draws=draws.reshape(*np.shape(found.value), -1), input_draws=inputs)
