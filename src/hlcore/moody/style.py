"""The look of a Moody diagram: its own, except where the user's Matplotlib settings differ from Matplotlib's."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.font_manager import FontProperties

from hlcore.errors import InputError
from hlcore.moody.words import BRIEF_Y

_USUAL_INCHES = (11.0, 7.5)
_LEAST_INCHES, _MOST_INCHES = 2.0, 200.0
_PAPERS = {
    "a5": "210x148 mm",
    "a4": "297x210 mm",
    "a3": "420x297 mm",
    "a2": "594x420 mm",
    "a1": "841x594 mm",
    "a0": "1189x841 mm",
    "letter": "11x8.5 in",
}
_PER_INCH = {"in": 1.0, "cm": 2.54, "mm": 25.4}
_Value = TypeVar("_Value")


def is_set(key: Any) -> bool:
    return bool(matplotlib.rcParams[key] != matplotlib.rcParamsDefault[key])


def setting(key: Any, ours: _Value) -> _Value:
    """The user's value of one of Matplotlib's settings, if they have changed it."""
    return matplotlib.rcParams[key] if is_set(key) else ours


@dataclass(frozen=True)
class Style:
    """`em` is the size of text in points, and the unit of every other length."""

    em: float
    words: Mapping[str, str]
    decimal: str
    paper: str
    ink: str
    rust: str  # of the boundary of complete turbulence
    ochre: str  # of the critical zone's name
    grid: str

    @classmethod
    def of(cls, ax: Axes, words: Mapping[str, str], decimal: str) -> "Style":
        width, height = ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi
        # Text grows more slowly than the sheet, so a poster has room for more curves and a finer grid.
        em = setting("font.size", max(4.0, 10.0 * min(width / 8.5, height / 5.3) ** (0.8 if width > 8.5 else 0.55)))
        if 72 * height <= 24 * em:
            words = {**words, "y": words[BRIEF_Y]}
        paper = to_hex(ax.get_facecolor()) if ax.get_facecolor()[-1] else "white"
        is_dark = np.mean(to_rgb(paper)) < 0.4
        ink, rust, ochre, grid = (
            ("#cfe2f7", "#f08a7e", "#f0c878", "#c4ced9") if is_dark else ("#14375e", "#9c2f24", "#7a5410", "#2b3a4a")
        )
        return cls(em, words, decimal, paper, setting("text.color", ink), rust, ochre, grid)

    def size(self, key: str, ems: float) -> float:
        """Of the text that this setting governs."""
        if is_set(key) or is_set("font.size"):
            return FontProperties(size=setting(key, "medium")).get_size_in_points()
        return ems * self.em

    def line(self, ems: float) -> float:
        """A curve's width, in proportion to the user's lines."""
        usual = matplotlib.rcParamsDefault["lines.linewidth"]
        return ems * self.em * setting("lines.linewidth", usual) / usual

    def tint(self, colour: str, share: float) -> str:
        """The colour thinned with the paper's."""
        red, green, blue = share * np.array(to_rgb(colour)) + (1 - share) * np.array(to_rgb(self.paper))
        return to_hex((red, green, blue))

    def number(self, value: float) -> str:
        """Plain digits unless they would be too many to count."""
        if value == 0 or 0.99e-5 < value < 1e5:
            return self.digits(np.format_float_positional(value, precision=6, fractional=False, trim="-"))
        return self.scientific(value)

    def scientific(self, value: float) -> str:
        mantissa, exponent = f"{value:.5e}".split("e")
        factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}{{\times}}"
        if self.decimal != ".":
            factor = factor.replace(".", f"{{{self.decimal}}}")  # in braces, or a space would follow it
        return rf"$\mathdefault{{{factor}10^{{{int(exponent)}}}}}$"

    def digits(self, written: str) -> str:
        """From Python's way of writing a number. Thousands are set apart by a space, which no reader mistakes."""
        return written.replace(",", " ").replace(".", self.decimal)


def checked_decimal(name: str, given: str) -> str:
    if given not in (".", ","):
        raise ValueError(f'{name} must be "." or ",", not {given!r}')
    return given


def sheet_inches(name: str, size: str | tuple[float, float] | None) -> tuple[float, float]:
    """The width and height of a sheet that is given in inches, by a paper's name, or as text such as "18x12 cm"."""
    if not isinstance(size, str):
        return setting("figure.figsize", _USUAL_INCHES) if size is None else size
    text = size.strip().lower()
    match = re.fullmatch(r"(\d+(?:\.\d*)?) *[x×] *(\d+(?:\.\d*)?) *(in|cm|mm)?", _PAPERS.get(text, text))
    if match is None:
        raise InputError(f'{name} "{size}": write it like 11x7.5 (inches), "18x12 cm", A4 or letter')
    width, height = (float(side) / _PER_INCH[match[3] or "in"] for side in match.group(1, 2))
    if min(width, height) < _LEAST_INCHES or max(width, height) > _MOST_INCHES:
        raise InputError(f"{name} {size}: each side must be from {_LEAST_INCHES:g} to {_MOST_INCHES:g} inches")
    return width, height
