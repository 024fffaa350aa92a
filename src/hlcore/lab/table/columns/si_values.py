"""Turning the cells of one column into SI numbers, in the unit that the table or the study file gives."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from hlcore._support.notes import at
from hlcore.errors import InputError
from hlcore.lab.table.cell_kinds import (
    AS_ABOVE,
    Kind,
    is_stopwatch_format,
    kind_of,
    plain_text,
    split_number,
    stopwatch_seconds,
)
from hlcore.lab.table.columns.decimal_marks import DecimalReader
from hlcore.lab.table.grid import Cell, Row, quoted
from hlcore.lab.table.interface import ColumnRequest
from hlcore.lab.table.layout.find_table import Table
from hlcore.lab.table.names_and_units import Heading
from hlcore.lab.units import ANY_DIMENSION, LARGEST, Unit, are_alike, describe_need, example_unit, parse_unit
from hlcore.lab.units.names import ambiguity

_OFF_SCALE = re.compile(
    r"[<>≥].*|o\.?l\.?|ovf|(?:over|under)\W?(?:range|load|flow)?|off\W?(?:scale)?|max|out of range", re.I
)


class ColumnReader:
    """Reads one column of the given rows."""

    def __init__(
        self,
        table: Table,
        heading: Heading,
        request: ColumnRequest,
        rows: Sequence[Row],
        table_marks: Counter[str],
        decimal: str | None,
    ) -> None:
        heading = _as_requested(heading, request)
        self._table, self._heading, self._request, self._rows = table, heading, request, rows
        self._cells = [row.cell(heading.position - 1) for row in rows]
        self._numbers = [split_number(cell) if isinstance(cell, str) else None for cell in self._cells]
        digits = [number[0] for number in self._numbers if number]
        self._decimals = DecimalReader(digits, table_marks, decimal, table.grid.separator)
        self._has_decimals = any("." in number or "," in number for number in digits) or any(
            isinstance(cell, float) and not cell.is_integer() for cell in self._cells
        )
        self._whole_minutes = not any(cell.total_seconds() % 60 for cell in self._cells if isinstance(cell, timedelta))
        with at(table.place(heading)):
            self._stated = self._unit = _stated_unit(heading, request)

    def read(self) -> tuple[Unit, NDArray[np.float64]]:
        """The column's unit, and its values with NaN for each gap."""
        if not self._stated and self._has_only_bare_numbers():
            self._stated = self._unit = self._unit_of_bare_numbers()
        values = np.empty(len(self._rows))
        for index, (cell, number) in enumerate(zip(self._cells, self._numbers, strict=True)):
            try:
                values[index] = self._value(cell, number)
            except InputError as error:
                raise InputError(f"{self._table.place(self._heading, self._rows[index])}: {error}") from None
        return self._unit or self._unit_of_bare_numbers(), values

    def _has_only_bare_numbers(self) -> bool:
        return not any(
            number[1] if number else not isinstance(cell, float) and kind_of(cell) is Kind.NUMBER
            for cell, number in zip(self._cells, self._numbers, strict=True)
        )

    def _unit_of_bare_numbers(self) -> Unit:
        with at(self._table.place(self._heading)):
            return _unstated_unit(self._heading, self._request)

    def _value(self, cell: Cell, number: tuple[str, Unit | None] | None) -> float:
        if isinstance(cell, timedelta):
            return self._time(cell, cell.total_seconds())
        if isinstance(cell, float):
            return self._in_si(cell, cell, None)
        if number:
            return self._in_si(cell, self._decimals.read(number[0]), number[1])
        if kind_of(cell) in (Kind.BLANK, Kind.GAP) or (self._request.may_be_off_scale and _OFF_SCALE.fullmatch(cell)):
            return math.nan
        if (seconds := stopwatch_seconds(plain_text(cell))) is not None:
            return self._time(cell, seconds)
        raise InputError(f"{quoted(cell)} is not a number: correct it, or write N/A there to leave the row out")

    def _in_si(self, cell: Cell, number: float, own_unit: Unit | None) -> float:
        if own_unit:
            unit = parse_unit(own_unit.text, self._request.dimensions)
            if self._stated and not _same_unit(unit, self._stated):
                raise InputError(
                    f"{quoted(cell)} contradicts the column's unit, {quoted(self._stated.text)}: correct one of them"
                )
        elif self._stated:
            unit = self._stated
        elif number == 0 and "temperature" not in self._request.dimensions:
            return 0.0  # the same in any unit, as on the no-flow row among stopwatch times
        else:
            unit = _unstated_unit(self._heading, self._request)
        if self._unit and unit.dimension != self._unit.dimension:
            raise InputError(f"{quoted(cell)} is not a {self._unit.dimension} like the cells above: convert it")
        if self._unit and not self._stated and not are_alike((unit, self._unit)):
            raise InputError(f"{quoted(cell)} is from another zero or state than the cells above: convert it")
        self._unit = self._unit if self._unit and (self._unit.datum or not unit.datum) else unit
        value = number * unit.scale + unit.offset
        if not abs(value) <= LARGEST:
            fault = "too large for a reading" if math.isfinite(value) else "not a finite number"
            raise InputError(f"{quoted(cell)} is {fault}: correct it, or write N/A there")
        return value

    def _time(self, cell: Cell, seconds: float) -> float:
        if self._request.dimensions != ANY_DIMENSION and "time" not in self._request.dimensions:
            raise InputError(f"{quoted(cell)} is a time, but {describe_need(self._request.dimensions)}: correct it")
        has_fraction = seconds % 1 != 0 or (isinstance(cell, str) and re.search("[.,]", cell))
        if not has_fraction and (other := self._other_reading_of_time(cell, seconds)):
            raise InputError(
                f"the time {quoted(cell)} is ambiguous, since it may be {other}: "
                "write it in seconds, or with decimals as in 01:25.0"
            )
        self._unit = self._unit or parse_unit("s")
        return seconds

    def _other_reading_of_time(self, cell: Cell, seconds: float) -> str | None:
        """What else a time in whole seconds may be meant as."""
        scale = self._stated.scale if self._stated else 0.0
        if str(cell).count(":") == 1:
            if self._has_decimals or (seconds >= 3600 and scale == 1):
                return "a slip for a decimal point"
            return "hours and minutes" if scale > 60 else None
        if (self._heading.unit_text or self._request.unit or "").casefold().startswith("h"):
            return None
        if isinstance(cell, timedelta) and self._whole_minutes and seconds >= 600:
            # A spreadsheet takes a typed 1:25 as an hour and 25 minutes, and 0:58 as 58 minutes.
            return "minutes and seconds taken as hours and minutes"
        return "minutes:seconds:hundredths" if seconds >= 3600 else None


def _as_requested(heading: Heading, request: ColumnRequest) -> Heading:
    """The heading without its unit if that is to be ignored, or with an instrument's unit if one may be meant."""
    # An unmarked "unit" of the wrong kind, as in "Q cuft/s" or "dh/L", is only the end of the name.
    is_misfit = heading.unit and request.dimensions and heading.unit.dimension not in request.dimensions
    if request.ignore_header_unit or (request.unit and is_misfit and not heading.is_unit_marked):
        return replace(heading, unit_text="", unit=None, second_unit=None)
    if heading.unit_text and not heading.unit:
        with suppress(InputError):
            return replace(heading, unit=parse_unit(heading.unit_text, request.dimensions, rare=not request.unit))
    return heading


def _stated_unit(heading: Heading, request: ColumnRequest) -> Unit | None:
    """The unit that the header or the study file gives, if any. The caller adds the place to errors."""
    has_unit = request.unit is not None and not is_stopwatch_format(request.unit)
    given = parse_unit(request.unit or "", request.dimensions) if has_unit else None
    if heading.has_multiplier:
        if given is None:
            raise InputError(
                f"{quoted(heading.text)} does not say whether to multiply or divide by its factor: "
                'put the factor in the unit, as in unit = "10^-4 m3/s"'
            )
        return given
    if heading.unit is None:
        return given
    if heading.second_unit and not _same_unit(heading.unit, heading.second_unit):
        raise InputError(
            f"the heading says {quoted(heading.unit.text)} but the row under it says "
            f"{quoted(heading.second_unit.text)}: correct one of them"
        )
    if given and not _same_unit(given, heading.unit):
        raise InputError(
            f"the header says {quoted(heading.unit.text)} but the study file says "
            f"unit = {quoted(given.text)}: remove the unit from the study file, "
            "or add ignore_header_unit = true beside it if the header is wrong"
        )
    return given if given and given.datum else parse_unit(heading.unit.text, request.dimensions)


def _unstated_unit(heading: Heading, request: ColumnRequest) -> Unit:
    """The unit of a bare number in a column without one, which only a dimensionless quantity can have."""
    if is_stopwatch_format(heading.unit_text):
        raise InputError(f"the header says {quoted(heading.unit_text)}: write the time like 01:25.09")
    if "dimensionless" in request.dimensions or (request.dimensions == ANY_DIMENSION and not heading.unit_text):
        return parse_unit("")
    example = example_unit(next(iter(request.dimensions), "1"))
    fault = f"the unit {quoted(heading.unit_text)} is not known" if heading.unit_text else "the unit is missing"
    fault = ambiguity(heading.unit_text) or fault
    in_header = f'write it in the header, as in "{heading.label} ({example})", or ' if heading.name else ""
    raise InputError(
        f'{fault}: {in_header}add unit = "{example}" (or the right one) beside the column in the study file'
    )


def _same_unit(first: Unit, second: Unit) -> bool:
    return (
        first.dimension == second.dimension
        and math.isclose(first.scale, second.scale, rel_tol=1e-9)
        and (first.offset == second.offset or "difference" in (first.datum, second.datum))
        and len({first.datum, second.datum} - {""}) < 2
    )


def with_units_from(table: Table, heading: Heading, units: Heading) -> Table:
    """The table with each number of one column followed by its unit, as in "85 s". A blank unit is the one above."""
    index = heading.position - 1
    unit = ""
    runs = []
    for row in table.runs:
        if (written := row.cell(units.position - 1)) not in AS_ABOVE:
            unit = str(written).strip("[]")
        with at(table.place(units, row)):
            runs.append(_with_unit(row, index, unit))
    return replace(table, runs=runs)


def _with_unit(row: Row, index: int, unit: str) -> Row:
    cell = row.cell(index)
    # With an exponent, a spreadsheet's 1.015 cannot be taken for a thousand and fifteen.
    text = f"{cell:.17e}" if isinstance(cell, float) else str(cell)
    if (number := split_number(text)) is None or number[1]:
        return row
    if kind_of(unit) in (Kind.BLANK, Kind.GAP):
        raise InputError(f"the reading {quoted(cell)} has no unit here: write it")
    parse_unit(unit, ANY_DIMENSION)
    return replace(row, cells=[*row.cells[:index], f"{text} {unit}", *row.cells[index + 1 :]])
