"""Drawing the diagram: `plot_moody`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, to_rgb
from matplotlib.figure import Figure
from matplotlib.offsetbox import AnchoredOffsetbox, HPacker, TextArea, VPacker
from matplotlib.text import Text
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats
from hlcore.catalogue.materials import pipe_roughness
from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.hydraulics.friction import colebrook, friction_factor
from hlcore.moody import curves
from hlcore.moody.labels import CurveLabel, MoodyLabels
from hlcore.moody.lettering import TextFigure
from hlcore.moody.operating_point import draw_mark
from hlcore.moody.points import MoodyPoints, Range, as_series, draw_points
from hlcore.moody.style import Style, checked_decimal, setting, sheet_inches
from hlcore.moody.ticks import rule_axes, rule_colour_bar
from hlcore.moody.words import MATERIALS, chosen_words, set_label

_AMBER, _AMBER_SHARE = "#e8b04a", 0.22


def plot_moody(
    *,
    ax: Axes | None = None,
    re_range: Range | None = None,
    f_range: Range | None = None,
    rel_roughness: ArrayLike | None = None,
    fanning: bool = False,
    field: bool = False,
    points: Any = None,
    size: str | tuple[float, float] | None = None,
    dpi: float | None = None,
    labels: Mapping[str, str] | None = None,
    decimal: str = ".",
    mark: tuple[float, float] | None = None,
) -> Axes:
    """Draw a Moody diagram: the friction factor against the Reynolds number, for a range of roughness.

    The curves are solved from Colebrook's equation (1939), and laid out as in Moody (1944). The text and the grid
    follow the size of the sheet. Matplotlib's settings hold wherever you have changed them from its defaults.

    Parameters
    ----------
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new pyplot figure is made, whose SVG and PDF files keep text as text.
    re_range : (float, float), optional
        The ends of the Re axis. By default they are 600 and 1e8, widened to hold the points.
    f_range : (float, float), optional
        The ends of the f axis, in the factor that is plotted. By default they hold every curve and point.
    rel_roughness : array_like, optional
        The curves to draw besides the smooth pipe's, as roughness over diameter: up to 200 values from 0 to 1.
        By default there are as many of the usual values as have room.
    fanning : bool, default False
        Plot Fanning's friction factor, which is a quarter of Darcy's.
    field : bool, default False
        Colour the chart by relative roughness.
    points : MoodyPoints, StudyResult, Comparison or a list of them, optional
        Measurements to show. Each pipe of a study is a set of points, but more than 12 pipes make one set.
    size : str or (float, float), optional
        The size of a new figure: `"A5"` to `"A0"` or `"letter"`, all in landscape; text such as `"18x12 cm"`; or the
        width and height in inches. The default is 11 by 7.5 inches.
    dpi : float, optional
        The pixels per inch of a new figure.
    labels : dict of str, optional
        Your own words, by key. They may hold Matplotlib's `$mathematics$`, and an empty one is left out.

        - `title`, `x`, `y` and `roughness` name the chart and its three axes.
        - `laminar`, `critical`, `transition`, `turbulent` and `smooth` name the regions and curves.
        - `measured` names points that have no label, and `bars` is the legend's note on error bars.
        - `materials` heads the table of roughness, and removes it if empty. Its rows are `plastic`, `steel`,
          `asphalted`, `galvanized`, `cast_iron`, `concrete` and `riveted`.
        - `re`, `f`, `epsilon`, `diameter` and `mm` are symbols, which change wherever the chart's own words use them.
    decimal : {".", ","}, default "."
        The decimal sign of every number.
    mark : (float, float), optional
        An operating point, as its Re and relative roughness. It is drawn with its curve, guide lines and its f.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import hlcore as hl
    >>> ax = hl.plot_moody(size="A4", mark=(1e5, 1e-3), labels={"x": "Reynolds-Zahl"})
    >>> ax.figure.get_size_inches().round(2)
    array([11.69,  8.27])
    >>> ax.figure.savefig("moody.svg")
    """
    if ax is not None and (size is not None or dpi is not None):
        raise ValueError("size and dpi are for a new figure; with ax, set them on its own figure")
    f_scale = 0.25 if fanning else 1.0
    checked_decimal("decimal", decimal)
    words = chosen_words(labels, fanning=fanning)
    all_series = as_series(points, f_scale, words["measured"])
    marked = curves.checked_mark("mark", mark)
    to_hold = all_series + as_series(marked and MoodyPoints(marked[0], friction_factor(*marked)), f_scale)
    chosen = None if rel_roughness is None else curves.checked_roughness("rel_roughness", rel_roughness)
    roughest = max(curves.USUAL_ROUGHNESS) if chosen is None else chosen.max(initial=0.0)
    re_range = curves.checked_range("re_range", re_range) or curves.default_re_range(to_hold)
    f_range = curves.checked_range("f_range", f_range)
    f_range = f_range or curves.default_f_range(re_range, roughest, to_hold, f_scale)
    if ax is None:
        from matplotlib import pyplot

        ax = add_sheet_axes(pyplot.figure(figsize=sheet_inches("size", size), dpi=dpi, FigureClass=TextFigure))

    style = Style.of(ax, words, decimal)
    if chosen is None:
        decades_per_em = math.log10(f_range[1] / f_range[0]) * style.em / (72 * ax.bbox.height / ax.figure.dpi)
        chosen = curves.usual_roughness(max(re_range[1], LAMINAR_LIMIT), 0.8 * decades_per_em)

    ax.set(xscale="log", yscale="log", xlim=re_range, ylim=f_range)
    rule_axes(ax, style)
    _name_axes(ax, style)
    if field:
        _draw_field(ax, chosen, f_scale, style)
    in_view = (0.0, *chosen) if re_range[1] > LAMINAR_LIMIT else ()
    roughness_labels = [_draw_turbulent(ax, each, f_scale, style) for each in in_view]
    notes = [_draw_laminar(ax, f_scale, style), *_draw_regions(ax, roughest, f_scale, style)]
    spots = draw_points(ax, all_series, style)
    if marked:
        spots = np.r_[spots, draw_mark(ax, *marked, f_scale, style)]
    table = _material_table(ax, style) if words["materials"] and not all_series else None
    MoodyLabels(ax, style, roughness=roughness_labels, notes=notes, spots=spots, table=table)
    return ax


def add_sheet_axes(figure: Figure) -> Axes:
    """One axes that fills the figure, inside a border in proportion to it."""
    border = 0.02 * min(figure.get_size_inches())
    figure.set_layout_engine("constrained", w_pad=border, h_pad=border)
    return figure.add_subplot()


def _name_axes(ax: Axes, style: Style) -> None:
    for axis, key in ((ax.xaxis, "x"), (ax.yaxis, "y")):
        axis.labelpad = setting("axes.labelpad", 0.5 * style.em)
        set_label(axis.label, style.words[key]).set_fontsize(style.size("axes.labelsize", 1.1))
    if title := style.words["title"]:
        set_label(ax.set_title(title, size=setting("axes.titlesize", 1.3 * style.em), pad=0.7 * style.em), title)


def _draw_turbulent(ax: Axes, roughness: float, f_scale: float, style: Style) -> CurveLabel:
    re = curves.samples(TURBULENT_ONSET, math.inf, ax.get_xlim())
    width = 0.105 if roughness else 0.17
    curve = _draw_curve(ax, lambda re: colebrook(re, roughness) * f_scale, re, f"roughness {roughness:g}", width, style)
    return CurveLabel(style.number(roughness), curve)


def _draw_laminar(ax: Axes, f_scale: float, style: Style) -> CurveLabel:
    re = curves.samples(0.0, LAMINAR_LIMIT, ax.get_xlim())
    curve = _draw_curve(ax, lambda re: curves.laminar(re) * f_scale, re, "laminar", 0.17, style)
    return CurveLabel(style.words["laminar"], curve[: re.size], where=0.55, side=-1)


def _draw_curve(ax: Axes, f: Callable[[Floats], Floats], re: Floats, name: str, width: float, style: Style) -> Floats:
    """Draw f along `re`, and dashed through the critical zone. Return the (Re, f) rows of both parts."""
    critical = curves.samples(LAMINAR_LIMIT, TURBULENT_ONSET, ax.get_xlim())
    line: dict[str, Any] = {"color": style.ink, "linewidth": style.line(width), "solid_capstyle": "butt"}
    ax.plot(re, f(re), label=f"_{name}", **line)
    ax.plot(critical, f(critical), dashes=(2, 1.6), alpha=0.55, **line)
    return np.c_[np.union1d(re, critical), f(np.union1d(re, critical))]


def _draw_regions(ax: Axes, roughest: float, f_scale: float, style: Style) -> list[CurveLabel]:
    """Shade the critical zone, draw the boundary of complete turbulence, and return the regions' names."""
    ax.axvspan(LAMINAR_LIMIT, TURBULENT_ONSET, color=_AMBER, alpha=_AMBER_SHARE, linewidth=0, zorder=0.4)
    heights = np.geomspace(*ax.get_ylim(), 100)
    middle = np.c_[np.full_like(heights, math.sqrt(LAMINAR_LIMIT * TURBULENT_ONSET)), heights]
    re = curves.samples(TURBULENT_ONSET, math.inf, ax.get_xlim())
    words = style.words
    notes = [
        CurveLabel(words["critical"], middle, where=0.12, colour=style.ochre, backing=style.tint(_AMBER, _AMBER_SHARE)),
        CurveLabel(words["smooth"], np.c_[re, colebrook(re) * f_scale], where=0.5, side=-1),
    ]
    if roughest:
        top = np.c_[re, colebrook(re, roughest) * f_scale]
        rough = re > curves.complete_turbulence(roughest)[0][0]
        re, f = curves.complete_turbulence(min(1.4 * roughest, 1.0))
        boundary = np.c_[re, f * f_scale][re >= TURBULENT_ONSET]
        line: dict[str, Any] = {"color": style.rust, "linewidth": style.line(0.13), "dashes": (5, 2.5)}
        ax.plot(*boundary.T, label="_complete turbulence", **line)
        # Above the top curve the names hide nothing; failing that, they go beside the boundary.
        notes += [
            CurveLabel(words["turbulent"], top[rough], where=0.3, side=1, colour=style.rust),
            CurveLabel(words["transition"], top[~rough], where=0.35, side=1, colour=style.rust),
            CurveLabel(words["turbulent"], boundary, where=0.4, side=1, colour=style.rust),
            CurveLabel(words["transition"], boundary, where=0.22, side=-1, colour=style.rust),
        ]
    return notes


def _draw_field(ax: Axes, roughness: Floats, f_scale: float, style: Style) -> None:
    """Fill between so many curves that the colour looks continuous."""
    re = curves.samples(TURBULENT_ONSET, math.inf, ax.get_xlim())[::3]
    if not re.size:
        return
    span = roughness if roughness.size > 1 else np.array(curves.USUAL_ROUGHNESS)
    levels = np.geomspace(span.min(), span.max(), 256)
    f = colebrook(re, np.append(0.0, levels)[:, None]) * f_scale
    # Thinned with the paper's colour, so that the curves, the grid and the points still read on top.
    pale = ListedColormap(
        0.42 * np.array(to_rgb(style.paper)) + 0.58 * colormaps["viridis_r"](np.linspace(0, 0.92, 256))[:, :3]
    )
    mesh = ax.pcolormesh(
        np.broadcast_to(re, f.shape),
        f,
        np.repeat(levels[:, None], re.size - 1, axis=1),
        shading="flat",
        cmap=pale,
        norm=LogNorm(levels[0], levels[-1]),
        rasterized=True,
        zorder=0.3,
    )
    # Only constrained layout measures the gap from the axis's label rather than from the frame.
    gap = 0.02 if ax.figure.figure.get_constrained_layout() else 0.15
    bar = ax.figure.colorbar(mesh, ax=ax, location="bottom", shrink=0.5, aspect=36, fraction=0.04, pad=gap)
    set_label(bar.ax.xaxis.label, style.words["roughness"]).set_fontsize(0.92 * style.em)
    rule_colour_bar(bar.ax, style)


def _material_table(ax: Axes, style: Style) -> AnchoredOffsetbox:
    words, em = style.words, style.em
    shown = {words[key]: ends for key, (_, ends) in MATERIALS.items() if words[key]}
    values = ["–".join(style.number(pipe_roughness(name) * 1e3) for name in ends) for ends in shown.values()]
    columns = []
    for cells in ([words["materials"], *shown], [f"{words['epsilon']}, {words['mm']}", *values]):
        rows = [TextArea(cell, textprops={"size": 0.8 * em}) for cell in cells]
        texts = [set_label(row.findobj(Text)[0], cell) for row, cell in zip(rows, cells, strict=True)]
        texts[0].set_fontweight("bold")
        columns.append(VPacker(children=[*rows], sep=0.3 * em, align="left"))
    table = AnchoredOffsetbox(
        "lower left",
        child=HPacker(children=[*columns], sep=em, align="top"),
        prop={"size": em},  # type: ignore[arg-type]
        pad=0.6,
        borderpad=0.9,
        bbox_to_anchor=(max(TURBULENT_ONSET, ax.get_xlim()[0]), 0),
        bbox_transform=ax.get_xaxis_transform(),
    )
    table.patch.set(facecolor=style.paper, edgecolor="0.6", linewidth=0.05 * em)
    return table
