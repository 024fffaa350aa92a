"""Measured friction factors on a Moody diagram."""

from __future__ import annotations

import itertools
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, same_color
from matplotlib.markers import MarkerStyle
from matplotlib.typing import ColorType, MarkerType
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats
from hlcore._support.inputs import as_arrays
from hlcore._support.notes import at
from hlcore._support.text import printable
from hlcore.moody.conventions import LARGEST, can_be_drawn, converted, parse_conventions
from hlcore.moody.lettering import check_fonts, set_words
from hlcore.moody.style import Style, is_set, setting
from hlcore.moody.words import set_label

Range = tuple[float, float]

# Okabe and Ito's colours, which colour-blind readers can tell apart; the markers do that in grey.
_COLOURS = ("#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = "os^DvPX"
_CROWD = 60  # a series with more points gets smaller markers
_MOST_SETS = 12  # a study with more pipes is one set of points, or its legend would cover the chart


@dataclass(frozen=True, eq=False)
class MoodyPoints:
    """A set of measured friction factors, to be shown on a Moody diagram by `plot_moody`.

    Parameters
    ----------
    re, f : array_like
        Each point's Reynolds number and Darcy friction factor. A point that is not positive and finite is left out,
        with a warning.
    re_u, f_u : array_like, optional
        Their standard uncertainties, one for all points or one for each. They are drawn as bars.
    label : str, optional
        The set's name in the legend, which is shown as typed.
    points_are : str, default "darcy"
        What `re` and `f` hold, if not Re and Darcy's f. Words combine, as in `"log,100f"`.

        - `"fanning"` is a quarter of Darcy's f, `"shear"` (τ / ρV²) is an eighth, and `"100f"` is a hundred times f.
        - `"log"` and `"ln"` are logarithms of both, and `"log-re"` and `"log-f"` are logarithms to base 10 of one.
    color, marker : optional
        Any of Matplotlib's colours and markers. By default each set takes the next that is free.

    Examples
    --------
    >>> import hlcore as hl
    >>> rig = hl.MoodyPoints([2e4, 6e4], [0.029, 0.025], f_u=0.001, label="Our rig", color="teal")
    >>> ax = hl.plot_moody(points=rig)
    >>> ax.get_legend().get_texts()[0].get_text()
    'Our rig'
    """

    re: ArrayLike
    f: ArrayLike
    _: KW_ONLY
    re_u: ArrayLike | None = None
    f_u: ArrayLike | None = None
    label: str | None = None
    points_are: str = "darcy"
    color: ColorType | None = None
    marker: MarkerType | None = None


@dataclass(frozen=True)
class Series:
    """Points that log axes can show, with f as it is plotted and 0 for no uncertainty."""

    re: Floats
    f: Floats
    re_u: Floats
    f_u: Floats
    label: str
    color: ColorType | None = None
    marker: MarkerType | None = None


def as_series(points: Any, f_scale: float, unnamed: str = "Measured") -> list[Series]:
    """Check what a user passed as `points`."""
    given = as_sets(points)
    return [
        _checked(item, f"{unnamed} {number}" if len(given) > 1 else unnamed, f_scale)
        for number, item in enumerate(given, start=1)
    ]


def as_sets(points: Any) -> list[MoodyPoints]:
    if points is None:
        return []
    several = isinstance(points, Sequence) and not isinstance(points, str)
    return [each for item in (points if several else [points]) for each in _sets_of(item)]


def _sets_of(item: Any) -> list[MoodyPoints]:
    """A study with specimens gives a set for each pipe, or one for very many. With no pipe it is refused."""
    specimens = list(getattr(item, "specimens", {}).values())
    pipes = [each for each in specimens if each.kind == "pipe"] or specimens[:1] or [item]
    sets = [_as_points(each) for each in pipes]
    if len(sets) <= _MOST_SETS:
        return sets
    re, f, re_u, f_u = (np.concatenate([getattr(each, key) for each in sets]) for key in ("re", "f", "re_u", "f_u"))
    return [MoodyPoints(re, f, re_u=re_u, f_u=f_u, label=item.title)]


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
    whole = item._whole()
    re, f = whole["reynolds"], whole["f"]
    return MoodyPoints(re.value, f.value, re_u=re.u, f_u=f.u, label=item.title)


def _checked(points: MoodyPoints, default_label: str, f_scale: float) -> Series:
    label = printable(str(points.label or default_label))
    check_fonts(label)
    _check_look(label, points)
    re_u, f_u = (0.0 if u is None else u for u in (points.re_u, points.f_u))
    given = as_arrays({"re": points.re, "f": points.f, "re_u": re_u, "f_u": f_u})
    columns = {name: np.atleast_1d(values.astype(float)) for name, values in given.items()}
    shape = columns["re"].shape
    if len(shape) > 1 or shape != columns["f"].shape:
        raise ValueError(f"{label}: re and f must be 1-D and equally long, not {shape} and {columns['f'].shape}")
    for name in ("re_u", "f_u"):
        if columns[name].shape not in ((1,), shape) or (columns[name] < 0).any():
            raise ValueError(f"{label}: {name} must be one number or one for each point, and not negative")
        columns[name] = np.broadcast_to(np.nan_to_num(np.minimum(columns[name], LARGEST)), shape)
    with at(f"{label}: points_are"):
        columns = converted(columns, parse_conventions(str(points.points_are)))
    if not (shown := can_be_drawn(columns)).all():
        warnings.warn(
            f"{label}: {(~shown).sum()} of {shown.size} points are left out, as log axes need a positive, "
            "finite Re and f",
            stacklevel=4,
        )
    re, f, re_u, f_u = (column[shown] for column in columns.values())
    return Series(re, f * f_scale, re_u, f_u * f_scale, label, points.color, points.marker)


def _check_look(label: str, points: MoodyPoints) -> None:
    if points.color is not None and not is_color_like(points.color):
        raise ValueError(f'{label}: color {points.color!r} is not known; give one such as "teal" or "#123456"')
    try:
        is_visible = points.marker is None or len(MarkerStyle(points.marker).get_path()) > 0
    except (ValueError, TypeError):
        is_visible = False
    if not is_visible:
        raise ValueError(f"{label}: marker {points.marker!r} is not known; give one such as o, s, ^, v, D, x, + or *")


def reach(values: Floats, u: Floats) -> Floats:
    """The ends of the bars that a default range makes room for: no more than a factor of 2 from the point."""
    return np.concatenate([np.maximum(values - u, values / 2), np.minimum(values + u, values * 2)])


def _looks(all_series: list[Series]) -> list[tuple[ColorType, MarkerType]]:
    """Each set's own colour and marker, or else the next that no other set has asked for."""
    cycle = matplotlib.rcParams["axes.prop_cycle"].by_key() if is_set("axes.prop_cycle") else {}
    usual = cycle.get("color", [*_COLOURS, matplotlib.rcParams["text.color"]])
    taken = [series.color for series in all_series if series.color is not None]
    colours = itertools.cycle([each for each in usual if not any(same_color(each, c) for c in taken)] or usual)
    signs = cycle.get("marker", _MARKERS)
    asked = {str(series.marker) for series in all_series}
    markers = itertools.cycle([each for each in signs if str(each) not in asked] or signs)
    return [
        (
            next(colours) if series.color is None else series.color,
            next(markers) if series.marker is None else series.marker,
        )
        for series in all_series
    ]


def draw_points(ax: Axes, all_series: list[Series], style: Style) -> Floats:
    """Draw the points and their legend, and return the (Re, f) spots that text has to keep clear of."""
    handles, spots = [], [np.empty((0, 2))]
    em = style.em
    for series, (colour, marker) in zip(all_series, _looks(all_series), strict=True):
        re, f = series.re, series.f
        is_filled = MarkerStyle(marker).is_filled()  # a cross is all edge
        outside = (re != re.clip(*ax.get_xlim())) | (f != f.clip(*ax.get_ylim()))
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
            markersize=setting("lines.markersize", (0.36 if re.size > _CROWD else 0.52) * em),
            markeredgecolor=style.paper if is_filled else colour,
            markeredgewidth=(0.04 if is_filled else 0.12) * em,
            elinewidth=0.1 * em,
            zorder=4.5,
            label=series.label,
        )
        handles.append(handle)
        for step in np.linspace(-1.0, 1.0, 5):
            spots += [np.c_[re + step * series.re_u, f], np.c_[re, f + step * series.f_u]]
    if handles:
        _add_legend(ax, handles, all_series, style)
    every_spot = np.unique(np.concatenate(spots), axis=0)
    return every_spot[(every_spot > 0).all(axis=1)]


def _add_legend(ax: Axes, handles: list[Any], all_series: list[Series], style: Style) -> None:
    has_bars = any(series.re_u.any() or series.f_u.any() for series in all_series)
    legend = ax.legend(
        handles,
        ["label"] * len(handles),  # set below, since a legend would drop one that starts with an underscore
        loc="lower left",
        fontsize=style.size("legend.fontsize", 0.9),
        ncols=-(-len(handles) // _MOST_SETS),
        title=style.words["bars"] if has_bars else None,
        title_fontsize=0.8 * style.em,
        alignment="left",
        fancybox=False,
        framealpha=setting("legend.framealpha", 1.0),
        edgecolor=setting("legend.edgecolor", "0.6"),
        handletextpad=0.3,
    )
    set_label(legend.get_title(), legend.get_title().get_text()).set_alpha(0.7)
    legend.get_frame().set_linewidth(0.05 * style.em)
    legend.set_in_layout(False)
    for text, series in zip(legend.get_texts(), all_series, strict=True):
        wrapped = textwrap.fill(series.label, 40, max_lines=3, placeholder="…")
        set_words(text, wrapped)
