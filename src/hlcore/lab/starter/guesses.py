"""What a table says of its study. Where it can be read in two ways, both are kept for the user to choose from."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hlcore._support.inputs import Floats
from hlcore.lab.starter.column_guesses import TAP, Candidate, Candidates, find_candidates, losses_along_a_pipe, numbers
from hlcore.lab.starter.specimen_guesses import fittings_in_columns, label_columns
from hlcore.lab.starter.unit_guesses import with_unit_columns
from hlcore.lab.table import Heading, Table
from hlcore.lab.table.names_and_units import loose_name

Way = tuple[str, ...]  # the quantities that together give a flow or a head

# Where the table has several ways that differ, the last of these is the one to fill in.
_FLOW_WAYS = [("volume", "time"), ("mass", "time"), ("flow",)]
_HEAD_WAYS = [("h1", "h2"), ("deflection",), ("pressure_drop",), ("head_loss",)]
_FLOW_FROM_PART: dict[str, Way] = {
    "velocity": ("velocity",),
    "volume": ("volume", "time"),
    "mass": ("mass", "time"),
    "rise": ("tank_area", "rise", "time"),
    "time": ("volume", "time"),
}
_ROUNDING = 0.02  # by which a computed column may differ from its readings
_OF_WATER = {"mass": 1 / 998, "mass flow": 1 / 998, "pressure": 1 / 9790}  # to a volume, or a height
_MOST_COMPARED = 12


@dataclass
class Guesses:
    """The quantities to write, and their candidates. One with no candidate or with several is left to fill in."""

    table: Table  # with the units of `unit_columns` in its cells
    unit_columns: dict[Heading, Heading]
    candidates: Candidates
    flow: Way
    head: Way
    specimens: dict[str, tuple[Way, Candidates]]
    labels: list[Heading]  # that may divide the rows
    is_label_sure: bool
    is_per_length: bool  # the loss is a gradient or a shear stress, as only a pipe's is
    has_many_taps: bool


def guess(table: Table) -> Guesses:
    table, unit_columns = with_unit_columns(table)
    candidates = find_candidates(table)
    has_many_taps = any(re.fullmatch(rf"{TAP}(?:[3-9c-e]|\d\d)", loose_name(h.name)) for h in table.headings)
    if has_many_taps:
        candidates.pop("h1", None)
    partial = (way for quantity, way in _FLOW_FROM_PART.items() if quantity in candidates)
    flow = _settle(table, candidates, _FLOW_WAYS) or next(partial, ("flow",))
    specimens = {
        name: (_settle(table, own, _HEAD_WAYS) or ("h1", "h2"), own) for name, own in fittings_in_columns(table).items()
    }
    head = () if specimens else _settle(table, candidates, _HEAD_WAYS)
    along = [] if head or specimens else list(losses_along_a_pipe(table, candidates))
    if not head and not specimens:
        head = (along[0].quantity if along else "head_loss",)
        candidates[head[0]] = along
    labels, is_sure = label_columns(table, [bore.columns[0] for bore in candidates.get("diameter", [])])
    labels = [heading for heading in labels if heading not in unit_columns.values()]
    return Guesses(table, unit_columns, candidates, flow, head, specimens, labels, is_sure, bool(along), has_many_taps)


def _settle(table: Table, candidates: Candidates, ways: Sequence[Way]) -> Way:
    """The way to write, or none if no way is whole. Candidates that only give the same readings again are dropped."""
    whole = [way for way in ways if candidates.keys() >= set(way)]
    choices = (choice for way in whole for choice in itertools.product(*(candidates[name] for name in way)))
    compared = list(itertools.islice(choices, _MOST_COMPARED))
    if len(compared) > 1 and _are_one_reading(table, compared):
        # A flow or a head is computed from two readings, or converted from a column to its left.
        first = min(compared, key=lambda choice: (-len(choice), choice[0].columns[0].position))
        candidates |= {each.quantity: [each._replace(doubt="")] for each in first}
        return tuple(each.quantity for each in first)
    if len(whole) > 1:
        candidates[ways[-1][0]] = [each for name in dict.fromkeys(itertools.chain(*whole)) for each in candidates[name]]
        return ways[-1]
    return whole[0] if whole else ()


def _are_one_reading(table: Table, choices: list[tuple[Candidate, ...]]) -> bool:
    """Whether all give the same number in every row, each in other terms or units. Repeats would share those."""
    terms = {tuple((each.quantity, table.unit_of(each.columns[0])) for each in choice) for choice in choices}
    with np.errstate(all="ignore"):
        first, *others = (_flow_or_head(table, choice) for choice in choices)
        agree = all(np.allclose(first, other, _ROUNDING, 0, equal_nan=True) for other in others)
    return len(terms) == len(choices) and agree and bool(np.isfinite(first).any())


def _flow_or_head(table: Table, choice: tuple[Candidate, ...]) -> Floats:
    first, *second = (_in_si(table, each) for each in choice)
    if not second:
        return first
    return first / second[0] if choice[1].quantity == "time" else first - second[0]


def _in_si(table: Table, candidate: Candidate) -> Floats:
    """With a mass as a volume and a pressure as a height, both of water. A column without a unit is NaN."""
    columns = []
    for heading in candidate.columns:
        unit, values = table.unit_of(heading), numbers(table, heading)
        if np.isnan(values[1:]).all():  # a constant, written once
            values[1:] = values[0]
        columns.append(values * (unit.scale * _OF_WATER.get(unit.dimension, 1.0) if unit else np.nan))
    return columns[1] - columns[0] if candidate.formula else np.mean(columns, axis=0)
