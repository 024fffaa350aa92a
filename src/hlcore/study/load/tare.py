"""A study's `tare`: its readings without the specimen, taken with the same instruments, as a study of their own."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hlcore._support.notes import at
from hlcore.errors import InputError
from hlcore.study.definition import Study
from hlcore.study.load.entries import QUANTITY_KEYS, one_of, table_with
from hlcore.study.load.file import DATA_KEYS, StudyFile, build_study
from hlcore.study.load.overlay import data_over, data_table
from hlcore.table import Readings, read_readings
from hlcore.table.interface import line_ranges

_PLACE = ("file", "sheet", "header_row", "where", "lines")
_READING = ("value", "column", "formula")

Table = Mapping[str, Any]


def build_with_tare(file: StudyFile, data: Any, read: Callable[..., Readings] = read_readings) -> Study:
    """`build_study`, and the same again for the tare if there is one."""
    study = build_study(file, data, read)
    if "tare" not in file.table:
        return study
    label, of_study = f"{file.label}: tare", data_table(file.table.get("data"))
    with at(label):
        own, arrays = _options(file.table["tare"])
        quantities = _quantities(file.table["quantities"], own.pop("quantities", {}))
    is_apart = arrays is not None or own.get("file", of_study.get("file")) != of_study.get("file")
    options = data_over({key: of_study[key] for key in of_study if not (is_apart and key in _PLACE)}, own)
    if options.get("average_by") is False:
        del options["average_by"]
    table = {key: entry for key, entry in file.table.items() if key not in ("fit", "handbook")}
    tare = build_study(
        replace(file, table=table | {"data": options, "quantities": quantities}, label=label),
        arrays if is_apart else data,
        read_readings if is_apart or own.keys() & {*_PLACE} else read,
    )
    if not is_apart and options.get("sheet") == of_study.get("sheet") and quantities == file.table["quantities"]:
        _refuse_overlap(study, tare)
    files = study.input_files
    added = tuple(path for path in tare.input_files if path not in files)
    return replace(study, tare=tare, input_files=(*files[:1], *added, *files[1:]))


def is_same(tare: Study, other: Study) -> bool:
    """Whether two specimens take off one tare, and so share its errors."""
    first, second = ({n: q.values for n, q in each.quantities.items() if q.columns} for each in (tare, other))
    return bool(first) and first.keys() == second.keys() and all(np.array_equal(first[n], second[n]) for n in first)


def _options(entry: Any) -> tuple[dict[str, Any], Any]:
    """Its keys, or from Python the DataFrame or arrays that stand in their place."""
    if isinstance(entry, (str, os.PathLike)):
        return {"file": os.fspath(entry)}, None
    known = (*DATA_KEYS, "quantities")
    if isinstance(entry, Mapping):
        columns = [isinstance(value, (list, tuple)) or hasattr(value, "shape") for value in entry.values()]
        if len(columns) < 2 or not all(columns):
            return dict(table_with(entry, known)), None
    elif not hasattr(entry, "columns"):
        raise InputError(f'name the readings without the specimen, as in tare = "empty.csv", not {entry!r:.60}')
    return {}, entry


def _quantities(of_study: Table, own: Any) -> dict[str, Any]:
    """The tare may read a quantity from elsewhere. Its instrument, and so its errors, stay the study's."""
    if not isinstance(own, Mapping):
        raise InputError('quantities is a table, as in quantities = { head_loss = { column = "h0" } }')
    merged = dict(of_study)
    for name, entry in own.items():
        kept = of_study[one_of("quantity", name, of_study)]
        with at(name):
            changed = table_with(entry, QUANTITY_KEYS) if isinstance(entry, Mapping) else {"value": entry}
            if "systematic" in changed:
                raise InputError("a tare has the study's systematic errors, so state this one there")
        kept = kept if isinstance(kept, Mapping) else {"value": kept}
        is_moved = bool(changed.keys() & {*_READING})
        merged[name] = {key: kept[key] for key in kept if not (is_moved and key in _READING)} | dict(changed)
    return merged


def _refuse_overlap(study: Study, tare: Study) -> None:
    if both := np.intersect1d(study.lines, tare.lines).tolist():
        raise InputError(
            f"{tare.label}: {line_ranges(both, 'line')} of {study.data_label} would be read both with the specimen and "
            "without it. Choose the rows of data and of tare apart, by where, lines, sheet or file"
        )
