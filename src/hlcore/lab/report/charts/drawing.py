"""What the charts have in common: their look, their axes, and rows with their intervals."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory
from matplotlib.typing import ColorType

from hlcore._support.arrays import Floats
from hlcore.lab.report.quantity_names import label
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.moody.lettering import font_for, set_words

# Okabe and Ito's colours, which colour-blind readers can tell apart, with a purple for their pale yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#5B3A94")
MARKERS = "osD^vP*h"
INK = "#1c2530"
WIDTH, LEFT, RIGHT, TOP, AXIS = 6.6, 0.9, 0.3, 0.12, 0.6  # inches: a figure, and the margins of its axes
TEXT = 10.5  # points
_CROWDED = 300  # rows, past which points are small and drawn as pixels
_MOST_BARS = 1000  # more would only cover one another

Entry = tuple[Artist | tuple[Artist, ...], str]  # of a legend


class _Plain(Formatter):
    """All ticks to one decimal place and with no offset. Mathtext, which is slow to load, serves only powers of ten."""

    def format_ticks(self, values: Any) -> list[str]:
        assert self.axis is not None
        rounding = 1e-10 * np.max(np.abs(values), initial=0) * (np.min(values, initial=1) <= 0)
        ticks = [0.0 if abs(value) < rounding else float(f"{value:.10g}") for value in values]
        low, high = sorted(self.axis.get_view_interval())
        in_view = [abs(tick) for tick in ticks if tick and low <= tick <= high] or [1.0]
        is_log = self.axis.get_scale() == "log"  # type: ignore[union-attr]
        if max(in_view) >= (1e6 if is_log else 1e7) or (min if is_log else max)(in_view) < 1e-4:
            return [_power_of_ten(tick) for tick in ticks]
        written = [np.format_float_positional(tick, trim="-") for tick in ticks]
        places = [len(each.partition(".")[2]) for each in written]
        places = places if is_log else [max(places, default=0)] * len(ticks)
        return [f"{tick:z,.{place}f}".replace("-", "−") for tick, place in zip(ticks, places, strict=True)]

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(x, 10)


def _power_of_ten(value: float) -> str:
    mantissa, exponent = np.format_float_scientific(value, trim="-").split("e")
    factor = "" if mantissa == "1" else rf"{mantissa}{{\times}}"
    return rf"$\mathdefault{{{factor}10^{{{int(exponent)}}}}}$" if value else "0"


def number(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):z,.10g}".replace("-", "−")


def look(place: int) -> tuple[str, str]:
    """The colour and marker of one series among several."""
    return COLOURS[place % len(COLOURS)], MARKERS[(place + place // len(COLOURS)) % len(MARKERS)]


def add_axes(
    figure: Figure, left: float, bottom: float, right: float, top: float, size: float, sharex: Axes | None = None
) -> Axes:
    """The margins are in inches. A layout engine would draw every figure twice to find them."""
    width, height = figure.get_size_inches()
    box = left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height
    ax = figure.add_axes(box, sharex=sharex)  # shared later, it would keep a linear transform under a log scale
    figure.set_facecolor("white")  # the ink is dark, whatever the style
    ax.set_facecolor("white")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(INK)
    ax.tick_params(labelsize=size, length=0.3 * size, pad=0.25 * size, colors=INK)
    ax.grid(color="0.91", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def rule(ax: Axes, which: str, ticks: int, is_log: bool = False) -> None:
    """Call it once the data are drawn. Each tick costs as much as a curve, so there are few, and no minor ones."""
    axis = getattr(ax, f"{which}axis")
    if is_log:
        ax.set(**{f"{which}scale": "log"})
        if getattr(ax, f"get_autoscale{which}_on")():
            ax.autoscale_view()
        decades = np.ptp(np.log10(axis.get_view_interval()))
        steps = (1, 2, 5) if 3 * decades <= ticks + 1 else (1, 3) if 2 * decades <= ticks + 1 else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=ticks + (3 if ticks > 3 else 1)))
    else:
        low, high = axis.get_view_interval()
        if high - low < 1e-4 * abs(high):  # all that differs is rounding
            ax.set(**{f"{which}lim": sorted((0.99 * high, 1.01 * high))})
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_Plain())


def name_axes(ax: Axes, x: str, y: str, size: float) -> None:
    """Call it once the axes are ruled. They give way to long numbers, since y's name stands at the figure's edge."""
    figure, box = ax.figure.figure, ax.get_position()
    ticks = ax.yaxis.get_major_formatter().format_ticks(list(ax.yaxis.get_majorticklocs()))
    longest = max(map(_characters, ticks), default=0)
    left = max(box.x0, (2.3 + 0.57 * longest) * size / 72 / figure.get_figwidth())
    for each in ax.get_shared_x_axes().get_siblings(ax):
        old = each.get_position()
        each.set_position((max(left, old.x0), old.y0, old.x1 - max(left, old.x0), old.height))
    for text, words in ((ax.xaxis.label, x), (ax.yaxis.label, y)):
        set_words(text, words).set(size=size, color=INK, style="italic" if words in ("K", "f") else "normal")
    ax.xaxis.set_label_coords(0.5, 0, ax.transAxes + ScaledTranslation(0, -2.1 * size / 72, figure.dpi_scale_trans))
    at_edge = blended_transform_factory(figure.dpi_scale_trans, ax.transAxes)
    ax.yaxis.set_label_coords(1.4 * size / 72, 0.5, at_edge)


def _characters(tick: str) -> int:
    return len(re.sub(r"mathdefault|imes|[$\\{}^]", "", tick))


def along(x: Floats, is_log: bool) -> Floats:
    """Places for a curve across these x. A band at one x still needs some width."""
    low, high = x.min(), x.max()
    if high - low <= 1e-4 * abs(high):
        low, high = sorted((0.99 * low, 1.01 * high))
    # Even on a linear axis, a law in 1 / x bends most at its low end.
    return (np.geomspace if low > 0 and (is_log or high < 100 * low) else np.linspace)(low, high, 80)


def spans_decades(values: np.ndarray, ratio: float) -> bool:
    finite = values[np.isfinite(values)]
    return bool(finite.size and 0 < ratio * finite.min() < finite.max())


def shown(result: StudyResult, name: str) -> Floats:
    """The rows' values and the ends of their intervals, in the unit that people read."""
    return label(name, result).shown([result[name].value, *result[name].interval])


def draw_bars(ax: Axes, x: Floats, y: Floats, colour: ColorType, width: float) -> None:
    """Each of `x` and `y` has values, then lower and upper ends. One broken line is far quicker than `errorbar`."""
    step = max(1, -(-len(x[0]) // _MOST_BARS))
    gap = np.full(len(x[0]), np.nan)
    across, up = (
        np.transpose(parts)[::step].ravel()
        for parts in ([x[0], x[0], gap, *x[1:], gap], [*y[1:], gap, y[0], y[0], gap])
    )
    crowded = len(x[0]) > _CROWDED
    style: dict[str, Any] = {"alpha": 0.2 if crowded else 0.55, "zorder": 1 if crowded else 2.5, "rasterized": crowded}
    ax.plot(across, up, color=colour, linewidth=width, solid_capstyle="butt", **style)


def draw_points(
    ax: Axes, x: Floats, y: Floats, size: float, colour: ColorType = INK, marker: str = "o", *, hollow: bool = False
) -> Line2D:
    """Return their key for a legend, which stays legible however small they are."""
    crowded = len(x) > _CROWDED
    shrunk = size * max(0.35, min(1.0, (60 / max(len(x), 1)) ** 0.35))
    style: dict[str, Any] = {"markerfacecolor": "white" if hollow else colour, "markeredgewidth": 0.2 * shrunk * hollow}
    style |= {"markersize": shrunk * (1 if hollow else 1.2), "zorder": 1.5 if crowded else 2.8 if hollow else 3}
    ax.plot(x, y, marker, color=colour, rasterized=crowded, label="_aside" if hollow else "_rows", **style)
    return key(marker, colour, size, hollow=hollow)


def key(marker: str, colour: ColorType, size: float = 4.5, *, hollow: bool = False) -> Line2D:
    face = "white" if hollow else colour
    return Line2D([], [], linestyle="none", marker=marker, color=colour, markersize=size, mfc=face, mew=0.8)


def draw_band(
    ax: Axes, x: Floats, value: Floats, interval: Floats, colour: ColorType, width: float = 1.7
) -> tuple[Artist, Artist]:
    band = ax.fill_between(x, *interval, color=colour, alpha=0.18, linewidth=0, zorder=1.8, label="_band")
    return band, ax.plot(x, value, color=colour, linewidth=width, label="_law")[0]


def add_legend(figure: Figure, entries: Sequence[Entry], size: float) -> None:
    """In as many columns as fit, along a foot that is added to the figure. Call it last."""
    if not entries:
        return
    handles, names = zip(*entries, strict=True)
    widths = [text_to_path.get_text_width_height_descent(n, font_for(n, size=size), False)[0] / size for n in names]
    width, height = figure.get_size_inches()

    def ems(columns: int) -> float:
        return sum(3.6 + column.max() for column in np.array_split(widths, columns))

    most = max((n for n in range(1, len(names) + 1) if ems(n) <= 72 * width / size), default=1)
    lines = -(-len(names) // most)
    foot = (1.6 * lines + 0.5) * size / 72
    figure.set_size_inches(width, height + foot)
    for ax in figure.axes:
        box = ax.get_position()
        ax.set_position(
            (box.x0, (box.y0 * height + foot) / (height + foot), box.width, box.height * height / (height + foot))
        )
    columns = next(n for n in range(-(-len(names) // lines), most + 1) if n == most or ems(n) <= 72 * width / size)
    style: dict[str, Any] = {"frameon": False, "fontsize": size, "labelcolor": INK, "borderaxespad": 0}
    style |= {"columnspacing": 1.3, "handlelength": 1.7, "handletextpad": 0.5, "labelspacing": 0.5}
    # The names are set afterwards, since a legend drops one that starts with "_".
    legend = figure.legend(handles, ["name"] * len(names), loc="lower center", ncols=columns, **style)
    for text, name in zip(legend.get_texts(), names, strict=True):
        set_words(text, name)
