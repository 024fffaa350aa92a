"""Ticks and a log grid as fine as the room allows. They are chosen at each draw, so zooming refines them."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullFormatter

from hlcore.moody.style import Style, is_set, setting


def _steps(to_two: float, to_five: float, to_ten: float) -> tuple[float, ...]:
    return (*np.arange(1, 1.999, to_two), *np.arange(2, 4.999, to_five), *np.arange(5, 9.999, to_ten))


# The ticks of one decade, from coarse to fine.
_LABELLED = (
    (1,),
    (1, 2, 5),
    (1, 2, 3, 4, 6, 8),
    (1, 1.5, 2, 3, 4, 5, 6, 8),
    (1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9),
    _steps(0.2, 0.5, 1),
)
_GRID = (
    (1,),
    (1, 2, 5),
    _steps(1, 1, 1),
    _steps(0.2, 0.5, 1),
    _steps(0.1, 0.25, 0.5),
    _steps(0.05, 0.1, 0.2),
    _steps(0.02, 0.05, 0.1),
)
# The small digits between powers of ten: (ems to a decade that they need, which are shown).
_DIGITS = ((36, range(2, 10)), (16, (2, 3, 4, 5, 6, 8)), (8.5, (2, 3, 4, 6)), (5.5, (2, 5)))
_WIDE = 2.0  # an Re axis of this many decades names only the powers of ten
_NARROW = 0.25  # over so few decades, even steps serve better


def _extent(axis: Any) -> tuple[float, float]:
    """An axis's length in decades and in points."""
    low, high = sorted(axis.get_view_interval())
    box = axis.axes.bbox
    pixels = box.width if axis.axis_name == "x" else box.height
    return math.log10(high / low), pixels * 72 / axis.axes.figure.dpi


class _RoomyTicks(Locator):
    """The finest of some patterns that keeps the ticks `gap` points apart."""

    def __init__(self, patterns: Sequence[Sequence[float]], gap: float, decades_from: float = math.inf):
        self._patterns, self._gap, self._decades_from = patterns, gap, decades_from

    def __call__(self) -> Any:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        decades, length = _extent(self.axis)
        if decades < _NARROW:
            count = max(1, int(0.7 * length / self._gap))
            return MaxNLocator(
                min(count, 10 if self._patterns is _LABELLED else 50), steps=[1, 2, 5, 10], min_n_ticks=1
            ).tick_values(low, high)
        least = self._gap * decades / max(length, 1.0)
        chosen = self._patterns[0]
        for pattern in self._patterns if decades < self._decades_from else ():
            if all(math.log10(b / a) >= least for a, b in pairwise([*pattern, 10])):
                chosen = pattern
        stride = math.ceil(least)
        first = math.floor(math.log10(low) / stride) * stride
        ticks = np.outer(10.0 ** np.arange(first, math.log10(high) + 1, stride), chosen).ravel()
        return ticks[(ticks >= low * (1 - 1e-9)) & (ticks <= high * (1 + 1e-9))]


def _small_digit(axis: Any, em: float, value: float, _: int) -> str:
    decades, length = _extent(axis)
    shown = next((digits for need, digits in _DIGITS if length / decades >= need * em), ())
    mantissa = float(f"{value:.5e}".split("e")[0])
    return f"{mantissa:g}" if decades >= _WIDE and mantissa in shown else ""


def _reynolds_label(axis: Any, style: Style, value: float, _: int) -> str:
    low, high = sorted(axis.get_view_interval())
    plain = _extent(axis)[0] < _WIDE and low >= 1e-3 and high < 1e6
    return style.digits(f"{value:,.7g}") if plain else style.scientific(value)


def _number_label(style: Style, value: float, _: int) -> str:
    return style.number(value)


def rule_axes(ax: Axes, style: Style) -> None:
    """Give log axes their ticks, grid and frame."""
    em, x_size, y_size = style.em, style.size("xtick.labelsize", 0.92), style.size("ytick.labelsize", 0.92)
    ax.xaxis.set_major_locator(_RoomyTicks(_LABELLED, 5.2 * x_size, decades_from=_WIDE))
    ax.xaxis.set_major_formatter(FuncFormatter(partial(_reynolds_label, ax.xaxis, style)))
    ax.xaxis.set_minor_formatter(FuncFormatter(partial(_small_digit, ax.xaxis, x_size / 0.92)))
    ax.yaxis.set_major_locator(_RoomyTicks(_LABELLED, 1.41 * y_size))
    ax.yaxis.set_major_formatter(FuncFormatter(partial(_number_label, style)))
    ax.yaxis.set_minor_formatter(NullFormatter())
    for axis, size in ((ax.xaxis, x_size), (ax.yaxis, y_size)):
        axis.set_minor_locator(_RoomyTicks(_GRID, 0.36 * em))
        _style_ticks(axis, "major", size, style, 1.0)
        _style_ticks(axis, "minor", 0.74 * size, style, 0.5)
    for which, width, shade in (("major", 1.0, 1.0), ("minor", 0.64, 0.36)):
        ax.grid(
            True,
            which=which,  # type: ignore[arg-type]
            color=setting("grid.color", style.grid),
            alpha=shade * setting("grid.alpha", 1.0 if is_set("grid.color") else 0.42),
            linewidth=width * setting("grid.linewidth", 0.055 * em),
        )
    if not any(map(is_set, ("grid.color", "grid.alpha", "grid.linestyle"))):
        _stress_whole_digits(ax, style)
    ax.set_axisbelow(True)
    for spine in ax.spines.values():
        spine.set_linewidth(setting("axes.linewidth", 0.09 * em))


def rule_colour_bar(ax: Axes, style: Style) -> None:
    ax.xaxis.set_major_locator(_RoomyTicks(_LABELLED, 4.5 * style.em))
    ax.xaxis.set_major_formatter(FuncFormatter(partial(_number_label, style)))
    ax.xaxis.set_minor_formatter(NullFormatter())
    _style_ticks(ax.xaxis, "major", 0.82 * style.em, style, 0.75)
    _style_ticks(ax.xaxis, "minor", 0.68 * style.em, style, 0.4)
    ax.spines["outline"].set_linewidth(0.055 * style.em)


def _style_ticks(axis: Any, which: str, size: float, style: Style, weight: float) -> None:
    key = f"{axis.axis_name}tick.{which}"
    axis.set_tick_params(
        which=which,
        labelsize=size,
        labelfontfamily=matplotlib.rcParams["font.family"],  # later ticks are made after a style's context has ended
        length=setting(f"{key}.size", 0.4 * weight * style.em),
        width=setting(f"{key}.width", (0.015 + 0.04 * weight) * style.em),
        pad=setting(f"{key}.pad", 0.3 * style.em),
    )


def _stress_whole_digits(ax: Axes, style: Style) -> None:
    """A middle weight of grid line at 2 to 9 times each power of ten, to count along Re by."""
    decades, length = _extent(ax.xaxis)
    if length / decades < 8 * style.em:  # the grid has no finer lines to tell them from
        return
    low, high = np.floor(np.log10(ax.get_xlim()))
    places = np.outer(10.0 ** np.arange(low, high + 1), np.arange(2, 10)).ravel()
    line = {"colors": style.grid, "alpha": 0.13, "linewidths": 0.045 * style.em, "zorder": 0.5}
    ax.vlines(places, 0, 1, transform=ax.get_xaxis_transform(), **line)  # type: ignore[arg-type]
