"""The summary of a range of trials. Its size does not depend on how many there were."""

import itertools
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hlcore._support import threads
from hlcore._support.arrays import Floats
from hlcore.kernels.machinery.packs import whole_packs
from hlcore.kernels.statistics import summaries as kernels
from hlcore.uncertainty.problem import flattened

_PILOT_MARGIN = 0.3  # of the interval's width, on each side; ten times the error of the smallest normal pilot
_TAIL_SIGMAS = 5  # of a pilot's rank, between the quiet bins and the nearest end that an interval can have
_ROUNDING = 1e-13  # of a sum of squares
_BINS_AT_ONCE = 2**15
_SPIKE = 20  # times the two bins beside it together: more than any density gives, even the arcsine's
_FINEST = 0.002  # a bin's width over the interval's, which bounds the error of the interval's ends


@dataclass(frozen=True, eq=False)
class Grid:
    """Where the histograms lie, one for each element of each output.

    Intervals end in the tails, so a stretch of bins in the middle of each histogram is `quiet`: it is counted as one.
    """

    rows: Mapping[str, slice]  # the histograms of each output
    centres: Floats
    per_units: Floats  # bins to a unit of the output
    quiet: Floats  # the first bin of each histogram's quiet stretch, and the bin after its last
    bins: int

    @classmethod
    def spanning(cls, rows: Mapping[str, slice], low: Floats, high: Floats, bins: int) -> "Grid":
        centres = low / 2 + high / 2
        per_units = (bins - 2) / np.maximum(high - low, bins * _least_step(centres))
        return cls(rows, centres, per_units, np.ones((len(centres), 2)), bins)

    @classmethod
    def without_bins(cls, nominal: Mapping[str, Floats]) -> "Grid":
        """For means and standard deviations alone, which are summed about the unperturbed values."""
        rows = _in_a_row({name: value.size for name, value in nominal.items()})
        centres = flattened(nominal)
        centres[~np.isfinite(centres)] = 0.0
        return cls(rows, centres, np.ones(len(centres)), np.ones((len(centres), 2)), 0)

    @classmethod
    def from_pilot(
        cls, nominal: Mapping[str, Floats], pilot: Iterable[tuple[str, int, Floats]], coverage: float, bins: int
    ) -> "Grid":
        """Place the histograms by a few trials, which come as a sampler's `pieces`. Their draws are reordered."""
        rows = _in_a_row({name: value.size for name, value in nominal.items()})
        ranked = np.empty((sum(value.size for value in nominal.values()), 4))
        for name, first, draws in pilot:
            last = np.full((len(draws), 1), draws.shape[1] - 1)
            if not (finite := np.isfinite(draws)).all():
                draws[~finite] = np.nan
                last = np.maximum(np.count_nonzero(finite, axis=1, keepdims=True) - 1, 0)
            outside = (1 - coverage) * last
            tail = np.minimum(outside + _TAIL_SIGMAS * np.sqrt(outside + 1), last)
            ranks = np.rint(np.hstack([outside / 2, last - outside / 2, tail, last - tail])).astype(int)
            _sort_ends(draws, int(ranks[:, 2].max(initial=0)), int(ranks[:, 3].min(initial=draws.shape[1])))
            ranked[rows[name].start + first :][: len(draws)] = np.take_along_axis(draws, ranks, axis=1)
        low, high, *inner = np.nan_to_num(ranked).T
        # Where bins are plentiful, spend them on a margin that heavy tails will not cross.
        margin = (high - low) * max(_PILOT_MARGIN, bins / 8192)
        grid = cls.spanning(rows, low - margin, high + margin, bins)
        places = np.floor((np.array(inner) - grid.centres) * grid.per_units + bins / 2).T + np.array([1, 0])
        np.copyto(grid.quiet, np.clip(places, 1, bins - 1), where=places[:, :1] < places[:, 1:])
        return grid

    def of(self, rows: slice) -> tuple[Floats, Floats, Floats]:
        """What the kernels need to know of some histograms."""
        return self.centres[rows], self.per_units[rows], self.quiet[rows]

    def part(self, places: Mapping[str, slice]) -> "Grid":
        """The histograms at these places, one after another."""
        parts = [self.of(place) for place in (slice(0), *places.values())]
        centres, per_units, quiet = map(np.concatenate, zip(*parts, strict=True))
        rows = _in_a_row({name: place.stop - place.start for name, place in places.items()})
        return Grid(rows, centres, per_units, quiet, self.bins)


def _sort_ends(draws: Floats, low: int, high: int) -> None:
    """Put in place the values of each row up to the rank `low`, and from the rank `high` on."""
    if not low < high < draws.shape[1]:
        draws.sort()
        return
    # NumPy vectorises a partition only if it is at a single rank.
    draws.partition(low)
    draws[:, low + 1 :].partition(high - low - 1)
    draws[:, :low].sort()
    draws[:, high:].sort()


def _in_a_row(sizes: Mapping[str, int]) -> dict[str, slice]:
    ends = itertools.pairwise(itertools.accumulate(sizes.values(), initial=0))
    return {name: slice(*pair) for name, pair in zip(sizes, ends, strict=True)}


def _least_step(centres: Floats) -> Floats:
    return np.maximum(np.spacing(abs(centres)), 1e-290)


@dataclass(eq=False)
class Tally:
    """For each element of the outputs, its power sums and its histogram. Some outputs also have sums of products."""

    trials: int  # those of a whole run so far. A task's own tally does not count them
    sums: Floats
    counts: NDArray[Any]
    products: dict[str, Floats]
    rejected: Counter[str]  # the draws of each input that fell to its floor

    @classmethod
    def empty(cls, grid: Grid, covariances: tuple[str, ...], count_type: DTypeLike) -> "Tally":
        sums = np.zeros((len(grid.centres), kernels.SUMS))
        sums[:, kernels.LEAST], sums[:, kernels.MOST] = np.inf, -np.inf
        products = {name: np.zeros((len(grid.centres[grid.rows[name]]) + 1,) * 2) for name in covariances}
        return cls(0, sums, np.zeros((len(sums), grid.bins), count_type), products, Counter())

    def add_block(self, outputs: Mapping[str, Floats], grid: Grid) -> None:
        for name, values in outputs.items():
            rows = grid.rows[name]
            kernels.tally(values, *grid.of(rows), self.sums[rows], self.counts[rows])
            if name in self.products:
                work = np.zeros((1, (len(values) + 1) * whole_packs(values.shape[1])))
                kernels.tally_products(values, grid.centres[rows], self.products[name].reshape(-1), work)

    def merge(self, later: "Tally", places: Collection[slice] = ()) -> None:
        """Add a tally of all the histograms, or of those at these places.

        Floating sums depend on their order, so tallies are merged in the order of their trials.
        """
        start = 0
        for place in places or [slice(0, len(later.sums))]:
            own = slice(start, start := start + place.stop - place.start)
            counts, sums = self.counts[place], self.sums[place]
            np.add(counts, later.counts[own], out=counts, casting="unsafe")  # no count can pass the run's trials
            sums[:, : kernels.LEAST] += later.sums[own, : kernels.LEAST]
            for column, pick in ((kernels.LEAST, np.minimum), (kernels.MOST, np.maximum)):
                sums[:, column] = pick(sums[:, column], later.sums[own, column])
        for name, products in later.products.items():
            self.products[name] += products
        self.rejected += later.rejected


@dataclass(frozen=True, eq=False)
class Statistics:
    """`figures` and their Monte Carlo `errors` have the rows mean, u, then the two intervals' ends."""

    figures: Floats
    errors: Floats
    off_grid: NDArray[np.bool_]
    resolved: NDArray[np.bool_]


def statistics(tally: Tally, grid: Grid, coverage: float, lenient: bool = False) -> Statistics:
    """`lenient` also accepts bins that are narrow beside the Monte Carlo error of the intervals' ends.

    The few draws in a short run's tails can lie too far apart for any one grid to hold them finely.
    """
    ends = _interval_ends(tally, grid, coverage)
    valid, constant = tally.sums[:, kernels.VALID], tally.sums[:, kernels.LEAST] == tally.sums[:, kernels.MOST]
    with np.errstate(all="ignore"):
        shift, second, third, fourth = tally.sums[:, 1:5].T / valid
        variance = np.where(constant, 0.0, np.maximum(second - shift**2, 0.0))
        fourth = fourth - 4 * shift * third + 6 * shift**2 * second - 3 * shift**4
        u = np.sqrt(variance * valid / (valid - 1))
        u_error = np.sqrt(np.maximum(fourth - variance**2, 0.0) / (4 * variance * valid))
        mean = np.where(constant, tally.sums[:, kernels.LEAST], grid.centres + shift)
        errors = np.vstack([u / np.sqrt(valid), u_error, ends[:, kernels.END_ERRORS : kernels.OFF_GRID].T])
    errors[:, constant | (variance == 0)] = 0.0
    is_one_value = _hold_repeated_values(ends, tally, grid)
    errors[2:, is_one_value] = 0.0
    off_grid = (ends[:, kernels.OFF_GRID] > 0) & ~constant & ~is_one_value
    # An output that is nearly always one value has an interval of no width, which no grid is fine enough for.
    negligible = np.fmax(2 * _least_step(grid.centres), 1e-30 * u)
    for end in ends.T[: kernels.END_ERRORS]:
        np.copyto(end, grid.centres, where=abs(end - grid.centres) <= 2 * _least_step(grid.centres))
    finest = np.maximum(_FINEST * (ends[:, 1] - ends[:, 0]), negligible)
    if lenient:
        finest = np.fmax(finest, errors[2:].max(axis=0) / 4)
    resolved = ~off_grid & ~(1 / grid.per_units > finest) | constant
    return Statistics(np.vstack([mean, u, ends[:, : kernels.END_ERRORS].T]), errors, off_grid, resolved)


def _hold_repeated_values(ends: Floats, tally: Tally, grid: Grid) -> NDArray[np.bool_]:
    """Move each end that falls on a value which many trials share, as at a clip, so that its interval holds them.

    Such a value is a spike in the histogram, and an end interpolated within its bin would miss it. The result says
    where a spike holds the whole symmetric interval, which is then the shortest too, whatever lies off the grid.
    """
    figures = ends[:, : kernels.END_ERRORS]
    centres, per_units = grid.centres[:, None], grid.per_units[:, None]

    def bin_of(values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.floor((values - centres) * per_units + grid.bins / 2)

    places = bin_of(figures)
    inner = np.clip(np.nan_to_num(places), 2, grid.bins - 3).astype(int)
    before, own, after = (np.take_along_axis(tally.counts, inner + step, 1).astype(float) for step in (-1, 0, 1))
    is_quiet = (grid.quiet[:, :1] <= places) & (places < grid.quiet[:, 1:])  # those are counted as one
    is_spike = (places == inner) & ~is_quiet & (own > _SPIKE * (before + after + 1))
    if not is_spike.any():
        return is_spike[:, 0]
    held = centres + (places + np.array([0, 1, 0, 1]) - grid.bins / 2) / per_units  # the bin's outer edge
    for column in (kernels.LEAST, kernels.MOST):
        extreme = tally.sums[:, column, None]
        held = np.where(bin_of(extreme) == places, extreme, held)
    np.copyto(figures, held, where=is_spike)
    is_one_value: NDArray[np.bool_] = is_spike[:, 0] & (places[:, 0] == places[:, 1])
    figures[is_one_value, 2:] = figures[is_one_value, :2]
    return is_one_value


class Moments(NamedTuple):
    valid: Floats  # the trials with a finite result
    mean: Floats
    u: Floats

    @property
    def mean_error(self) -> Floats:
        with np.errstate(all="ignore"):
            return self.u / np.sqrt(self.valid)


def moments(tally: Tally, grid: Grid) -> Moments:
    valid = tally.sums[:, kernels.VALID]
    with np.errstate(all="ignore"):
        shift, second = tally.sums[:, 1:3].T / valid
        variance = second - shift**2
        variance[variance <= _ROUNDING * second] = 0.0
        return Moments(valid, grid.centres + shift, np.sqrt(variance * valid / (valid - 1)))


def _interval_ends(tally: Tally, grid: Grid, coverage: float) -> Floats:
    ends, step = np.full((len(tally.sums), kernels.OFF_GRID + 1), np.nan), max(_BINS_AT_ONCE // grid.bins, 1)

    def place(start: int, stop: int) -> int:
        for rows in (slice(first, min(first + step, stop)) for first in range(start, stop, step)):
            counts = tally.counts[rows].astype(np.uint64)
            kernels.interval_ends(counts, *grid.of(rows), tally.sums[rows], coverage, ends[rows], np.empty(grid.bins))
        return 0

    threads.split(place, len(ends), grain=step)
    return ends


def better_grid(tally: Tally, grid: Grid, found: Statistics) -> Grid:
    """Widen the histograms that missed an end of an interval, and close in with those that were too coarse."""
    low, high = found.figures[2:].min(axis=0), found.figures[2:].max(axis=0)
    step, least, most = 1 / grid.per_units, tally.sums[:, kernels.LEAST], tally.sums[:, kernels.MOST]
    margin = 0.15 * (high - low) + step
    # A grid that saw no spread at all has no scale to widen by.
    reach = np.where(step > 2 * _least_step(grid.centres), 30 * grid.bins * step, np.inf)
    low = np.where(found.off_grid, np.maximum(least, low - reach), low) - margin
    high = np.where(found.off_grid, np.minimum(most, high + reach), high) + margin
    with np.errstate(invalid="ignore"):
        pad = np.where(found.off_grid, 0.05 * (high - low), 0.0)
        moved = Grid.spanning(grid.rows, low - pad, high + pad, grid.bins)
    centres = np.where(found.resolved, grid.centres, moved.centres)
    per_units = np.where(found.resolved, grid.per_units, moved.per_units)
    return Grid(grid.rows, centres, per_units, np.where(found.resolved[:, None], grid.quiet, moved.quiet), grid.bins)
