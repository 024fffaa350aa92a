"""Splitting lines of text into cells: CSV, TSV and Markdown here, space-aligned tables in `aligned_text`."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from hlcore.errors import InputError
from hlcore.lab.table.cell_kinds import Kind, is_numeric, kind_of
from hlcore.lab.table.formats.aligned_text import split_aligned
from hlcore.lab.table.formats.instrument_logs import labview_separator, named_values, sample_of, without_segment_headers
from hlcore.lab.table.formats.text_encoding import damaged_lines
from hlcore.lab.table.grid import MAX_COLUMNS, Grid, Row, check_size

# In order of trust: a comma or a space may also be part of a number or a name.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_MAX_LINE_LENGTH = 100_000
_MAX_LINES_IN_CELL = 20
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_COMMENT = re.compile(r"\s*(?:#+(?![A-Z/0]+[!?]|N/?[ADV]\b)|//|%(?= \w))")
_NUMBERED = re.compile(r"#\d")
_UNSPLIT = re.compile(r"[-+\d.,:eE]*\d(?:[\s;|]+[-+]?\d[-+\d.,:eE]*)+|[-+\d.,]*\d[,;]")
_WIDE_GAP = re.compile(r"\d {2,}[-+]?\d")
_MARKDOWN_RULE = re.compile(r"[-|:+= ]+")
_EMPHASIS = re.compile(r"^(\*\*|__|[*`$])(.+)\1$")


def split_lines(lines: list[str], label: str) -> Grid:
    """Find the separator and split every line that is not blank."""
    damaged = damaged_lines(lines)
    lines = [line.replace("\x00", " ") for line in lines]
    for number in damaged:
        lines[number - 1] = ""
    comments = _unmark_comments(lines, label)
    if log := named_values(lines, label, comments):
        return replace(log, damaged=damaged)
    of_labview = labview_separator(lines)
    if declared := _DECLARATION.fullmatch(lines[0]):
        separator, lines[0] = declared[1], ""
    else:
        separator = of_labview or _find_separator(lines)
    if separator == " ":
        check_size(label, sum(map(bool, lines)), max(len(line.split()) for line in lines))
        split = split_aligned(lines)
    else:
        split = _split_markdown(lines) if separator == "|" else _split_quoted(lines, separator)
    rows = []
    for number, cells in split:
        if len(cells) > MAX_COLUMNS:
            check_size(label, 1, len(cells))
        if any(cells):
            rows.append(Row(number, list(cells), number in comments, comments.get(number, False)))
    check_size(label, len(rows), max((len(row.cells) for row in rows), default=0))
    if of_labview:
        rows = without_segment_headers(rows)
    elif separator == "\t":
        _drop_padding_tabs(rows)
    return Grid(label, rows, separator, is_one_block=bool(of_labview), damaged=damaged)


def _unmark_comments(lines: list[str], label: str) -> dict[int, bool]:
    """Blank out the comment marks, and return for each comment's line whether it starts like the label "#2".

    A comment may be the header, or a run that was struck out, so it is then split like any other line.
    """
    count = sum(map(bool, lines))
    check_size(label, count)
    runs_are_numbered = 2 * sum(bool(_NUMBERED.match(line)) for line in lines) >= count
    comments = {}
    for number, line in enumerate(lines, 1):
        if len(line) > _MAX_LINE_LENGTH:
            raise InputError(f"{label}, line {number} is over the limit of {_MAX_LINE_LENGTH:,} characters")
        if (mark := _COMMENT.match(line)) and not (runs_are_numbered and line[1:2].isdigit()):
            lines[number - 1] = " " * mark.end() + line[mark.end() :]
            comments[number] = bool(_NUMBERED.match(line))
    return comments


def _find_separator(lines: list[str]) -> str:
    sample = sample_of(lines)
    support = {mark: sum(_splits_well(line, mark) for line in sample) for mark in _SEPARATORS}
    best = max(support.values())
    if not best:
        is_aligned = any(_WIDE_GAP.search(line) for line in sample)
        marks = ("\t", ";", "|", "  " if is_aligned else ",", "  ")
        return next((mark[0] for mark in marks if any(mark in line.strip() for line in sample)), ",")
    return next(mark for mark in _SEPARATORS if support[mark] > best / 2)


def _splits_well(line: str, separator: str) -> bool:
    """Whether the line falls into several cells, with a number among them and no numbers left joined."""
    cells = line.replace('"', "").split() if separator == " " else _split_line(line, separator)
    numbers = sum(kind_of(cell) is Kind.NUMBER for cell in cells)
    # A title such as "Lab 3" is no sign of a table set out with spaces.
    if len(cells) < 2 or numbers < (2 if separator == " " else 1):
        return False
    if any(_WIDE_GAP.search(cell) for cell in cells):
        return False
    joined = [cell for cell in cells if len(cell) < 200 and _UNSPLIT.fullmatch(cell)]
    # Between commas, "5 867" is likelier the halves of 101,5 867,2 than a number with a space for thousands.
    grouping = {"\u00a0", "\u2009", "\u202f"} | ({" "} if separator != "," or '"' in line else set())
    return all(kind_of(cell) is Kind.TEXT or (grouping & set(cell) and kind_of(cell) is Kind.NUMBER) for cell in joined)


def _split_line(line: str, separator: str) -> list[str]:
    if '"' in line and line.count('"') % 2 == 0 and separator != '"':
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _split_quoted(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    index = 0
    while index < len(lines):
        cells, count = _split_line(lines[index], separator), 1
        if lines[index].count('"') % 2:
            cells, count = _split_wrapped(lines[index : index + _MAX_LINES_IN_CELL], separator) or (cells, 1)
        yield index + 1, cells
        index += count


def _split_wrapped(lines: list[str], separator: str) -> tuple[list[str], int] | None:
    """The cells and the number of lines of a record with a line break inside quotes."""
    try:
        reader = csv.reader((f"{x}\n" for x in lines), delimiter=separator, skipinitialspace=True, strict=True)
        cells = next(reader)
    except (csv.Error, ValueError):
        return None
    # Two stray quotes, such as ditto marks, must not swallow the readings between them.
    for cell in cells:
        for inner in cell.split("\n")[1:]:
            if separator in inner and any(is_numeric(part.strip()) for part in inner.split(separator)):
                return None
    return [cell.strip() for cell in cells], reader.line_num


def _split_markdown(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    barred = [line.strip() for line in lines if "|" in line]
    has_border = 2 * sum(line.startswith("|") for line in barred) > len(barred)
    in_body = False
    for number, line in enumerate(lines, 1):
        line = line.strip()
        # Further down, a line of dashes between bars is a row of gaps.
        if _MARKDOWN_RULE.fullmatch(line) and not (in_body and "|" in line):
            continue
        if has_border:
            line = line.removeprefix("|").removesuffix("|")
        parts = _split_line(line.replace("\\|", "\0"), "|")
        cells = [_EMPHASIS.sub(r"\2", part.replace("\0", "|")).strip() for part in parts]
        in_body = len(cells) > 1 and any(map(is_numeric, cells))
        yield number, cells


def _drop_padding_tabs(rows: list[Row]) -> None:
    """Close up a table that was lined up with as many tabs as each cell needed."""
    table = [row for row in rows if len(row.filled()) > 1]
    patterns = Counter(tuple(row.filled()) for row in table)
    if len(patterns) > 1 and len({len(pattern) for pattern in patterns}) == 1:
        for row in table:
            row.cells = [cell for cell in row.cells if cell != ""]
