"""Opening a source of any kind as grids of cells."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

from hlcore.errors import InputError
from hlcore.lab.table.formats.dataframe import grid_of_arrays
from hlcore.lab.table.formats.delimited_text import split_lines
from hlcore.lab.table.formats.text_encoding import decode_lines
from hlcore.lab.table.formats.workbook import is_workbook, read_sheets
from hlcore.lab.table.grid import MAX_FILE_BYTES, MAX_WORKBOOK_BYTES, Grid, excerpt
from hlcore.lab.table.interface import DataSource, TableCache


def is_file(source: DataSource) -> bool:
    return isinstance(source.data, str | os.PathLike)


def open_grids(source: DataSource, names: Sequence[str], cache: TableCache) -> tuple[dict[str, Grid], str]:
    """The grids that might hold the readings, by sheet name ("" for no sheet), and the data's hash."""
    if not is_file(source):
        # The cache keeps the data alive, so that nothing else can take its id.
        return cache.once(id(source.data), lambda: (source.data, _open_arrays(source.data)))[1]
    telling = tuple(name for name in names if not name.isascii())  # only these help to find the encoding
    return cache.once((source.data, source.sheet, source.encoding, telling), lambda: _open_file(source, names))


def _open_arrays(data: object) -> tuple[dict[str, Grid], str]:
    grid = grid_of_arrays(data)
    text = "".join(ascii(row.cells) for row in grid.rows)
    return {"": grid}, hashlib.sha256(text.encode()).hexdigest()


def _open_file(source: DataSource, names: Sequence[str]) -> tuple[dict[str, Grid], str]:
    path = Path(os.fspath(source.data))  # type: ignore[arg-type]
    label = excerpt(path.name, 255)
    content = _read_bytes(path)
    if is_workbook(content):
        grids = read_sheets(content, label, source.sheet)
    elif source.sheet is not None:
        raise InputError(f"{label} is a text file and has no sheets: leave out the sheet")
    else:
        grids = {"": split_lines(decode_lines(content, label, source.encoding, names), label)}
    return grids, hashlib.sha256(content).hexdigest()


def _read_bytes(path: Path) -> bytes:
    shown = excerpt(str(path), 500)
    try:
        with path.open("rb") as file:
            limit = MAX_WORKBOOK_BYTES if is_workbook(file.peek(4)) else MAX_FILE_BYTES
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{shown} cannot be read ({cause}): check the name of the data file") from None
    if len(content) > limit:
        raise InputError(f"{shown} is over the limit of {limit >> 20} MB: copy the readings to a smaller table")
    return content
