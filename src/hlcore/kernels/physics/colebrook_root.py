"""The root of Colebrook's equation, without iteration.

With 1 / sqrt(f) = 2 log10(2) G the equation is Re 2**-G = Re roughness / 3.7 + C G. An estimate in float32, of which
a vector holds twice as many as of float64, comes within 1e-5 of G. One Halley step in float64 cubes that error.
"""

import numpy as np

from hlcore.kernels.machinery.elementary import LN2, ROUNDER, exp2_scaled, single_log2
from hlcore.kernels.machinery.jit import inline
from hlcore.kernels.machinery.primitives import fma, from_bits, to_bits

_C = 1.5111705782331855  # 2.51 * 2 log10(2)
_F_TIMES_G_SQUARED = 2.758801566900495  # (2 log10(2))**-2

single = np.float32
CREEPING = single(1000.0)  # below this Re, `creeping_estimate` takes the place of `rough_estimate`'s G
_LOWEST_RE, _HIGHEST_RE = single(1e-6), single(1e30)  # between them, float32 holds the estimate's terms
_LOWEST_BITS = _LOWEST_RE.view(np.uint32)
_SPAN_OF_BITS = _HIGHEST_RE.view(np.uint32) - _LOWEST_BITS
_ONE = single(1.0).view(np.uint32)


@inline
def _line_in_log2(x: single, slope: float, intercept: float) -> single:
    """intercept + slope * log2(x), with the bits of x standing in for the logarithm (good to 0.05)."""
    return fma(single(np.int32(to_bits(x))), single(slope / 2**23), single(intercept - 126.957 * slope))


@inline
def viscous_term(re: single, roughness: single) -> single:
    """C / Re, or NaN outside Re 1e-6 to 1e30 and roughness 0 to 1."""
    # As unsigned bits, a negative number or a NaN fails the same single comparison as a large one.
    in_range = (np.uint32(to_bits(re) - _LOWEST_BITS) < _SPAN_OF_BITS) & (to_bits(roughness) < _ONE)
    return (single(_C) if in_range else single(np.nan)) / re


@inline
def rough_estimate(re: single, viscous: single, roughness: single, log2_scale: single) -> single:
    """G to about 0.1. The viscous term and the roughness have been divided by 2**log2_scale."""
    smooth_pipe = _line_in_log2(re, 0.87, -2.1) - log2_scale
    return _line_in_log2(fma(viscous, smooth_pipe, roughness * single(1 / 3.7)), -1.0, 0.0) - log2_scale


@inline
def creeping_argument(re: single, roughness: single) -> single:
    """The logarithm's argument, 2**-G, to about 15 %: a smooth pipe's is W(z) / z, with Lambert's W."""
    grown = fma(re, single(LN2 / _C), single(1.0))
    smooth_pipe = _line_in_log2(grown, 0.39, 0.87) / grown
    return fma(roughness * single(1 / 3.7), single(1.0) - smooth_pipe, smooth_pipe)


@inline
def creeping_estimate(viscous: single, roughness: single, argument: single) -> single:
    """G from the tangent to the logarithm at that argument."""
    reach = fma(argument, single(1 / LN2) - single_log2(argument), roughness * single(-1 / 3.7 / LN2))
    return reach / fma(viscous, single(1 / LN2), argument)


@inline
def estimate_residual(viscous: single, roughness: single, g: single, log2_scale: single) -> single:
    return (g + log2_scale) + single_log2(fma(viscous, g, roughness * single(1 / 3.7)))


@inline
def refine_estimate(viscous: single, roughness: single, g: single, residual: single) -> single:
    """One second-order step on G + log2(roughness / 3.7 + viscous G) = 0."""
    share = viscous / fma(viscous, g + single(1 / LN2), roughness * single(1 / 3.7))
    step = fma(share * single(-1 / LN2), residual, residual)
    return fma(step * share, residual * share * single(0.5 / LN2), g - step)


@inline
def exp2_minus(g: float) -> float:
    rounded = ROUNDER - g
    return exp2_scaled((ROUNDER - rounded) - g, rounded)


@inline
def polish(re: float, roughness: float, g: float, two_to_minus_g: float) -> float:
    """Darcy f from a refined estimate of G. The Halley step and f share one division."""
    left = re * two_to_minus_g
    residual = fma(g, -_C, fma(re * roughness, -1 / 3.7, left))
    slope = fma(left, LN2, _C)
    denominator = fma(residual * left, -0.5 * LN2 * LN2, slope * slope)
    numerator = fma(g, denominator, residual * slope)
    return _F_TIMES_G_SQUARED * (denominator * denominator) / (numerator * numerator)


@inline
def _exponent(x: float) -> np.int32:
    return np.int32(np.int32(to_bits(abs(x)) >> np.uint64(52)) - 1023)


@inline
def _power_of_two(exponent: np.int32) -> float:
    return from_bits(np.uint64(exponent + 1023) << np.uint64(52))


@inline
def solve(re: float, roughness: float, may_creep: bool | np.bool_) -> float:
    """Darcy f for one point of the domain, with the same bits as a tile gives.

    It has no loop and calls nothing, so a loop around it vectorises. Without `may_creep`, Re must be 1000 or more.
    """
    has_no_friction, log2_scale = (re == np.inf) & (roughness == 0.0), single(0.0)
    if single(re) >= _HIGHEST_RE:
        # A power of two brings the larger term under the logarithm into float32's range, and only shifts G.
        shift = np.int32(min(np.int32(_exponent(re) - 20), np.int32(-_exponent(roughness))))
        re, roughness = min(re * _power_of_two(-shift), 1e30), roughness * _power_of_two(shift)
        log2_scale = -single(shift)
    viscous, rough = single(_C) / single(re), single(roughness)
    g = rough_estimate(single(re), viscous, rough, log2_scale)
    if may_creep and single(re) < CREEPING:
        g = creeping_estimate(viscous, rough, creeping_argument(single(re), rough))
    residual = estimate_residual(viscous, rough, g, log2_scale)
    refined = np.float64(refine_estimate(viscous, rough, g, residual))
    if may_creep and single(re) < _LOWEST_RE:
        refined = np.float64(0.0)  # G is so small that Halley's step from 0 finds it
    return 0.0 if has_no_friction else polish(re, roughness, refined, exp2_minus(refined + np.float64(log2_scale)))


@inline
def growth(re: float, roughness: float, f: float) -> float:
    """2 f + Re df/dRe, by implicit differentiation of Colebrook's equation at its root f."""
    term = fma(re * roughness * (1 / 3.7), np.sqrt(f), 2.51)
    return 2.0 * f * term / fma(_C / LN2, np.sqrt(f), term)


@inline
def implied_roughness(re: float, f: float) -> float:
    """Colebrook's equation solved for the relative roughness. It is negative below the smooth-pipe curve."""
    g = np.sqrt(_F_TIMES_G_SQUARED / f)
    return 3.7 * ((exp2_minus(g) if g < 1000.0 else 0.0) - _C * g / re)
