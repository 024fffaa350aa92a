"""The files that `hlcore moody --points` reads."""

import sys
from pathlib import Path
from typing import Any

import hlcore as hl
from hlcore._text import printable, suggestion
from hlcore.errors import InputError
from hlcore.report.moody.points import MoodyPoints
from hlcore.table import ColumnRequest, DataSource, Table, read_readings, read_table

Columns = dict[str, str | int]

_TRIALS = 100_000  # fixes an uncertainty to 0.2 %, which is finer than a bar can show
# The headings that are recognised, in lower case and with only their letters.
_USUAL_NAMES = {
    "re": ("re", "reynolds", "reynoldsnumber"),
    "f": ("f", "fd", "darcy", "darcyf", "fdarcy", "frictionfactor", "darcyfrictionfactor", "lambda", "λ"),
    "re_u": ("reu", "ure", "reynoldsu"),
    "f_u": ("fu", "uf"),
}


def read_points(paths: list[Path], column_options: list[str]) -> list[Any]:
    """A study's result for each .toml file, and `MoodyPoints` for each table."""
    tables = sum(not _is_study(path) for path in paths)
    if len(column_options) not in (0, min(1, tables), tables):
        raise InputError(
            f"--columns goes with the tables among --points, of which there are {tables}: "
            "give it once for all of them, or once for each"
        )
    chosen = [_parse_columns(text) for text in column_options]
    each = iter(chosen if len(chosen) == tables else (chosen or [{}]) * tables)
    return [_run_study(path) if _is_study(path) else _read_table(path, next(each)) for path in paths]


def _is_study(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def _tell(notes: Any) -> None:
    for note in notes:
        print(f"warning: {printable(note.message)}", file=sys.stderr)


def _run_study(path: Path) -> Any:
    result = hl.run_study(path, trials=_TRIALS, seed=0)
    if result.kind != "pipe":
        raise InputError(f"--points: {path} is a {result.kind} study, which gives K and no friction factor")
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
    columns: Columns = {}
    for key, names in _USUAL_NAMES.items():
        found = []
        for heading in table.headings:
            # Brackets that hold no unit are part of the name, as in u(f).
            name = heading.name if heading.unit else heading.text
            if "".join(filter(str.isalpha, name.lower())) in names:
                found.append(heading.position)
        if len(found) == 1:
            columns[key] = found[0]
    return columns


def _read_table(path: Path, chosen: Columns) -> MoodyPoints:
    source = DataSource(path)
    table = read_table(source, [column for column in chosen.values() if isinstance(column, str)])
    columns = _recognised(table) | chosen
    if "re" not in columns or "f" not in columns:
        raise InputError(
            f'{table.label}: say which columns hold Re and Darcy f, by name or position, as in --columns "re=3,f=1"'
        )
    requests = {key: ColumnRequest((column,), ("dimensionless",)) for key, column in columns.items()}
    readings = read_readings(source, requests)
    if readings.columns["re"].names == readings.columns["f"].names:
        raise InputError(f"--columns: Re and f would both be read from one column of {table.label}")
    _tell(readings.notes)
    values = {key: column.values[:, 0] for key, column in readings.columns.items()}
    for key in ("re", "f"):
        if f"{key}_u" in values and readings.columns[f"{key}_u"].unit.scale == 0.01:  # per cent of the value
            values[f"{key}_u"] = values[f"{key}_u"] * abs(values[key])
    return MoodyPoints(**values, label=path.stem)
