"""Telling that several columns are instruments of different range for one quantity, and not several specimens."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.lab.starter.column_guesses import (
    HEAD,
    NOT_A_DROP,
    Roles,
    are_alike,
    comparable,
    numbers,
    reading_columns,
    sure_dimension,
    words,
)
from hlcore.lab.starter.specimen_guesses import LOSS_WORDS
from hlcore.lab.table import Heading, Table

_RANGE = re.compile(r"\b(?:lo|low|hi|high|small|large|big|fine|coarse|range|mercury|hg|\d+ ?(?:-|–|to) ?[\d.]+\w*)\b")
_FINE = re.compile(r"\b(?:lo|low|small|fine|water)\b")
_INSTRUMENT = re.compile(r"\b(?:\w*meter|gauge|gage|sensor|transducer|transmitter|u-tube|water|h2o)(?![^\W\d])")
_FILLER = re.compile(r"\b(?:[a-z]|reading|pressure|head|diff\w*|[mk]?(?:pa|bar|m)|psi)\b|[\W\d]")
_MERCURY = re.compile(r"mercury|hg\b", re.IGNORECASE)
_MERCURY_UNDER_WATER = 12.56
_AGREE = 0.15
_MOST = 3


class Instrument(NamedTuple):
    heading: Heading
    stuck_at: float | None  # what it shows beyond its range, in the column's unit
    is_mercury: bool


def flow_meters(table: Table) -> list[Instrument]:
    return _by_range(table, [h for h in reading_columns(table) if sure_dimension(table, h) == "flow"])


def gauges(table: Table, roles: Roles) -> tuple[str, list[Instrument]]:
    """The quantity that they read, and the gauges from the finest, if there are several."""
    heads = ("head_loss", "pressure_drop", "deflection")
    taken = {heading for quantity, found in roles.items() if quantity not in heads for heading in found}
    free = [heading for heading in reading_columns(table) if heading not in taken]
    found = _by_range(table, [heading for heading in free if _is_gauge(table, heading)])
    others = [heading for heading in free if sure_dimension(table, heading) in HEAD]
    if not found and len(others) == 2 and _overlap_in_two_units(table, *others):
        found = _by_range(table, others)
    is_pressure = any(sure_dimension(table, each.heading) == "pressure" for each in found)
    return "pressure_drop" if is_pressure else "head_loss", found


def _is_gauge(table: Table, heading: Heading) -> bool:
    """Whether the heading names a loss or an instrument, and no fitting."""
    text = words(heading)
    dimension = sure_dimension(table, heading)
    is_named = LOSS_WORDS.search(text) or _INSTRUMENT.search(text) or _MERCURY.search(text)
    is_drop = is_named or (dimension == "pressure" and not NOT_A_DROP.search(text))
    for pattern in (LOSS_WORDS, _RANGE, _INSTRUMENT, _FILLER):
        text = pattern.sub(" ", text)
    return bool(is_drop) and not text.strip() and (dimension in HEAD or table.unit_of(heading) is None)


def _overlap_in_two_units(table: Table, first: Heading, second: Heading) -> bool:
    """Whether the numbers alone can show two gauges, which may be named for their makers as fittings are for shapes."""
    shared = np.isfinite(_sizes(table, first) + _sizes(table, second))
    return table.unit_of(first) != table.unit_of(second) and shared.sum() > 1


def _by_range(table: Table, headings: list[Heading]) -> list[Instrument]:
    """The instruments from the finest, if each takes over where the one before it ends."""
    sizes = {heading: _sizes(table, heading) for heading in headings}
    ordered = sorted((h for h in headings if np.isfinite(sizes[h]).any()), key=lambda h: np.nanmax(sizes[h]))
    if not 2 <= len(ordered) <= _MOST:
        return []
    is_named = any(_RANGE.search(f"{words(heading)} {heading.unit_text}") for heading in ordered)
    units = [table.unit_of(heading) for heading in ordered]
    if is_named and not all(units):  # their numbers cannot be compared
        ordered.sort(key=lambda heading: (not _FINE.search(words(heading)), heading.position))
        return [Instrument(heading, None, bool(_MERCURY.search(heading.text))) for heading in ordered]
    # One gap may be a missed repeat, unless the headings speak of two instruments.
    needed = 0 if is_named else 1 if len({unit and unit.text for unit in units}) > 1 else 2
    stuck_at: dict[Heading, float] = {}
    for fine, coarse in pairwise(ordered):
        low, high = sizes[fine], sizes[coarse]
        is_stuck = (low == np.nanmax(low)) & (high > (1 + _AGREE) * low)
        if is_stuck.any():
            stuck_at[fine] = float(np.nanmax(abs(numbers(table, fine))))
        is_read = np.isfinite(low) & ~is_stuck
        beyond = high[~is_read & np.isfinite(high)]
        is_shared = is_read & np.isfinite(high)
        # A coarse gauge is poor at the foot of its scale, so the two are compared where they read most.
        top = np.flatnonzero(is_shared)[np.argsort(low[is_shared])][-1 - is_shared.sum() // 3 :]
        is_apart = top.size and not are_alike(low[top], high[top], _AGREE)
        if not is_read.any() or is_apart or (beyond > (1 - _AGREE) * low[is_read].max()).sum() < needed:
            return []
        if not beyond.size and _fineness(table, coarse) < _fineness(table, fine):
            # Both read every row, so their largest readings did not tell which is the finer.
            ordered = sorted(ordered, key=lambda heading: _fineness(table, heading))
    return [Instrument(h, stuck_at.get(h), bool(_MERCURY.search(f"{h.text} {h.unit_text}"))) for h in ordered]


def _sizes(table: Table, heading: Heading) -> Floats:
    """NaN where the instrument has no reading, or shows 0 as one that is shut off does."""
    is_u_tube = _MERCURY.search(heading.text) and sure_dimension(table, heading) == "length"
    sizes = abs(comparable(table, heading)) * (_MERCURY_UNDER_WATER if is_u_tube else 1.0)
    return np.where(sizes > 0, sizes, np.nan)


def _fineness(table: Table, heading: Heading) -> float:
    """The step of the last digit that the column shows, relative to its largest reading."""
    values = numbers(table, heading)
    values = values[np.isfinite(values)]
    places = next((places for places in range(-3, 12) if np.allclose(values.round(places), values, 1e-12, 0)), 12)
    return float(f"{10.0**-places / abs(values).max():.0e}")
