"""Mergeable summaries of Monte Carlo outputs: power sums about a centre, and a linear histogram.

A histogram's first and last bins hold what lies off its grid. A value's bin is (value - centre) * per_unit,
counted from the middle.
"""

import numpy as np

from hlcore.kernels.jit import Counts, Matrix, MatrixOut, Totals, Vector, inline, kernel, routine
from hlcore.kernels.packs import LANES, greater, lane, lesser, load, splat, store, total
from hlcore.kernels.primitives import fma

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


@kernel
def tally(values: Matrix, centres: Vector, per_units: Vector, sums: MatrixOut, counts: Counts) -> None:
    """Add each row's finite values to its sums and its histogram."""
    packed = values.shape[1] // LANES * LANES
    bins = np.empty((1, packed), np.uint32)
    zero, middle, top = splat(0.0), splat(counts.shape[1] / 2), splat(counts.shape[1] - 1.0)
    for row in range(values.shape[0]):
        centre, per_unit = splat(centres[row]), splat(per_units[row])
        first = second = third = fourth = zero
        least, most = splat(np.inf), splat(-np.inf)
        for i in range(0, packed, LANES):
            value = load(values, row, i)
            offset = value - centre
            square = offset * offset
            first, second = first + offset, second + square
            third, fourth = fma(square, offset, third), fma(square, square, fourth)
            least, most = lesser(value, least), greater(value, most)
            store(bins, 0, i, lesser(greater(fma(offset, per_unit, middle), zero), top))
        done = packed if np.isfinite(total(first)) else 0
        if done:
            for power, addend in enumerate(
                (np.float64(packed), total(first), total(second), total(third), total(fourth))
            ):
                sums[row, power] += addend
            for number in range(LANES):
                sums[row, LEAST] = min(sums[row, LEAST], lane(least, number))
                sums[row, MOST] = max(sums[row, MOST], lane(most, number))
            histogram = counts[row]
            for i in range(packed):
                histogram[bins[0, i]] += 1
        if done < values.shape[1]:
            _tally_slowly(values[row, done:], centres[row], per_units[row], sums[row], counts[row])


@kernel
def tally_products(values: Matrix, centres: Vector, products: MatrixOut) -> None:
    """Add the products of (1, values - centres) with itself, over the trials in which every row is finite."""
    rows, trials = values.shape
    offsets = np.zeros((rows + 1, (trials + LANES - 1) // LANES * LANES))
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
    counts: Totals, centres: Vector, per_units: Vector, sums: Matrix, coverage: float, out: MatrixOut
) -> None:
    """The symmetric and the shortest coverage interval of JCGM 101, 7.7. An end off the grid is put at its edge."""
    cumulative, middle = np.empty(counts.shape[1]), counts.shape[1] / 2
    lows, highs = np.empty(_CANDIDATES), np.empty(_CANDIDATES)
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
            lows[i] = _ranked(1.0 + i * stride, cumulative, least, most)[0]
            highs[i] = _ranked(1.0 + i * stride + inside, cumulative, least, most)[0]
            best = i if highs[i] - lows[i] < highs[best] - lows[best] else best
        # The shortest interval could as well be any whose extra width is within the noise of the ranks between.
        first = last = best
        for i in range(tried):
            low, high = lows[i] - lows[best], highs[i] - highs[best]
            if (high - low) ** 2 * abs(i - best) * stride <= low * low + high * high:
                first, last = min(first, i), max(last, i)
        symmetric, shortest = np.floor((valid - inside + 1.0) / 2), 1.0 + best * stride
        ranks = (symmetric, symmetric + inside, shortest, shortest + inside)
        wander = (0.0, 0.0, (lows[last] - lows[first]) / 3, (highs[last] - highs[first]) / 3)
        out[row, OFF_GRID] = 0.0
        for end in range(4):
            place, off_grid = _ranked(ranks[end], cumulative, least, most)
            value = centres[row] + (place - middle) / per_units[row]
            noise = _rank_noise(ranks[end], cumulative, least, most)
            out[row, ENDS + end] = min(max(value, sums[row, LEAST]), sums[row, MOST])
            out[row, END_ERRORS + end] = np.sqrt(noise**2 + wander[end] ** 2) / per_units[row]
            out[row, OFF_GRID] += off_grid
