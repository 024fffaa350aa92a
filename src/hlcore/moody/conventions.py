"""Tables of points that hold something other than Re and Darcy's f: converting them, and telling which they are."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.text import suggestion
from hlcore.constants import LAMINAR_LIMIT
from hlcore.errors import InputError
from hlcore.hydraulics.friction import friction_factor

SMALLEST, LARGEST = 1e-30, 1e30  # what an axis can span

Conversion = Callable[[Floats, Floats], tuple[Floats, Floats]]  # of values and their uncertainties


class Convention(NamedTuple):
    meaning: str
    keys: tuple[str, ...]  # the columns that it applies to
    convert: Conversion


def _times(factor: float) -> Conversion:
    return lambda values, u: (factor * values, factor * u)


def _power_of(base: float) -> Conversion:
    return lambda values, u: (base**values, base**values * np.log(base) * u)


_LOGARITHMS = {
    "log": Convention("logarithms to base 10", ("re", "f"), _power_of(10.0)),
    "ln": Convention("natural logarithms", ("re", "f"), _power_of(np.e)),
    "log-re": Convention("the logarithm of Re", ("re",), _power_of(10.0)),
    "log-f": Convention("the logarithm of f", ("f",), _power_of(10.0)),
}
# In the order in which they are undone.
CONVENTIONS = _LOGARITHMS | {
    "100f": Convention("100 f in place of f", ("f",), _times(0.01)),
    "fanning": Convention("Fanning's f, a quarter of Darcy's", ("f",), _times(4.0)),
    "shear": Convention("the wall's shear stress over ρV², an eighth of Darcy's f", ("f",), _times(8.0)),
    "darcy": Convention("Re and Darcy's f", (), _times(1.0)),
}
_FAR_BELOW, _NEAR = 0.7, 0.8  # of a smooth pipe's f. A triangular duct has 0.83 of it
_ROUGHEST, _LAMINAR_EXCESS, _HIGHEST_RE = 0.12, 2.0, 2e8
_ROUGHNESSES = np.append(0.0, np.geomspace(1e-6, 0.1, 200))
_SCATTER = 0.02  # of good measurements about their curve


def parse_conventions(text: str) -> list[str]:
    words = [word.strip().lower() for word in text.split(",")]
    for word in words:
        if word not in CONVENTIONS:
            raise InputError(f"{word!r} is not known; {suggestion(word, CONVENTIONS)}")
    if sum(word in _LOGARITHMS for word in words) > 1 or len({"darcy", "fanning", "shear"}.intersection(words)) > 1:
        raise InputError(f'"{text}": give one logarithm at most (log is that of both), and one kind of f')
    return words


def converted(key: str, values: Floats, u: Floats, words: Sequence[str]) -> tuple[Floats, Floats]:
    """The column "re" or "f", and its uncertainty, with these conventions undone."""
    with np.errstate(over="ignore", invalid="ignore"):
        for word, convention in CONVENTIONS.items():
            if word in words and key in convention.keys:
                values, u = convention.convert(values, u)
    return values, u


def is_far_below(re: Floats, f: Floats) -> bool:
    """Whether most points have less friction than any pipe, or no place on logarithmic axes."""
    return bool(np.median(_above_smooth(re, f)) < _FAR_BELOW)


def is_like_a_pipe(re: Floats, f: Floats) -> bool:
    """Whether most points lie between the curves of the smoothest and the roughest pipe."""
    ratio = _above_smooth(re, f)
    return bool(np.mean((ratio > _NEAR) & ((f < _ROUGHEST) | (ratio < _LAMINAR_EXCESS)) & (re < _HIGHEST_RE)) > 0.5)


def likely_conventions(re: Floats, f: Floats) -> list[list[str]]:
    """The conventions that would put the points among the curves: none, one set, or two that cannot be told apart.

    Of several answers, the one whose points best follow a curve's slope wins, and then the shortest.
    """
    found = []
    for choice in product(["", *_LOGARITHMS], ["", "100f"], ["", "fanning", "shear"]):
        words = [word for word in choice if word]
        points = _undone(re, f, words)
        if is_like_a_pipe(*points):
            ratio = _above_smooth(*points)
            found.append((round(float(np.log(ratio[ratio > 0]).std()), 6), len(words), words))
    if not found:
        return []
    # Twice a pipe's f is much like a rougher pipe's, so only a curve's shape tells a quarter from an eighth.
    rivals = [words for *rank, words in sorted(found) if tuple(rank) == min(found)[:2]]
    misses = [_miss_of_nearest_curve(*_undone(re, f, words)) for words in rivals]
    return [words for words, miss in zip(rivals, misses, strict=True) if miss < 1.5 * min(misses) + _SCATTER]


def _undone(re: Floats, f: Floats, words: Sequence[str]) -> tuple[Floats, Floats]:
    return converted("re", re, re, words)[0], converted("f", f, f, words)[0]


def _miss_of_nearest_curve(re: Floats, f: Floats) -> float:
    """The mean relative distance of the points from the curve of the one roughness that suits them best."""
    shown = _above_smooth(re, f) > 0
    curves = (friction_factor(np.minimum(re[shown], 1e8), roughness) for roughness in _ROUGHNESSES)
    return min(float(abs(np.log(f[shown] / curve)).mean()) for curve in curves)


def _above_smooth(re: Floats, f: Floats) -> Floats:
    """Each f over the least that a pipe has at its Re, which is the laminar one until turbulence is sure."""
    shown = (re > SMALLEST) & (re < LARGEST) & (f > SMALLEST) & (f < LARGEST)
    ratio = np.zeros(re.shape)
    clear_of_transition = np.where((re > LAMINAR_LIMIT) & (re < 4000), 4000, np.minimum(re, 1e8))
    ratio[shown] = f[shown] / friction_factor(clear_of_transition[shown], laminar_limit=LAMINAR_LIMIT + 1)
    return ratio
