"""Opening a study file, and building one experiment from it and its readings."""

import codecs
import hashlib
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hlcore._support.notes import at
from hlcore._support.text import shell_path
from hlcore.errors import InputError
from hlcore.lab.study.definition import (
    LOSS,
    PARTS,
    ROLES,
    FitRequest,
    Formula,
    Quantity,
    Study,
    error_name,
    row_outputs,
)
from hlcore.lab.study.model.meanings import evaluated, meanings
from hlcore.lab.study.read import entries, fluid, formulas, handbook, instruments, roles, usable_rows
from hlcore.lab.study.read.data_files import BACKSLASH_ADVICE, named_file
from hlcore.lab.study.read.entries import TomlTable, listed_tables, named_entries, one_of, table_with
from hlcore.lab.study.read.fit_requests import across_request, axes_named, fit_request, quantities_as_results
from hlcore.lab.study.read.gas_flows import with_reference
from hlcore.lab.study.read.reading_datums import with_datums
from hlcore.lab.table import Column, ColumnRequest, DataSource, Readings, read_readings
from hlcore.lab.units import parse_unit

FORMAT = 1
FILL_IN = "FILL IN"  # what `init` writes where it cannot tell
MAX_FITS = 50
_MAX_CORRELATIONS = 200
_MAX_BYTES = 1_000_000
KEYS = (
    "format",
    "title",
    "kind",
    "data",
    "quantities",
    "results",
    "fit",
    "correlation",
    "fluid",
    "handbook",
    "tare",
    "specimen",
    "group_by",
    "across",
    "answer",
    "outliers",
)
DATA_KEYS = {
    "file": (str,),
    "sheet": (str, int),
    "header_row": (int,),
    "where": (dict,),
    "encoding": (str,),
    "decimal": (str,),
    "lines": (list,),
    "average_by": (str, int),
}

StudySource = str | os.PathLike[str] | TomlTable
Reader = Callable[[DataSource, Mapping[str, ColumnRequest], Sequence[str | int]], Readings]
_ANSWERS = {"fitting": ("k", "cv", "kv"), "pipe": ("f", "viscosity")}


@dataclass(frozen=True, eq=False)
class StudyFile:
    table: TomlTable
    label: str  # for messages
    path: Path | None
    sha256: str | None

    @property
    def folder(self) -> Path:
        return self.path.parent if self.path else Path()

    @property
    def title(self) -> str:
        return str(self.table.get("title", self.path.stem if self.path else "Study"))


def open_study(source: StudySource) -> StudyFile:
    path = None if isinstance(source, Mapping) else Path(source)
    label = path.name if path else "the study"
    with at(label):
        content, digest = _read_toml(path) if path else (_as_toml(source), None)
        table = table_with(content, KEYS)
        _check_outline(table)
    return StudyFile(table, label, path, digest)


def build_study(file: StudyFile, data: object, read: Reader = read_readings) -> Study:
    """One experiment. `read(source, requests, labels)` gives its readings, which may be a part of a table's."""
    table = file.table
    with at(file.label):
        kind = one_of("kind", table.get("kind"), LOSS)
        given = {name: entries.quantity_table(name, each) for name, each in named_entries(table, "quantities").items()}
        of_quantities = formulas.parsed(formulas.texts_in(given))
        with at("results"):
            of_results = formulas.parsed(named_entries(table, "results"))
        on_axes = {key: each for key, each in axes_named(table).items() if key in given and key not in ROLES}
        in_use = roles.in_use(kind, given, of_quantities, on_axes | of_results)
        requests = {key: one for name in given for key, one in _column_requests(name, given[name]).items()}
        source = data_source(table.get("data"), data, file.folder) if requests else None
    step_column = entries.data_table(table).get("average_by")
    average_by = step_column if entries.is_column(step_column) else None  # data_source has refused any other
    readings = read(source, requests, [] if average_by is None else [average_by]) if source else None
    with at(file.label):
        readings = readings and instruments.with_chosen(readings, given)
        columns = readings.columns if readings else {}
        fluid_name, quantities = _quantities(table.get("fluid"), given, columns, of_quantities, in_use)
        results, fits, across = _results_and_fits(table, kind, quantities, of_results)
        study = Study(
            title=file.title,
            kind=kind,
            quantities=quantities,
            correlation={},
            fits=fits,
            rows=np.array([1]),
            lines=np.array([1]),
            notes=tuple(roles.unused(kind, quantities)),
            label=file.label,
            data_label=readings.label if readings else "",
            study_sha256=file.sha256,
            data_sha256=readings.sha256 if readings else None,
            input_files=tuple(path for path in (file.path, source and source.data) if isinstance(path, Path)),
            data_replaced=data is not None and source is not None,
            results=results,
            fluid=fluid_name,
            across=across,
        )
        roles.check_density(study)
    return _completed(usable_rows.with_rows(study, readings, average_by) if readings else study, table, given, columns)


def _column_requests(name: str, table: TomlTable) -> dict[str, ColumnRequest]:
    with at(name):
        return (instruments if instruments.KEY in table else entries).column_requests(name, table)


def _quantities(
    fluid_entry: object,
    given: Mapping[str, TomlTable],
    columns: Mapping[str, Column],
    of_quantities: Mapping[str, Formula],
    in_use: set[str],
) -> tuple[str | None, dict[str, Quantity]]:
    """The fluid's name, and each quantity with its values and errors."""
    given = {name: entries.with_error_columns(name, entry, columns) for name, entry in given.items()}
    quantities = {}
    for name, entry in given.items():
        with at(name):
            if name in of_quantities:
                quantity = Quantity(np.asarray(np.nan), parse_unit(""), formula=of_quantities[name])
            elif instruments.KEY in entry:
                quantity = instruments.quantity(name, entry, columns)
            else:
                quantity = entries.quantity(name, entry, columns.get(name))
        quantities[name] = replace(quantity, only_in_formulas=name not in in_use)
    fluid_name, quantities = fluid.named(fluid_entry, quantities)
    return fluid_name, evaluated(formulas.with_units(quantities, given))


def _results_and_fits(
    table: TomlTable, kind: str, quantities: Mapping[str, Quantity], of_results: Mapping[str, Formula]
) -> tuple[dict[str, Formula], tuple[FitRequest, ...], FitRequest | None]:
    """The user's own results, with any quantity that is on a fit's axis; the fits; and the fit across specimens."""
    outputs = row_outputs(kind, quantities, handbook="handbook" in table)
    outputs += ("cv",) if kind == "fitting" else ()
    with at("results"):
        results = formulas.own_results(of_results, quantities, outputs)
    as_results = quantities_as_results(quantities, (*outputs, *results))
    names = (*outputs, *results, *as_results)
    fits = []
    for number, entry in enumerate(listed_tables(table, "fit", MAX_FITS), 1):
        with at(f"fit {number}"):
            fits.append(fit_request(number, entry, names, LOSS[kind]))
    with at("across"):
        headline = str(table.get("answer", LOSS[kind])).lower()
        across = across_request(table["across"], names, headline) if "across" in table else None
    axes = (key for fit in (*fits, across) if fit for key in (fit.x, fit.y))
    return results | {key: as_results[key] for key in axes if key in as_results}, tuple(fits), across


def _completed(study: Study, table: TomlTable, given: Mapping[str, TomlTable], columns: Mapping[str, Column]) -> Study:
    """The study with its readings checked and on their true zeros, and with the keys that need its rows."""
    study = with_datums(study, columns)
    usable_rows.refuse_impossible(study)
    fluid.refuse_unknown_states(study)
    study = with_reference(study, given, columns)
    doubts = (*roles.ambiguous_length(study), *entries.ambiguous_percentages(study), *fluid.doubts(study))
    study = replace(study, notes=(*study.notes, *doubts))
    with at(study.label):
        outliers = one_of("outliers", table.get("outliers", "leave out"), ("leave out", "keep"))
        study = replace(study, answer=_answer(study, table.get("answer")), keeps_outliers=outliers == "keep")
    if "handbook" in table:
        study = handbook.with_handbook(study, table["handbook"])
    with at(f"{study.label}: correlation"):
        return replace(study, correlation=_correlations(table, study.quantities))


def _read_toml(path: Path) -> tuple[TomlTable, str]:
    with path.open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise InputError("a study file is at most 1 MB; the readings go in the table that `data` names")
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the study file as UTF-8") from None
    # Text pasted from a web page brings no-break spaces, which TOML refuses.
    text = re.sub(r"\r\n?", "\n", text).replace("\u00a0", " ")
    try:
        return tomllib.loads(text), hashlib.sha256(content).hexdigest()
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}{_toml_advice(path, text, str(error))}") from None


def _toml_advice(path: Path, text: str, error: str) -> str:
    line = re.search(r"at line (\d+)", error)
    if re.search(r'=.*"[^"]*\\', text.split("\n")[int(line[1]) - 1 if line else -1]):
        return f"; {BACKSLASH_ADVICE}"
    advice = f"; to make a study file for a table, run hlcore init {shell_path(path.name)}"
    return "" if path.suffix.lower() == ".toml" else advice


def _as_toml(entry: object) -> object:
    """A study from Python, in the types that a file would give. Any other is checked where it is read."""
    if isinstance(entry, Mapping):
        return {key: _as_toml(value) for key, value in entry.items()}
    if isinstance(entry, (list, tuple, range)):
        return list(map(_as_toml, entry))
    if isinstance(entry, (np.generic, np.ndarray)) and entry.dtype.kind in "biufU":
        return entry.tolist()
    return os.fspath(entry) if isinstance(entry, os.PathLike) else entry


def _unfilled(entry: object, place: str) -> Iterator[str]:
    if isinstance(entry, str) and entry == FILL_IN:
        yield place
    elif isinstance(entry, Mapping):
        for key, item in entry.items():
            yield from _unfilled(item, f"{place}.{key}".strip(".").removeprefix("quantities."))
    elif isinstance(entry, list):
        for item in entry:
            yield from _unfilled(item, place)


def _check_outline(table: TomlTable) -> None:
    if table.get("format", FORMAT) != FORMAT:
        raise InputError(f"its format is {table['format']!r:.20}, and this release reads format {FORMAT}")
    if unfilled := list(_unfilled(table, "")):
        raise InputError(f'replace "FILL IN" with your own values at {", ".join(unfilled)}')
    if not isinstance(table.get("title", ""), str):
        raise InputError("title is text, in quotes")
    named_entries(table, "quantities")
    named_entries(table, "results")


def data_source(entry: object, data: object, folder: Path) -> DataSource:
    with at("data"):
        options = dict(table_with({"file": entry} if isinstance(entry, str) else entry or {}, DATA_KEYS))
        for key, value in options.items():
            if type(value) not in DATA_KEYS[key]:
                kinds = {str: "text", int: "a whole number", dict: "a table", list: "[first, last]"}
                raise InputError(f"{key} is {' or '.join(kinds[kind] for kind in DATA_KEYS[key])}, not {value!r:.60}")
        options.pop("average_by", None)
        file = str(options.pop("file", ""))
        if data is None and not file:
            raise InputError('a quantity names a column, so name the table too, as in data = "readings.csv"')
        if data is None:
            data = named_file(folder, file)
    if isinstance(data, (str, os.PathLike)):
        data = Path(data)
    else:  # arrays have no sheets, lines or encoding
        options = {key: value for key, value in options.items() if key in ("where", "decimal")}
    return DataSource(data, **options)  # type: ignore[arg-type]  # each has a type of DATA_KEYS


def _correlations(table: TomlTable, quantities: Mapping[str, Quantity]) -> dict[tuple[str, str], float]:
    listed = listed_tables(table, "correlation", _MAX_CORRELATIONS)
    pairs = [pair for entry in listed for pair in _correlated(entry, quantities)]
    if len({frozenset(names) for names, _ in pairs}) < len(pairs):
        raise InputError("a pair of errors is given twice")
    return dict(pairs)


def _correlated(entry: object, quantities: Mapping[str, Quantity]) -> list[tuple[tuple[str, str], float]]:
    table = table_with(entry, ("between", "value", "errors"))
    between = table.get("between")
    names = [one_of("quantity", name, quantities) for name in between] if isinstance(between, list) else []
    if len(names) != 2 or names[0] == names[1]:
        raise InputError('between names two quantities, as in between = ["h1", "h2"]')
    value = table.get("value")
    if not entries.is_number(value) or not -1 <= value <= 1:
        raise InputError(f"value is a number from -1 to 1, not {value!r:.60}")

    def errors_of(name: str, part: str) -> list[str]:
        errors = quantities[name].errors
        return [error_name(name, error, errors) for error in errors if error.part == part]

    both = " and ".join(names)
    pairs = []
    for part in [one_of("errors", table["errors"], PARTS)] if "errors" in table else PARTS:
        first, second = (errors_of(name, part) for name in names)
        if first and second:
            if len(first) + len(second) > 2:
                raise InputError(f"{both} can be correlated only if each has one {part} error")
            pairs.append(((first[0], second[0]), value))
    if not pairs:
        raise InputError(f"{both} have no {table.get('errors', 'random or systematic')} errors to pair")
    return pairs


def _answer(study: Study, entry: object) -> str | int | None:
    if entry is None:
        return None
    if isinstance(entry, int) and not isinstance(entry, bool):
        if not 1 <= entry <= len(study.fits):
            raise InputError(f"answer = {entry} names a fit by its number, from 1, and there are {len(study.fits)}")
        return entry
    own, *others = _ANSWERS[study.kind]
    named = one_of(f"answer of a {study.kind}", entry.lower() if isinstance(entry, str) else entry, (own, *others))
    if named == "viscosity" and "viscosity" not in meanings(study.quantities):
        raise InputError('answer = "viscosity" is the dynamic one, so give the density too')
    return None if named == own else named
