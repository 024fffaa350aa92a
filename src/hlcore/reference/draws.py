"""The same random streams as the kernels draw, to rounding."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlcore.reference._contract import Floats

Words = NDArray[Any]  # of uint64, which NumPy's stubs lose in a shift
_LOW = np.uint64(0xFFFFFFFF)


def philox(counter: list[Words], key: tuple[int, int]) -> list[Words]:
    """Philox4x32-10 of Salmon et al. (2011), on four 32-bit counter words held in 64 bits."""
    a, b, c, d = counter
    for round_number in range(10):
        first, second = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
        low_key = np.uint64((key[0] + round_number * 0x9E3779B9) % 2**32)
        high_key = np.uint64((key[1] + round_number * 0xBB67AE85) % 2**32)
        a, b, c, d = (second >> 32) ^ b ^ low_key, second & _LOW, (first >> 32) ^ d ^ high_key, first & _LOW
    return [a, b, c, d]


def blocks(seed: int, name: str, element: Words, number: Words) -> Words:
    """Two words for each counter, along a new last axis."""
    key = int.from_bytes(hashlib.sha256(f"{seed} {name}".encode()).digest()[:8], "little")
    a, b, c, d = philox([number & _LOW, number >> 32, element & _LOW, element >> 32], (key % 2**32, key >> 32))
    return np.stack([a << 32 | b, c << 32 | d], axis=-1)


def _words(seed: int, name: str, elements: int, count: int) -> Words:
    element, number = np.indices((elements, (count + 1) // 2), np.uint64)
    return blocks(seed, name, element, number).reshape(elements, -1)[:, :count]


def _unit(words: Words, bits: int) -> Floats:
    return ((words >> (64 - bits)) + 0.5) / 2**bits


def _direction(fraction: Floats, words: Words) -> Floats:
    """A point on the quarter circle about the x axis; the two lowest bits flip x, and swap x with y."""
    angle = np.pi / 2 * (fraction - 0.5)
    x, y = np.where(words & 1, -np.cos(angle), np.cos(angle)), np.sin(angle)
    return np.where(words & 2, [y, x], [x, y])


def standard_draws(shape: str, dof: float, seed: int, name: str, elements: int, trials: int) -> Floats:
    words = _words(seed, name, elements, (trials + 1) // 2 if shape == "normal" else trials)
    if shape == "uniform":
        return 2 * _unit(words, 51) - 1
    if shape == "triangular":
        return _unit(words, 32) + _unit(words << 32, 32) - 1
    if shape == "arcsine":
        return _direction(_unit(words, 51), words)[0]
    tail, direction = _unit(words, 40), _direction(_unit(words << 40, 22), words)
    if shape == "t":
        return np.sqrt(dof * np.expm1(-2 / dof * np.log(tail))) * direction[0]
    pairs = np.sqrt(-2 * np.log(tail)) * direction
    return np.moveaxis(pairs, 0, -1).reshape(elements, -1)[:, :trials]
