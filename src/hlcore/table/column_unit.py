"""Settling a column's unit from its heading and the study file."""

import math

from hlcore.errors import InputError
from hlcore.table.grid import quoted
from hlcore.table.headings import Heading
from hlcore.table.model import ColumnRequest
from hlcore.table.stopwatch import is_stopwatch_format
from hlcore.units import Unit, parse_unit
from hlcore.units.names import DIMENSIONS


def stated_unit(heading: Heading, request: ColumnRequest) -> Unit | None:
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
    if heading.second_unit and not same_unit(heading.unit, heading.second_unit):
        raise InputError(
            f"the heading says {quoted(heading.unit.text)} but the row under it says "
            f"{quoted(heading.second_unit.text)}: correct one of them"
        )
    if given and not same_unit(given, heading.unit):
        raise InputError(
            f"the header says {quoted(heading.unit.text)} but the study file says "
            f"unit = {quoted(given.text)}: remove the unit from the study file, or correct the header"
        )
    return parse_unit(heading.unit.text, request.dimensions)


def unstated_unit(heading: Heading, request: ColumnRequest) -> Unit:
    """The unit of a bare number in a column without one, which only a dimensionless quantity can have."""
    if is_stopwatch_format(heading.unit_text):
        raise InputError(f"the header says {quoted(heading.unit_text)}: write the time like 01:25.09")
    if "dimensionless" in request.dimensions:
        return parse_unit("")
    example = DIMENSIONS[request.dimensions[0]][1]
    fault = f"the unit {quoted(heading.unit_text)} is not known" if heading.unit_text else "the unit is missing"
    in_header = f'write it in the header, as in "{heading.label} ({example})", or ' if heading.name else ""
    raise InputError(
        f'{fault}: {in_header}add unit = "{example}" (or the right one) beside the column in the study file'
    )


def same_unit(first: Unit, second: Unit) -> bool:
    return (
        first.dimension == second.dimension
        and math.isclose(first.scale, second.scale, rel_tol=1e-9)
        and first.offset == second.offset
    )
