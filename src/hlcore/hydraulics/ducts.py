"""Darcy's f Re in fully developed laminar flow, on the hydraulic diameter. A round pipe's is 64.

These are the exact solutions that Shah and London (1978) tabulate. A study needs each once, so they are not kernels.
"""

import math

_ODD_TERMS = range(1, 2000, 2)  # they fall as n**-5, so the rest is below 1e-14


def rectangle_f_re(width: float, height: float) -> float:
    """From 56.91 in a square to 96 between plates. The sides may come in either order."""
    if not (0 < width < math.inf and 0 < height < math.inf):
        raise ValueError(f"a duct's width and height must be above 0, not {width:g} and {height:g}")
    aspect = min(width, height) / max(width, height)
    series = math.fsum(math.tanh(n * math.pi / (2 * aspect)) / n**5 for n in _ODD_TERMS)
    return 96 / ((1 + aspect) ** 2 * (1 - 192 * aspect / math.pi**5 * series))


def annulus_f_re(outer_diameter: float, inner_diameter: float) -> float:
    """From 64 with no core to 96 in a thin gap. The two walls are concentric."""
    if not 0 <= inner_diameter < outer_diameter < math.inf:
        raise ValueError(
            f"an annulus's inner diameter must be from 0 to below its outer one, {outer_diameter:g}, "
            f"not {inner_diameter:g}"
        )
    ratio = inner_diameter / outer_diameter
    if ratio == 0:
        return 64.0
    log_ratio = math.log(ratio)
    if ratio > 0.99:  # the exact form cancels to nothing in a thin gap
        return 96 * (1 - log_ratio**2 / 60)
    return 64 * (1 - ratio) ** 2 / (1 + ratio**2 + (1 - ratio**2) / log_ratio)
