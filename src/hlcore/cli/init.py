"""`hlcore init`: a first study file for a table."""

import os
from pathlib import Path
from typing import Annotated, Literal

import typer

from hlcore._support.files import atomic_path
from hlcore._support.text import printable, shell_path
from hlcore.cli.console import warn
from hlcore.errors import InputError


def init(
    data: Annotated[Path, typer.Argument(help="The table of readings: text, xlsx, xls or ods.")],
    out: Annotated[Path | None, typer.Option(help="The study file to write.  [default: beside DATA]")] = None,
    kind: Annotated[
        Literal["fitting", "pipe"] | None,
        typer.Option(help="A fitting gives K, a pipe the friction factor.  [default: left to fill in]"),
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="A workbook's sheet, by name or position from 1.")] = None,
    header_row: Annotated[int | None, typer.Option(min=0, help="The line with the names; 0 if none.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The text's encoding, if names come out garbled.")] = None,
) -> None:
    """Write a commented study file for a table of readings, marking what is left to fill in."""
    from hlcore.lab.starter.template import FILL_IN, study_template
    from hlcore.lab.table import DataSource, read_table

    table = read_table(DataSource(data, sheet=sheet, header_row=header_row, encoding=encoding))
    warn(*(note.message for note in table.notes))
    target = out or data.with_suffix(".toml")
    options = {"sheet": table.sheet or None, "header_row": header_row, "encoding": encoding}
    entry: dict[str, str | int] = {"file": _path_from(target.parent, data)}
    entry |= {key: value for key, value in options.items() if value is not None}
    _write_new(target, study_template(table, title=data.stem, kind=kind, data=entry))
    command = f"hlcore study {shell_path(str(target))}"
    print(printable(f"Wrote {target}. Check it, replace every {FILL_IN}, then run: {command}"))


def _path_from(folder: Path, data: Path) -> str:
    # Folders are resolved so that ".." holds through links, but the data keeps the name it was given.
    data = data.parent.resolve() / data.name
    try:
        return Path(os.path.relpath(data, folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return data.as_posix()


def _write_new(target: Path, text: str) -> None:
    with atomic_path(target) as draft:
        draft.write_text(text, encoding="utf-8")
        try:
            target.touch(exist_ok=False)  # claims the name in one step, so no other process can take it meanwhile
        except FileExistsError:
            raise InputError(f"{target} already exists and is left as it is: name a new file with --out") from None
