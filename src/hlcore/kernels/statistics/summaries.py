"""Mergeable summaries of Monte Carlo outputs: power sums about a centre, and a linear histogram.

A histogram's first and last bins hold what lies off its grid. A value's bin is (value - centre) * per_unit,
counted from the middle. Intervals end in the tails, so the quiet bins between those, from one number up to
another, need only their total: most values then skip the one step that does not vectorise.

Marking, listing and counting are loops apart. Many processors hold a load until every earlier store has its
address, so no store's address may wait on a long chain.
"""

from typing import Any

import numpy as np

from hlcore.kernels.machinery.jit import Counts, Matrix, MatrixOut, Totals, Vector, VectorOut, inline, kernel, routine
from hlcore.kernels.machinery.memory import LINE, prefetch, scratch
from hlcore.kernels.machinery.packs import (
    LANES,
    count_each,
    greater,
    high_halves,
    lane,
    lesser,
    load,
    load_flat,
    permuted,
    splat,
    store,
    store_flat,
    total,
    whole_packs,
    within_bits,
)
from hlcore.kernels.machinery.primitives import count_bits, fma, to_bits

# The columns of `sums`. The first five are the sums of (value - centre) to the powers 0 to 4.
VALID, LEAST, MOST, SUMS = 0, 5, 6, 7
# The columns of `interval_ends`' result: four ends, their four Monte Carlo errors, and a flag.
ENDS, END_ERRORS, OFF_GRID = 0, 4, 8
_CANDIDATES = 512  # for the shortest interval
_PREFETCHED_BINS = 192
# Adding this leaves a bin's key in a float's upper half: its number plus _FIRST_KEY. Keys above 0 rise with the value.
_FIXED_POINT = 1.5 * 2.0**20
_FIRST_KEY = int(np.float64(_FIXED_POINT).view(np.int64) >> 32)
# For each byte, the places of its clear bits come first. With it a pack's lanes join a list without a branch.
_CLEAR_BITS = np.argsort(np.arange(256)[:, None] >> np.arange(LANES) & 1, kind="stable").astype(np.int32)

Place = tuple[float, float, float, float]  # a histogram's centre, its bins per unit, and its two `quiet` numbers


@inline
def _key(value: float, place: Place, bins: int) -> int:
    shifted = fma(value - place[0], place[1], bins / 2 + _FIXED_POINT)
    return int(to_bits(shifted if shifted > 0.0 else 0.0) >> np.uint64(32))


@inline
def _tally_one(value: float, place: Place, sums: VectorOut, counts: Any) -> None:
    term = 1.0
    for power in range(5):
        sums[power] += term
        term *= value - place[0]
    sums[LEAST], sums[MOST] = min(sums[LEAST], value), max(sums[MOST], value)
    if counts.size:
        counts[min(max(_key(value, place, counts.size) - _FIRST_KEY, 0), counts.size - 1)] += 1


@inline
def _prefetch_tails(counts: Any, place: Place) -> None:
    """Ask for the busiest loud bins, which other outputs have since pushed out of the cache."""
    for distance in range(0, _PREFETCHED_BINS, LINE // 4):
        prefetch(counts, int(place[2]) - distance)
        prefetch(counts, int(place[3]) + distance)


@inline
def _keep_unmarked(keys: Any, marks: Any) -> int:
    """Move the keys whose bits are clear to the front, and return how many they are."""
    length = start = 0
    for word in marks:
        for shift in range(0, 64, LANES):
            byte = word >> np.uint64(shift) & np.uint64(255)
            store_flat(keys, length, permuted(load_flat(keys, start), load_flat(_CLEAR_BITS, int(byte) * LANES)))
            length, start = length + LANES - count_bits(byte), start + LANES
    return length


@inline
def _count_loud(keys: Any, marks: Any, place: Place, sums: Any, counts: Any) -> bool:
    """Count the keys, and return whether one of them may be a new extreme."""
    quiet, quiet_key, quiet_bins = marks.view(np.uint8), _FIRST_KEY + int(place[2]), int(place[3] - place[2])
    _prefetch_tails(counts, place)
    for pack in range(quiet.size):
        quiet[pack] = within_bits(load_flat(keys, pack * LANES), quiet_key, quiet_bins)
    loud = _keep_unmarked(keys, marks)
    store_flat(keys, loud, (load_flat(keys, 0) & 0) + quiet_key)
    counts[int(place[2])] += 64 * marks.size - whole_packs(loud)
    low, high = _key(sums[LEAST], place, counts.size) + 1, _key(sums[MOST], place, counts.size)
    usual = 255 if low <= quiet_key and _FIRST_KEY + place[3] <= high else 0
    for start in range(0, loud, LANES):
        some_keys = load_flat(keys, start)
        usual &= within_bits(some_keys, low, high - low)
        count_each(counts, lesser(greater(some_keys, _FIRST_KEY), _FIRST_KEY + counts.size - 1) - _FIRST_KEY)
    return usual != 255


@inline
def tally_row(
    values: Matrix,
    first_value: int,
    factors: Matrix,
    first_factor: int,
    factor_step: int,
    count: int,
    place: Place,
    sums: MatrixOut,
    counts: Counts,
    row: int,
    work: Any,
) -> None:
    """Add the finite ones of `count` values times their factors, both in a first row, to a row's summaries.

    A `factor_step` of 0 uses one pack of factors throughout. `work` has two rows, a pack longer than `count`.
    Where the histogram has no bins, only the powers up to the second can be read.
    """
    packed, histogram = count // 64 * 64, counts[row]
    shift, scale, middle = splat(-place[0]), splat(place[1]), splat(histogram.size / 2 + _FIXED_POINT)
    first = second = third = fourth = splat(0.0)
    keys, marks, factor = work[0], work[1].view(np.uint64)[: packed // 64], first_factor
    has_bins = histogram.size > 0
    if has_bins:
        for pack in range(packed // LANES):
            offset = fma(load(values, 0, first_value + pack * LANES), load(factors, 0, factor), shift)
            factor += factor_step
            square = offset * offset
            first, second = first + offset, second + square
            third, fourth = fma(square, offset, third), fma(square, square, fourth)
            store_flat(keys, pack * LANES, high_halves(fma(offset, scale, middle)))
    else:
        for pack in range(packed // LANES):
            offset = fma(load(values, 0, first_value + pack * LANES), load(factors, 0, factor), shift)
            factor += factor_step
            first, second = first + offset, second + offset * offset
    done = packed if np.isfinite(total(first)) else 0
    if done:
        addends = np.float64(packed), total(first), total(second), total(third), total(fourth)
        for power in range(len(addends)):
            sums[row, power] += addends[power]
        if has_bins and _count_loud(keys, marks, place, sums[row], histogram):
            smallest, largest = splat(np.inf), splat(-np.inf)
            for i in range(0, packed, LANES):
                value = load(values, 0, first_value + i) * load(factors, 0, first_factor + (i if factor_step else 0))
                smallest, largest = lesser(value, smallest), greater(value, largest)
            for number in range(LANES):
                sums[row, LEAST] = min(sums[row, LEAST], lane(smallest, number))
                sums[row, MOST] = max(sums[row, MOST], lane(largest, number))
    for i in range(done, count):
        one = values.flat[first_value + i] * factors.flat[first_factor + (i if factor_step else 0)]
        if np.isfinite(one):
            _tally_one(one, place, sums[row], histogram)


@kernel
def tally(values: Matrix, centres: Vector, per_units: Vector, quiet: Matrix, sums: MatrixOut, counts: Counts) -> None:
    """Add each row's finite values to its sums and its histogram. A row is at most a block long."""
    rows, count = values.shape
    work, ones = scratch(2, whole_packs(count) + LANES, np.int32), scratch(1, LANES, np.float64)
    store(ones, 0, 0, splat(1.0))
    for row in range(rows):
        place = centres[row], per_units[row], quiet[row, 0], quiet[row, 1]
        tally_row(values[row:], 0, ones, 0, 0, count, place, sums, counts, row, work)


@routine
def add_products(work: MatrixOut, start: int, length: int, count: int, centres: Vector, products: VectorOut) -> None:
    """Add the products of (1, values - centres) with itself, over the trials in which every value is finite.

    The one row of `work` has a spare stretch of `length` at `start`, then one of `count` values for each centre.
    They are overwritten, up to a whole pack. `products` is a flat square.
    """
    size, rows = whole_packs(count), centres.size + 1
    finite = work[0, start : start + size]
    for i in range(size):
        finite[i] = i < count
    for row in range(1, rows):
        values = work[0, start + row * length :]
        for i in range(size):
            finite[i] = finite[i] if np.isfinite(values[i]) else 0.0
    for row in range(1, rows):
        values, centre = work[0, start + row * length :], centres[row - 1]
        for i in range(size):
            values[i] = values[i] - centre if finite[i] else 0.0
    for a in range(rows):
        for b in range(a + 1):
            product = splat(0.0)
            for i in range(start, start + size, LANES):
                product = fma(load(work, 0, a * length + i), load(work, 0, b * length + i), product)
            products[b * rows + a] = products[a * rows + b] = products[a * rows + b] + total(product)


@kernel
def tally_products(values: Matrix, centres: Vector, products: VectorOut, work: MatrixOut) -> None:
    """`work` is one row, with room for a row more than `values` in whole packs."""
    rows, count = values.shape
    length = whole_packs(count)
    for row in range(rows):
        for i in range(count):
            work[0, (row + 1) * length + i] = values[row, i]
    add_products(work, 0, length, count, centres, products)


@inline
def _ranked(rank: float, cumulative: Vector, least: float, most: float) -> tuple[float, bool]:
    """Where the value of this rank lies, in bins, and whether that is off the grid."""
    rank = min(max(rank, 1.0), cumulative[-1])
    return _in_bin(_bin_of(rank, cumulative, 0), rank, cumulative, least, most)


@routine
def _bin_of(rank: float, cumulative: Vector, first: int) -> int:
    """The first bin from `first` on whose count reaches the rank. It is found soonest if it is near."""
    number, above = first, first
    while above < cumulative.size - 1 and cumulative[above] < rank:
        number, above = above + 1, min(2 * above - first + 1, cumulative.size - 1)
    while number < above:
        probe = (number + above) // 2
        number, above = (probe + 1, above) if cumulative[probe] < rank else (number, probe)
    return number


@inline
def _in_bin(number: int, rank: float, cumulative: Vector, least: float, most: float) -> tuple[float, bool]:
    if number == 0 or number == cumulative.size - 1:
        return float(max(number, 1)), True
    left, right = max(float(number), least), min(number + 1.0, most)
    share = max(rank - 0.5 - cumulative[number - 1], 0.0) / (cumulative[number] - cumulative[number - 1])
    return left + share * (right - left), False


@inline
def _rank_noise(rank: float, cumulative: Vector, least: float, most: float) -> float:
    spread = np.sqrt(rank * (1.0 - rank / (cumulative[-1] + 1.0)))
    return (_ranked(rank + spread, cumulative, least, most)[0] - _ranked(rank - spread, cumulative, least, most)[0]) / 2


@kernel
def interval_ends(
    counts: Totals,
    centres: Vector,
    per_units: Vector,
    quiet: Matrix,
    sums: Matrix,
    coverage: float,
    out: MatrixOut,
    cumulative: VectorOut,
) -> None:
    """The symmetric and the shortest coverage interval of JCGM 101, 7.7. An end off the grid is put at its edge."""
    candidates, middle = scratch(2, _CANDIDATES, np.float64), counts.shape[1] / 2
    lows, highs = candidates[0], candidates[1]
    for row in range(counts.shape[0]):
        valid = 0.0
        for number in range(counts.shape[1]):
            valid += counts[row, number]
            cumulative[number] = valid
        if valid == 0.0:
            continue
        least = fma(sums[row, LEAST] - centres[row], per_units[row], middle)
        most = fma(sums[row, MOST] - centres[row], per_units[row], middle)
        inside = min(np.floor(coverage * valid + 0.5), valid - 1.0)
        tried = int(min(valid - inside, _CANDIDATES))
        stride, best = (valid - inside - 1.0) / max(tried - 1, 1), 0
        low_bin = high_bin = 0
        for i in range(tried):
            low_rank, high_rank = 1.0 + i * stride, min(1.0 + i * stride + inside, valid)
            low_bin, high_bin = _bin_of(low_rank, cumulative, low_bin), _bin_of(high_rank, cumulative, high_bin)
            lows[i], low_is_off = _in_bin(low_bin, low_rank, cumulative, least, most)
            high, high_is_off = _in_bin(high_bin, high_rank, cumulative, least, most)
            highs[i] = np.nan if low_is_off or high_is_off else high
            best = i if np.isnan(highs[best]) or highs[i] - lows[i] < highs[best] - lows[best] else best
        # The shortest interval could as well be any whose extra width is within the noise of the ranks between.
        first = last = best
        for i in range(tried):
            low, high = lows[i] - lows[best], highs[i] - highs[best]
            if (high - low) ** 2 * abs(i - best) * stride <= low * low + high * high:
                first, last = min(first, i), max(last, i)
        symmetric, shortest = np.floor((valid - inside + 1.0) / 2), 1.0 + best * stride
        ranks = (symmetric, symmetric + inside, shortest, shortest + inside)
        wander = (0.0, 0.0, (lows[last] - lows[first]) / 3, (highs[last] - highs[first]) / 3)
        tail, quiet_from, quiet_to = valid - inside + np.sqrt(valid - inside), int(quiet[row, 0]), int(quiet[row, 1])
        # An end that could lie among the quiet bins is as good as off the grid.
        in_tails = min(cumulative[quiet_from - 1], valid - cumulative[quiet_to - 1])
        out[row, OFF_GRID] = quiet_from < quiet_to and in_tails < tail
        # So is a shortest interval that might have gone on shrinking beyond the grid's edge.
        out[row, OFF_GRID] += np.isnan(highs[max(best - 1, 0)] + highs[min(best + 1, tried - 1)])
        for end in range(4):
            place, off_grid = _ranked(ranks[end], cumulative, least, most)
            value = centres[row] + (place - middle) / per_units[row]
            noise = _rank_noise(ranks[end], cumulative, least, most)
            out[row, ENDS + end] = min(max(value, sums[row, LEAST]), sums[row, MOST])
            out[row, END_ERRORS + end] = np.sqrt(noise**2 + wander[end] ** 2) / per_units[row]
            out[row, OFF_GRID] += off_grid
