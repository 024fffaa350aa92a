"""Reading the single entries of a study file: a quantity, an error, a fit."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from hlcore._support.notes import at
from hlcore._support.text import suggestion
from hlcore.errors import InputError
from hlcore.fits import MAX_DEGREE
from hlcore.hydraulics.materials import pipe_roughness
from hlcore.study.definition import PARTS, FitRequest, Quantity, StatedError, role_of
from hlcore.table import Column, ColumnRequest
from hlcore.units import ANY_DIMENSION, Unit, parse_quantity, parse_unit

QUANTITY_KEYS = ("value", "column", "formula", "unit", "ignore_header_unit", "offset", *PARTS)
_BOUNDED = ("uniform", "triangular", "arcsine", "resolution")
_WAYS = ("normal", *_BOUNDED, "t", "expanded", "column")  # of stating an error
_DETAILS = {
    "dof": ("t", "expanded", "column"),
    "k": ("expanded", "column"),
    "unit": ("column",),
    "ignore_header_unit": ("column",),
}
_MODELS = ("polynomial", "power", "two-k")
_WEIGHTS = ("equal", "errors")
_MOST_ERRORS = 20


def table_with(entry: Any, known: Collection[str]) -> Mapping[str, Any]:
    if not isinstance(entry, Mapping):
        raise InputError(f"a table is needed, with keys such as {', '.join(list(known)[:3])}, not {entry!r:.60}")
    for key in entry:
        if key not in known:
            raise InputError(f"unknown key {key!r:.60}; {suggestion(key, known)}")
    return entry


def one_of(key: str, value: Any, known: Collection[str]) -> str:
    if value is None:
        raise InputError(f"{key} is missing; choose from {', '.join(known)}")
    if isinstance(value, str) and value in known:
        return value
    if not isinstance(value, str) or (word := value.strip().lower()) not in known:
        raise InputError(f"unknown {key} {value!r:.60}; {suggestion(value, known)}")
    return word


def is_number(value: Any) -> bool:
    return isinstance(value, (int, float)) and not isinstance(value, bool) and value == value


def _measure(value: Any, dimensions: tuple[str, ...] | None) -> tuple[float, Unit]:
    if not isinstance(value, str) and not is_number(value):
        raise InputError(f'a number with its unit is needed, such as "20 mm", not {value!r:.60}')
    return parse_quantity(str(value), dimensions)


def _difference(value: Any, unit: Unit, *, may_be_relative: bool) -> tuple[float, bool]:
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


def _stated_error(part: str, entry: Any, unit: Unit) -> StatedError:
    table = table_with(entry, (*_WAYS, *_DETAILS)) if isinstance(entry, Mapping) else {"normal": entry}
    if len(ways := [key for key in table if key in _WAYS]) != 1:
        raise InputError(f"an error has one of {', '.join(_WAYS)}; put several errors in a list")
    way, dof, k = ways[0], table.get("dof", math.inf), table.get("k", 1)
    for key in (key for key in _DETAILS if key in table and way not in _DETAILS[key]):
        raise InputError(f"{key} goes with {' or '.join(_DETAILS[key])}, not with {way}")
    if (way == "t" and "dof" not in table) or not is_number(dof) or dof <= 0:
        raise InputError('dof is a positive number that goes with t, as in { t = "0.2 s", dof = 4 }')
    if (way == "expanded" and "k" not in table) or not is_number(k) or not 1 <= k < math.inf:
        raise InputError('k is the certificate\'s coverage factor, 1 or more, as in { expanded = "0.2 mm", k = 2 }')
    amount, relative, size = _size(way, table[way], unit)
    shape = way if way in _BOUNDED else "normal" if dof == math.inf else "t"
    if "k" in table:
        text = f"expanded, U {size} with k = {k:g}" + f" and {dof:g} dof" * (shape == "t")
    else:
        kind = {"normal": "normal, u", "resolution": "resolution", "t": f"Student t with {dof:g} dof, scale"}
        text = f"{kind.get(shape, f'{shape}, half-width')} {size}"
    return StatedError(part, shape, amount / k, relative, text, dof)


def _size(way: str, given: Any, unit: Unit) -> tuple[Any, bool, str]:
    """An error's size in SI, whether that is a fraction of the reading, and the size in words."""
    if way != "column":
        amount, relative = _difference(given, unit, may_be_relative=way != "resolution")
        if amount < 0:
            raise InputError(f'an error cannot be negative, as "{given}" is')
        return amount, relative, str(given)
    if not isinstance(given, Column):
        raise InputError("an error from a column can be given only in the study file")
    relative, name = given.unit.text == "%", given.names[0]
    if relative and unit.dimension == "temperature":
        raise InputError(f"column {name} is in %, which of a temperature is ambiguous; give degrees")
    if not relative and given.unit.dimension != unit.dimension:
        raise InputError(
            f'column {name} is in "{given.unit.text}", and the reading in "{unit.text}"; give the error its unit'
        )
    return given.values[:, 0], relative, f"from column {name}"


def stated_errors(part: str, entry: Any, unit: Unit) -> tuple[StatedError, ...]:
    entries = entry if isinstance(entry, list) else [entry]
    if len(entries) > _MOST_ERRORS:
        raise InputError(f"a quantity has at most {_MOST_ERRORS} {part} errors")
    with at(part):
        return tuple(_stated_error(part, item, unit) for item in entries)


def quantity_table(entry: Any) -> Mapping[str, Any]:
    table = table_with(entry, QUANTITY_KEYS) if isinstance(entry, Mapping) else {"value": entry}
    if len(table.keys() & {"value", "column", "formula"}) != 1:
        raise InputError("give either value or column, or else a formula")
    if "formula" in table and table.keys() & {"unit", "offset"}:
        raise InputError("a formula is in SI and takes no unit or offset; give those to the quantities that it uses")
    check_unit(table)
    return table


def check_unit(table: Mapping[str, Any]) -> None:
    if not isinstance(table.get("unit", ""), str):
        raise InputError(f'unit is text, such as "mm", not {table["unit"]!r:.60}')
    if not isinstance(ignored := table.get("ignore_header_unit", False), bool):
        raise InputError(f"ignore_header_unit is true or false, without quotes, not {ignored!r:.60}")
    if ignored and not table.keys() >= {"column", "unit"}:
        raise InputError('ignore_header_unit goes with a column and its right unit, as in unit = "mm"')


def column_request(name: str, table: Mapping[str, Any]) -> ColumnRequest:
    columns = tuple(table["column"]) if isinstance(table["column"], list) else (table["column"],)
    if not columns or not all(type(column) in (str, int) for column in columns):
        raise InputError(f"column is a name, a position from 1, or a list of those, not {table['column']!r:.60}")
    role, ignored = role_of(name), table.get("ignore_header_unit", False)
    may_be_constant = role.floor is not None and name not in ("flow", "velocity")
    return ColumnRequest(columns, role.dimensions, table.get("unit"), may_be_constant, ignored)


def constant(name: str, value: Any, unit: str | None = None) -> tuple[float, Unit]:
    """A quantity's one value in SI, and the unit it was given in."""
    dimensions = role_of(name).dimensions
    if name == "roughness" and isinstance(value, str) and value[:1].isalpha():
        return pipe_roughness(value), parse_unit("mm")
    number, own = _measure(value, None if unit and dimensions else dimensions)
    if unit:
        stated = parse_unit(unit, dimensions)
        if own.text and (own.dimension, own.scale, own.offset) != (stated.dimension, stated.scale, stated.offset):
            raise InputError(f'the value is in "{own.text}", but unit says "{unit}"; remove one')
        own = stated
    return number * own.scale + own.offset, own


def quantity(name: str, table: Mapping[str, Any], column: Column | None) -> Quantity:
    """Repeated readings give their mean. Their scatter is added later, from the rows that are kept."""
    if column is None:
        value, unit = constant(name, table["value"], table.get("unit"))
        values = np.asarray(value)
    else:
        values, unit = np.nanmean(column.values, axis=1), column.unit
    with at("offset"):
        offset = _difference(table["offset"], unit, may_be_relative=False)[0] if "offset" in table else 0.0
    errors = tuple(error for part in PARTS if part in table for error in stated_errors(part, table[part], unit))
    # A reading equal to its offset is zero, whatever the rounding of their units.
    net = np.where(abs(values - offset) <= 1e-14 * abs(offset), 0.0, values - offset)
    return Quantity(net, unit, errors, column.names if column else (), offset)


def fit_request(number: int, entry: Any, outputs: Collection[str], loss: str) -> FitRequest:
    table = table_with(entry, ("model", "degree", "x", "y", "range", "weights", "intercept"))
    model, degree = one_of("model", table.get("model"), _MODELS), table.get("degree")
    if model != "polynomial" and degree is not None:
        raise InputError(f"degree goes with a polynomial, not with {model}")
    if model == "polynomial" and (type(degree) is not int or not 0 <= degree <= MAX_DEGREE):
        raise InputError(f"a polynomial needs a degree from 0 to {MAX_DEGREE}, not {degree!r:.60}")
    span = table.get("range")
    if span is not None and not (
        isinstance(span, list) and len(span) == 2 and all(map(is_number, span)) and span[0] < span[1]
    ):
        raise InputError(f"range is [low, high] of x as plain SI numbers, such as [25000, inf], not {span!r:.60}")
    x, y = one_of("x", table.get("x", "reynolds"), outputs), one_of("y", table.get("y", loss), outputs)
    ends = (float(span[0]), float(span[1])) if span else None
    weights, intercept = one_of("weights", table.get("weights", "equal"), _WEIGHTS), table.get("intercept", True)
    if not isinstance(intercept, bool):
        raise InputError(f"intercept is true or false, without quotes, not {intercept!r:.60}")
    if not intercept and (model == "power" or degree == 0):
        raise InputError("intercept = false goes with two-k, or a polynomial of degree 1 or more")
    return FitRequest(number, model, 1 if degree is None else degree, x, y, ends, weights, intercept)
