"""The `start` and `bounds` of a law, as `curve_fit`, its twin and a study all take them."""

import math
from collections.abc import Collection, Mapping
from numbers import Real

import numpy as np

from hlcore._support.text import suggestion
from hlcore.errors import InputError


def checked_start(start: object, most: int = 20) -> dict[str, float]:
    if not isinstance(start, Mapping) or not 0 < len(start) <= most:
        raise InputError(f"start is a table of 1 to {most} names, each with a first guess, not {start!r:.60}")
    for key, value in start.items():
        if key in ("x", "y", "pi"):
            raise InputError(f"start: {key} has its own meaning in a law; give the coefficient another name")
        if not _is_number(value) or not abs(value) < 1e300:
            raise InputError(f"start: {key!s:.60} is a plain number, not {value!r:.60}")
    return {str(key): float(value) for key, value in start.items()}


def checked_bounds(bounds: object, start: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    """An end that is None is open."""
    if not isinstance(bounds, Mapping | None):
        raise InputError(f"bounds is a table of coefficients, each with its low and high end, not {bounds!r:.60}")
    found = {}
    for key, ends in (bounds or {}).items():
        if key not in start:
            raise InputError(f"bounds: {key!r:.60} is not a coefficient in start; {suggestion(key, start)}")
        is_pair = isinstance(ends, (list, tuple, np.ndarray)) and len(ends) == 2
        low, high = (
            (-math.inf if ends[0] is None else ends[0], math.inf if ends[1] is None else ends[1]) if is_pair else (0, 0)
        )
        if not (_is_number(low) and _is_number(high) and low < high):
            raise InputError(f"bounds: {key} takes a low and a higher end, such as [0, inf], not {ends!r:.60}")
        if not low <= start[key] <= high:
            raise InputError(f"start: {key} = {start[key]:g} is outside its bounds, {low:g} to {high:g}")
        found[key] = float(low), float(high)
    return found


def check_names(used: Collection[str], start: Collection[str]) -> None:
    """A law uses every coefficient in `start`, and no other name but x."""
    if unknown := [key for key in used if key != "x" and key not in start]:
        hint = suggestion(unknown[0], ["x", *start])
        raise InputError(f"model: {unknown[0]!r:.60} is neither x nor a coefficient in start; {hint}")
    if idle := [key for key in start if key not in used]:
        raise InputError(f"start has {', '.join(idle):.100}, which the model does not use")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
