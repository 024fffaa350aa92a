"""Splitting a table whose columns are set apart by spaces."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from hlcore.lab.table.cell_kinds import Kind, is_numeric, kind_of

# A word takes along a bracketed unit that follows it.
_WORD = re.compile(r'"[^"]{0,200}"(?!\S)|\S+(?: / \S+| ?\([^()]{0,40}\)(?!\S)| ?\[[^\[\]]{0,40}\](?!\S))?')
_BRACKETED = re.compile(r"\([^()]{0,40}\)|\[[^\[\]]{0,40}\]")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_UP_TO_BRACKET = re.compile(r"[^\s\"][^)\]\"]{0,80}[)\]]+")
_BORDERS = str.maketrans("│┃║─━═┌┐└┘├┤┬┴┼", " " * 15)


class _Piece(NamedTuple):
    start: int
    end: int
    text: str


def split_aligned(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and cells. Where the columns line up, an empty cell keeps its place."""
    lines = [line.translate(_BORDERS).expandtabs() for line in lines]
    data = {index: words for index, line in enumerate(lines) if _is_data(words := _data_words(line))}
    widths = {len(words) for words in data.values()}
    columns = _columns(lines, data)
    for index, line in enumerate(lines):
        if index in data:
            cells = _placed(data[index], columns) or [word.text for word in data[index]]
        else:
            cells = _text_cells(line, columns, {len(columns)} if columns else widths)
        yield index + 1, cells


def _pieces(pattern: re.Pattern[str], line: str) -> list[_Piece]:
    return [_Piece(match.start(), match.end(), match[0].strip('"')) for match in pattern.finditer(line)]


def _data_words(line: str) -> list[_Piece]:
    """The line's words, with those of a remark joined into one."""
    words: list[_Piece] = []
    after_text = False
    last_gap = line.rstrip().rfind("  ")
    for word in _pieces(_WORD, line):
        # The last phrase of a line may have numbers in it, as in "air in tap 2".
        in_remark = after_text and len(words) > 2 and words[-1].start == last_gap + 2
        is_text = in_remark or kind_of(word.text) is Kind.TEXT
        if is_text and after_text and word.start == words[-1].end + 1:
            word = _Piece(words[-1].start, word.end, f"{words.pop().text} {word.text}")
        words.append(word)
        after_text = is_text
    return words


def _is_data(words: list[_Piece]) -> bool:
    """Whether these are readings, and not a sentence with a number in it."""
    numbers = sum(is_numeric(word.text) for word in words)
    texts = sum(kind_of(word.text) is Kind.TEXT for word in words)
    return bool(numbers) and (numbers > texts or is_numeric(words[0].text) or (numbers > 1 and _is_spread(words)))


def _is_spread(words: list[_Piece]) -> bool:
    return any(after.start - before.end > 1 for before, after in pairwise(words))


def _columns(lines: list[str], data: dict[int, list[_Piece]]) -> list[_Piece]:
    """The stretches of the line that the columns take up, or none if they do not line up."""
    spread = [words for words in data.values() if _is_spread(words)]
    if 2 * len(spread) <= len(data):
        return []
    columns = _merged({(word.start, word.end) for words in spread for word in words})
    lined_up = all(_placed(words, columns) for words in spread)
    lengths = {len(words) for words in spread}
    # Rows of equal length have no empty cells: if they seem to, their spacing is uneven.
    most_columns = max(lengths) + (2 if len(lengths) > 1 else 0)
    if not lined_up or len(columns) > most_columns:
        return []
    # A column with no readings at all shows only in the header.
    for line in lines[max(min(data) - 3, 0) : min(data)]:
        phrases = _pieces(_PHRASE, line)
        unused = [phrase for phrase in phrases if not _overlapping(phrase, columns)]
        if unused and len(phrases) == len(columns) + len(unused):
            return sorted(columns + unused)
    return columns


def _merged(spans: set[tuple[int, int]]) -> list[_Piece]:
    merged: list[_Piece] = []
    for start, end in sorted(spans):
        if merged and start < merged[-1].end:
            merged[-1] = merged[-1]._replace(end=max(end, merged[-1].end))
        else:
            merged.append(_Piece(start, end, ""))
    return merged


def _overlapping(piece: _Piece, columns: list[_Piece]) -> range:
    first = bisect_right(columns, piece.start, key=lambda column: column.end)
    return range(first, bisect_right(columns, piece.end - 1, key=lambda column: column.start))


def _placed(pieces: list[_Piece], columns: list[_Piece]) -> list[str] | None:
    """The pieces by column, if each stands in a column of its own."""
    cells = [""] * len(columns)
    for piece in pieces:
        found = _overlapping(piece, columns)
        if len(found) != 1 or cells[found[0]]:
            return None
        cells[found[0]] = piece.text
    return cells


def _text_cells(line: str, columns: list[_Piece], widths: set[int]) -> list[str]:
    """A header or a row of units by column. Any other text stays in one cell."""
    phrases = _pieces(_PHRASE, line)
    if len(phrases) < 2 and any(is_numeric(word) for word in line.split()):
        return [line.strip()]
    for pattern in (_PHRASE, _UP_TO_BRACKET, _WORD, _BRACKETED):
        pieces = _pieces(pattern, line)
        is_whole_line = not pattern.sub("", line).strip()
        if is_whole_line and len(pieces) in widths and (len(pieces) > 1 or widths == {1}):
            return [piece.text for piece in pieces]
    return _placed(phrases, columns) or _placed(_pieces(_WORD, line), columns) or [line.strip()]
