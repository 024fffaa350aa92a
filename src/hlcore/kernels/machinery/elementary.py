"""Branch-free log, exp, sine and cosine, because a call to libm stops LLVM from vectorising a loop.

The polynomials are Chebyshev fits made with mpmath, in ascending powers.
"""

import math
from typing import Any

import numpy as np

from hlcore.kernels.machinery.jit import inline
from hlcore.kernels.machinery.primitives import fma, from_bits, to_bits

LN2 = math.log(2.0)
# Adding this rounds to an integer and leaves that integer in the low bits.
ROUNDER = 1.5 * 2.0**52

_MANTISSA_BITS = np.uint64(52)
_MANTISSA = np.uint64(2**52 - 1)
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.uint64)
_SINGLE_MANTISSA = np.uint32(2**23 - 1)
_SINGLE_ROOT_HALF = np.float32(math.sqrt(0.5)).view(np.uint32)
_ONE = np.float64(1.0).view(np.uint64)
_TWO_TO_52 = np.float64(2.0**52).view(np.uint64)
_SIGN_SHIFT = np.uint64(63)
_LN2_HIGH = 0.6931471803691238  # 32 bits, so that its product with an exponent is exact
_LN2_LOW = 1.9082149292705877e-10

# fmt: off
_EXP2 = (1.0, 0.6931471805599453, 0.24022650695910158, 0.055504108664821625, 0.009618129107587256,
         0.001333355814640647, 0.00015403530463724353, 1.5252733841556773e-05, 1.3215432535912375e-06,
         1.0178057087733941e-07, 7.074194297288521e-09, 4.4558179083360645e-10)
_ATANH = (0.666666666666667, 0.39999999999899505, 0.28571428625975487, 0.2222221113479508,
          0.18182889125261723, 0.15331721600556042, 0.14616449685043406)
_SINPI = (3.141592653589793, -5.167712780049954, 2.5501640398733763, -0.5992645289396449,
          0.08214586918000175, -0.007370021586907771, 0.000461531855383581)
_COSPI = (1.0, -4.934802200544605, 4.058712126397836, -1.3352627670365804, 0.2353305472106652,
          -0.025804938510627626, 0.0019068093183945778)
_SINGLE_LOG2 = tuple(map(np.float32, (1.442696523046545, -0.7213601785760351, 0.4806131254729207, -0.3595244554631842,
                                      0.29611955722185523, -0.26796387051589704, 0.16818659110749742)))
# fmt: on


@inline
def polynomial(x: Any, coefficients: Any) -> Any:
    """Horner's rule in x squared on pairs of terms, which halves the chain of dependent operations."""
    count, square = len(coefficients), x * x
    total = coefficients[-1] if count % 2 else fma(coefficients[-1], x, coefficients[-2])
    for low in range((count - 1) // 2 * 2 - 2, -1, -2):
        total = fma(total, square, fma(coefficients[low + 1], x, coefficients[low]))
    return total


@inline
def exp2_scaled(fraction: float, rounded: float) -> float:
    """2 ** (n + fraction), for rounded = ROUNDER + n, |fraction| <= 1/2 and a normal result."""
    return from_bits(to_bits(polynomial(fraction, _EXP2)) + (to_bits(rounded) << _MANTISSA_BITS))


@inline
def exp_in_range(x: float) -> float:
    """exp(x) for x from -707 to 709."""
    rounded = fma(x, 1.0 / LN2, ROUNDER)
    n = rounded - ROUNDER
    return exp2_scaled(fma(n, -_LN2_LOW, fma(n, -_LN2_HIGH, x)) * (1.0 / LN2), rounded)


@inline
def exp(x: float) -> float:
    """exp(x), flushed to 0 below -707 and to infinity above 709."""
    value = exp_in_range(x)
    value = value if x >= -707.0 else 0.0
    return value if x <= 709.0 else x * np.inf


@inline
def reduce_for_log(x: float) -> tuple[float, float]:
    """Return n and s such that x = 2**n (1 + s) / (1 - s), for a positive, finite, normal x."""
    shifted = to_bits(x) + (_ONE - _ROOT_HALF)
    exponent = from_bits((shifted >> _MANTISSA_BITS) | _TWO_TO_52) - (2.0**52 + 1023.0)
    mantissa = from_bits((shifted & _MANTISSA) + _ROOT_HALF)
    return exponent, (mantissa - 1.0) / (mantissa + 1.0)


@inline
def log_of_reduced(exponent: float, s: float) -> float:
    square = s * s
    return fma(exponent, LN2, s * fma(square, polynomial(square, _ATANH), 2.0))


@inline
def log_positive(x: float) -> float:
    """log(x) for a positive, finite, normal x."""
    exponent, s = reduce_for_log(x)
    return log_of_reduced(exponent, s)


@inline
def log(x: float) -> float:
    subnormal = x < 1e-300
    value = log_positive(x * (2.0**64 if subnormal else 1.0)) - (64.0 * LN2 if subnormal else 0.0)
    value = value if x < np.inf else x
    value = value if x > 0.0 else np.nan
    return -np.inf if x == 0.0 else value


@inline
def single_log2(x: np.float32) -> np.float32:
    """log2(x) to 1e-6 of itself, for a positive, finite, normal x."""
    shifted = np.uint32(to_bits(x) - _SINGLE_ROOT_HALF)
    excess = from_bits(np.uint32(np.uint32(shifted & _SINGLE_MANTISSA) + _SINGLE_ROOT_HALF)) - np.float32(1.0)
    return fma(excess, polynomial(excess, _SINGLE_LOG2), np.float32(np.int32(np.int32(shifted) >> 23)))


@inline
def power(x: float, exponent: float) -> float:
    return exp(exponent * log(x))


@inline
def circle_point(angle: float, bits: np.uint64) -> tuple[float, float]:
    """The unit vector at pi * angle, |angle| <= 1/4, mirrored into the quadrant that two low bits choose."""
    square = angle * angle
    sine = angle * polynomial(square, _SINPI)
    cosine = from_bits(to_bits(polynomial(square, _COSPI)) ^ (bits << _SIGN_SHIFT))
    swap = (bits & np.uint64(2)) != np.uint64(0)
    return (sine if swap else cosine), (cosine if swap else sine)
