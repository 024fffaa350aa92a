"""Mergeable summaries of Monte Carlo outputs: power sums about a centre, and a linear histogram.

A histogram's first and last bins hold what lies off its grid. A value's bin is (value - centre) * per_unit,
counted from the middle. Intervals end in the tails, so the quiet bins between those, from one number up to
another, need only their total: most values then skip the one step that does not vectorise.

Marking, listing, binning and counting are loops apart. Many processors hold a load until every earlier store has its
address, so no store's address may wait on a long chain.
"""

from typing import Any

import numpy as np

from hlcore.kernels.machinery.bundles import load_bundle, store_bundle
from hlcore.kernels.machinery.jit import Counts, Matrix, MatrixOut, Totals, Vector, VectorOut, inline, kernel, routine
from hlcore.kernels.machinery.memory import scratch
from hlcore.kernels.machinery.packs import (
    LANES,
    greater,
    lane,
    less_bits,
    lesser,
    load,
    splat,
    store,
    total,
    whole_packs,
)
from hlcore.kernels.machinery.primitives import count_bits, fma, to_bits

# The columns of `sums`. The first five are the sums of (value - centre) to the powers 0 to 4.
VALID, LEAST, MOST, SUMS = 0, 5, 6, 7
# The columns of `interval_ends`' result: four ends, their four Monte Carlo errors, and a flag.
ENDS, END_ERRORS, OFF_GRID = 0, 4, 8
_CANDIDATES = 512  # for the shortest interval
_FRACTION_BITS = 24
_FIXED_POINT = 1.5 * 2.0 ** (52 - _FRACTION_BITS)  # adding it leaves a bin's number in a float's low bits
# For each byte, the places of its clear bits come first. With it a pack's lanes join a list without a branch.
_CLEAR_BITS = np.argsort(np.arange(256)[:, None] >> np.arange(LANES) & 1, kind="stable").astype(np.uint32)

Place = tuple[float, float, float, float]  # a histogram's centre, its bins per unit, and its two `quiet` numbers


@inline
def _position(value: float, place: Place, bins: int) -> Any:
    """A value's bin in fixed point. Off the grid it is some number that is off the grid too."""
    shifted = fma(value - place[0], place[1], bins / 2 + _FIXED_POINT)
    return np.int64(to_bits(shifted) - to_bits(_FIXED_POINT))


@inline
def _bin_of_extreme(value: float, place: Place, sums: VectorOut, bins: int) -> int:
    """The bin of a value that may be off the grid, or the least or the most so far."""
    sums[LEAST], sums[MOST] = min(sums[LEAST], value), max(sums[MOST], value)
    number = _position(value, place, bins) >> _FRACTION_BITS
    return number if 0 <= number < bins else 0 if value < place[0] else bins - 1


@inline
def _tally_one(value: float, place: Place, sums: VectorOut, counts: Any) -> None:
    term = 1.0
    for power in range(5):
        sums[power] += term
        term *= value - place[0]
    counts[_bin_of_extreme(value, place, sums, counts.size)] += 1


@inline
def _list_clear_bits(marks: Any, listed: Any) -> int:
    length, places = 0, load_bundle(_CLEAR_BITS, 0) & 0
    for word in marks:
        for shift in range(0, 64, LANES):
            byte = word >> np.uint64(shift) & np.uint64(255)
            store_bundle(listed, length, load_bundle(_CLEAR_BITS, int(byte) * LANES) + places)
            length, places = length + LANES - count_bits(byte), places + LANES
    return length


@inline
def _count_listed(values: Any, factors: Any, step: int, listed: Any, place: Place, sums: Any, counts: Any) -> None:
    """Count the values at the listed places. One on the grid and between the extremes so far needs only its bin."""
    bins, edge, stepping = counts.size, (counts.size / 2 - 1.0) / place[1], 2**32 - 1 if step else 0
    low, high = max(sums[LEAST], place[0] - edge), min(sums[MOST], place[0] + edge)
    start = max(_position(low, place, bins) + 1, 0)
    span = min(_position(high, place, bins), bins << _FRACTION_BITS) - start if low < high else 0
    for i in range(listed.size):
        value = values[listed[i]] * factors[np.uint32(listed[i] & stepping)]
        position = _position(value, place, bins)
        if np.uint64(position - start) < np.uint64(max(span, 0)):
            listed[i] = position >> _FRACTION_BITS
        else:
            listed[i] = _bin_of_extreme(value, place, sums, bins)
    for i in range(0, listed.size - 3, 4):
        for number in (listed[i], listed[i + 1], listed[i + 2], listed[i + 3]):
            counts[number] += 1
    for i in range(listed.size // 4 * 4, listed.size):
        counts[listed[i]] += 1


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
    """
    packed, histogram, middle = count // 64 * 64, counts[row], counts.shape[1] / 2
    # A stretch that is even about the centre takes one comparison, of squares.
    reach = max(min(middle - place[2], place[3] - middle), 0.0) / place[1]
    shift, limit = splat(-place[0]), splat(reach * reach)
    first = second = third = fourth = splat(0.0)
    listed, marks, factor = work[0], work[1].view(np.uint64)[: packed // 64], first_factor
    quiet = marks.view(np.uint8)
    for pack in range(packed // LANES):
        offset = fma(load(values, 0, first_value + pack * LANES), load(factors, 0, factor), shift)
        factor += factor_step
        square = offset * offset
        first, second = first + offset, second + square
        third, fourth = fma(square, offset, third), fma(square, square, fourth)
        quiet[pack] = less_bits(square, limit)
    done = packed if np.isfinite(total(first)) else 0
    if done:
        addends = np.float64(packed), total(first), total(second), total(third), total(fourth)
        for power in range(len(addends)):
            sums[row, power] += addends[power]
        loud = _list_clear_bits(marks, listed)
        histogram[int(place[2])] += packed - loud
        own_values, own_factors = values[0, first_value:], factors[0, first_factor:]
        _count_listed(own_values, own_factors, factor_step, listed[:loud], place, sums[row], histogram)
        # The extremes are among the loud values, once there has been one on each side.
        if sums[row, LEAST] > place[0] - reach or sums[row, MOST] < place[0] + reach:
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
    work, ones = scratch(2, whole_packs(count) + LANES, np.uint32), scratch(1, LANES, np.float64)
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


@routine
def _ranked(rank: float, cumulative: Vector, least: float, most: float) -> tuple[float, bool]:
    """Where the value of this rank lies, in bins, and whether that is off the grid."""
    rank = min(max(rank, 1.0), cumulative[-1])
    number, above = 0, cumulative.size - 1
    while number < above:
        probe = (number + above) // 2
        number, above = (probe + 1, above) if cumulative[probe] < rank else (number, probe)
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
        for i in range(tried):
            lows[i], low_is_off = _ranked(1.0 + i * stride, cumulative, least, most)
            high, high_is_off = _ranked(1.0 + i * stride + inside, cumulative, least, most)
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
