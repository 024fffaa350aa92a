"""Sizing up a zipped workbook before it is loaded.

Calamine lays a sheet out in full, so one stray cell far down and to the right can exhaust the memory.
"""

import io
import re
import zipfile

from hlcore.errors import InputError
from hlcore.table.grid import MAX_UNPACKED_BYTES, check_size

_XLSX_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*\s)?r=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^<>]*)>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d+)""")


def check_packed_size(content: bytes, label: str) -> None:
    """Refuse an xlsx or ods file that unpacks to too many bytes or cells."""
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
