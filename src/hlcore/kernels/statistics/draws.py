"""Random draws that depend on a key, an element and a trial number, and on nothing else.

NumPy's generators make one number at a time. Philox4x32-10 (Salmon et al., 2011) is a pure function of its
counter, so a loop over trials vectorises. Counter c gives 64-bit words 2c and 2c + 1 of a stream. A normal
pair takes one word, and any other draw takes a word of its own.
"""

import math
from typing import Any

import numpy as np

from hlcore.kernels.machinery.elementary import circle_point, exp, log_positive
from hlcore.kernels.machinery.jit import Matrix, MatrixOut, Vector, VectorOut, inline, kernel, routine
from hlcore.kernels.machinery.memory import TILE, prefetch_range, scratch
from hlcore.kernels.machinery.primitives import fma, from_bits

SHAPES = ("normal", "uniform", "triangular", "arcsine", "t")
NORMAL, UNIFORM, TRIANGULAR, ARCSINE, STUDENT = range(len(SHAPES))

word = np.uint64
half = np.uint32
single = np.float32
_LOW, _HALF = word(2**32 - 1), word(32)
_ONE = np.float64(1.0).view(word)


@inline
def philox(counter: Any, element: word, key: word) -> tuple[Any, Any]:
    """The block for the 32-bit words (counter low, counter high, element low, element high). Or a bundle of blocks."""
    a, b, c, d = counter, counter >> _HALF, element, element >> _HALF
    low_key, high_key = key, key >> _HALF
    # Only the low half of each variable counts, so nothing is masked but the factors.
    for _ in range(10):
        first, second = word(0xD2511F53) * (a & _LOW), word(0xCD9E8D57) * (c & _LOW)
        a, b, c, d = (second >> _HALF) ^ (b ^ low_key), second, (first >> _HALF) ^ (d ^ high_key), first
        low_key, high_key = low_key + word(0x9E3779B9), high_key + word(0xBB67AE85)
    return (a << _HALF) | (b & _LOW), (c << _HALF) | (d & _LOW)


@inline
def _unit(bits: word, count: int) -> float:
    """The middle of one of 2**count equal steps of (0, 1), chosen by the top bits."""
    return from_bits(bits >> word(64 - count) << word(52 - count) | _ONE) - (1.0 - 1.0 / (2 << count))


@inline
def _log_of_tail(bits: word) -> float:
    """Forty bits take the normal radius to 7.5, with 16,000 distinct values past 6."""
    return log_positive(_unit(bits, 40))


@inline
def _direction(bits: word) -> tuple[float, float]:
    return circle_point(fma(_unit(bits << word(40), 22), 0.5, -0.25), bits)


@routine
def _fill_words(key: int, element: int, first: int, words: Any) -> None:
    for i in range(words.size // 2):
        words[2 * i], words[2 * i + 1] = philox(word(first // 2 + i), word(element), word(np.int64(key)))


@routine
def normals_from(words: Any, radius: VectorOut, z: VectorOut) -> None:
    """Box and Muller's transform."""
    for i in range(words.size):
        radius[i] = _log_of_tail(words[i])
    for i in range(words.size):
        x, y = _direction(words[i])
        length = np.sqrt(-2.0 * radius[i])
        z[2 * i], z[2 * i + 1] = length * x, length * y


@routine
def _others_from(words: Any, shape: int, dof: float, z: VectorOut) -> None:
    if shape == UNIFORM:
        for i in range(words.size):
            z[i] = fma(_unit(words[i], 51), 2.0, -1.0)
    elif shape == TRIANGULAR:
        for i in range(words.size):
            z[i] = _unit(words[i], 32) + _unit(words[i] << _HALF, 32) - 1.0
    elif shape == ARCSINE:
        for i in range(words.size):
            z[i] = circle_point(fma(_unit(words[i], 51), 0.5, -0.25), words[i])[0]
    else:
        # Bailey's (1994) polar form of Student's t, which needs no rejection.
        for i in range(words.size):
            z[i] = _log_of_tail(words[i]) * (-2.0 / dof)
        for i in range(words.size):
            grown = exp(z[i]) - 1.0 if z[i] > 1e-5 else fma(0.5 * z[i], z[i], z[i])
            z[i] = math.sqrt(dof * grown) * _direction(words[i])[0]


@inline
def _whole_vectors(count: int) -> int:
    return (count + 63) // 64 * 64


@inline
def other_draws(shape: int, dof: float, stream: tuple[int, int, int], count: int, words: Any, z: VectorOut) -> None:
    key, element, first = stream
    _fill_words(key, element, first, words[: _whole_vectors(count)])
    _others_from(words[: _whole_vectors(count)], shape, dof, z)


@inline
def standard_draws(
    shape: int, dof: float, stream: tuple[int, int, int], count: int, words: Any, spare: VectorOut, z: VectorOut
) -> None:
    """Fill z from a stream's key, element and first trial. All have room for `count` rounded up to 64."""
    key, element, first = stream
    if shape == NORMAL:
        pairs = words[: _whole_vectors(count) // 2]
        _fill_words(key, element, first // 2, pairs)
        normals_from(pairs, spare, z)
    else:
        other_draws(shape, dof, stream, count, words, z)


@kernel
def perturb(
    shape: int,
    dof: float,
    key: int,
    first_trial: int,
    shared: bool,
    given: Matrix,
    value: Vector,
    scale: Vector,
    floor: float,
    out: MatrixOut,
) -> None:
    """Set out[element, trial] = value + scale * z, or NaN where that falls to `floor`.

    z is a standard draw of `shape`, or comes from `given` if that is not empty. With an empty `value` the
    draws are added to `out`. `first_trial` is a multiple of four.
    """
    words, work = scratch(1, TILE, word)[0], scratch(2, TILE, np.float64)
    radius, drawn = work[0], work[1]
    for start in range(0, out.shape[1], TILE):
        for element in range(out.shape[0]):
            prefetch_range(out, element * out.shape[1] + start, TILE)
            row = out[element, start : start + TILE]
            if given.size:
                for i in range(row.size):
                    drawn[i] = given[0 if shared else element, start + i]
            elif element == 0 or not shared:
                standard_draws(shape, dof, (key, element, first_trial + start), row.size, words, radius, drawn)
            width, fresh = scale[element], value.size > 0
            base = value[element] if fresh else 0.0
            for i in range(row.size):
                reading = fma(width, drawn[i], base if fresh else row[i])
                row[i] = np.nan if reading <= floor else reading
