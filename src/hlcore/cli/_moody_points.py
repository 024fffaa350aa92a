"""The files that `hlcore moody --points` reads."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import hlcore as hl
from hlcore._support.arrays import Floats
from hlcore._support.notes import Note, at
from hlcore._support.text import printable, suggestion
from hlcore.errors import InputError
from hlcore.lab.table import ColumnRequest, DataSource, Heading, Table, read_readings, read_table
from hlcore.lab.table.columns.selection import find_column
from hlcore.moody.conventions import (
    CONVENTIONS,
    converted,
    is_far_below,
    is_like_a_pipe,
    likely_conventions,
    parse_conventions,
)
from hlcore.moody.points import MoodyPoints

Columns = dict[str, str | int]

_TRIALS = 100_000  # fixes an uncertainty to 0.2 %, which is finer than a bar can show
# The headings that are recognised, in lower case and with only their letters.
_USUAL_NAMES = {
    "re": ("re", "reynolds", "reynoldsnumber"),
    "f": (
        "f",
        "fd",
        "darcy",
        "darcyf",
        "fdarcy",
        "frictionfactor",
        "frictioncoefficient",
        "darcyfrictionfactor",
        "lambda",
        "λ",
    ),
    "re_u": ("reu", "ure", "reynoldsu"),
    "f_u": ("fu", "uf"),
}
# Words that say in what form a column is. The name of its quantity is what remains.
_FORM = re.compile(r"^(?:log|lg|ln)|fanning|^c(?=f$)|(?:τ|tau|r)[wo]?(?:ρ|rho)[vu]$")
# Headings that name a kind of f, without their spaces, brackets and the like. τ / (½ ρV²) is Fanning's.
_NAMED_KINDS = {
    "fanning": re.compile(r"fanning|(?<![a-z])cf(?![a-z])|(?:τ|tau)[w0o]?/(?:½|0[.,]5|1/2)|^2(?:τ|tau)|[vu][2²]/2$"),
    "shear": re.compile(r"^(?:(?:τ|tau|r)[w0o]?/(?:ρ|rho)[vu][2²]|[fλ]/8)-?$"),
}


def read_points(paths: list[Path], column_options: list[str], convention_options: Sequence[str] = ()) -> list[Any]:
    """A study's result for each .toml file, and `MoodyPoints` for each table."""
    tables = sum(not _is_study(path) for path in paths)
    columns = _for_each("--columns", [_parse_columns(text) for text in column_options], tables)
    with at("--points-are"):
        words = [parse_conventions(text) for text in convention_options]
    conventions = _for_each("--points-are", words, tables)
    each = zip(columns, conventions, strict=True)
    return [_run_study(path) if _is_study(path) else _read_table(path, *next(each)) for path in paths]


def _for_each(flag: str, given: list[Any], tables: int) -> list[Any]:
    if len(given) not in (0, min(1, tables), tables):
        raise InputError(
            f"{flag} goes with the tables among --points, of which there are {tables}: "
            "give it once for all of them, or once for each"
        )
    return given if len(given) == tables else (given or [None]) * tables


def _is_study(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def _tell(notes: Any) -> None:
    for note in notes:
        print(f"warning: {printable(note.message)}", file=sys.stderr)


def _run_study(path: Path) -> Any:
    result = hl.run_study(path, trials=_TRIALS, seed=0)
    if not (pipes := [each for each in result.specimens.values() or [result] if each.kind == "pipe"]):
        raise InputError(f"--points: {path} is a fitting study, which gives K and no friction factor")
    for statement in dict.fromkeys(each.fluid.statement for each in pipes):
        print(printable(f"{path.name}: {statement}"))
    _tell(result.warnings)
    return result


def _parse_columns(text: str) -> Columns:
    columns: Columns = {}
    for part in text.split(","):
        key, _, column = (word.strip() for word in part.partition("="))
        key = key.lower()
        if not column or key in columns:
            raise InputError(f'--columns "{text}": name each column once, as in "re=3,f=1" or "f=lambda,f_u=sd"')
        if key not in _USUAL_NAMES:
            raise InputError(f"--columns: {key!r} is not known; {suggestion(key, _USUAL_NAMES)}")
        columns[key] = int(column) if column.isdecimal() else column
    return columns


def _recognised(table: Table) -> Columns:
    if table.header is None:
        # With a third column there is no telling which is which.
        return {"re": 1, "f": 2} if len(table.headings) == 2 else {}
    # Brackets that hold no unit of a plain number are part of the name, as in u(f) or log(f).
    letters = {h.position: "".join(filter(str.isalpha, _name(h).lower())) for h in table.headings}
    columns: Columns = {}
    for key, names in _USUAL_NAMES.items():
        found = [position for position, name in letters.items() if name in names] or [
            position for position, name in letters.items() if name and (_FORM.sub("", name) or "f") in names
        ]
        if len(found) == 1:
            columns[key] = found[0]
    return columns


def _name(heading: Heading) -> str:
    return heading.name if heading.unit and heading.unit.dimension == "dimensionless" else heading.text


def _read_table(path: Path, chosen: Columns | None, conventions: list[str] | None) -> MoodyPoints:
    chosen = chosen or {}
    source = DataSource(path)
    table = read_table(source, [column for column in chosen.values() if isinstance(column, str)])
    columns = _recognised(table) | chosen
    if "re" not in columns or "f" not in columns:
        raise InputError(
            f'{table.label}: say which columns hold Re and Darcy f, by name or position, as in --columns "re=3,f=1"'
        )
    # The f of "log(f)" is no Fahrenheit.
    headings = {key: find_column(table, column) for key, column in columns.items()}
    requests = {
        key: ColumnRequest((columns[key],), ("dimensionless",), ignore_header_unit=h.unit_text in ("f", "F"))
        for key, h in headings.items()
    }
    readings = read_readings(source, requests)
    if headings["re"] == headings["f"]:
        raise InputError(f"--columns: Re and f would both be read from one column of {table.label}")
    _tell(readings.notes)
    values = {key: column.values[:, 0] for key, column in readings.columns.items()}
    written = values["re"], values["f"]
    for key in ("re", "f"):
        u = values.get(f"{key}_u", np.zeros(1))
        values[key], converted_u = converted(key, values[key], u, conventions or ())
        if f"{key}_u" in values:
            is_per_cent = readings.columns[f"{key}_u"].unit.scale == 0.01  # of the value
            values[f"{key}_u"] = u * abs(values[key]) if is_per_cent else converted_u
    if conventions != ["darcy"] and (doubt := _doubt(written, (values["re"], values["f"]), headings, conventions)):
        _tell([Note("implausible", f"{table.label}: {doubt}")])
    return MoodyPoints(values["re"], values["f"], re_u=values.get("re_u"), f_u=values.get("f_u"), label=path.stem)


def _doubt(
    written: tuple[Floats, Floats], drawn: tuple[Floats, Floats], headings: dict[str, Heading], given: list[str] | None
) -> str | None:
    """Why the points may not be Re and Darcy's f, with the option that would mend it."""
    heading = re.sub(r"[\s_*·^()\[\]{}$\\]", "", headings["f"].text.lower())
    named = next((word for word, pattern in _NAMED_KINDS.items() if pattern.search(heading)), None)
    if is_like_a_pipe(*drawn):
        if named is None or named in (given or ()):
            return None
        return f"the heading says that the table holds {CONVENTIONS[named].meaning}: use --points-are {named}"
    fault = "the points are far from any pipe's friction"
    if is_like_a_pipe(*written[::-1]):
        swapped = f"re={headings['f'].position},f={headings['re'].position}"
        return f'{fault}. Re and f may be swapped: if so, use --columns "{swapped}"'
    # A rough or corrugated pipe may lie above the chart, but not by as much as 100 f does.
    if not is_far_below(*drawn) and np.median(drawn[1]) < 1:
        return None
    if not (likely := likely_conventions(*written)):
        return f"{fault}: check that the columns hold Re and Darcy's f, and see --columns and --points-are"
    likely = [words for words in likely if named in words] or likely
    return f"{fault}. The table seems to hold {'. Or it holds '.join(_advice(words or ['darcy']) for words in likely)}"


def _advice(words: list[str]) -> str:
    meaning = ", with ".join(CONVENTIONS[word].meaning for word in words)
    return f"{meaning}: if so, use --points-are {','.join(words)}"
