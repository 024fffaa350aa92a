"""A study's normal draws, a tile at a time. They would otherwise be a third of its work.

Philox seeds eight SFC64 generators (Doty-Humphrey's, as in NumPy) for each key, element and tile, so a tile still
depends on nothing else. Box and Muller's transform is in float32: a draw is within 2e-6 of its exact value, on a scale
of one. The radius keeps forty bits where they matter, and reaches 7.5.
"""

import numpy as np

from hlcore.kernels.machinery import packs
from hlcore.kernels.machinery.elementary import LN2, polynomial, single_log2
from hlcore.kernels.machinery.jit import VectorOut, routine
from hlcore.kernels.machinery.memory import scratch
from hlcore.kernels.machinery.primitives import fma, from_bits, to_bits
from hlcore.kernels.statistics.draws import half, philox, single, word

TILE = 512  # draws from one seeding. It is part of the stream's definition
_PAIRS = TILE // 2
_OWN_COUNTERS = word(2**63)  # which the other draws never reach

# Minimax fits, for an angle within half a turn.
_SINPI = tuple(map(single, (3.14159264, -5.16771008, 2.55007739, -0.598290411, 0.0776559123)))
_COSPI = tuple(map(single, (0.999999953, -4.9347928, 4.05841079, -1.33187297, 0.219682424)))


@routine
def quick_normals(stream: tuple[int, int, int], value: float, scale: float, out: VectorOut) -> None:
    """Fill a tile with value + scale * z, from a key, an element and a first trial that is a multiple of four."""
    key, element, first = word(np.int64(stream[0])), word(stream[1]), word(4 * stream[2])
    bits, work = scratch(2, _PAIRS, half), scratch(3, _PAIRS, single)
    radial, angular, radius, x, y = bits[0], bits[1], work[0], work[1], work[2]
    counters = packs.lane_numbers() + (first + _OWN_COUNTERS)
    a, b = philox(counters, element, key)
    c, steps = philox(counters + word(packs.LANES), element, key)
    for i in range(0, TILE, 2 * packs.LANES):
        drawn = a + b + steps
        a, b, c, steps = b ^ (b >> 11), c + (c << 3), (c << 24 | c >> 40) + drawn, steps + 1
        packs.store_flat(bits, i, drawn)
    # Short loops, because one long chain of operations leaves the processor waiting.
    for i in range(_PAIRS):
        fine = fma(single(np.int32(angular[i] & half(511))), single(2.0**-40), single(2.0**-41))
        radius[i] = fma(single(np.int32(radial[i] >> half(1))), single(2.0**-31), fine)
    for i in range(_PAIRS):
        radius[i] = single_log2(radius[i])
    for i in range(_PAIRS):
        radius[i] = np.sqrt(single(-2.0 * LN2) * radius[i])
    for i in range(_PAIRS):
        angle, length = single(np.int32(angular[i])) * single(2.0**-32), radius[i]
        mirrored = from_bits(half(to_bits(length) ^ half(radial[i] << half(31))))
        x[i] = mirrored * polynomial(angle * angle, _COSPI)
        y[i] = length * angle * polynomial(angle * angle, _SINPI)
    for i in range(TILE):
        out[i] = fma(scale, np.float64(work.flat[_PAIRS + i]), value)
