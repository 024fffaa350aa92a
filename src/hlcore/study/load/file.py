"""Reading a study file, and checking that it describes one whole experiment."""

import codecs
import difflib
import hashlib
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hlcore._support.notes import Note, at
from hlcore._support.text import suggestion
from hlcore.errors import InputError
from hlcore.formula.parser import RESERVED
from hlcore.program.expression import names_in
from hlcore.study.definition import (
    LOSS,
    PARTS,
    RESULT_DIMENSIONS,
    ROLES,
    Formula,
    Quantity,
    Study,
    error_name,
    in_role,
    read_by_density,
    row_outputs,
)
from hlcore.study.load import entries, error_columns, formulas, handbook
from hlcore.study.load.entries import one_of, table_with
from hlcore.study.prepare import fluid as fluid_checks
from hlcore.study.prepare import rows
from hlcore.study.quantities.meanings import evaluated
from hlcore.table import DataSource, Readings, read_readings
from hlcore.units import parse_unit

FORMAT = 1
MAX_FITS = 50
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
NEEDS = {
    "flow": ("flow", "volume + time", "mass + time", "tank_area + rise + time", "velocity"),
    "head": (
        "h1 + h2",
        "head_loss",
        "pressure_drop",
        "deflection + gauge_density",
        "h1 + h2 + gauge_density",
        "head_loss + gauge_density",
    ),
    "fluid": ("temperature", "density + viscosity", "kinematic_viscosity", "kinematic_viscosity + density"),
    "bore": ("diameter", "width + height", "diameter + inner_diameter"),
}

StudySource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class StudyFile:
    table: Mapping[str, Any]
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
        content, digest = _read_toml(path) if path else (source, None)
        table = table_with(content, KEYS)
        _check_outline(table)
    return StudyFile(table, label, path, digest)


def build_study(file: StudyFile, data: Any, read: Callable[..., Readings] = read_readings) -> Study:
    """One experiment. `read(source, requests, labels)` gives its readings, which may be a part of a table's."""
    table, label, path, digest = file.table, file.label, file.path, file.sha256
    with at(label):
        kind = one_of("kind", table.get("kind"), LOSS)
        given = {}
        for name, entry in table.get("quantities", {}).items():
            with at(name):
                given[name] = entries.quantity_table(entry)
        of_quantities = formulas.parsed({name: entry["formula"] for name, entry in given.items() if "formula" in entry})
        with at("results"):
            of_results = formulas.parsed(table.get("results", {}))
        in_use = _roles_in_use(kind, given, of_quantities, of_results)
        requests = {}
        for name, entry in given.items():
            with at(name):
                if "column" in entry:
                    requests[name] = entries.column_request(name, entry)
                requests |= error_columns.requests(name, entry)
        origin = data_source(table.get("data"), data, file.folder) if requests else None
        average_by = table["data"].get("average_by") if isinstance(table.get("data"), Mapping) else None
    readings = read(origin, requests, [] if average_by is None else [average_by]) if origin else None
    if readings:
        given = {name: error_columns.filled_in(name, entry, readings.columns) for name, entry in given.items()}
    with at(label):
        quantities = {}
        for name, entry in given.items():
            if name in of_quantities:
                quantity = Quantity(np.asarray(np.nan), parse_unit(""), formula=of_quantities[name])
            else:
                with at(name):
                    quantity = entries.quantity(name, entry, readings.columns.get(name) if readings else None)
            quantities[name] = replace(quantity, only_in_formulas=name not in in_use)
        fluid, quantities = fluid_checks.named(table.get("fluid"), quantities)
        quantities = evaluated(formulas.with_units(quantities, given))
        outputs = row_outputs(kind, quantities, handbook="handbook" in table)
        with at("results"):
            results = formulas.own_results(of_results, quantities, (*outputs, *["cv"] * ("kv" in outputs)))
        fits = []
        for number, entry in enumerate(listed_tables(table, "fit", MAX_FITS), 1):
            with at(f"fit {number}"):
                fits.append(entries.fit_request(number, entry, (*outputs, *results), LOSS[kind]))
        files = tuple(each for each in (path, origin and origin.data) if isinstance(each, Path))
        title, one_row = file.title, np.array([1])
        notes = tuple(_unused(kind, quantities))
        study = Study(title, kind, quantities, {}, tuple(fits), one_row, one_row, notes, label, "", digest, None, files)
        _check_density(study)
    if readings:
        study = replace(study, data_label=readings.label, data_sha256=readings.sha256)
        study = rows.with_rows(study, readings, average_by)
    rows.refuse_impossible(study)
    study = replace(study, fluid=fluid, results=results)
    fluid_checks.refuse_unknown_states(study)
    study = replace(study, notes=(*study.notes, *_ambiguous_length(study), *fluid_checks.doubts(study)))
    if "handbook" in table:
        study = handbook.with_handbook(study, table["handbook"])
    with at(f"{label}: correlation"):
        pairs = [
            pair for entry in listed_tables(table, "correlation", 200) for pair in _correlated(entry, study.quantities)
        ]
        if len({frozenset(names) for names, _ in pairs}) < len(pairs):
            raise InputError("a pair of errors is given twice")
    return replace(study, correlation=dict(pairs), data_replaced=data is not None and origin is not None)


def _read_toml(path: Path) -> tuple[dict[str, Any], str]:
    with path.open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise InputError("a study file is at most 1 MB; the readings go in the table that `data` names")
    try:
        text = content.decode(
            "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
        )
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the study file as UTF-8") from None
    try:
        # Text pasted from a web page brings no-break spaces, which TOML refuses.
        return tomllib.loads(re.sub(r"\r\n?", "\n", text).replace("\u00a0", " ")), hashlib.sha256(content).hexdigest()
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = (
            "" if path.suffix.lower() == ".toml" else f"; to make a study file for a table, run hlcore init {path.name}"
        )
        raise InputError(f"this is not valid TOML: {error}{hint}") from None


def _unfilled(entry: Any, place: str) -> Iterator[str]:
    if isinstance(entry, str) and entry == "FILL IN":
        yield place
    elif isinstance(entry, (Mapping, list)):
        for key, item in entry.items() if isinstance(entry, Mapping) else (("", item) for item in entry):
            yield from _unfilled(item, f"{place}.{key}".strip(".").removeprefix("quantities."))


def _check_outline(table: Mapping[str, Any]) -> None:
    if table.get("format", FORMAT) != FORMAT:
        raise InputError(f"its format is {table['format']!r:.20}, and this release reads format {FORMAT}")
    if unfilled := list(_unfilled(table, "")):
        raise InputError(f'replace "FILL IN" with your own values at {", ".join(unfilled)}')
    if not isinstance(table.get("title", ""), str):
        raise InputError("title is text, in quotes")
    check_names(table)


def check_names(table: Mapping[str, Any]) -> None:
    for key in ("quantities", "results"):
        if not isinstance(table.get(key, {}), Mapping) or not all(isinstance(name, str) for name in table.get(key, {})):
            raise InputError(f"{key}: a table of names is needed, under [{key}], not {table[key]!r:.60}")


def _roles_in_use(
    kind: str, given: Mapping[str, Any], of_quantities: Mapping[str, Formula], of_results: Mapping[str, Formula]
) -> set[str]:
    """Check that the quantities give a flow, a head, a fluid and a bore, each in one way. The rest serve formulas."""
    uses = {name: set(names_in(formula.expression)) for name, formula in of_quantities.items()}
    used = set().union(*uses.values(), *(names_in(formula.expression) for formula in of_results.values()))
    known = [*ROLES, *used]
    for name in (name for name in given if name not in known):
        if name in RESERVED:
            raise InputError(f"quantities: {name} has its own meaning in a formula; choose another name")
        # A slip in the formula that was meant to use it is the likelier fault.
        for user, names in uses.items():
            for slip in difflib.get_close_matches(name, names - given.keys() - ROLES.keys(), n=1):
                raise InputError(f"{user}: unknown name {slip!r:.60} in the formula; did you mean {name!r}?")
        if not used - given.keys() - ROLES.keys() - RESULT_DIMENSIONS.keys() - of_results.keys():
            unused = ", which no formula uses" * bool(used)
            raise InputError(f"quantities: unknown key {name!r:.60}{unused}; {suggestion(name, ROLES)}")
    names = given.keys() & ROLES.keys()
    for need, ways in NEEDS.items():
        choices = [set(way.split(" + ")) for way in ways]
        found = names & set().union(*choices)
        possible = [found] if found in choices else [way for way in choices if found - used <= way <= found]
        if len(possible) > 1:  # as when the flow is a formula of the volume and the time
            possible = [way for way in possible if found - way <= _used_by(way, uses)]
        if len(possible) != 1:
            has = f"it has {', '.join(sorted(found))}" if found else "it has none"
            raise InputError(f"for the {need}, [quantities] needs just one of: {'; '.join(ways)}. Here {has}")
        names -= found - possible[0]
    if kind == "pipe" and "length" not in names:
        raise InputError("a pipe needs the length between its taps in [quantities]")
    if kind == "pipe" and (extra := names & {"count", "outlet_diameter", "outlet_length"}):
        raise InputError(f'{", ".join(sorted(extra))} goes with kind = "fitting", not with a pipe')
    return names


def _used_by(names: set[str], uses: Mapping[str, set[str]]) -> set[str]:
    reached = set(names)
    while more := set().union(*(uses.get(name, ()) for name in reached)) - reached:
        reached |= more
    return reached


def data_source(entry: Any, data: Any, folder: Path) -> DataSource:
    with at("data"):
        options = dict(table_with({"file": entry} if isinstance(entry, str) else entry or {}, DATA_KEYS))
        for key, value in options.items():
            if type(value) not in DATA_KEYS[key]:
                kinds = {str: "text", int: "a whole number", dict: "a table", list: "[first, last]"}
                raise InputError(f"{key} is {' or '.join(kinds[kind] for kind in DATA_KEYS[key])}, not {value!r:.60}")
        options.pop("average_by", None)
        file = options.pop("file", None)
        if data is None and not file:
            raise InputError('a quantity names a column, so name the table too, as in data = "readings.csv"')
    if data is None or isinstance(data, (str, os.PathLike)):
        return DataSource(folder / file.replace("\\", "/") if data is None else Path(data), **options)
    return DataSource(data, where=options.get("where"), decimal=options.get("decimal"))


def listed_tables(table: Mapping[str, Any], key: str, most: int) -> list[Any]:
    listed = table.get(key, [])
    if not isinstance(listed, list) or len(listed) > most:
        raise InputError(f"write each {key} under its own [[{key}]], with two brackets; a study takes up to {most}")
    return listed


def _unused(kind: str, quantities: Mapping[str, Quantity]) -> Iterator[Note]:
    if kind == "fitting" and "roughness" in quantities and not quantities.keys() & {"length", "outlet_length"}:
        yield Note("unused-quantity", "roughness has no effect without the length of straight pipe between the taps")


def _ambiguous_length(study: Study) -> Iterator[Note]:
    given = study.quantities
    if given.keys() & {"length", "outlet_diameter", "outlet_length"} != {"length", "outlet_diameter"}:
        return
    if "diameter" not in given or not np.allclose(given["diameter"].values, given["outlet_diameter"].values, 1e-9, 0):
        yield Note(
            "length-ambiguous",
            "the bore changes between the taps, and all of length is taken to be at the inlet's. Give the part that "
            'is at the outlet\'s bore as outlet_length, and only the rest as length; outlet_length = "0 m" if none is',
        )


def _check_density(study: Study) -> None:
    if not (in_use := set(in_role(study.quantities))) & {"density", "temperature"}:
        needing = read_by_density(study) | in_use & {
            "mass",
            "deflection" if "deflection" in in_use else "gauge_density",
        }
        if needing:
            raise InputError(f"{', '.join(sorted(needing))}, as given, needs the fluid's density too; add density")


def _correlated(entry: Any, quantities: Mapping[str, Quantity]) -> list[tuple[tuple[str, str], float]]:
    table = table_with(entry, ("between", "value", "errors"))
    names, value = table.get("between"), table.get("value")
    names = [one_of("quantity", name, quantities) for name in names] if isinstance(names, list) else []
    if len(names) != 2 or names[0] == names[1]:
        raise InputError('between names two quantities, as in between = ["h1", "h2"]')
    if not entries.is_number(value) or not -1 <= value <= 1:  # type: ignore[operator]
        raise InputError(f"value is a number from -1 to 1, not {value!r:.60}")
    errors = [quantities[name].errors for name in names]
    pairs = []
    for part in [one_of("errors", table["errors"], PARTS)] if "errors" in table else PARTS:
        first, second = ([error for error in stated if error.part == part] for stated in errors)
        if first and second:
            if len(first) + len(second) > 2:
                raise InputError(f"{names[0]} and {names[1]} can be correlated only if each has one {part} error")
            pairs.append(
                ((error_name(names[0], first[0], errors[0]), error_name(names[1], second[0], errors[1])), value)
            )
    if not pairs:
        raise InputError(
            f"{names[0]} and {names[1]} have no {table.get('errors', 'random or systematic')} errors to pair"
        )
    return pairs  # type: ignore[return-value]
