"""The root of Colebrook's equation, without iteration.

With 1 / sqrt(f) = 2 log10(2) G the equation is Re 2**-G = Re roughness / 3.7 + C G. A float32 estimate, eight
to a vector, comes within 1e-5 of G. One float64 Halley step cubes that error.
"""

import numpy as np

from hlcore.kernels.machinery.elementary import LN2, ROUNDER, exp2_scaled, single_log2
from hlcore.kernels.machinery.jit import inline, routine
from hlcore.kernels.machinery.primitives import fma, to_bits

_C = 1.5111705782331855  # 2.51 * 2 log10(2)
_F_TIMES_G_SQUARED = 2.758801566900495  # (2 log10(2))**-2

single = np.float32
CREEPING = single(1000.0)  # below this Re, `creeping_estimate` takes the place of `rough_estimate`'s G
_LOWEST_RE = single(1e-6).view(np.uint32)
_RE_SPAN = single(1e30).view(np.uint32) - _LOWEST_RE
_ONE = single(1.0).view(np.uint32)


@inline
def _line_in_log2(x: single, slope: float, intercept: float) -> single:
    """intercept + slope * log2(x), with the bits of x standing in for the logarithm (good to 0.05)."""
    return fma(single(np.int32(to_bits(x))), single(slope / 2**23), single(intercept - 126.957 * slope))


@inline
def rough_estimate(re: single, roughness: single) -> tuple[single, single]:
    """Return C / Re, or NaN outside Re 1e-6 to 1e30 and roughness 0 to 1, and G to about 0.1."""
    # As unsigned bits, a negative number or a NaN fails the same single comparison as a large one.
    in_range = (np.uint32(to_bits(re) - _LOWEST_RE) < _RE_SPAN) & (to_bits(roughness) < _ONE)
    viscous = (single(_C) if in_range else single(np.nan)) / re
    smooth_pipe = _line_in_log2(re, 0.87, -2.1)
    return viscous, _line_in_log2(fma(viscous, smooth_pipe, roughness * single(1 / 3.7)), -1.0, 0.0)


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
def estimate_residual(viscous: single, roughness: single, g: single) -> single:
    return g + single_log2(fma(viscous, g, roughness * single(1 / 3.7)))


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


@routine
def iterate(re: float, roughness: float) -> float:
    """Darcy f anywhere in the domain, by Newton's method on F + log(a + b F) = 0 with F = G log(2)."""
    if not (re > 0.0 and 0.0 <= roughness <= 1.0):
        return np.nan
    if re < 1e-160:
        return np.inf
    a, b = roughness / 3.7, np.float64(_C / LN2) / re
    if a == 0.0 and b == 0.0:
        return 0.0
    # The left side rises and is concave, so from a lower bound every step stays below the root.
    root = max((1.0 - a) / (1.0 + b), -np.log(a + b * min(745.0, max(1.0, -np.log(b)))))
    for _ in range(50):
        argument = a + b * root
        step = (root + np.log(argument)) / (1.0 + b / argument)
        root -= step
        if abs(step) <= 1e-10 * root:
            break
    return _F_TIMES_G_SQUARED * (LN2 / root) ** 2


@routine
def solve(re: float, roughness: float) -> float:
    """Darcy f for one point, with the same bits as the array kernel gives."""
    viscous, g = rough_estimate(single(re), single(roughness))
    if np.isnan(viscous):
        return iterate(re, roughness)
    if single(re) < CREEPING:
        g = creeping_estimate(viscous, single(roughness), creeping_argument(single(re), single(roughness)))
    residual = estimate_residual(viscous, single(roughness), g)
    refined = np.float64(refine_estimate(viscous, single(roughness), g, residual))
    return polish(re, roughness, refined, exp2_minus(refined))


@inline
def implied_roughness(re: float, f: float) -> float:
    """Colebrook's equation solved for the relative roughness. It is negative below the smooth-pipe curve."""
    g = np.sqrt(_F_TIMES_G_SQUARED / f)
    return 3.7 * ((exp2_minus(g) if g < 1000.0 else 0.0) - _C * g / re)
