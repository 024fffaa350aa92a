"""The columns that could hold each quantity, by their names and units."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hlcore._support.inputs import Floats
from hlcore.errors import InputError
from hlcore.lab.table import Heading, Table
from hlcore.lab.table.cell_kinds import is_stopwatch_format, plain_text, rough_value, split_number, stopwatch_seconds
from hlcore.lab.table.grid import Cell
from hlcore.lab.table.names_and_units import loose_name
from hlcore.lab.units import ANY_DIMENSION, Unit, parse_unit
from hlcore.lab.units.datums import said_in


class Candidate(NamedTuple):
    """A way to read a quantity: from one column, from several that are repeats, or by a formula of its columns."""

    quantity: str
    columns: tuple[Heading, ...]
    formula: str = ""
    names: tuple[str, ...] = ()  # the formula's, for its columns
    doubt: str = ""  # why it cannot be taken even if it has no rival


Candidates = dict[str, list[Candidate]]


class _Sign(NamedTuple):
    dimensions: tuple[str, ...]
    names: str  # that suggest the quantity, with or without a unit
    by_unit: bool = False  # the first dimension is enough, if the unit is surely one
    symbols: str = ""  # that suggest it only beside a unit, since they stand for other things too


HEAD = ("length", "pressure")
TAP = r"(?:h|p|head|height|pressure|hohe|druck|altura|hauteur|tap|piezometer)"
_SIGNS = {
    "flow": _Sign(
        ("flow", "mass flow"),
        r"q|(?:volumetric|volume|mass)?flow(?:rate)?|discharge|caudal|vazao|debit|durchfluss|流量",
        by_unit=True,
    ),
    "velocity": _Sign(
        ("velocity",), r"(?:mean|air|flow)?(?:vel(?:ocity)?|speed)|velocidade?|vitesse|geschwindigkeit", True, "[vuwc]"
    ),
    "volume": _Sign(("volume",), r"vol(?:ume|umen)?", True, "v"),
    "mass": _Sign(("mass",), r"mass[ae]?|weight", True, "[mw]"),
    "time": _Sign(("time",), r"time|zeit|tempo|tiempo|temps", True, "t"),
    "temperature": _Sign(("temperature",), r"(?:water|fluid)?temp(?:eratur[ea]?)?", True, "t|θ"),
    "density": _Sign(("density",), r"rho|ρ|density"),
    "viscosity": _Sign(("viscosity",), r"viscosity", by_unit=True),
    "diameter": _Sign(
        ("length",), r"(?:pipe|inner|inside)?dia(?:m(?:eter|etro|etre)?)?|bore|durchmesser", symbols="i?d"
    ),
    "length": _Sign(("length",), r"(?:pipe)?length|lange|longitud|longueur|comprimento", symbols="l"),
    "rise": _Sign(("length",), r"(?:tank|level)rise"),
    "h1": _Sign(HEAD, rf"{TAP}(?:1|a|in|up|vor)|{TAP}?(?:upstream|inlet){TAP}?"),
    "h2": _Sign(HEAD, rf"{TAP}(?:2|b|out|down|nach)|{TAP}?(?:downstream|outlet){TAP}?"),
    "deflection": _Sign(("length",), r"(?:manometer)?deflection"),
    "wall_shear": _Sign(
        ("pressure",), r"(?:wall)?shear(?:ing)?(?:stress)?|(?:wand)?schubspannung|(?:tau|τ)(?:[w0o]|wall)?"
    ),
    "pressure_drop": _Sign(("pressure",), r"(?:d|δ|delta)p|pressure(?:drop|loss|difference)", by_unit=True),
    "head_loss": _Sign(
        HEAD,
        r"(?:d|δ|delta)h|h[lf]|headloss|per(?:di)?dadecarga|pertedecharge",
        by_unit=True,
        symbols=r"loss|(?:d|δ|delta)p|pressure(?:drop|loss|difference)",
    ),
}
LOSS_WORDS = re.compile(
    r"\b(?:(?:d|δ|∆|delta ?)[hp]|h ?[lf]|head ?loss|pressure (?:drop|loss|difference)|loss|drop)\d*(?![^\W\d])"
)
_REPEAT_NUMBER = re.compile(r"(?:[-#(]?\d+\)?|(?<=\d)[a-z])$")
_LOSSES = ("pressure_drop", "head_loss")
_REPEATABLE = ("time", "volume", "mass", "flow")
# Words and signs of a column that is computed, or is an error, or measures something beside the flow.
_NO_READING = re.compile(
    r"\b(?:unc\w*|incert\w*|err\w*|std\w*|sd|sigma|dev\w*|tol\w*|theor\w*|calc\w*|comp(?:uted)?|pred\w*|ideal|model"
    r"|expected|fit|fitted|log|ln|sqrt|squared?|ratio|per|atm\w*|baro\w*|amb\w*|room|abs\w*|supply|vapou?r"
    r"|elapsed|\w*stamp|clock|date|cumul\w*|total\w*|start|end|stop|initial|final|before|after|empty|tare|zero|offset)\b"
    r"|\b(?:(?:friction|shear) vel\w*|u ?(?:tau|τ)|sound)\b"
    r"|^[uσ][( ]|[/^²³√*×±]"
)
NO_HEAD = re.compile(
    r"\b(?:static|dynamic|velocity|pitot|line|pump|level|tank|rise|elevation|dia\w*|bore|radius|length|width"
    r"|roughness|position|opening|distance)\b"
)
_ONE_TAP = re.compile(rf"\b{TAP} ?\d|\b(?:in|out|inlet|outlet)\b|^(?:gauge )?pressure$")
_START = re.compile(r"\b(?:start|begin|initial|before|empty|tare|anfang|inicial|inicio)\b")
_END = re.compile(r"\b(?:end|stop|finish|final|after|full|gross|ende|fin)\b")
_LEVEL = re.compile(r"\b(?:level|tank)\b")
_GRADIENT = re.compile(r"-?[dδ]?(?:p|hf?)/[dδ]?[lxz]|.*gradient.*|[ij]")
_SAMPLE = 2000


def find_candidates(table: Table) -> Candidates:
    """Every way in which the table could give each quantity that it gives at all."""
    free = reading_columns(table)
    columns: dict[str, list[Heading]] = {quantity: [] for quantity in _SIGNS}
    # Names go first, so that p1 and p2 are taken before a pressure is sought by its unit alone.
    for suggests in (_is_named, _has_its_unit):
        for quantity, found in columns.items():
            found += (heading for heading in free if suggests(table, heading, quantity))
            free = [heading for heading in free if heading not in found]
    candidates: Candidates = {}
    for quantity, found in columns.items():
        for group in [found] if quantity in _REPEATABLE and _are_repeats(found) else [[each] for each in found]:
            doubt = _doubt(table, group[0], quantity) if len(group) == 1 else ""
            candidates.setdefault(quantity, []).append(Candidate(quantity, tuple(group), doubt=doubt))
    for difference in _differences(table):
        rivals = candidates.get(difference.quantity, [])
        candidates[difference.quantity] = [difference, *(c for c in rivals if c.columns[0] not in difference.columns)]
    return candidates


def _doubt(table: Table, heading: Heading, quantity: str) -> str:
    values = numbers(table, heading)
    steps = np.diff(values[np.isfinite(values)])
    # A clock in mm:ss starts again on the hour.
    if quantity == "time" and steps.any() and ((steps >= 0) | (steps < -2700)).all():
        return "its times only rise, so it may be a running clock"
    if quantity == "temperature" and said_in(heading.text, quantity):
        return "it may be a difference"
    if quantity in _LOSSES and not (_is_named(table, heading, quantity) or LOSS_WORDS.search(words(heading))):
        return "its name does not say that it is a loss"
    return ""


def _differences(table: Table) -> Iterator[Candidate]:
    """The quantities that are read at the start and the end of each run, from a clock, a meter or a scale."""
    for dimension, quantity in {"time": "time", "volume": "volume", "mass": "mass", "length": "rise"}.items():
        headings = [h for h in table.headings if table.has_numbers(h) and sure_dimension(table, h) == dimension]
        headings = [heading for heading in headings if quantity != "rise" or _LEVEL.search(words(heading))]
        starts, ends = ([h for h in headings if pattern.search(words(h))] for pattern in (_START, _END))
        if len(starts) == len(ends) == 1 and np.mean(numbers(table, ends[0]) > numbers(table, starts[0])) > 0.5:
            start, end = f"{quantity}_start", f"{quantity}_end"
            yield Candidate(quantity, (*starts, *ends), f"{end} - {start}", (start, end))


def losses_along_a_pipe(table: Table, candidates: Candidates) -> Iterator[Candidate]:
    """The losses that follow from the shear stress at the wall, or from a gradient."""
    for shear in candidates.get("wall_shear", []):
        yield Candidate("pressure_drop", shear.columns, "4 * wall_shear * length / diameter", ("wall_shear",))
    quantities = {parse_unit("Pa/m", ANY_DIMENSION).dimension: "pressure_drop", "dimensionless": "head_loss"}
    for heading in table.headings:
        if "/" in heading.unit_text and _GRADIENT.fullmatch(loose_name(heading.name)):
            with suppress(InputError, KeyError):
                quantity = quantities[parse_unit(heading.unit_text, ANY_DIMENSION).dimension]
                yield Candidate(quantity, (heading,), "gradient * length", ("gradient",))


def reading_columns(table: Table) -> list[Heading]:
    """The columns of numbers whose headings do not mark them as something other than readings."""
    return [h for h in table.headings if not _NO_READING.search(words(h)) and table.has_numbers(h)]


def words(heading: Heading) -> str:
    """The heading without its unit, in lower case and with spaces between its words."""
    # Brackets that hold no known unit are part of the name, as in "dh (elbow)", or of a formula, as in "hf/(L/D)".
    text = heading.name if heading.unit or is_stopwatch_format(heading.unit_text) else heading.text
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    return " ".join(re.sub(r"[_${}\\]", " ", text).casefold().split())


def sure_dimension(table: Table, heading: Heading) -> str | None:
    """What the column's unit measures, unless the unit may be a symbol: the g of V/g, or the c of "Trial 1 (c)"."""
    if (unit := table.unit_of(heading)) is None:
        return None
    is_letter = heading.unit is not None and len(unit.text) == 1 and unit.text.isascii()
    return None if is_letter and (not heading.is_unit_marked or unit.dimension == "temperature") else unit.dimension


def numbers(table: Table, heading: Heading) -> Floats:
    """The first runs' numbers, roughly and in the column's unit, with NaN for any other cell."""
    unit = table.unit_of(heading)
    return np.array([_number(row.cell(heading.position - 1), unit) for row in table.runs[:_SAMPLE]], dtype=float)


def _number(cell: Cell, unit: Unit | None) -> float | None:
    if not isinstance(cell, str):
        return rough_value(cell)
    if (number := split_number(cell)) is None:
        return stopwatch_seconds(plain_text(cell))
    value = rough_value(number[0])
    return value * (number[1].scale / unit.scale) if value and unit and number[1] else value


def could_be(table: Table, heading: Heading, quantity: str) -> bool:
    """Whether the column's unit, or for want of one its name, allows it to be this quantity."""
    return quantity in _SIGNS and (
        sure_dimension(table, heading) in _SIGNS[quantity].dimensions or _is_named(table, heading, quantity)
    )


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


def _has_its_unit(table: Table, heading: Heading, quantity: str) -> bool:
    """Whether the unit is enough to make the column a candidate. A loss without one may be named as "dh_low" is."""
    sign, text = _SIGNS[quantity], words(heading)
    if quantity in _LOSSES:
        if NO_HEAD.search(text) or _ONE_TAP.search(text) or not is_varied(numbers(table, heading)):
            return False
        if quantity == "head_loss" and table.unit_of(heading) is None:
            return bool(LOSS_WORDS.search(text))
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
