"""What the charts have in common: their look, their axes, and rows with their intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, NullLocator

from hlcore._support.text import printable
from hlcore.report.wording import label
from hlcore.study.result.study_result import StudyResult

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#F0E442")
MARKERS = "osD^vP*X"
INK = "#1c2530"
WIDTH = 6.6  # inches
_CROWDED = 300  # rows, past which points are small and drawn as pixels
_MOST_BARS = 1000  # more would only cover one another


class _Plain(Formatter):
    """As few digits as tell the ticks apart, with no offset and no mathtext, which is slow to load."""

    def format_ticks(self, values: Any) -> list[str]:
        rounding = 1e-10 * np.max(np.abs(values), initial=0) * (np.min(values, initial=1) <= 0)
        return [self(0.0 if abs(value) < rounding else value) for value in values]

    def __call__(self, x: float, pos: int | None = None) -> str:
        value = float(f"{x:.10g}")
        if value == 0 or 1e-4 <= abs(value) < 1e7:
            return f"{value:z,.10g}".replace("-", "−")
        return np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "").replace("-", "−")


def add_axes(figure: Figure, left: float, bottom: float, right: float, top: float, size: float) -> Axes:
    """The margins are in inches. A layout engine would draw every figure twice to find them."""
    width, height = figure.get_size_inches()
    ax = figure.add_axes((left / width, bottom / height, 1 - (left + right) / width, 1 - (bottom + top) / height))
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color("0.55")
    ax.tick_params(labelsize=size, length=0, pad=0.4 * size, labelcolor=INK)
    ax.grid(color="0.91", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def rule(ax: Axes, which: str, ticks: int, is_log: bool = False) -> None:
    """Call it once the data are drawn. Each tick costs as much as a curve, so there are few, and no minor ones."""
    axis = getattr(ax, f"{which}axis")
    if is_log:
        ax.set(**{f"{which}scale": "log"})
        decades = np.ptp(np.log10(axis.get_view_interval()))
        steps = (1, 2, 5) if 3 * decades <= ticks + 1 else (1, 3) if 2 * decades <= ticks + 1 else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=ticks + 3))
    else:
        low, high = axis.get_view_interval()
        if high - low < 1e-4 * abs(high):  # all that differs is rounding
            ax.set(**{f"{which}lim": sorted((0.99 * high, 1.01 * high))})
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_Plain())


def name_axes(ax: Axes, x: str, y: str, size: float) -> None:
    """The names stand at the figure's edges, so that no tick's label has to be measured."""
    box, (width, height) = ax.get_position(), ax.figure.figure.get_size_inches()
    style: dict[str, Any] = {"size": size, "color": INK, "parse_math": False}
    ax.set_xlabel(x, **style)
    ax.xaxis.set_label_coords(box.x0 + box.width / 2, box.y0 - 2 * size / 72 / height, ax.figure.transFigure)
    ax.set_ylabel(y, **style)
    ax.yaxis.set_label_coords(1.4 * size / 72 / width, box.y0 + box.height / 2, ax.figure.transFigure)


def spans_decades(values: np.ndarray, ratio: float) -> bool:
    finite = values[np.isfinite(values)]
    return bool(finite.size and 0 < ratio * finite.min() < finite.max())


def shown(result: StudyResult, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows' values and the ends of their intervals, in the unit that people read."""
    estimate, per_si = result[name], label(name, result.units).per_si
    value, low, high = (per_si * np.asarray(each) for each in (estimate.value, *estimate.interval))
    return value, low, high


def draw_bars(ax: Axes, x: Sequence[np.ndarray], y: Sequence[np.ndarray], colour: str, width: float) -> None:
    """Each of `x` and `y` has values, then lower and upper ends. One broken line is far quicker than `errorbar`."""
    step = -(-len(x[0]) // _MOST_BARS)
    gap = np.full(len(x[0]), np.nan)
    across, up = (
        np.transpose(parts)[::step].ravel()
        for parts in ([x[0], x[0], gap, *x[1:], gap], [*y[1:], gap, y[0], y[0], gap])
    )
    crowded = len(x[0]) > _CROWDED
    style: dict[str, Any] = {"alpha": 0.2 if crowded else 0.55, "zorder": 1 if crowded else 2.5, "rasterized": crowded}
    ax.plot(across, up, color=colour, linewidth=width, solid_capstyle="butt", **style)


def draw_points(
    ax: Axes, x: np.ndarray, y: np.ndarray, size: float, colour: str = INK, marker: str = "o", **style: Any
) -> Any:
    crowded = len(x) > _CROWDED
    style |= (
        {"markersize": size / 3, "markeredgewidth": 0, "zorder": 1.5} if crowded else {"markersize": size, "zorder": 3}
    )
    return ax.plot(x, y, marker, color=colour, rasterized=crowded, **style)[0]


def draw_band(ax: Axes, x: np.ndarray, value: Any, interval: Any, colour: str, width: float = 1.7) -> tuple[Any, Any]:
    band = ax.fill_between(x, *interval, color=colour, alpha=0.18, linewidth=0, zorder=1.8)
    return band, ax.plot(x, value, color=colour, linewidth=width)[0]


def add_legend(figure: Figure, entries: list[tuple[Any, str]], columns: int, size: float) -> None:
    """Along the figure's foot. The names are set afterwards, since a legend drops one that starts with "_"."""
    style: dict[str, Any] = {"frameon": False, "fontsize": size, "labelcolor": INK, "columnspacing": 1.4}
    handles = [handle for handle, _ in entries]
    legend = figure.legend(
        handles, ["name"] * len(entries), loc="lower center", ncols=columns, borderaxespad=0, **style
    )
    for text, (_, name) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=name, parse_math=False)


def drawable(text: str, most: int, otherwise: str = "") -> str:
    """Users' text, cut to length. Characters that the font lacks would be boxes, so such text is not drawn."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    words = " ".join(printable(text).split())
    words = words if len(words) <= most else f"{words[: most - 1]}…"
    return words if all(font.get_char_index(ord(character)) for character in words) else otherwise
