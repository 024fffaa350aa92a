"""A marked operating point, with guide lines to the axes."""

import math
import warnings

import numpy as np
from matplotlib.axes import Axes

from hlcore._support.arrays import Floats
from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.hydraulics.friction import colebrook, friction_factor
from hlcore.moody.curves import samples
from hlcore.moody.style import Style
from hlcore.moody.words import set_label

_COLOUR = "#d1166b"


def draw_mark(ax: Axes, re: float, roughness: float, f_scale: float, style: Style) -> Floats:
    """Return the (Re, f) spots that text has to keep clear of."""
    f = float(friction_factor(re, roughness)) * f_scale
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    if not (left <= re <= right and bottom <= f <= top):
        warnings.warn(f"the marked point, at Re {re:g} and f {f:.3g}, lies outside the chosen ranges", stacklevel=3)
        return np.empty((0, 2))
    if LAMINAR_LIMIT <= re < TURBULENT_ONSET:
        warnings.warn(f"the marked Re of {re:g} is in the critical zone, where f may be far lower", stacklevel=3)
    if re >= LAMINAR_LIMIT:
        along = samples(min(re, TURBULENT_ONSET), math.inf, (left, right))
        ax.plot(along, colebrook(along, roughness) * f_scale, color=_COLOUR, lw=style.line(0.15), label="_marked curve")
    guide = {"color": _COLOUR, "linewidth": style.line(0.12), "dashes": (4, 2), "zorder": 3}
    ax.plot([left, re], [f, f], label="_guide to f", **guide)  # type: ignore[arg-type]
    ax.plot([re, re], [bottom, f], label="_guide to Re", **guide)  # type: ignore[arg-type]
    ax.plot(re, f, "o", color=_COLOUR, mec=style.paper, mew=0.1 * style.em, ms=0.8 * style.em, zorder=5, label="_mark")
    _annotate(ax, re, roughness, f, style)
    across, up = np.geomspace(left, re, 60), np.geomspace(bottom, f, 60)
    return np.r_[np.c_[across, np.full_like(across, f)], np.c_[np.full_like(up, re), up]]


def _annotate(ax: Axes, re: float, roughness: float, f: float, style: Style) -> None:
    """Above and to the right of the point, clear of the guide lines, unless the frame is in the way."""
    words, em = style.words, style.em
    rounded_re = round(re) if re >= 1000 else float(_positional(re))
    lines = [
        f"{words['re']} = {style.digits(f'{rounded_re:,.12g}')}",
        f"{words['epsilon']}/{words['diameter']} = {style.digits(_positional(roughness))}",
        f"{words['f']} = {style.digits(f'{f:#.3g}'.rstrip('.') if 1e-4 <= f < 1e3 else _positional(f))}",
    ]
    room = (ax.bbox.max - ax.transData.transform((re, f))) * 72 / ax.figure.dpi / em
    is_right, is_above = room > (0.6 * max(map(len, lines)) + 3, 6.5)
    note = ax.annotate(
        "",
        (re, f),
        xytext=(1.1 * em * (1 if is_right else -1), 1.1 * em * (1 if is_above else -1)),
        textcoords="offset points",
        ha="left" if is_right else "right",
        va="bottom" if is_above else "top",
        multialignment="left",
        size=0.95 * em,
        color=style.ink,
        zorder=4.4,
        in_layout=False,
        bbox={"boxstyle": "square,pad=0.35", "facecolor": style.paper, "edgecolor": _COLOUR, "linewidth": 0.07 * em},
    )
    set_label(note, "\n".join(lines))


def _positional(value: float) -> str:
    return np.format_float_positional(value, precision=4, fractional=False, trim="-")
