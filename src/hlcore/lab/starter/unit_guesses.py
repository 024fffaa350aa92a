"""Finding columns that hold nothing but the unit of another."""

import re
from contextlib import suppress

from hlcore.errors import InputError
from hlcore.lab.starter.column_guesses import words
from hlcore.lab.table import Heading, Table
from hlcore.lab.table.columns.si_values import with_units_from
from hlcore.lab.table.names_and_units import is_unit, loose_name

_UNIT_WORD = re.compile(r"\b(?:units?|uom|einheit|unidade?|unit[éà])(?: of|[ .]?\d+)?\b")


def with_unit_columns(table: Table) -> tuple[Table, dict[Heading, Heading]]:
    """The table with those units in the cells of their readings, and each reading's column of units."""
    found: dict[Heading, Heading] = {}
    for units in table.headings:
        is_named = not units.text or _UNIT_WORD.search(words(units))
        if is_named and table.runs and not table.has_numbers(units) and _has_units(table, units):
            for heading in _owners(table, units):
                with suppress(InputError):  # its unit is then left to fill in
                    table = with_units_from(table, heading, units)
                    found[heading] = units
    return table, found


def _has_units(table: Table, units: Heading) -> bool:
    return any(map(is_unit, {row.cell(units.position - 1) for row in table.runs}))


def _owners(table: Table, units: Heading) -> list[Heading]:
    """The column that the heading names, as in "Q unit", or else the one before it. With h2 goes h1."""
    bare = [heading for heading in table.headings if table.has_numbers(heading) and not table.unit_of(heading)]
    name = loose_name(_UNIT_WORD.sub("", words(units)).strip(" ()"))
    named = [heading for heading in bare if name and name in (loose_name(heading.name), _stem(heading))]
    if named:
        return named
    before = [heading for heading in bare if heading.position == units.position - 1]
    while before and (other := table.headings[before[0].position - 2]) in bare:
        if other.position > before[0].position or other in before or _stem(other) != _stem(before[0]):
            break
        before.insert(0, other)
    return before


def _stem(heading: Heading) -> str:
    return loose_name(heading.name).rstrip("0123456789")
