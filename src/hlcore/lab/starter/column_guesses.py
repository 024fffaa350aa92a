"""Suggesting which column holds which quantity, from its name, its unit and its numbers.

A wrong guess is worse than none, so each column has to stand out and to show no sign of being something else.
"""

import re
from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.lab.table import Heading, Table
from hlcore.lab.table.cell_kinds import plain_text, rough_value, split_number, stopwatch_seconds
from hlcore.lab.table.grid import Cell
from hlcore.lab.table.names_and_units import loose_name, matching
from hlcore.lab.units import Unit

Roles = dict[str, list[Heading]]


class Sign(NamedTuple):
    dimensions: tuple[str, ...]
    names: str  # that suggest the quantity, with or without a unit
    by_unit: bool = False  # the first dimension is enough, if the unit is surely one
    symbols: str = ""  # that suggest it only beside a unit, since they stand for other things too


HEAD = ("length", "pressure")
TAP = r"(?:h|p|head|height|pressure|hohe|druck|altura|hauteur|tap|piezometer)"
_SIGNS = {
    "flow": Sign(
        ("flow", "mass flow"),
        r"q|(?:volumetric|volume|mass)?flow(?:rate)?|discharge|caudal|vazao|debit|durchfluss|流量",
        by_unit=True,
    ),
    "velocity": Sign(
        ("velocity",), r"(?:mean|air|flow)?(?:vel(?:ocity)?|speed)|velocidade?|vitesse|geschwindigkeit", True, "[vuwc]"
    ),
    "volume": Sign(("volume",), r"vol(?:ume|umen)?", True, "v"),
    "mass": Sign(("mass",), r"mass[ae]?|weight", True, "[mw]"),
    "time": Sign(("time",), r"time|zeit|tempo|tiempo|temps", True, "t"),
    "temperature": Sign(("temperature",), r"(?:water|fluid)?temp(?:eratur[ea]?)?", True, "t|θ"),
    "density": Sign(("density",), r"rho|ρ|density"),
    "viscosity": Sign(("viscosity",), r"viscosity", by_unit=True),
    "diameter": Sign(
        ("length",), r"(?:pipe|inner|inside)?dia(?:m(?:eter|etro|etre)?)?|bore|durchmesser", symbols="i?d"
    ),
    "length": Sign(("length",), r"(?:pipe)?length|lange|longitud|longueur|comprimento", symbols="l"),
    "rise": Sign(("length",), r"(?:tank|level)rise"),
    "h1": Sign(HEAD, rf"{TAP}(?:1|a|in|up|vor)|{TAP}?(?:upstream|inlet){TAP}?"),
    "h2": Sign(HEAD, rf"{TAP}(?:2|b|out|down|nach)|{TAP}?(?:downstream|outlet){TAP}?"),
    "deflection": Sign(("length",), r"(?:manometer)?deflection"),
    "wall_shear": Sign(
        ("pressure",), r"(?:wall)?shear(?:ing)?(?:stress)?|(?:wand)?schubspannung|(?:tau|τ)(?:[w0o]|wall)?"
    ),
    "pressure_drop": Sign(("pressure",), r"(?:d|δ|delta)p|pressure(?:drop|loss|difference)", by_unit=True),
    "head_loss": Sign(
        HEAD,
        r"(?:d|δ|delta)h|h[lf]|headloss|per(?:di)?dadecarga|pertedecharge",
        symbols=r"loss|(?:d|δ|delta)p|pressure(?:drop|loss|difference)",
    ),
}
_REPEAT_NUMBER = re.compile(r"(?:[-#(]?\d+\)?|(?<=\d)[a-z])$")
_REPEATABLE = ("time", "volume", "mass", "flow")
# Words and signs of a column that is computed, or is an error, or measures something beside the flow.
_NO_READING = re.compile(
    r"\b(?:unc\w*|incert\w*|err\w*|std\w*|sd|sigma|dev\w*|tol\w*|theor\w*|calc\w*|comp(?:uted)?|pred\w*|ideal|model"
    r"|expected|fit|fitted|log|ln|sqrt|squared?|ratio|per|atm\w*|baro\w*|amb\w*|room|abs\w*|supply|vapou?r"
    r"|elapsed|\w*stamp|clock|date|cumul\w*|total\w*|start|end|stop|initial|final|before|after|empty|tare|zero|offset)\b"
    r"|\b(?:(?:friction|shear) vel\w*|u ?(?:tau|τ)|sound)\b"
    r"|^[uσ][( ]|[/^²³√*×±]"
)
NOT_A_DROP = re.compile(
    rf"{TAP}\d+|\b(?:static|dynamic|velocity|pitot|line|pump|gauge|in|out|inlet|outlet)\b|^pressure$"
)
_SAMPLE = 2000
_ROUNDING = 0.03
_OF_WATER = {"length": 9790.0, "mass flow": 1 / 998}  # Pa/m, and m³/kg


def assign_roles(table: Table) -> Roles:
    """Each quantity for which one column, or one set of repeats, stands out."""
    free = reading_columns(table)
    roles: Roles = {}
    # Names go first, so that p1 and p2 are taken before a pressure is sought by its unit alone.
    for suggests in (_is_named, _has_telling_unit):
        for quantity in _SIGNS:
            found = [heading for heading in free if quantity not in roles and suggests(table, heading, quantity)]
            if len(found) == 1 or (quantity in _REPEATABLE and _are_repeats(found)):
                roles[quantity] = found
            elif reading := original(table, found):
                roles[quantity] = [reading]
            free = [heading for heading in free if heading not in found]
    has_more_taps = any(re.fullmatch(rf"{TAP}(?:\d+|[c-e])", loose_name(heading.name)) for heading in free)
    if has_more_taps or "h1" not in roles or "h2" not in roles:
        roles = {quantity: found for quantity, found in roles.items() if quantity not in ("h1", "h2")}
    if roles.keys() >= {"head_loss", "pressure_drop"}:
        both = roles["head_loss"] + roles["pressure_drop"]
        if original(table, both) in roles["head_loss"]:
            del roles["pressure_drop"]
    # A velocity is usually computed from the flow, but a flow with every digit of a spreadsheet is no reading.
    if roles.keys() >= {"flow", "velocity"}:
        is_flow_long, is_velocity_long = (_has_long_numbers(table, roles[name][0]) for name in ("flow", "velocity"))
        if is_flow_long and not is_velocity_long:
            del roles["flow"]
    return roles


def original(table: Table, headings: list[Heading]) -> Heading | None:
    """The reading, if the other columns only give it again in other units: the first, unless its digits are many."""
    units = [table.unit_of(heading) for heading in headings]
    if len(headings) < 2 or len({unit.text for unit in units if unit}) < len(units):
        return None
    first, *others = (comparable(table, heading) for heading in headings)
    if not all(are_alike(first, other, _ROUNDING) for other in others):
        return None
    return min(headings, key=lambda heading: (_has_long_numbers(table, heading), heading.position))


def comparable(table: Table, heading: Heading) -> Floats:
    """The column's numbers in SI, with a height as a pressure and a mass flow as a flow, both of water."""
    unit = table.unit_of(heading)
    return numbers(table, heading) * (unit.scale * _OF_WATER.get(unit.dimension, 1.0) if unit else 1.0)


def are_alike(first: Floats, second: Floats, tolerance: float) -> bool:
    """Whether both have numbers in the same rows, and those mostly agree to this fraction."""
    is_read = np.isfinite(first)
    if not is_read.any() or (is_read != np.isfinite(second)).any():
        return False
    return bool(np.mean(np.isclose(first, second, rtol=tolerance, atol=0)[is_read]) > 0.7)


def _has_long_numbers(table: Table, heading: Heading) -> bool:
    """Whether the numbers have more digits than an instrument shows."""
    values = numbers(table, heading)
    return sum(float(f"{value:.5g}") != value for value in values[np.isfinite(values)]) > len(values) / 2


def reading_columns(table: Table) -> list[Heading]:
    """The columns of numbers whose headings do not mark them as something other than readings."""
    # What looks like the unit of "tau/(rho V^2)" is the rest of a formula.
    plain = [h for h in table.headings if not _NO_READING.search(words(h)) and not re.search("rho|ρ", h.unit_text)]
    return [heading for heading in plain if table.has_numbers(heading)]


def words(heading: Heading) -> str:
    """The heading without its unit, in lower case and with spaces between its words."""
    # Brackets that hold plain words, as in "dh (elbow)", are part of the name.
    text = heading.text if not heading.unit and re.fullmatch(r"[\w .°-]*", heading.unit_text) else heading.name
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    return " ".join(re.sub(r"[_${}\\]", " ", text).casefold().split())


def sure_dimension(table: Table, heading: Heading) -> str | None:
    """What the column's unit measures, unless the unit may be a symbol: the g of V/g, or the c of "Trial 1 (c)"."""
    unit = table.unit_of(heading)
    if unit is None:
        return None
    is_letter = heading.unit is not None and len(unit.text) == 1 and unit.text.isascii()
    if is_letter and (not heading.is_unit_marked or unit.dimension == "temperature"):
        return None
    return unit.dimension


def numbers(table: Table, heading: Heading) -> Floats:
    """The first runs' numbers, roughly and in the column's unit, with NaN for any other cell."""
    unit = table.unit_of(heading)
    return np.array([_number(row.cell(heading.position - 1), unit) for row in table.runs[:_SAMPLE]], dtype=float)


def column_key(table: Table, heading: Heading) -> str | int:
    """The shortest way for a study file to name the column and no other."""
    return next(
        (name for name in (heading.name, heading.text) if matching(table.headings, name) == [heading]),
        heading.position,
    )


def _number(cell: Cell, unit: Unit | None) -> float | None:
    if not isinstance(cell, str):
        return rough_value(cell)
    if (number := split_number(cell)) is None:
        return stopwatch_seconds(plain_text(cell))
    value = rough_value(number[0])
    return value * (number[1].scale / unit.scale) if value and unit and number[1] else value


def could_be(table: Table, heading: Heading, quantity: str) -> bool:
    """Whether the column's unit, or for want of one its name, allows it to be this quantity."""
    if quantity not in _SIGNS:
        return False
    return sure_dimension(table, heading) in _SIGNS[quantity].dimensions or _is_named(table, heading, quantity)


def _is_named(table: Table, heading: Heading, quantity: str) -> bool:
    sign = _SIGNS[quantity]
    name = loose_name(heading.name)
    unit = table.unit_of(heading)
    if quantity in _REPEATABLE:
        name = _REPEAT_NUMBER.sub("", name)
    # A name in words may be followed by its symbol, as in "Head loss hf".
    first, _, last = map(loose_name, heading.name.rpartition(" "))
    if re.fullmatch(sign.names, first) and last and re.fullmatch(f"{sign.names}|{sign.symbols}", last):
        name = first
    if unit is None:
        # By custom t is a time, and T may be a temperature.
        is_time = quantity == "time" and name == "t" and heading.name.startswith("t")
        return is_time or bool(re.fullmatch(sign.names, name))
    return unit.dimension in sign.dimensions and bool(name and re.fullmatch(f"{sign.names}|{sign.symbols}", name))


def _has_telling_unit(table: Table, heading: Heading, quantity: str) -> bool:
    sign = _SIGNS[quantity]
    if quantity == "pressure_drop" and (NOT_A_DROP.search(words(heading)) or not is_varied(numbers(table, heading))):
        return False
    return sign.by_unit and sure_dimension(table, heading) == sign.dimensions[0]


def is_varied(values: Floats) -> bool:
    """Whether the numbers change as a loss does with the flow, and not as the air's pressure or a bore."""
    values = values[np.isfinite(values)]
    return bool(values.size == 1 or (values.size and np.ptp(values) > 0.01 * abs(values).max()))


def _are_repeats(headings: list[Heading]) -> bool:
    """Whether these are t1, t2, t3 or the like. Just two could as well be a start and an end."""
    names = [loose_name(heading.name) for heading in headings]
    stems = {_REPEAT_NUMBER.sub("", name) for name in names}
    return len(set(names)) == len(names) > 2 and len(stems) == 1 and stems.isdisjoint(names)
