"""The files that `hlcore moody --points` reads."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import hlcore as hl
from hlcore._support.notes import at
from hlcore._support.text import printable, suggestion
from hlcore.cli.console import warn
from hlcore.cli.options import assignments, one_for_each
from hlcore.errors import InputError
from hlcore.lab.table import ColumnRequest, DataSource, Heading, Table, read_readings, read_table
from hlcore.lab.table.columns.selection import find_column
from hlcore.moody.conventions import (
    CONVENTIONS,
    Points,
    converted,
    is_far_below,
    is_like_a_pipe,
    likely_conventions,
    parse_conventions,
)
from hlcore.moody.points import MoodyPoints, as_sets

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


def read_points(paths: list[Path], columns: Sequence[str], conventions: Sequence[str] = ()) -> list[MoodyPoints]:
    """A set of points for each table, and for each pipe of a study file."""
    tables = [path for path in paths if path.suffix.lower() != ".toml"]
    with at("--points-are"):
        words = [parse_conventions(text) for text in conventions]
    options = zip(
        one_for_each("--columns", [_parse_columns(text) for text in columns], len(tables), "the tables among --points"),
        one_for_each("--points-are", words, len(tables), "the tables among --points"),
        strict=True,
    )
    return as_sets([_read_table(path, *next(options)) if path in tables else _run_study(path) for path in paths])


def restyled(
    sets: list[MoodyPoints], labels: list[str] | None, colours: list[str] | None, markers: list[str] | None
) -> list[MoodyPoints]:
    return [
        replace(each, label=label or each.label, color=colour, marker=marker)
        for each, label, colour, marker in zip(
            sets,
            one_for_each("--points-label", labels or [], len(sets), "the sets of --points", may_share=False),
            one_for_each("--color", colours or [], len(sets), "the sets of --points"),
            one_for_each("--marker", markers or [], len(sets), "the sets of --points"),
            strict=True,
        )
    ]


def _run_study(path: Path) -> Any:
    result = hl.run_study(path, trials=_TRIALS, seed=0)
    if not (pipes := [each for each in result.specimens.values() or [result] if each.kind == "pipe"]):
        raise InputError(f"--points: {path} is a fitting study, which gives K and no friction factor")
    for statement in dict.fromkeys(each.fluid.statement for each in pipes):
        print(printable(f"{path.name}: {statement}"))
    warn(*(note.message for note in result.warnings))
    return result


def _parse_columns(text: str) -> Columns:
    parts = [re.sub("^[^=]*", lambda key: key[0].lower(), part) for part in text.split(",")]
    columns = assignments("--columns", parts, "re=3,f=1")
    for key in columns:
        if key not in _USUAL_NAMES:
            raise InputError(f"--columns: {key!r} is not known; {suggestion(key, _USUAL_NAMES)}")
    return {key: int(column) if column.isdecimal() else column for key, column in columns.items()}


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
    warn(*(note.message for note in readings.notes))
    written = {key: column.values[:, 0] for key, column in readings.columns.items()}
    values = converted(written, conventions or ())
    for key in ("re_u", "f_u"):
        if key in values and readings.columns[key].unit.scale == 0.01:  # in per cent of the value
            values[key] = written[key] * abs(values[key.removesuffix("_u")])
    if conventions != ["darcy"] and (doubt := _doubt(written, values, headings, conventions or ())):
        warn(f"{table.label}: {doubt}")
    return MoodyPoints(values["re"], values["f"], re_u=values.get("re_u"), f_u=values.get("f_u"), label=path.stem)


def _doubt(written: Points, drawn: Points, headings: dict[str, Heading], given: Sequence[str]) -> str | None:
    """Why the points may not be Re and Darcy's f, with the option that would mend it."""
    heading = re.sub(r"[\s_*·^()\[\]{}$\\]", "", headings["f"].text.lower())
    named = next((word for word, pattern in _NAMED_KINDS.items() if pattern.search(heading)), None)
    if is_like_a_pipe(drawn):
        if named is None or named in given:
            return None
        return f"the heading says that the table holds {CONVENTIONS[named].meaning}: use --points-are {named}"
    fault = "the points are far from any pipe's friction"
    if is_like_a_pipe({"re": written["f"], "f": written["re"]}):
        swapped = f"re={headings['f'].position},f={headings['re'].position}"
        return f'{fault}. Re and f may be swapped: if so, use --columns "{swapped}"'
    # A rough or corrugated pipe may lie above the chart, but not by as much as 100 f does.
    if not is_far_below(drawn) and np.median(drawn["f"]) < 1:
        return None
    if not (likely := likely_conventions(written)):
        return f"{fault}: check that the columns hold Re and Darcy's f, and see --columns and --points-are"
    likely = [words for words in likely if named in words] or likely
    return f"{fault}. The table seems to hold {'. Or it holds '.join(_advice(words or ['darcy']) for words in likely)}"


def _advice(words: list[str]) -> str:
    meaning = ", with ".join(CONVENTIONS[word].meaning for word in words)
    return f"{meaning}: if so, use --points-are {','.join(words)}"
