"""Errors whose size is read for each row from a column of the table."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from hlcore._support.notes import at
from hlcore.errors import InputError
from hlcore.study.definition import PARTS
from hlcore.study.load import entries
from hlcore.table import Column, ColumnRequest

Table = Mapping[str, Any]


def _listed(name: str, table: Table, part: str) -> Iterator[tuple[str | None, Any]]:
    """Each error, after the key of its column among the readings if it has one."""
    errors = table[part] if isinstance(table[part], list) else [table[part]]
    for number, error in enumerate(errors, 1):
        yield f"{name}'s {part} error {number}" if isinstance(error, Mapping) and "column" in error else None, error


def requests(name: str, table: Table) -> dict[str, ColumnRequest]:
    found = {}
    for part in (part for part in PARTS if part in table):
        for key, error in _listed(name, table, part):
            if key:
                with at(part):
                    entries.check_unit(error)
                    request = entries.column_request(name, error)
                    if len(request.columns) > 1:
                        raise InputError("an error is read from one column; put several errors in a list")
                found[key] = replace(request, error_of=name, may_be_constant=False)
    return found


def filled_in(name: str, table: Table, columns: Mapping[str, Column]) -> Table:
    """The quantity's table, with each error's column in place of that column's name."""
    return {**table} | {
        part: [{**error, "column": columns[key]} if key else error for key, error in _listed(name, table, part)]
        for part in PARTS
        if part in table
    }
