"""One quantity that is read on several instruments of different range, each with its own errors."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore._support.notes import at
from hlcore.errors import InputError
from hlcore.lab.study.definition import PARTS, Quantity, StatedError
from hlcore.lab.study.read import entries
from hlcore.lab.study.read.entries import TomlTable
from hlcore.lab.table import Column, ColumnRequest, Readings
from hlcore.lab.units import LARGEST, are_alike

KEY = "instruments"
_MOST = 5
_OWN_KEYS = ("below", "factor")


class _Instrument(NamedTuple):
    read: Quantity  # as the instrument shows it, less its offset
    factor: float
    in_range: NDArray[np.bool_]


def _listed(name: str, table: TomlTable) -> dict[str, TomlTable]:
    """Each instrument's table, by its key among the readings."""
    listed = table[KEY]
    if not isinstance(listed, list) or not 2 <= len(listed) <= _MOST:
        raise InputError(f'{KEY} lists 2 to {_MOST} tables, as in [{{ column = "low" }}, {{ column = "high" }}]')
    if misplaced := table.keys() - {KEY, "reference", *PARTS}:
        raise InputError(f"give {min(misplaced)} to each of the {KEY}, and not beside them")
    known = [*(key for key in entries.QUANTITY_KEYS if key not in ("value", "formula", "reference", KEY)), *_OWN_KEYS]
    tables = {f"{name} instrument {number}": entries.table_with(each, known) for number, each in enumerate(listed, 1)}
    if not all(entries.is_column(each.get("column")) for each in tables.values()):
        raise InputError(f"each of the {KEY} needs one column, by its name or its position from 1")
    errors = (
        error for each in (table, *tables.values()) for part in PARTS for error in entries.as_list(each.get(part))
    )
    if any("column" in entries.as_table(error) for error in errors):
        raise InputError(f'with {KEY}, an error cannot be read from a column; give each its own, such as "1 Pa"')
    return tables


def column_requests(name: str, table: TomlTable) -> dict[str, ColumnRequest]:
    return {
        key: replace(entries.column_request(name, each), may_be_constant=False, may_be_off_scale=True)
        for key, each in _listed(name, table).items()
    }


def with_chosen(readings: Readings, given: Mapping[str, TomlTable]) -> Readings:
    """The readings with one column for each such quantity, and without the rows that no instrument could read."""
    for name in (name for name, table in given.items() if KEY in table):
        with at(name):
            instruments = _instruments(name, given[name], readings.columns)
        values = _values(instruments)
        if np.isnan(values).all():
            raise InputError(f"{name}: no row has a reading within the range of one of its {KEY}; check below")
        names = tuple(column for each in instruments for column in each.read.columns)
        headings = tuple(text for key in _listed(name, given[name]) for text in readings.columns[key].headings)
        column = Column(names, instruments[0].read.unit, values[:, None], headings)
        readings = replace(readings, columns={**readings.columns, name: column})
        readings = readings.without(np.isnan(values), f"no instrument has a reading of {name} within its range")
    return readings


def quantity(name: str, table: TomlTable, columns: Mapping[str, Column]) -> Quantity:
    """An instrument's errors are 0 in the rows of the others. Those stated beside the list serve every row."""
    instruments = _instruments(name, table, columns)
    chosen = _chosen(instruments)
    unit = instruments[0].read.unit
    errors = list(entries.errors_of(table, unit))
    for place, each in enumerate(instruments):
        errors += (_in_rows(error, each, chosen == place) for error in each.read.errors)
    read_on = np.array([columns[key].headings[0] for key in _listed(name, table)])[chosen]
    return Quantity(_values(instruments), unit, tuple(errors), columns[name].names, read_on=read_on)


def _instruments(name: str, table: TomlTable, columns: Mapping[str, Column]) -> list[_Instrument]:
    found = [_instrument(name, each, columns[key]) for key, each in _listed(name, table).items()]
    units = " and ".join(f'"{each.read.unit.text}"' for each in found)
    if len({each.read.unit.dimension for each in found}) > 1:
        raise InputError(
            f"its {KEY} read in {units}, which measure different things. A height of water is a pressure with "
            'unit = "mmH2O" and ignore_header_unit = true'
        )
    if not are_alike(each.read.unit for each in found):
        raise InputError(f"its {KEY} read in {units}, from different zeros or states; convert them to one")
    return found


def _instrument(name: str, table: TomlTable, column: Column) -> _Instrument:
    shown = column.values[:, 0]
    read = entries.quantity(name, table, replace(column, values=np.nan_to_num(column.values)))
    factor = table.get("factor", 1.0)
    if not entries.is_number(factor) or not 0 < factor <= LARGEST:
        raise InputError(f"factor is a positive number, without quotes, not {factor!r:.60}")
    limit = math.inf
    if "below" in table:
        with at("below"):
            limit, unit = entries.constant(name, table["below"])
            if unit.dimension != column.unit.dimension:
                raise InputError(f'give it in a unit like its column\'s, "{column.unit.text}"')
    # A reading at the end of the scale is off it, whatever the rounding of their units.
    return _Instrument(read, factor, abs(shown) < limit * (1 - 1e-12))


def _chosen(instruments: list[_Instrument]) -> NDArray[np.int64]:
    """The place of the first instrument that reads each row, or -1. One that shows 0 may be shut off, so comes last."""
    in_range = np.array([each.in_range for each in instruments])
    is_zero = np.array([each.read.values + each.read.offset == 0 for each in instruments])
    # A 0 counts only if all show it: beside an instrument that is over its range, it is no reading.
    is_usable = in_range & (~is_zero | is_zero.all(axis=0))
    return np.where(is_usable.any(axis=0), is_usable.argmax(axis=0), -1)


def _values(instruments: list[_Instrument]) -> Floats:
    chosen = _chosen(instruments)
    return np.where(chosen < 0, np.nan, np.choose(chosen, [e.read.values * e.factor for e in instruments], mode="clip"))


def _in_rows(error: StatedError, instrument: _Instrument, is_used: NDArray[np.bool_]) -> StatedError:
    amount = error.amount * is_used * (1.0 if error.relative else instrument.factor)
    error = replace(error, amount=amount, text=f"{error.text}, in the rows read from {instrument.read.columns[0]}")
    # A simulation rounds every row of a quantity to one scale, and these rows have several.
    return replace(error, shape="uniform", amount=amount / 2) if error.shape == "resolution" else error
