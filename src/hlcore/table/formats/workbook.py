"""The sheets of an xlsx, xls or ods workbook as grids."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hlcore.errors import InputError
from hlcore.table.formats.dataframe import as_cell
from hlcore.table.grid import MAX_UNPACKED_BYTES, Grid, Row, check_size, excerpt, quoted

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_XLSX_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*\s)?r=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^<>]*)>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d+)""")


def is_workbook(content: bytes) -> bool:
    """Judge by the content, since instruments often give a text file the suffix .xls."""
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_sheets(content: bytes, label: str, sheet: str | int | None) -> dict[str, Grid]:
    """The chosen sheet by its name, or every visible one if there is no choice."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _refusing_damage(label):
        if content.startswith(_ZIP):
            _check_packed_size(content, label)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is None:
            names = [
                entry.name
                for entry in book.sheets_metadata
                if entry.typ == SheetTypeEnum.WorkSheet and entry.visible == SheetVisibleEnum.Visible
            ]
        else:
            names = [_sheet_name(book.sheet_names, sheet, label)]
        return {name: _grid(book.get_sheet_by_name(name), f"{label}, sheet {excerpt(name)}") for name in names}


@contextmanager
def _refusing_damage(label: str) -> Iterator[None]:
    try:
        yield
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
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    raise InputError(
        f"{label} has no sheet {quoted(str(sheet))}: "
        f"set sheet to one of {', '.join(map(quoted, names))}, or to its position from 1"
    )


def _grid(sheet: Any, label: str) -> Grid:
    if sheet.end is None:
        return Grid(label, [])
    check_size(label, sheet.end[0] + 1, sheet.end[1] + 1)
    cells = [[as_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    # A number merged down several rows is stored in the first alone, but stands for them all.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(cells) and left < len(cells[top]) and isinstance(cells[top][left], float):
            for row in cells[top + 1 : bottom + 1]:
                row[left] = cells[top][left]
    return Grid(label, [Row(line, row) for line, row in enumerate(cells, 1) if row.count("") < len(row)])


def _check_packed_size(content: bytes, label: str) -> None:
    """Refuse an xlsx or ods file that unpacks to too many bytes or cells.

    Calamine lays a sheet out in full, so one stray cell far down and to the right can exhaust the memory.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{label} unpacks to {unpacked / 2**20:,.0f} MB, "
                f"and the limit is {MAX_UNPACKED_BYTES >> 20} MB: save the sheet with the readings as CSV"
            )
        for name in archive.namelist():
            if name == "xl/workbook.bin":
                raise InputError(f"{label} is a binary (xlsb) workbook: save it as xlsx or CSV")
            if name == "content.xml":
                _check_ods(archive.read(name), label)
            elif name.endswith(".xml") and "worksheets/" in name:
                _check_xlsx(archive.read(name), label)


def _check_xlsx(sheet: bytes, label: str) -> None:
    rows, last_letters = 0, b""
    for cell in _XLSX_FILLED_CELL.finditer(sheet):
        rows = max(rows, int(cell[2]))
        if (len(cell[1]), cell[1]) > (len(last_letters), last_letters):
            last_letters = cell[1]
    columns = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(last_letters[::-1][:7]))
    check_size(label, rows, columns)


def _check_ods(content: bytes, label: str) -> None:
    row = column = widest = 0
    for tag in _ODS_TAG.finditer(content):
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(tag[2])) else 1
        if tag[1] == b"table":
            row = widest = 0
        elif tag[1] == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value-type" in tag[2]:
                widest = max(widest, column)
                check_size(label, row, widest)
