"""Measuring the sheets of an xlsx or ods file before they are loaded, and finding the cells that an ods merges.

Calamine lays a sheet out in full, so one stray cell far down and to the right can exhaust the memory.
"""

import html
import io
import re
import zipfile
from pathlib import PurePosixPath

from hlcore.errors import InputError
from hlcore.lab.table.grid import MAX_UNPACKED_BYTES, check_size

_XLSX_NO_VALUE = rb"\s*(?:<(?:\w+:)?v\s*(?:/>|></(?:\w+:)?v>)\s*)?</(?:\w+:)?c>"
_XLSX_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?:[^<>]*\s)?r=["']([A-Z]+)(\d+)["'][^<>]*(?<!/)>(?!%b)""" % _XLSX_NO_VALUE
)
_XLSX_LOADED_AT_ONCE = ("sharedstrings.xml", "styles.xml", "workbook.xml", "workbook.xml.rels")
_ATTRIBUTES = rb"""((?:\s+[\w:.-]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*"""
_ATTRIBUTE = re.compile(rb"""([\w.-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_ODS_SHEET = re.compile(rb"<table:table" + _ATTRIBUTES + rb">")
_ODS_TAG = re.compile(rb"<table:(table-row|table-cell|covered-table-cell)(?=[\s/>])([^<>]*)>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d+)""")
_ODS_SPAN = re.compile(rb"""number-rows-spanned=["'](\d+)""")

Merged = tuple[tuple[int, int], tuple[int, int]]  # the row and column of two corners, from 0


class PackedBook:
    """A zipped workbook. Its `content` is safe to open, and a sheet is safe to load once it has been checked."""

    def __init__(self, content: bytes, label: str) -> None:
        self.content = content
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self._ods_sizes: dict[str, tuple[int, int]] = {}
        self.ods_merged: dict[str, list[Merged]] = {}  # by sheet, since calamine gives none
        members = self._archive.namelist()
        if "xl/workbook.bin" in members:
            raise InputError(f"{label} is a binary (xlsb) workbook: save it as xlsx or CSV")
        self._is_ods = "content.xml" in members
        if self._is_ods:
            self._check_bytes(members, label)
            self._empty_huge_ods_sheets()
        else:
            self._check_bytes([name for name in members if name.lower().endswith(_XLSX_LOADED_AT_ONCE)], label)

    def check_sheet(self, name: str, label: str) -> None:
        """Refuse a sheet that unpacks to too many bytes or cells."""
        if self._is_ods:
            check_size(label, *self._ods_sizes.get(name, (0, 0)))
            return
        members = self._xlsx_members(name)
        self._check_bytes(members, label)
        for member in members:
            check_size(label, *_xlsx_size(self._archive.read(member)))

    def _check_bytes(self, members: list[str], label: str) -> None:
        unpacked = sum(self._archive.getinfo(member).file_size for member in members)
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{label} unpacks to {unpacked / 2**20:,.0f} MB, "
                f"and the limit is {MAX_UNPACKED_BYTES >> 20} MB: save the sheet with the readings as CSV"
            )

    def _xlsx_members(self, sheet: str) -> list[str]:
        """The part that holds a sheet, or every part that might if the workbook's index does not say."""
        ids = {tag.get("id") for tag in self._tags("workbook.xml", b"sheet") if tag.get("name") == sheet}
        links = self._tags("workbook.xml.rels", b"Relationship")
        files = {PurePosixPath(link.get("Target", "")).name.lower() for link in links if link.get("Id") in ids}
        members = self._archive.namelist()
        found = [name for name in members if PurePosixPath(name).name.lower() in files]
        return found or [name for name in members if name.endswith(".xml")]

    def _tags(self, file: str, tag: bytes) -> list[dict[str, str]]:
        parts = (self._archive.read(name) for name in self._archive.namelist() if name.lower().endswith(file))
        return [_attributes(found) for part in parts for found in re.findall(rb"<(?:\w+:)?" + tag + _ATTRIBUTES, part)]

    def _empty_huge_ods_sheets(self) -> None:
        """Calamine loads every sheet of an ods file on opening it, so it is given a copy without the huge ones."""
        xml = self._archive.read("content.xml")
        pieces, copied = [], 0
        for sheet in _ODS_SHEET.finditer(xml):
            end = xml.find(b"</table:table>", sheet.end()) % (len(xml) + 1)
            name = _attributes(sheet[1]).get("name", "")
            size, self.ods_merged[name] = _ods_outline(xml[sheet.end() : end])
            self._ods_sizes[name] = size
            try:
                check_size("", *size)
            except InputError:
                pieces.append(xml[copied : sheet.end()])
                copied = end
        if pieces:
            copy = io.BytesIO()
            with zipfile.ZipFile(copy, "w") as archive:
                for name in self._archive.namelist():
                    part = b"".join([*pieces, xml[copied:]]) if name == "content.xml" else self._archive.read(name)
                    archive.writestr(name, part)
            self.content = copy.getvalue()


def _attributes(tag: bytes) -> dict[str, str]:
    """By their names without the namespace."""
    found = _ATTRIBUTE.findall(tag)
    return {name.decode(): html.unescape((double or single).decode(errors="replace")) for name, double, single in found}


def _xlsx_size(sheet: bytes) -> tuple[int, int]:
    rows, last_letters = 0, b""
    for cell in _XLSX_FILLED_CELL.finditer(sheet):
        rows = max(rows, int(cell[2]))
        if (len(cell[1]), cell[1]) > (len(last_letters), last_letters):
            last_letters = cell[1]
    return rows, sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(last_letters[::-1][:7]))


def _ods_outline(sheet: bytes) -> tuple[tuple[int, int], list[Merged]]:
    """The rows and columns that are filled, and the cells that are merged downwards."""
    merged = []
    row = column = rows = columns = 0
    for tag in _ODS_TAG.finditer(sheet):
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(tag[2])) else 1
        if tag[1] == b"table-row":
            row, column = row + repeats, 0
        else:
            if span := _ODS_SPAN.search(tag[2]):
                merged.append(((row - 1, column), (row - 2 + int(span[1]), column)))
            column += repeats
            if b"value-type" in tag[2]:
                rows, columns = row, max(columns, column)
    return (rows, columns), merged
