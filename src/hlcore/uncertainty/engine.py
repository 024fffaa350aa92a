"""The Monte Carlo run: a pilot places the histograms, then tasks fill them until the trials or digits are in.

Interval ends are never taken on trust. If a histogram misses one or is too coarse for it, that histogram moves
and the run starts again on the same draws.
"""

import contextlib
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hlcore._support.text import suggestion
from hlcore.errors import InputError
from hlcore.kernels.statistics.summaries import VALID
from hlcore.uncertainty import convergence, tasks
from hlcore.uncertainty.checkpoint import Checkpoint, State
from hlcore.uncertainty.convergence import StoppingRule
from hlcore.uncertainty.executors import Submit, submitter
from hlcore.uncertainty.tally import Grid, Moments, Statistics, Tally, better_grid, moments, statistics

MAX_TRIALS = 10**15  # counts are held in float64 sums, which are exact to 2**53
_PILOT_IN_TAILS = 50  # trials beyond the interval, which are enough to place its histogram
_STRICT_RESTARTS, _MOST_RESTARTS = 6, 12

Progress = Callable[[int, int], None]
Draws = bool | int | Iterable[str]


def whole_number(name: str, value: object, least: int, most: float) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most or value % 1:
        raise ValueError(f"{name} must be a whole number from {least} to {most:.3g}, not {value!r}")
    return int(value)  # type: ignore[call-overload]


def chosen_names(given: Iterable[str], known: Collection[str], refusal: str) -> list[str]:
    """The names that an option lists, in the order of the known ones. One name may stand for a list of it."""
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for name in (name for name in names if not isinstance(name, str) or name not in known):
        raise InputError(f"{refusal} {name!r:.60}; {suggestion(name, known)}")
    return [name for name in known if name in names]


class KeptDraws(NamedTuple):
    """What `draws=` asks for: at most so many of the first trials, of the outputs and inputs that are named."""

    most: int = 0
    names: Collection[str] | None = None  # None means all

    @classmethod
    def of(cls, draws: Draws, known: Iterable[str]) -> "KeptDraws":
        if isinstance(draws, Iterable):
            names = chosen_names(draws, dict.fromkeys(filter(None, known)), "draws: there is no result or input")
            return cls(MAX_TRIALS if names else 0, names)
        if draws in (None, False, True):
            return cls(MAX_TRIALS if draws else 0)
        return cls(whole_number("draws, unless it is True or a list of names,", draws, 0, MAX_TRIALS))

    def among(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if self.names is None or name in self.names]


@dataclass(frozen=True)
class Settings:
    trials: int
    seed: int
    coverage: float = 0.95
    digits: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "trials", whole_number("trials", self.trials, 2, MAX_TRIALS))
        object.__setattr__(self, "seed", whole_number("seed", self.seed, 0, 2.0**128))
        if self.digits is not None:
            object.__setattr__(self, "digits", whole_number("digits", self.digits, 1, 6))
        if not isinstance(self.coverage, Real) or not 0 < self.coverage < 1:
            raise ValueError(f"coverage must lie between 0 and 1, such as 0.95, not {self.coverage!r}")
        object.__setattr__(self, "coverage", float(self.coverage))


@dataclass(frozen=True, eq=False)
class Run:
    settings: Settings
    sampler: tasks.Sampler
    grid: Grid
    tally: Tally
    statistics: Statistics
    rule: StoppingRule | None

    @property
    def converged(self) -> bool | None:
        return None if self.rule is None else not (self.rule.obstacle(self.statistics) or self.heavy_tailed.any())

    @cached_property
    def heavy_tailed(self) -> np.ndarray:
        """The elements whose u is noise."""
        (_, u, low, high, *_), errors = self.statistics.figures, self.statistics.errors
        width = (high - low) / min(self.settings.coverage / 0.95, 1.0) ** 2  # roughly as at 95 %
        return convergence.heavy_tailed(self.sampler.problem, u, errors[1], self.tally.sums[:, VALID], width)

    @property
    def shortfall(self) -> str | None:
        """What the run could not deliver, in words."""
        if self.rule and (obstacle := self.rule.obstacle(self.statistics)):
            return (
                f"the ceiling of {self.tally.trials:,} trials came before {self.settings.digits} digits of u were "
                f"stable; {obstacle}"
            )
        if not self.statistics.resolved.all():
            return "the tails are so heavy that an interval's ends could not be placed within 0.2 % of its width"
        return None


def run(
    sampler: tasks.Sampler,
    settings: Settings,
    *,
    covariances: tuple[str, ...] = (),
    executor: Executor | None = None,
    checkpoint: str | Path | None = None,
    progress: Progress | None = None,
    spare: str | None = None,
    fitted: Collection[str] = (),
) -> Run:
    """Run the sampler's trials. `spare` and `fitted` are as for a `Checkpoint`."""
    problem, outputs = sampler.problem, sum(value.size for value in sampler.nominal.values())
    if not outputs:
        raise ValueError("the model returned nothing")
    store = Checkpoint(Path(checkpoint), problem, vars(settings), spare, fitted) if checkpoint is not None else None
    # A narrow interval can lie far from the shortest one, and one histogram has to hold both.
    wanted = max(2**17 // outputs, 900 / settings.coverage)
    bins = min(2 ** int(wanted).bit_length(), 16384)
    # The pilot's trials are run twice, so a short run gets a short pilot.
    enough = max(settings.trials // 8, round(_PILOT_IN_TAILS / (1 - max(settings.coverage, 0.95))))
    pilot = sampler.pieces(range(min(settings.trials, sampler.pilot_trials, enough)))
    grid = Grid.from_pilot(sampler.nominal, pilot, settings.coverage, bins)
    count_type = np.min_scalar_type(settings.trials)  # the counts are most of a long table's memory
    state = State(grid, Tally.empty(grid, covariances, count_type), 0)
    if store:
        state = store.load(state)
    rule = StoppingRule(problem, sampler.nominal, settings.digits) if settings.digits else None
    submit = submitter(executor, checkpoint) if executor else None
    while True:
        found = _advance(sampler, state, settings, rule, submit, store, progress)
        if found.resolved.all() or state.restarts == _MOST_RESTARTS:
            return Run(settings, sampler, state.grid, state.tally, found, rule)
        grid = better_grid(state.tally, state.grid, found)
        state = State(grid, Tally.empty(grid, covariances, count_type), state.restarts + 1)


def run_moments(
    sampler: tasks.Sampler, trials: int, executor: Executor | None = None, progress: Progress | None = None
) -> dict[str, Moments]:
    """Each output's mean and standard deviation, in its own shape. With no histograms this costs far less."""
    grid = Grid.without_bins(sampler.nominal)
    tally = Tally.empty(grid, (), np.uint8)
    submit = submitter(executor) if executor else None
    with contextlib.closing(tasks.advancing(sampler, grid, tally, trials, submit)) as steps:
        for _ in steps:
            if progress:
                progress(tally.trials, trials)
    found = moments(tally, grid)
    return {
        name: Moments(*(figure[rows].reshape(sampler.nominal[name].shape) for figure in found))
        for name, rows in grid.rows.items()
    }


def _advance(
    sampler: tasks.Sampler,
    state: State,
    settings: Settings,
    rule: StoppingRule | None,
    submit: Submit | None,
    store: Checkpoint | None,
    progress: Progress | None,
) -> Statistics:
    """Add tasks to the state until the run is over, or its histograms have to move."""
    tally = state.tally
    may_restart = state.restarts < _MOST_RESTARTS
    with contextlib.closing(tasks.advancing(sampler, state.grid, tally, settings.trials, submit)) as steps:
        while True:
            # An early look spares a long run from finding a misplaced histogram only at its end.
            early_look = may_restart and tally.trials == 2 * sampler.unit < settings.trials / 32
            if tally.trials == settings.trials or early_look or (rule and tally.trials):
                found = statistics(tally, state.grid, settings.coverage, state.restarts >= _STRICT_RESTARTS)
                if (
                    tally.trials == settings.trials
                    or (may_restart and not found.resolved.all())
                    or (rule and rule.may_stop(found))
                ):
                    if store:
                        store.save(state)
                    return found
            next(steps)
            if store and store.is_due():
                store.save(state)
            if progress:
                progress(tally.trials, settings.trials)


def part_of(progress: Progress | None, number: int, count: int) -> Progress | None:
    """The progress of one of several runs of equal length, counted from 0."""
    return progress and (lambda done, total: progress(number * total + done, count * total))
