"""A study's `tare`: its readings without the specimen, taken with the same instruments, as a study of their own."""

import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hlcore._support.notes import at
from hlcore.errors import InputError
from hlcore.lab.study.definition import Study
from hlcore.lab.study.model.equations import flow_and_head
from hlcore.lab.study.read.entries import (
    QUANTITY_KEYS,
    READING_KEYS,
    TomlTable,
    as_table,
    data_table,
    named_entries,
    one_of,
    table_with,
)
from hlcore.lab.study.read.file import DATA_KEYS, Reader, StudyFile, build_study
from hlcore.lab.study.read.overlay import data_over, only_on_axes
from hlcore.lab.table import Column, ColumnRequest, DataSource, NoColumnError, Readings, read_readings
from hlcore.lab.table.interface import line_ranges
from hlcore.program.expression import names_in

_PLACE = ("file", "sheet", "header_row", "where", "lines")


def build_with_tare(file: StudyFile, data: object, read: Reader = read_readings) -> Study:
    """`build_study`, and the same again for the tare if there is one."""
    if "tare" not in file.table:
        return build_study(file, data, read)
    columns: dict[str, Column] = {}

    def read_and_keep(
        source: DataSource, requests: Mapping[str, ColumnRequest], labels: Sequence[str | int]
    ) -> Readings:
        readings = read(source, requests, labels)
        columns.update(readings.columns)
        return readings

    study = build_study(file, data, read_and_keep)
    tare = _tare_of(study, file, data, read, columns)
    files = study.input_files
    added = tuple(path for path in tare.input_files if path not in files)
    return replace(study, tare=tare, input_files=(*files[:1], *added, *files[1:]))


def _tare_of(study: Study, file: StudyFile, data: object, read: Reader, columns: Mapping[str, Column]) -> Study:
    """`columns` are those that the study has read."""
    label = f"{file.label}: tare"
    study_data = data_table(file.table)
    study_quantities = named_entries(file.table, "quantities")
    only_fitted = only_on_axes(file.table)
    with at(label):
        own, arrays = _options(file.table["tare"])
        quantities = _quantities(study_quantities, own.pop("quantities", {}))
    is_apart = arrays is not None or own.get("file", study_data.get("file")) != study_data.get("file")
    options = data_over({key: entry for key, entry in study_data.items() if not (is_apart and key in _PLACE)}, own)
    if options.get("average_by") is False:
        del options["average_by"]
    table = {key: entry for key, entry in file.table.items() if key not in ("fit", "answer", "across", "handbook")}
    quantities = {name: entry for name, entry in quantities.items() if name not in only_fitted}
    needed = set().union(*map(names_in, flow_and_head(study).values()))
    # What the tare is told to read for itself has to be there.
    needed |= {name for name, entry in quantities.items() if entry is not study_quantities[name]}
    read_own = read_readings if is_apart or own.keys() & _PLACE else read
    tare = build_study(
        replace(file, table=table | {"data": options, "quantities": quantities}, label=label),
        arrays if is_apart else data,
        functools.partial(_read_what_is_there, read_own, needed, columns),
    )
    if (
        not is_apart
        and options.get("sheet") == study_data.get("sheet")
        and quantities.items() <= study_quantities.items()
    ):
        _refuse_overlap(study, tare)
    return tare


def _read_what_is_there(
    read: Reader,
    needed: set[str],
    of_study: Mapping[str, Column],
    source: DataSource,
    requests: Mapping[str, ColumnRequest],
    labels: Sequence[str | int],
) -> Readings:
    """A tare is a head against a flow. For a missing column that neither needs, the study's first row stands in."""
    asked = dict(requests)
    while True:
        try:
            readings = read(source, asked, labels)
            break
        except NoColumnError as error:
            lacking = {key: request for key, request in asked.items() if error.column in request.columns}
            if not lacking or any((request.error_of or key) in needed for key, request in lacking.items()):
                raise
            asked = {key: request for key, request in asked.items() if not lacking.keys() & {key, request.error_of}}
    count = len(readings.rows)
    stand_ins = {}
    for key in requests.keys() - asked.keys():
        given = of_study[key]
        names = given.names if requests[key].error_of else ()  # a quantity without columns is not one of its readings
        stand_ins[key] = Column(names, given.unit, np.full((count, 1), np.nanmean(given.values[0])))
    return replace(readings, columns=readings.columns | stand_ins)


def is_same(tare: Study, other: Study) -> bool:
    """Whether two specimens take off one tare, and so share its errors."""
    read, other_read = ({name for name, given in each.quantities.items() if given.columns} for each in (tare, other))
    if not read or read != other_read:
        return False
    return all(np.array_equal(tare.quantities[name].values, other.quantities[name].values) for name in read)


def _options(entry: object) -> tuple[dict[str, object], object]:
    """Its keys, or from Python the DataFrame or arrays that stand in their place."""
    if isinstance(entry, (str, os.PathLike)):
        return {"file": os.fspath(entry)}, None
    if isinstance(entry, Mapping):
        columns = [isinstance(value, (list, tuple)) or hasattr(value, "shape") for value in entry.values()]
        if len(columns) < 2 or not all(columns):
            return dict(table_with(entry, (*DATA_KEYS, "quantities"))), None
    elif not hasattr(entry, "columns"):
        raise InputError(f'name the readings without the specimen, as in tare = "empty.csv", not {entry!r:.60}')
    return {}, entry


def _quantities(of_study: TomlTable, own: object) -> TomlTable:
    """The tare may read a quantity from elsewhere. Its instrument, and so its errors, stay the study's."""
    if not isinstance(own, Mapping):
        raise InputError('quantities is a table, as in quantities = { head_loss = { column = "h0" } }')
    merged = dict(of_study)
    for name, entry in own.items():
        kept = as_table(of_study[one_of("quantity", name, of_study)])
        with at(name):
            changed = table_with(as_table(entry), QUANTITY_KEYS)
            if "systematic" in changed:
                raise InputError("a tare has the study's systematic errors, so state this one there")
        if changed.keys() & READING_KEYS:
            kept = {key: value for key, value in kept.items() if key not in READING_KEYS}
        merged[name] = {**kept, **changed}
    return merged


def _refuse_overlap(study: Study, tare: Study) -> None:
    if both := np.intersect1d(study.lines, tare.lines).tolist():
        raise InputError(
            f"{tare.label}: {line_ranges(both, 'line')} of {study.data_label} would be read both with the specimen and "
            "without it. Choose the rows of data and of tare apart, by where, lines, sheet or file"
        )
