"""Text that instruments write in a form of their own: named values on each line, and LabVIEW's segments."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from hlcore.lab.table.cell_kinds import is_numeric
from hlcore.lab.table.grid import Cell, Grid, Row, check_size
from hlcore.lab.table.names_and_units import is_unit

# A name is all the words since a separator, or else the one word since a space, with any unit in brackets.
_NAME = re.compile(
    r"(?:^|(?<=[,;|\t])) {0,9}([^\W\d][^:=,;|\t]{0,60}?) {0,9}[:=]"
    r"|(?<= )([^\W\d][\w./]{0,60}(?: ?[(\[][^:=()\[\]]{0,40}[)\]])?) {0,9}[:=]"
)
_CLOCK = re.compile(r"\s*\[?\d[\d:./T -]{4,30}(?:\] *|-> *)")  # which a serial monitor puts before each line
_SAMPLE_LINES = 300
_END_OF_HEADER = "***End_of_Header***"
_DEFAULT_UNITS = ("volts", "v")  # LabVIEW says so of any channel whose unit nobody set


def sample_of(lines: Sequence[str]) -> list[str]:
    """A few hundred lines with digits, from all over a text, by which to tell its form."""
    with_digits = [line for line in lines if re.search(r"\d", line)]
    return [line[:2000] for line in with_digits[:: len(with_digits) // _SAMPLE_LINES + 1]]


def named_values(lines: Sequence[str], label: str, comments: Collection[int]) -> Grid | None:
    """The grid of a log whose lines are like "Q:6.1,dh:12" or "Q=6.1 dh=12", or None for any other text."""
    sample = [_pairs(line) for line in sample_of(lines)]
    forms = Counter(frozenset(pairs) for pairs in sample if sum(map(is_numeric, pairs.values())) > 1)
    usual, count = forms.most_common(1)[0] if forms else (frozenset(), 0)
    unnamed = sum(not pairs for pairs in sample)
    if count < 2 or count < unnamed:
        return None
    split = {number: _pairs(line) for number, line in enumerate(lines, 1) if line.strip()}
    records = {number: pairs for number, pairs in split.items() if not usual.isdisjoint(pairs)}
    names = list(dict.fromkeys(name for pairs in records.values() for name in pairs))
    check_size(label, len(split), len(names))
    rows = [Row(0, list(names))]
    for number in split:
        cells = [records[number].get(name, "") for name in names] if number in records else [lines[number - 1].strip()]
        rows.append(Row(number, list(cells), number in comments))
    return Grid(label, rows, ",", is_one_block=True)


def _pairs(line: str) -> dict[str, str]:
    """Each value by its name. A line that starts in the middle, or has run into the next, has none."""
    if clock := _CLOCK.match(line):
        line = line[clock.end() :]
    start, *parts = _NAME.split(line.strip())
    names = [first or second for first, second in zip(parts[::3], parts[1::3], strict=True)]
    values = [value.strip(" ,;|\t") for value in parts[2::3]]
    is_whole = not start and len(set(names)) == len(names)
    return dict(zip(names, values, strict=True)) if is_whole else {}


def labview_separator(lines: Sequence[str]) -> str | None:
    """The separator of a .lvm file, or None for any other text."""
    if not lines[0].startswith("LabVIEW Measurement"):
        return None
    return "," if any(line.startswith("Separator,") for line in lines[:20]) else "\t"


def without_segment_headers(rows: Sequence[Row]) -> list[Row]:
    """A .lvm file's readings under their headings. These come again only where a segment has others."""
    kept: list[Row] = []
    headings: list[Cell] = []
    units = Row(0, [])
    in_header = True
    for row in rows:
        first = row.cell(0)
        if in_header or first == "Channels":
            in_header = first != _END_OF_HEADER
            units = row if first == "Y_Unit_Label" else units
        elif first != "X_Value":
            kept.append(row)
        elif (own := [_with_unit(cell, units.cell(place)) for place, cell in enumerate(row.cells)]) != headings:
            headings = own
            kept.append(Row(row.line, own))
    return kept or list(rows)


def _with_unit(heading: Cell, unit: Cell) -> Cell:
    is_stated = is_unit(unit) and str(unit).casefold() not in _DEFAULT_UNITS
    return f"{heading} ({unit})" if is_stated and not re.search(r"[(\[]", str(heading)) else heading
