"""Ticks and a log grid as fine as the room allows. They are chosen at each draw, so zooming refines them."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullFormatter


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


def scientific(value: float) -> str:
    mantissa, exponent = f"{value:.5e}".split("e")
    factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}{{\times}}"
    return rf"$\mathdefault{{{factor}10^{{{int(exponent)}}}}}$"


def decimal(value: float) -> str:
    """Plain digits unless they would be too many to count."""
    if 0.99e-5 < value < 1e5:
        return np.format_float_positional(value, precision=6, fractional=False, trim="-")
    return scientific(value)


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


def _reynolds_label(axis: Any, value: float, _: int) -> str:
    low, high = sorted(axis.get_view_interval())
    plain = _extent(axis)[0] < _WIDE and low >= 1e-3 and high < 1e6
    return f"{value:,.7g}".replace(",", "\N{THIN SPACE}") if plain else scientific(value)


def _f_label(value: float, _: int) -> str:
    return decimal(value)


def rule_axes(ax: Axes, em: float) -> None:
    """Give log axes their ticks, grid and frame, for text of `em` points."""

    ax.xaxis.set_major_locator(_RoomyTicks(_LABELLED, 4.8 * em, decades_from=_WIDE))
    ax.xaxis.set_major_formatter(FuncFormatter(partial(_reynolds_label, ax.xaxis)))
    ax.xaxis.set_minor_formatter(FuncFormatter(partial(_small_digit, ax.xaxis, em)))
    ax.yaxis.set_major_locator(_RoomyTicks(_LABELLED, 1.3 * em))
    ax.yaxis.set_major_formatter(FuncFormatter(_f_label))
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.xaxis.set_minor_locator(_RoomyTicks(_GRID, 0.36 * em))
    ax.yaxis.set_minor_locator(_RoomyTicks(_GRID, 0.36 * em))
    for which, size, length, width, shade in (
        ("major", 0.92, 0.4, 0.055, 0.42),
        ("minor", 0.68, 0.2, 0.035, 0.15),
    ):
        ax.tick_params(
            which=which,
            direction="out",
            top=False,
            right=False,
            labelsize=size * em,
            length=length * em,
            width=width * em,
            pad=0.3 * em,
        )
        ax.grid(True, which=which, color="#2b3a4a", alpha=shade, linewidth=width * em, linestyle="-")  # type: ignore[arg-type]
    _stress_whole_digits(ax, em)
    ax.set_axisbelow(True)
    for spine in ax.spines.values():
        spine.set(visible=True, linewidth=0.09 * em)


def _stress_whole_digits(ax: Axes, em: float) -> None:
    """A middle weight of grid line at 2 to 9 times each power of ten, to count along Re by."""
    decades, length = _extent(ax.xaxis)
    if length / decades < 8 * em:  # the grid has no finer lines to tell them from
        return
    low, high = np.floor(np.log10(ax.get_xlim()))
    places = np.outer(10.0 ** np.arange(low, high + 1), np.arange(2, 10)).ravel()
    style = {"colors": "#2b3a4a", "alpha": 0.13, "linewidths": 0.045 * em, "zorder": 0.5}
    ax.vlines(places, 0, 1, transform=ax.get_xaxis_transform(), **style)  # type: ignore[arg-type]
