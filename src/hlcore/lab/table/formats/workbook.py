"""The sheets of an xlsx, xls or ods workbook as grids."""

import io
from collections.abc import Sequence
from typing import Any

from hlcore.errors import InputError
from hlcore.lab.table.formats.dataframe import as_cell
from hlcore.lab.table.formats.packed_sizes import Merged, PackedBook
from hlcore.lab.table.grid import Grid, Row, check_size, composed, excerpt, quoted

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    """Judge by the content, since instruments often give a text file the suffix .xls."""
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_sheets(content: bytes, label: str, sheet: str | int | None) -> dict[str, Grid]:
    """The chosen sheet by its name, or every visible one if there is no choice."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        packed = PackedBook(content, label) if content.startswith(_ZIP) else None
        book = CalamineWorkbook.from_filelike(io.BytesIO(packed.content if packed else content))
        if sheet is None:
            names = [
                entry.name
                for entry in book.sheets_metadata
                if entry.typ == SheetTypeEnum.WorkSheet and entry.visible == SheetVisibleEnum.Visible
            ]
        else:
            names = [_sheet_name(book.sheet_names, sheet, label)]
        grids = {}
        for name in names:
            sheet_label = f"{label}, sheet {excerpt(name)}"
            try:
                if packed:
                    packed.check_sheet(name, sheet_label)
                merged = packed.ods_merged.get(name, ()) if packed else ()
                grids[name] = _grid(book.get_sheet_by_name(name), sheet_label, merged)
            except InputError as error:
                grids[name] = Grid(sheet_label, [], refusal=str(error))
        return grids
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise InputError(
            f"{label} cannot be read as a workbook ({excerpt(str(error))}): "
            "save it again as xlsx, ods or CSV, without a password"
        ) from None


def _sheet_name(names: list[str], sheet: str | int, label: str) -> str:
    if isinstance(sheet, str) and sheet.isdecimal() and sheet not in names:
        sheet = int(sheet[:9])
    if isinstance(sheet, int) and 1 <= sheet <= len(names):
        return names[sheet - 1]
    for name in sorted(names, key=lambda name: name != sheet):
        if composed(name).strip().casefold() == composed(str(sheet)).strip().casefold():
            return name
    raise InputError(
        f"{label} has no sheet {quoted(str(sheet))}: "
        f"set sheet to one of {', '.join(map(quoted, names))}, or to its position from 1"
    )


def _grid(sheet: Any, label: str, merged: Sequence[Merged]) -> Grid:
    if sheet.end is None:
        return Grid(label, [])
    check_size(label, sheet.end[0] + 1, sheet.end[1] + 1)
    cells = [[as_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    # A number merged down several rows is stored in the first alone, but stands for them all.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or merged:
        if top < len(cells) and left < len(cells[top]) and isinstance(cells[top][left], float):
            for row in cells[top + 1 : bottom + 1]:
                row[left] = cells[top][left]
    return Grid(label, [Row(line, row) for line, row in enumerate(cells, 1) if row.count("") < len(row)])
