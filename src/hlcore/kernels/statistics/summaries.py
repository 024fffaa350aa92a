"""Mergeable summaries of Monte Carlo outputs: power sums about a centre, and a linear histogram.

A histogram's first and last bins hold what lies off its grid. A value's bin is (value - centre) * per_unit,
counted from the middle. Intervals end in the tails, so the quiet bins between those, from one number up to
another, need only their total: most values then skip the one step that does not vectorise.
"""

from typing import Any

import numpy as np

from hlcore.kernels.machinery.jit import Counts, Matrix, MatrixOut, Totals, Vector, VectorOut, inline, kernel, routine
from hlcore.kernels.machinery.memory import TILE, prefetch, scratch
from hlcore.kernels.machinery.packs import LANES, greater, lane, less_bits, lesser, load, splat, store, total
from hlcore.kernels.machinery.primitives import fma, lowest_bit

# The columns of `sums`. The first five are the sums of (value - centre) to the powers 0 to 4.
VALID, LEAST, MOST, SUMS = 0, 5, 6, 7
# The columns of `interval_ends`' result: four ends, their four Monte Carlo errors, and a flag.
ENDS, END_ERRORS, OFF_GRID = 0, 4, 8
_CANDIDATES = 512  # for the shortest interval


@routine
def _tally_slowly(values: Vector, centre: float, per_unit: float, sums: Vector, counts: Counts) -> None:
    for value in values:
        if np.isfinite(value):
            term = 1.0
            for power in range(5):
                sums[power] += term
                term *= value - centre
            sums[LEAST], sums[MOST] = min(sums[LEAST], value), max(sums[MOST], value)
            counts[int(min(max(fma(value - centre, per_unit, counts.size / 2), 0.0), counts.size - 1.0))] += 1


@inline
def _count(bins: Vector, marks: Any, quiet_bin: int, histogram: Any) -> None:
    """Count the marked values in their own bins, and the rest in a quiet one."""
    unmarked = bins.size
    for word in range(marks.size):
        bits = marks[word]
        while bits:
            histogram[bins[np.uint64(word * 64) + lowest_bit(bits)]] += 1
            bits &= bits - np.uint64(1)
            unmarked -= 1
    histogram[quiet_bin] += unmarked


@kernel
def tally(values: Matrix, centres: Vector, per_units: Vector, quiet: Matrix, sums: MatrixOut, counts: Counts) -> None:
    """Add each row's finite values to its sums and its histogram. A row is at most a block long."""
    packed = values.shape[1] // 64 * 64
    bins, marks = scratch(1, packed, np.uint32), scratch(1, packed // 64, np.uint64)[0]
    zero, middle, top = splat(0.0), splat(counts.shape[1] / 2), splat(counts.shape[1] - 1.0)
    for row in range(values.shape[0]):
        centre, per_unit = splat(centres[row]), splat(per_units[row])
        quiet_from, quiet_to = splat(quiet[row, 0]), splat(quiet[row, 1])
        first = second = third = fourth = zero
        least, most = splat(np.inf), splat(-np.inf)
        for word in range(marks.size):
            bits = np.uint64(0)
            for i in range(0, 64, LANES):
                value = load(values, row, word * 64 + i)
                prefetch(values, row * values.shape[1] + word * 64 + i + 2 * TILE)
                offset = value - centre
                square = offset * offset
                first, second = first + offset, second + square
                third, fourth = fma(square, offset, third), fma(square, square, fourth)
                least, most = lesser(value, least), greater(value, most)
                place = lesser(greater(fma(offset, per_unit, middle), zero), top)
                store(bins, 0, word * 64 + i, place)
                bits |= (less_bits(place, quiet_to) & ~less_bits(place, quiet_from)) << np.uint64(i)
            marks[word] = ~bits
        done = packed if np.isfinite(total(first)) else 0
        if done:
            addends = np.float64(packed), total(first), total(second), total(third), total(fourth)
            for power in range(len(addends)):
                sums[row, power] += addends[power]
            for number in range(LANES):
                sums[row, LEAST] = min(sums[row, LEAST], lane(least, number))
                sums[row, MOST] = max(sums[row, MOST], lane(most, number))
            _count(bins[0], marks, int(quiet[row, 0]), counts[row])
        if done < values.shape[1]:
            _tally_slowly(values[row, done:], centres[row], per_units[row], sums[row], counts[row])


@kernel
def tally_products(values: Matrix, centres: Vector, products: MatrixOut, offsets: MatrixOut) -> None:
    """Add the products of (1, values - centres) with itself, over the trials in which every row is finite.

    `offsets` is zeros, with a row more than `values` and columns that fill whole packs.
    """
    rows, trials = values.shape
    for i in range(trials):
        offsets[0, i] = 1.0
    for row in range(rows):
        for i in range(trials):
            offsets[0, i] = offsets[0, i] if np.isfinite(values[row, i]) else 0.0
    for row in range(rows):
        for i in range(trials):
            offsets[row + 1, i] = values[row, i] - centres[row] if offsets[0, i] else 0.0
    for a in range(rows + 1):
        for b in range(a + 1):
            product = splat(0.0)
            for i in range(0, offsets.shape[1], LANES):
                product = fma(load(offsets, a, i), load(offsets, b, i), product)
            products[b, a] = products[a, b] = products[a, b] + total(product)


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
