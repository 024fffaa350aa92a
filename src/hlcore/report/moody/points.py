"""Measured friction factors on a Moody diagram."""

from __future__ import annotations

import itertools
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats
from hlcore._support.inputs import as_arrays
from hlcore._support.notes import at
from hlcore._support.text import printable
from hlcore.report.moody.conventions import LARGEST, SMALLEST, converted, parse_conventions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Range = tuple[float, float]

# Okabe and Ito's colours, which colour-blind readers can tell apart; the markers do that in grey.
_COLOURS = ("#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^DvPX"
_CROWD = 60  # a series with more points gets smaller markers


@dataclass(frozen=True, eq=False)
class MoodyPoints:
    """Measured Darcy f against Re. `re_u` and `f_u` are standard uncertainties, one for all or one each.

    `points_are` names another form, such as "fanning" or "shear", in the words of `hlcore moody --points-are`.
    """

    re: ArrayLike
    f: ArrayLike
    _: KW_ONLY
    re_u: ArrayLike | None = None
    f_u: ArrayLike | None = None
    label: str | None = None
    points_are: str = "darcy"


@dataclass(frozen=True)
class Series:
    """Points that log axes can show, with f as it is plotted and 0 for no uncertainty."""

    re: Floats
    f: Floats
    re_u: Floats
    f_u: Floats
    label: str


def as_series(points: Any, f_scale: float) -> list[Series]:
    """Check what a user passed as `points`."""
    if points is None:
        return []
    several = isinstance(points, Sequence) and not isinstance(points, str)
    given = [_as_points(each) for item in (points if several else [points]) for each in _pipes_of(item)]
    return [
        _checked(item, f"Measured {number}" if len(given) > 1 else "Measured", f_scale)
        for number, item in enumerate(given, start=1)
    ]


def _pipes_of(item: Any) -> list[Any]:
    """A study with specimens gives a series for each pipe. If it has none, its first fitting is refused."""
    specimens = list(getattr(item, "specimens", {}).values())
    return [each for each in specimens if each.kind == "pipe"] or specimens[:1] or [item]


def _as_points(item: Any) -> MoodyPoints:
    if isinstance(item, MoodyPoints):
        return item
    if not hasattr(item, "kind") or not hasattr(item, "title"):
        raise ValueError(
            f"points must be MoodyPoints(re, f), a pipe study's result or a list of those, not {type(item).__name__}"
        )
    if item.kind != "pipe":
        raise ValueError(
            f'"{item.title}" is a {item.kind} study, which gives K; a Moody diagram needs the f of a pipe study'
        )
    re, f = item["reynolds"], item["f"]
    return MoodyPoints(re.value, f.value, re_u=re.u, f_u=f.u, label=item.title)


def _checked(points: MoodyPoints, default_label: str, f_scale: float) -> Series:
    label = printable(str(points.label or default_label))
    re_u, f_u = (0.0 if u is None else u for u in (points.re_u, points.f_u))
    given = as_arrays({"re": points.re, "f": points.f, "re_u": re_u, "f_u": f_u})
    re, f = (np.atleast_1d(given[name].astype(float)) for name in ("re", "f"))
    if re.ndim > 1 or re.shape != f.shape:
        raise ValueError(f"{label}: re and f must be 1-D and equally long, not {re.shape} and {f.shape}")
    spreads = []
    for name in ("re_u", "f_u"):
        u = given[name].astype(float)
        if u.shape not in ((), (1,), re.shape) or (u < 0).any():
            raise ValueError(f"{label}: {name} must be one number or one for each point, and not negative")
        spreads.append(np.broadcast_to(np.where(np.isnan(u), 0.0, np.minimum(u, LARGEST)), re.shape))
    with at(f"{label}: points_are"):
        words = parse_conventions(str(points.points_are))
    re, spreads[0] = converted("re", re, spreads[0], words)
    f, spreads[1] = converted("f", f, spreads[1], words)
    shown = _within(re, (SMALLEST, LARGEST)) & _within(f, (SMALLEST, LARGEST))
    if not shown.all():
        warnings.warn(
            f"{label}: {(~shown).sum()} of {shown.size} points are left out, as log axes need a positive, "
            "finite Re and f",
            stacklevel=4,
        )
    return Series(re[shown], f[shown] * f_scale, spreads[0][shown], spreads[1][shown] * f_scale, label)


def _within(values: Floats, limits: Range) -> Any:
    return (limits[0] <= values) & (values <= limits[1])


def reach(values: Floats, u: Floats) -> Floats:
    """The ends of the bars that a default range makes room for: no more than a factor of 2 from the point."""
    return np.concatenate([np.maximum(values - u, values / 2), np.minimum(values + u, values * 2)])


def draw_points(ax: Axes, all_series: list[Series], em: float) -> Floats:
    """Draw the points and their legend, and return the (Re, f) spots that text has to keep clear of."""
    handles, spots = [], [np.empty((0, 2))]
    for series, colour, marker in zip(all_series, itertools.cycle(_COLOURS), itertools.cycle(_MARKERS)):
        re, f = series.re, series.f
        outside = ~(_within(re, ax.get_xlim()) & _within(f, ax.get_ylim()))
        if outside.any():
            message = f"{series.label}: {outside.sum()} of {re.size} points lie outside the chosen ranges"
            warnings.warn(message, stacklevel=3)
        handle = ax.errorbar(
            re,
            f,
            xerr=series.re_u if series.re_u.any() else None,
            yerr=series.f_u if series.f_u.any() else None,
            linestyle="none",
            marker=marker,
            color=colour,
            markersize=(0.36 if re.size > _CROWD else 0.52) * em,
            markeredgecolor="white",
            markeredgewidth=0.04 * em,
            elinewidth=0.1 * em,
            capsize=0,
            zorder=4.5,
            label=series.label,
        )
        handles.append(handle)
        for step in np.linspace(-1.0, 1.0, 5):
            spots += [np.c_[re + step * series.re_u, f], np.c_[re, f + step * series.f_u]]
    if handles:
        _add_legend(ax, handles, all_series, em)
    every_spot = np.unique(np.concatenate(spots), axis=0)
    return every_spot[(every_spot > 0).all(axis=1)]


def _add_legend(ax: Axes, handles: list[Any], all_series: list[Series], em: float) -> None:
    has_bars = any(series.re_u.any() or series.f_u.any() for series in all_series)
    legend = ax.legend(
        handles,
        ["label"] * len(handles),  # set below, since a legend would drop one that starts with an underscore
        loc="lower left",
        fontsize=0.9 * em,
        title="Bars: ±1 standard uncertainty" if has_bars else None,
        title_fontsize=0.8 * em,
        alignment="left",
        fancybox=False,
        framealpha=1.0,
        facecolor="white",
        edgecolor="0.6",
        labelcolor="black",
        handletextpad=0.3,
    )
    legend.get_title().set_color("0.3")
    legend.get_frame().set_linewidth(0.05 * em)
    legend.set_in_layout(False)
    for text, series in zip(legend.get_texts(), all_series, strict=True):
        wrapped = textwrap.fill(series.label, 40, max_lines=3, placeholder="…")
        text.set(text=wrapped, parse_math=False, usetex=False)
