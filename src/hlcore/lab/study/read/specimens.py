"""Several specimens on one rig: each becomes a whole study, and the rig's systematic errors are marked as shared."""

import functools
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hlcore._support.notes import Note, at
from hlcore._support.text import listed, suggestion
from hlcore.errors import InputError
from hlcore.lab.study.definition import Study
from hlcore.lab.study.read import entries, overlay, tare
from hlcore.lab.study.read.data_files import by_specimen_name, is_pattern, matching_files, named_file
from hlcore.lab.study.read.entries import (
    TomlTable,
    as_table,
    data_table,
    is_column,
    listed_tables,
    named_entries,
    table_with,
)
from hlcore.lab.study.read.file import KEYS, StudyFile, StudySource, data_source, open_study
from hlcore.lab.study.read.sharing import with_shared_errors
from hlcore.lab.table import ColumnRequest, DataSource, Readings, TableCache, read_readings
from hlcore.lab.table.grid import composed

MAX_SPECIMENS = 100
_LONGEST_NAME = 100
_OF_THE_WHOLE = ("format", "title", "correlation", "specimen", "group_by", "across")
_KEYS = ("name", *(key for key in KEYS if key not in _OF_THE_WHOLE))


@dataclass(frozen=True, eq=False)
class Specimens:
    title: str
    label: str
    studies: Mapping[str, Study]

    @property
    def input_files(self) -> tuple[Path, ...]:
        return tuple(dict.fromkeys(path for study in self.studies.values() for path in study.input_files))


def load_study(source: StudySource, data: object = None) -> Study | Specimens:
    """`source` is a study file or a dict of its content. `data` takes the place of the table that it names."""
    file = open_study(source)
    if tables := _matching_tables(file, data):
        return _load_specimens(_with_a_specimen_each(file, tables), None, is_replaced=data is not None)
    has_specimens = file.table.keys() & {"specimen", "group_by"}
    if "across" in file.table and not has_specimens:
        raise InputError(
            f'{file.label}: [across] needs specimens: give [[specimen]], group_by, or files as in data = "class/*.csv"'
        )
    return _load_specimens(file, data) if has_specimens else tare.build_with_tare(file, data)


def load_one(source: StudySource, data: object, specimen: str | None) -> Study:
    """A study without specimens, or the specimen of this name."""
    loaded = load_study(source, data)
    if isinstance(loaded, Study):
        if specimen is not None:
            raise InputError(f"{loaded.label} has no specimens, so there is no {specimen!r:.60} to choose")
        return loaded
    if specimen is None:
        raise InputError(
            f"{loaded.label} has specimens, and a simulation takes one at a time: give --specimen, or specimen= in "
            f"Python, one of {', '.join(loaded.studies)}"
        )
    if (name := composed(str(specimen))) not in loaded.studies:
        raise InputError(f"{loaded.label} has no specimen {name!r:.60}; {suggestion(name, loaded.studies)}")
    return replace(loaded.studies[name], title=f"{loaded.title}: {name}")


def _load_specimens(file: StudyFile, data: object, *, is_replaced: bool = False) -> Specimens:
    common = {key: entry for key, entry in file.table.items() if key not in ("specimen", "group_by")}
    group_by = file.table.get("group_by")
    with at(file.label):
        own = _listed(file.table)
        if group_by is None and not own:
            raise InputError("specimen is empty; give each its own [[specimen]], or remove the key")
        if group_by is not None and not is_column(group_by):
            raise InputError(f"group_by is a column's name, or its position from 1, not {group_by!r:.60}")
    cache = TableCache()
    if group_by is not None:
        groups = _group_names(file, data, group_by, cache)
        for name in own:
            if name not in groups:
                hint = suggestion(name, groups)
                raise InputError(f"{file.label}: specimen {name!r} is not a value of column {group_by!r}; {hint}")
        own = {name: own.get(name, {}) for name in groups}
    with at(file.label):
        tables = overlay.laid_over(common, own)
        if data is not None:
            _check_one_table(tables, data)
    studies = _build_each(file, tables, data, functools.partial(_read_specimen, cache, group_by))
    common_quantities = named_entries(common, "quantities")
    own_quantities = {name: named_entries(table, "quantities") for name, table in own.items()}
    for name, study in studies.items():
        notes = (*study.notes, *_lost_errors(common_quantities, own_quantities[name]))
        studies[name] = replace(study, notes=notes, data_replaced=study.data_replaced or is_replaced)
    return Specimens(file.title, file.label, with_shared_errors(studies, common_quantities, own_quantities))


def _build_each(
    file: StudyFile, tables: Mapping[str, TomlTable], data: object, read: Callable[..., Readings]
) -> dict[str, Study]:
    """Each specimen's study. If any cannot be read, one error names them all, so that one run finds every fault."""
    studies = {}
    faults: dict[str, list[str]] = {}
    for name, table in tables.items():
        own = replace(file, table={**table, "title": name}, label=f"{file.label}, specimen {name!r}")
        try:
            studies[name] = tare.build_with_tare(own, data, functools.partial(read, name))
        except InputError as error:
            faults.setdefault(str(error).removeprefix(f"{own.label}: "), []).append(repr(name))
    lines = [f"specimen{'s' * (len(names) > 1)} {listed(names):.200}: {why}" for why, names in faults.items()]
    if len(lines) > 1:
        count = f"{len(tables) - len(studies)} of {len(tables)} specimens cannot be read"
        raise InputError("\n  ".join([f"{file.label}: {count}:", *lines]))
    if lines:
        raise InputError(f"{file.label}, {lines[0]}")
    return studies


def _matching_tables(file: StudyFile, data: object) -> list[Path]:
    """The files that a pattern such as "class/*.csv" names. There are none if the data is no pattern."""
    named = data_table(file.table).get("file") if data is None else data
    folder = file.folder if data is None else Path()
    if not isinstance(named, (str, os.PathLike)) or not is_pattern(folder, pattern := os.fspath(named)):
        return []
    with at(f"{file.label}: data"):
        of_tare = as_table(file.table.get("tare"), "file").get("file")
        others = (file.path, named_file(file.folder, of_tare) if isinstance(of_tare, str) else None)
        found = matching_files(folder, pattern, [path for path in others if path])
        if not 0 < len(found) <= MAX_SPECIMENS:
            raise InputError(
                f"{pattern!r:.100} matches {len(found)} files in {folder.absolute()}, "
                f"and a study takes 1 to {MAX_SPECIMENS} specimens"
            )
    return found


def _with_a_specimen_each(file: StudyFile, tables: Sequence[Path]) -> StudyFile:
    """Each is named by its file's stem. A [[specimen]] of that name adds to it."""
    with at(file.label):
        if "group_by" in file.table:
            raise InputError("data makes a specimen of each file, and group_by one of each label; keep one of them")
        paths = by_specimen_name(tables)
        own = _listed(file.table)
        for name in (name for name in own if name not in paths):
            raise InputError(f"specimen {name!r} is not the name of a file of data; {suggestion(name, paths)}")
    specimens = []
    for name, path in paths.items():
        table = own.get(name, {})
        place = path.relative_to(file.folder) if path.is_relative_to(file.folder) else path.absolute()
        specimens.append({**table, "name": name, "data": {"file": str(place), **data_table(table)}})
    return replace(file, table={**file.table, "specimen": specimens})


def _listed(table: TomlTable) -> dict[str, TomlTable]:
    specimens: dict[str, TomlTable] = {}
    for number, entry in enumerate(listed_tables(table, "specimen", MAX_SPECIMENS), 1):
        with at(f"specimen {number}"):
            own = dict(table_with(entry, _KEYS))
            given = own.pop("name", None)
            name = composed(str(given).strip())
            if type(given) not in (str, int) or not 0 < len(name) <= _LONGEST_NAME:
                raise InputError(f'it needs a name of up to {_LONGEST_NAME} characters, as in name = "elbow"')
            if name in specimens:
                raise InputError(f"another specimen is named {name!r} too")
        specimens[name] = own
    return specimens


def _read_groups(
    cache: TableCache,
    group_by: str | int,
    source: DataSource,
    requests: Mapping[str, ColumnRequest],
    labels: Sequence[str | int] = (),
) -> dict[str, Readings]:
    """The readings of each label in a column. Specimens that ask for the same columns share one reading of them."""
    table = source.data if isinstance(source.data, Path) else id(source.data)
    key = ("groups", table, repr((replace(source, data=None), requests, labels)))
    return cache.once(key, lambda: read_readings(source, requests, [group_by, *labels], cache).split(group_by))


def _read_specimen(
    cache: TableCache,
    group_by: str | int | None,
    name: str,
    source: DataSource,
    requests: Mapping[str, ColumnRequest],
    labels: Sequence[str | int],
) -> Readings:
    if group_by is None:
        return read_readings(source, requests, labels, cache)
    if name not in (groups := _read_groups(cache, group_by, source, requests, labels)):
        raise InputError(f"specimen {name!r} has no row with every reading")
    return groups[name]


def _group_names(file: StudyFile, data: object, group_by: str | int, cache: TableCache) -> list[str]:
    requests = {}
    with at(file.label):
        for name, entry in named_entries(file.table, "quantities").items():
            if isinstance(entry, Mapping) and "column" in entry:
                table = entries.quantity_table(name, entry)
                with at(name):
                    requests[name] = entries.column_request(name, table)
        source = data_source(file.table.get("data"), data, file.folder)
    groups = list(_read_groups(cache, group_by, source, requests))
    if len(groups) > MAX_SPECIMENS:
        raise InputError(
            f"{file.label}: group_by: column {group_by!r} has {len(groups):,} different values, and a "
            f"study takes {MAX_SPECIMENS} specimens; name the column of labels, or choose some with where"
        )
    return groups


def _check_one_table(tables: Mapping[str, TomlTable], data: object) -> None:
    """Arrays have no sheets or lines, so specimens that differ in those would all get the same rows."""
    keys = ("file",) if isinstance(data, (str, Path)) else ("file", "sheet", "header_row", "lines")
    for key in keys:
        if len({repr(data_table(table).get(key)) for table in tables.values()}) > 1:
            raise InputError(
                f"the specimens differ in their data's {key}, so one table cannot take the place of theirs; "
                "tell them apart by column, where or group_by"
            )


def _lost_errors(common: TomlTable, own: TomlTable) -> Iterator[Note]:
    for name, entry in own.items():
        if lost := overlay.lost_parts(common.get(name), entry):
            yield Note.of(
                "errors-replaced",
                "its own {name} takes the place of the study's, and has no {parts} error, as that has. "
                "State one, or leave the value or column out of the study's {name}, whose errors then serve all",
                name=name,
                parts=" or ".join(lost),
            )
