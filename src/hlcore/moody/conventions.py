"""Tables of points that hold something other than Re and Darcy's f: converting them, and telling which they are."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore._support.text import suggestion
from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.errors import InputError
from hlcore.hydraulics.friction import friction_factor

SMALLEST, LARGEST = 1e-30, 1e30  # what an axis can span

Points = Mapping[str, Floats]  # the columns "re" and "f", and perhaps their uncertainties "re_u" and "f_u"


class Convention(NamedTuple):
    """The columns `keys` hold logarithms to this `base`, or else must be multiplied by this `factor`."""

    meaning: str
    keys: tuple[str, ...]
    base: float | None = None
    factor: float = 1.0


_LOGARITHMS = {
    "log": Convention("logarithms to base 10", ("re", "f"), base=10.0),
    "ln": Convention("natural logarithms", ("re", "f"), base=np.e),
    "log-re": Convention("the logarithm of Re", ("re",), base=10.0),
    "log-f": Convention("the logarithm of f", ("f",), base=10.0),
}
# In the order in which they are undone.
CONVENTIONS = _LOGARITHMS | {
    "100f": Convention("100 f in place of f", ("f",), factor=0.01),
    "fanning": Convention("Fanning's f, a quarter of Darcy's", ("f",), factor=4.0),
    "shear": Convention("the wall's shear stress over ρV², an eighth of Darcy's f", ("f",), factor=8.0),
    "darcy": Convention("Re and Darcy's f", ()),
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


@np.errstate(over="ignore", invalid="ignore")
def converted(written: Points, words: Sequence[str]) -> dict[str, Floats]:
    """The points as Re and Darcy's f, with these conventions undone."""
    points = dict(written)
    for _, keys, base, factor in (each for word, each in CONVENTIONS.items() if word in words):
        for key in keys:
            points[key] = base ** points[key] if base else factor * points[key]
            if f"{key}_u" in points:
                points[f"{key}_u"] = points[f"{key}_u"] * (points[key] * np.log(base) if base else factor)
    return points


def is_far_below(points: Points) -> bool:
    """Whether most points have less friction than any pipe, or no place on logarithmic axes."""
    return bool(np.median(_ratio_to_smooth(points)) < _FAR_BELOW)


def is_like_a_pipe(points: Points) -> bool:
    """Whether most points lie between the curves of the smoothest and the roughest pipe."""
    ratio = _ratio_to_smooth(points)
    is_low_enough = (points["f"] < _ROUGHEST) | (ratio < _LAMINAR_EXCESS)
    return bool(np.mean((ratio > _NEAR) & is_low_enough & (points["re"] < _HIGHEST_RE)) > 0.5)


def likely_conventions(written: Points) -> list[list[str]]:
    """The conventions that would put the points among the curves: none, one set, or two that cannot be told apart.

    Of several answers, the one whose points best follow a curve's slope wins, and then the shortest.
    """
    found = []
    for choice in product(["", *_LOGARITHMS], ["", "100f"], ["", "fanning", "shear"]):
        words = [word for word in choice if word]
        if is_like_a_pipe(points := converted(written, words)):
            ratio = _ratio_to_smooth(points)
            found.append((round(float(np.log(ratio[ratio > 0]).std()), 6), len(words), words))
    # Twice a pipe's f is much like a rougher pipe's, so only a curve's shape tells a quarter from an eighth.
    rivals = [words for *rank, words in sorted(found) if tuple(rank) == min(found)[:2]]
    misses = [_distance_to_nearest_curve(converted(written, words)) for words in rivals]
    return [words for words, miss in zip(rivals, misses, strict=True) if miss < 1.5 * min(misses) + _SCATTER]


def can_be_drawn(points: Points) -> NDArray[np.bool_]:
    """Which points have a place on logarithmic axes."""
    return np.logical_and.reduce([(points[key] >= SMALLEST) & (points[key] <= LARGEST) for key in ("re", "f")])


def _distance_to_nearest_curve(points: Points) -> float:
    """The mean relative distance of the points from the curve of the one roughness that suits them best."""
    re, f = (points[key][can_be_drawn(points)] for key in ("re", "f"))
    curves = (friction_factor(np.minimum(re, 1e8), roughness) for roughness in _ROUGHNESSES)
    return min(float(abs(np.log(f / curve)).mean()) for curve in curves)


def _ratio_to_smooth(points: Points) -> Floats:
    """Each f over the least that a pipe has at its Re, which is the laminar one until turbulence is sure."""
    shown = can_be_drawn(points)
    re = np.where(shown, np.minimum(points["re"], 1e8), 1.0)
    clear_of_transition = np.where(re > LAMINAR_LIMIT, np.maximum(re, TURBULENT_ONSET), re)
    return np.where(shown, points["f"], 0.0) / friction_factor(clear_of_transition, laminar_limit=LAMINAR_LIMIT + 1)
