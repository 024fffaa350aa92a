"""Drawing the diagram: `plot_moody`."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.offsetbox import AnchoredOffsetbox, HPacker, TextArea, VPacker
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats
from hlcore.hydraulics.friction import LAMINAR_LIMIT, TURBULENT_ONSET, colebrook
from hlcore.hydraulics.materials import pipe_roughness
from hlcore.report.moody import curves
from hlcore.report.moody.labels import INK, CurveLabel, MoodyLabels
from hlcore.report.moody.points import Range, as_series, draw_points
from hlcore.report.moody.ticks import decimal, rule_axes

PAGE = (11.0, 7.5)
_RUST, _AMBER = "#9c2f24", "#e8b04a"
_TABLE = {
    "Glass, plastic, drawn copper": ["plastic"],
    "Commercial steel": ["commercial steel"],
    "Asphalted cast iron": ["asphalted cast iron"],
    "Galvanized iron": ["galvanized iron"],
    "Cast iron": ["cast iron"],
    "Concrete": ["smooth concrete", "rough concrete"],
    "Riveted steel": ["smooth riveted steel", "rough riveted steel"],
}


def plot_moody(
    *,
    ax: Axes | None = None,
    re_range: Range | None = None,
    f_range: Range | None = None,
    rel_roughness: ArrayLike | None = None,
    fanning: bool = False,
    field: bool = False,
    points: Any = None,
    size: tuple[float, float] | None = None,
    dpi: float | None = None,
) -> Axes:
    """Draw a Moody diagram on `ax`, or on a new pyplot figure of `size` inches and `dpi`.

    `points` is a `MoodyPoints`, a pipe study's result, or a list of those. A range that is not given holds
    every curve and point; `f_range` is in the factor that is plotted, Darcy or `fanning`. `rel_roughness`
    lists the curves to draw besides the smooth one, and `field` colours the chart by relative roughness.
    """
    if ax is not None and (size is not None or dpi is not None):
        raise ValueError("size and dpi are for a new figure; with ax, set them on its own figure")
    f_scale = 0.25 if fanning else 1.0
    all_series = as_series(points, f_scale)
    chosen = None if rel_roughness is None else curves.checked_roughness("rel_roughness", rel_roughness)
    roughest = max(curves.USUAL_ROUGHNESS) if chosen is None else chosen.max(initial=0.0)
    re_range = curves.checked_range("re_range", re_range) or curves.default_re_range(all_series)
    f_range = curves.checked_range("f_range", f_range)
    f_range = f_range or curves.default_f_range(re_range, roughest, all_series, f_scale)
    if ax is None:
        from matplotlib import pyplot

        ax = add_sheet_axes(pyplot.figure(figsize=PAGE if size is None else size, dpi=dpi))

    width, height = ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi
    # Text grows more slowly than the sheet, so a poster has room for more curves and a finer grid.
    em = max(4.0, 10.0 * min(width / 8.5, height / 5.3) ** (0.8 if width > 8.5 else 0.55))
    if chosen is None:
        decades_per_em = math.log10(f_range[1] / f_range[0]) * em / (72 * height)
        chosen = curves.usual_roughness(max(re_range[1], LAMINAR_LIMIT), 0.8 * decades_per_em)

    ax.set(xscale="log", yscale="log", xlim=re_range, ylim=f_range, facecolor="white")
    rule_axes(ax, em)
    _name_axes(ax, fanning, em)
    if field:
        _draw_field(ax, chosen, f_scale, em)
    roughness_labels = _draw_turbulent(ax, chosen, f_scale, em)
    notes = [*_draw_laminar(ax, f_scale, em), *_draw_regions(ax, roughest, f_scale, em)]
    spots = draw_points(ax, all_series, em)
    table = None if all_series else _material_table(ax, em)
    MoodyLabels(ax, em, roughness=roughness_labels, notes=notes, spots=spots, table=table)
    return ax


def add_sheet_axes(figure: Figure) -> Axes:
    """One axes that fills the figure, inside a border in proportion to it."""
    border = 0.02 * min(figure.get_size_inches())
    figure.set_layout_engine("constrained", w_pad=border, h_pad=border)
    return figure.add_subplot()


def _name_axes(ax: Axes, fanning: bool, em: float) -> None:
    name, ratio = ("Fanning", r"g D\,h_f\,/\,(2 L V^2)") if fanning else ("Darcy", r"2 g D\,h_f\,/\,(L V^2)")
    definition = f"$f = {ratio}$" if ax.bbox.height * 72 / ax.figure.dpi > 24 * em else "$f$"
    ax.set_xlabel(r"Reynolds number  $\mathrm{Re} = V D/\nu$", size=1.1 * em, labelpad=0.5 * em)
    ax.set_ylabel(f"{name} friction factor  {definition}", size=1.1 * em, labelpad=0.5 * em)


def _draw_turbulent(ax: Axes, roughness: Floats, f_scale: float, em: float) -> list[CurveLabel]:
    """Colebrook's curves, dashed through the critical zone."""
    critical = curves.samples(LAMINAR_LIMIT, TURBULENT_ONSET, ax.get_xlim())
    turbulent = curves.samples(TURBULENT_ONSET, math.inf, ax.get_xlim())
    re = np.union1d(critical, turbulent)
    labels = []
    for value in (0.0, *roughness) if re.size else ():
        line: dict[str, Any] = {"color": INK, "linewidth": (0.105 if value else 0.17) * em, "solid_capstyle": "butt"}
        ax.plot(turbulent, colebrook(turbulent, value) * f_scale, label=f"_roughness {value:g}", **line)
        ax.plot(critical, colebrook(critical, value) * f_scale, dashes=(2, 1.6), alpha=0.55, **line)
        curve = np.c_[re, colebrook(re, value) * f_scale]
        labels.append(CurveLabel(decimal(value) if value else "0", curve))
    return labels


def _draw_laminar(ax: Axes, f_scale: float, em: float) -> list[CurveLabel]:
    line: dict[str, Any] = {"color": INK, "linewidth": 0.17 * em, "solid_capstyle": "butt"}
    re = curves.samples(0.0, LAMINAR_LIMIT, ax.get_xlim())
    critical = curves.samples(LAMINAR_LIMIT, TURBULENT_ONSET, ax.get_xlim())
    f = curves.laminar(re) * f_scale
    ax.plot(re, f, label="_laminar", **line)
    ax.plot(critical, curves.laminar(critical) * f_scale, dashes=(2, 1.6), alpha=0.55, **line)
    text = rf"Laminar flow, $f = {64 * f_scale:g}/\mathrm{{Re}}$"
    return [CurveLabel(text, np.c_[re, f], where=0.55, side=-1)]


def _draw_regions(ax: Axes, roughest: float, f_scale: float, em: float) -> list[CurveLabel]:
    """Shade the critical zone, draw the boundary of complete turbulence, and return the regions' names."""
    ax.axvspan(LAMINAR_LIMIT, TURBULENT_ONSET, color=_AMBER, alpha=0.22, linewidth=0, zorder=0.4)
    heights = np.geomspace(*ax.get_ylim(), 100)
    middle = np.c_[np.full_like(heights, math.sqrt(LAMINAR_LIMIT * TURBULENT_ONSET)), heights]
    re = curves.samples(TURBULENT_ONSET, math.inf, ax.get_xlim())
    notes = [
        CurveLabel("Critical zone", middle, where=0.12, colour="#7a5410", backing="#faeed7"),
        CurveLabel("Smooth pipe", np.c_[re, colebrook(re) * f_scale], where=0.5, side=-1),
    ]
    if roughest:
        top = np.c_[re, colebrook(re, roughest) * f_scale]
        rough = re > curves.complete_turbulence(roughest)[0][0]
        re, f = curves.complete_turbulence(min(1.4 * roughest, 1.0))
        boundary = np.c_[re, f * f_scale][re >= TURBULENT_ONSET]
        line: dict[str, Any] = {"color": _RUST, "linewidth": 0.13 * em, "dashes": (5, 2.5)}
        ax.plot(*boundary.T, label="_complete turbulence", **line)
        # Above the top curve the names hide nothing; failing that, they go beside the boundary.
        notes += [
            CurveLabel("Complete turbulence", top[rough], where=0.3, side=1, colour=_RUST),
            CurveLabel("Transition", top[~rough], where=0.35, side=1, colour=_RUST),
            CurveLabel("Complete turbulence", boundary, where=0.4, side=1, colour=_RUST),
            CurveLabel("Transition", boundary, where=0.22, side=-1, colour=_RUST),
        ]
    return notes


def _draw_field(ax: Axes, roughness: Floats, f_scale: float, em: float) -> None:
    """Fill between so many curves that the colour looks continuous."""
    re = curves.samples(TURBULENT_ONSET, math.inf, ax.get_xlim())[::3]
    if not re.size:
        return
    span = roughness if roughness.size > 1 else np.array(curves.USUAL_ROUGHNESS)
    levels = np.geomspace(span.min(), span.max(), 256)
    f = colebrook(re, np.append(0.0, levels)[:, None]) * f_scale
    # Thinned with white, so that the curves, the grid and the points still read on top.
    pale = ListedColormap(0.42 + 0.58 * colormaps["viridis_r"](np.linspace(0, 0.92, 256))[:, :3])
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
    bar.set_label(r"Relative roughness $\varepsilon/D$", size=0.92 * em)
    bar.ax.tick_params(labelsize=0.82 * em, length=0.3 * em, width=0.055 * em, pad=0.3 * em)
    bar.ax.tick_params(which="minor", labelsize=0.68 * em, length=0.15 * em, width=0.035 * em)
    bar.ax.spines["outline"].set_linewidth(0.055 * em)


def _material_table(ax: Axes, em: float) -> AnchoredOffsetbox:
    values = ["–".join(f"{pipe_roughness(name) * 1e3:g}" for name in names) for names in _TABLE.values()]
    columns = []
    for heading, cells in (("New pipe", list(_TABLE)), ("ε, mm", values)):
        style = {"size": 0.8 * em, "color": "black"}
        rows = [TextArea(heading, textprops={**style, "weight": "bold"})]
        rows += [TextArea(cell, textprops=style) for cell in cells]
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
    table.patch.set(facecolor="white", edgecolor="0.6", linewidth=0.05 * em)
    return table
