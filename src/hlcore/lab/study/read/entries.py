"""Reading the single entries of a study file: a quantity or an error."""

import math
import re
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TypeGuard

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.models import is_result, is_uncertain
from hlcore._support.notes import Note, at
from hlcore._support.text import suggestion
from hlcore.catalogue.materials import pipe_roughness
from hlcore.errors import InputError
from hlcore.lab.study.definition import PARTS, Quantity, StatedError, Study, role_of
from hlcore.lab.table import Column, ColumnRequest
from hlcore.lab.units import ANY_DIMENSION, MAX_LENGTH, Unit, parse_quantity, parse_unit

# A table of a study file, or the dict that stands for it. From Python its entries can be anything, so each is checked.
TomlTable = Mapping[str, object]

READING_KEYS = ("value", "column", "formula", "instruments")
QUANTITY_KEYS = (
    *READING_KEYS,
    "unit",
    "unit_column",
    "ignore_header_unit",
    "offset",
    "reference",
    "full_scale",
    *PARTS,
)
_BOUNDED = ("uniform", "triangular", "arcsine", "resolution")
_WAYS = ("normal", *_BOUNDED, "t", "expanded", "column")  # of stating an error
_DETAILS = {
    "dof": ("t", "expanded", "column"),
    "k": ("expanded", "column"),
    "unit": ("column",),
    "ignore_header_unit": ("column",),
    "full_scale": tuple(way for way in _WAYS if way != "column"),
}
# Such as "0.5 % FS", "0.5 % of span", and with the full scale, "0.5 % FS of 10 kPa" or "0.5 % of 10 kPa".
_OF_FULL_SCALE = re.compile(
    r"(?P<share>.*[%％]) ?(?:(?:of )?(?:f\.?s\.?[do]?|full[ -]scale|span)(?: of| ?[,=])?|of(?= \d)) ?"
    r"(?:\((?P<bracketed>\d.*)\)|(?P<scale>\d.*))?",
    re.IGNORECASE,
)
_OF_READING = re.compile(r"(?<=[%％]) ?(?:of )?(?:rdg?\.?|reading)$", re.IGNORECASE)
_MOST_ERRORS = 20
_POINTS = 'For percentage points, write it like "0.5 % of 100 %"; for a share, like "0.5 % of reading"'
_POINTS_FROM_COLUMN = 'For percentage points, add unit = "10^-2" and ignore_header_unit = true beside the column'


def table_with(entry: object, known: Collection[str]) -> TomlTable:
    if not isinstance(entry, Mapping):
        raise InputError(f"a table is needed, with keys such as {', '.join(list(known)[:3])}, not {entry!r:.60}")
    for key in entry:
        if key not in known:
            raise InputError(f"unknown key {key!r:.60}; {suggestion(key, known)}")
    return entry


def one_of(key: str, value: object, known: Collection[str]) -> str:
    if value is None:
        raise InputError(f"{key} is missing; choose from {', '.join(known)}")
    if isinstance(value, str) and value in known:
        return value
    if not isinstance(value, str) or (word := value.strip().lower()) not in known:
        raise InputError(f"unknown {key} {value!r:.60}; {suggestion(value, known)}")
    return word


def is_number(value: object) -> TypeGuard[float]:
    """NaN is none, and nor is an integer that no float can hold."""
    if isinstance(value, float):
        return not math.isnan(value)
    return isinstance(value, int) and not isinstance(value, bool) and abs(value) <= sys.float_info.max


def is_column(value: object) -> TypeGuard[str | int]:
    """Whether this can be a column's name, or its position."""
    return type(value) in (str, int)


def as_table(entry: object, key: str = "value") -> TomlTable:
    """An entry that is no table is short for one with this key alone."""
    return entry if isinstance(entry, Mapping) else {key: entry}


def as_list(entry: object) -> list[object]:
    return entry if isinstance(entry, list) else [entry]


def data_table(table: TomlTable) -> TomlTable:
    return {} if table.get("data") is None else as_table(table["data"], "file")


def named_entries(table: TomlTable, key: str) -> TomlTable:
    """Those under [quantities] or [results]."""
    named = table.get(key, {})
    if not isinstance(named, Mapping) or not all(isinstance(name, str) for name in named):
        raise InputError(f"{key}: a table of names is needed, under [{key}], not {named!r:.60}")
    return named


def listed_tables(table: TomlTable, key: str, most: int) -> list[object]:
    listed = table.get(key, [])
    if not isinstance(listed, list) or len(listed) > most:
        raise InputError(f"write each {key} under its own [[{key}]], with two brackets; a study takes up to {most}")
    return listed


def _measure(value: object, dimensions: tuple[str, ...] | None) -> tuple[float, Unit]:
    if is_result(value) or is_uncertain(value):
        raise InputError(
            "a study needs units, and a result or a distribution has none. Pass its figures with their unit, as in "
            '{"value": f"{x.value} m", "systematic": f"{x.u} m"}'
        )
    if not isinstance(value, str) and not is_number(value):
        raise InputError(f'a number with its unit is needed, such as "20 mm", not {value!r:.60}')
    return parse_quantity(str(value), dimensions)


def _difference(value: object, unit: Unit, *, may_be_relative: bool) -> tuple[float, bool]:
    """An error or an offset in SI, and whether it is a fraction. In degrees Celsius it is a difference."""
    if may_be_relative and isinstance(value, str) and value.rstrip().endswith(("%", "％")):
        if unit.dimension == "temperature":
            raise InputError(f'"{value}" of a temperature is ambiguous; give degrees, such as "0.5 °C"')
        number, percent = _measure(value, ("dimensionless",))
        return number * percent.scale, True
    with suppress(InputError):  # a count of pulses is as dimensionless as any number
        number, own = _measure(value, ANY_DIMENSION)
        if own.dimension == unit.dimension:
            return number * own.scale, False
    number, own = _measure(value, (unit.dimension,))
    return number * own.scale, False


def _stated_error(part: str, entry: object, unit: Unit, full_scale: object) -> StatedError:
    table = table_with(as_table(entry, "normal"), (*_WAYS, *_DETAILS))
    if len(ways := [key for key in table if key in _WAYS]) != 1:
        raise InputError(f"an error has one of {', '.join(_WAYS)}; put several errors in a list")
    way = ways[0]
    for key, goes_with in _DETAILS.items():
        if key in table and way not in goes_with:
            raise InputError(f"{key} goes with {' or '.join(goes_with)}, not with {way}")
    dof, k = _dof_and_coverage_factor(table)
    amount: float | Floats
    if share := _OF_FULL_SCALE.fullmatch(str(table[way]).strip()[:MAX_LENGTH]):
        relative = False
        amount, size = _of_full_scale(share, table.get("full_scale"), full_scale, unit)
    elif "full_scale" in table:
        raise InputError(f'full_scale goes with an error such as "0.5 % FS", not with {table[way]!r:.60}')
    else:
        amount, relative, size = _size(way, table[way], unit)
    shape = way if way in _BOUNDED else "normal" if dof == math.inf else "t"
    if "k" in table:
        text = f"expanded, U {size} with k = {k:g}" + (f" and {dof:g} dof" if shape == "t" else "")
    else:
        kind = {"normal": "normal, u", "resolution": "resolution", "t": f"Student t with {dof:g} dof, scale"}
        text = f"{kind.get(shape, f'{shape}, half-width')} {size}"
    return StatedError(part, shape, amount / k, relative, text, dof)


def _dof_and_coverage_factor(table: TomlTable) -> tuple[float, float]:
    dof = table.get("dof", math.inf)
    if ("t" in table and "dof" not in table) or not is_number(dof) or dof <= 0:
        raise InputError('dof is a positive number that goes with t, as in { t = "0.2 s", dof = 4 }')
    k = table.get("k", 1)
    if ("expanded" in table and "k" not in table) or not is_number(k) or not 1 <= k < math.inf:
        raise InputError('k is the certificate\'s coverage factor, 1 or more, as in { expanded = "0.2 mm", k = 2 }')
    return dof, k


def _of_full_scale(share: re.Match[str], of_error: object, of_quantity: object, unit: Unit) -> tuple[float, str]:
    """An error's size in SI and in words. The full scale is in its own text, beside it, or beside the reading."""
    stated = [scale for scale in (share["bracketed"], share["scale"], of_error, of_quantity) if scale is not None]
    if not stated:
        raise InputError(f'"{share[0]}" needs the full scale: add full_scale = "10 {unit.text}", with your own figure')
    with at("full_scale"):
        span = _difference(stated[0], unit, may_be_relative=False)[0]
        if span <= 0:
            raise InputError(f'it has to be above 0, and is "{stated[0]}"')
    number, percent = _measure(share["share"], ("dimensionless",))
    if number < 0:
        raise InputError(f'an error cannot be negative, as "{share[0]}" is')
    return number * percent.scale * span, f"{share['share']} of a full scale of {stated[0]}"


def _size(way: str, given: object, unit: Unit) -> tuple[float | Floats, bool, str]:
    """An error's size in SI, whether that is a fraction of the reading, and the size in words."""
    if way != "column":
        plain = _OF_READING.sub("", given) if isinstance(given, str) else given
        amount, relative = _difference(plain, unit, may_be_relative=way != "resolution")
        if amount < 0:
            raise InputError(f'an error cannot be negative, as "{given}" is')
        return amount, relative, str(given)
    if not isinstance(given, Column):
        raise InputError("an error from a column can be given only in the study file")
    name = given.names[0]
    relative = given.unit.text == "%"
    if relative and unit.dimension == "temperature":
        raise InputError(f"column {name} is in %, which of a temperature is ambiguous; give degrees")
    if not relative and given.unit.dimension != unit.dimension:
        raise InputError(
            f'column {name} is in "{given.unit.text}", and the reading in "{unit.text}"; give the error its unit'
        )
    return given.values[:, 0], relative, f"from column {name}"


def stated_errors(part: str, entry: object, unit: Unit, full_scale: object = None) -> tuple[StatedError, ...]:
    entries = as_list(entry)
    if len(entries) > _MOST_ERRORS:
        raise InputError(f"a quantity has at most {_MOST_ERRORS} {part} errors")
    with at(part):
        return tuple(_stated_error(part, item, unit, full_scale) for item in entries)


def errors_of(table: TomlTable, unit: Unit) -> tuple[StatedError, ...]:
    full_scale = table.get("full_scale")
    errors = tuple(e for part in PARTS if part in table for e in stated_errors(part, table[part], unit, full_scale))
    if full_scale is not None and errors and not any("full scale" in error.text for error in errors):
        raise InputError('full_scale has no effect: write an error that is a share of it as "0.5 % FS"')
    return errors


def ambiguous_percentages(study: Study) -> Iterator[Note]:
    """Warn of an error in per cent on a quantity in per cent, unless it says that it is of the reading."""
    for name, given in study.quantities.items():
        if (given.unit.dimension, given.unit.scale) != ("dimensionless", 0.01):
            continue
        for error in given.errors:
            if error.relative and not re.search("[%％] ?(?:of )?(?:rd|reading)", error.text, re.IGNORECASE):
                yield Note.of(
                    "percent-ambiguous",
                    "{name} is in per cent, and its {part} error ({error}) is taken as a share of the reading. {how}",
                    name=name,
                    part=error.part,
                    error=error.text,
                    how=_POINTS_FROM_COLUMN if "from column" in error.text else _POINTS,
                )


def quantity_table(name: str, entry: object) -> TomlTable:
    with at(name):
        table = table_with(as_table(entry), QUANTITY_KEYS)
        if len(table.keys() & READING_KEYS) != 1:
            raise InputError("give either value or column, or else a formula or instruments")
        if "formula" in table and table.keys() & {"unit", "offset"}:
            raise InputError(
                "a formula is in SI and takes no unit or offset; give those to the quantities that it uses"
            )
        _stated_unit(table)
    return table


def _stated_unit(table: TomlTable) -> str | None:
    if not isinstance(unit := table.get("unit", ""), str):
        raise InputError(f'unit is text, such as "mm", not {unit!r:.60}')
    if not isinstance(ignored := table.get("ignore_header_unit", False), bool):
        raise InputError(f"ignore_header_unit is true or false, without quotes, not {ignored!r:.60}")
    if ignored and not table.keys() >= {"column", "unit"}:
        raise InputError('ignore_header_unit goes with a column and its right unit, as in unit = "mm"')
    if "unit_column" in table and ("unit" in table or "column" not in table or not is_column(table["unit_column"])):
        raise InputError("unit_column is a column's name or position; it goes with column, in place of unit")
    return unit if "unit" in table else None


def column_request(name: str, table: TomlTable) -> ColumnRequest:
    unit = _stated_unit(table)
    listed = as_list(table["column"])
    columns = tuple(filter(is_column, listed))
    if not columns or len(columns) < len(listed):
        raise InputError(f"column is a name, a position from 1, or a list of those, not {table['column']!r:.60}")
    role = role_of(name)
    may_be_constant = role.floor is not None and name not in ("flow", "velocity")
    return ColumnRequest(
        columns,
        role.dimensions,
        unit,
        may_be_constant,
        ignore_header_unit=bool(table.get("ignore_header_unit")),
        unit_column=units if is_column(units := table.get("unit_column")) else None,
    )


def _errors_in_columns(name: str, table: TomlTable) -> Iterator[tuple[str, int, str, TomlTable]]:
    """Each error whose size is read from a column: its part, its place there, its key among the readings, its table."""
    for part in PARTS:
        for place, error in enumerate(as_list(table.get(part))):
            if isinstance(error, Mapping) and "column" in error:
                yield part, place, f"{name}'s {part} error {place + 1}", error


def column_requests(name: str, table: TomlTable) -> dict[str, ColumnRequest]:
    """For the quantity's readings and for its errors, as far as they are in columns."""
    requests = {name: column_request(name, table)} if "column" in table else {}
    for part, _, key, error in _errors_in_columns(name, table):
        with at(part):
            request = column_request(name, error)
            if len(request.columns) > 1:
                raise InputError("an error is read from one column; put several errors in a list")
        requests[key] = replace(request, error_of=name, may_be_constant=False)
    return requests


def with_error_columns(name: str, table: TomlTable, columns: Mapping[str, Column]) -> TomlTable:
    """The quantity's table, with each error's column in place of that column's name."""
    errors = {part: list(as_list(table[part])) for part in PARTS if part in table}
    for part, place, key, error in _errors_in_columns(name, table):
        errors[part][place] = {**error, "column": columns[key]}
    return {**table, **errors}


def constant(name: str, value: object, unit: str | None = None) -> tuple[float, Unit]:
    """A quantity's one value in SI, and the unit it was given in."""
    dimensions = role_of(name).dimensions
    if name == "roughness" and isinstance(value, str) and value[:1].isalpha():
        return pipe_roughness(value), parse_unit("mm")
    number, own = _measure(value, None if unit and dimensions else dimensions)
    if unit:
        stated = parse_unit(unit, dimensions)
        is_same = (own.dimension, own.scale, own.offset) == (stated.dimension, stated.scale, stated.offset)
        if own.text and (not is_same or own.datum not in ("", stated.datum)):
            raise InputError(f'the value is in "{own.text}", but unit says "{unit}"; remove one')
        own = stated
    return number * own.scale + own.offset, own


def quantity(name: str, table: TomlTable, column: Column | None) -> Quantity:
    """Repeated readings give their mean. Their scatter is added later, from the rows that are kept."""
    if column is None:
        value, unit = constant(name, table["value"], _stated_unit(table))
        values = np.asarray(value)
    else:
        values = np.nanmean(column.values, axis=1)
        unit = column.unit
    with at("offset"):
        offset = _difference(table["offset"], unit, may_be_relative=False)[0] if "offset" in table else 0.0
    errors = errors_of(table, unit)
    # A reading equal to its offset is zero, whatever the rounding of their units.
    net = np.where(abs(values - offset) <= 1e-14 * abs(offset), 0.0, values - offset)
    return Quantity(net, unit, errors, column.names if column else (), offset, full_scale=table.get("full_scale"))
