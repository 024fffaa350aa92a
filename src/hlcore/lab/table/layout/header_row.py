"""Finding the header, and the row of units under it, among titles and notes."""

from collections import Counter
from collections.abc import Sequence

from hlcore.lab.table.cell_kinds import Kind, is_numeric, kind_of, rough_value
from hlcore.lab.table.grid import Row, excerpt
from hlcore.lab.table.names_and_units import is_unit, loose_name, matching, read_headings

SEARCHED_ROWS = 1000
# Each is a unit, but a row of nothing else is more likely a header: m and t, or L and h.
_SYMBOLS = set("cfghklmnpt")


def numeric_columns(rows: Sequence[Row]) -> list[int]:
    """The columns in which a typical row of readings has numbers."""
    sample = [row for row in rows[:SEARCHED_ROWS] if not row.is_comment]
    patterns = Counter(tuple(i for i, cell in enumerate(row.cells) if is_numeric(cell)) for row in sample)
    # Width counts for more than length, so that a long list of settings does not outvote a short table.
    typical = max(patterns, key=lambda pattern: patterns[pattern] * len(pattern) ** 2, default=())
    # A constant on the first row alone does not make its column typical.
    counts = Counter(column for pattern in patterns.elements() for column in pattern)
    return [column for column in typical if counts[column] > 1] or list(typical)


def find_header(rows: Sequence[Row], names: Sequence[str]) -> int | None:
    """The index of the header: the row of text over the numbers, unless another has more of the `names`."""
    index = _header_by_shape(rows)
    found = 0 if index is None else count_names(rows[index], names)
    loose_names = [loose_name(name) for name in names]
    # Of two tables with these names, the header is the one that is nearest above the numbers.
    for other in [*range(index or 0)[::-1][:SEARCHED_ROWS], *range(index or 0, min(len(rows), SEARCHED_ROWS))]:
        row = rows[other]
        if found == len(names):
            break
        words = [cell for cell in row.cells if isinstance(cell, str) and kind_of(cell) is not Kind.NUMBER]
        text = loose_name("".join(word[:200] for word in words))
        if any(name in text for name in loose_names) and (count := count_names(row, names)) > found:
            # One name alone may be a label in a list of settings, or the start of a row of readings.
            index, found = (other, count) if count > 1 or len(names) == 1 else (index, found)
    return index


def count_names(row: Row, names: Sequence[str]) -> int:
    """How many of the names are headings in this row."""
    headings = read_headings(row.cells, (), len(row.cells))
    return sum(bool(matching(headings, name)) for name in names)


def find_unit_row(rows: Sequence[Row], numeric: Sequence[int]) -> int | None:
    """The index of the row of units among the rows under the header, if one comes before the numbers."""
    for index, row in enumerate(rows[:3]):
        if is_unit_row(row, numeric):
            return index
        if has_numbers(row, numeric):
            break
    return None


def is_unit_row(row: Row, numeric: Sequence[int]) -> bool:
    """Whether at least half of the text over the numbers is units. The rest may be misspelt ones."""
    numbers = [row.cell(column) for column in numeric if is_numeric(row.cell(column))]
    if any(number not in ("1", 1.0) for number in numbers):  # 1 is the unit of a plain number
        return False
    texts = [row.cell(column) for column in numeric if kind_of(row.cell(column)) is Kind.TEXT]
    units = sum(map(is_unit, texts))
    return units > bool(numbers) and 2 * units >= len(texts)


def has_numbers(row: Row, numeric: Sequence[int]) -> bool:
    return any(is_numeric(row.cell(column)) for column in numeric)


def is_full(row: Row, numeric: Sequence[int]) -> bool:
    return all(is_numeric(row.cell(column)) for column in numeric)


def _header_by_shape(rows: Sequence[Row]) -> int | None:
    numeric = numeric_columns(rows)
    if not numeric:
        return None
    first_full = next(index for index, row in enumerate(rows) if not row.is_comment and is_full(row, numeric))
    candidates = [row for row in range(first_full) if _names_most_columns(rows[row], numeric)]
    # Some headings look like numbers: 4f, 90°, or taps 1 and 2. Such a row has to show more than any other does.
    for index in range(first_full)[-2:]:
        if _heads_with_numbers(rows[index], numeric, rows[candidates[-1]] if candidates else None, rows[index + 1]):
            return index
    if not candidates:
        return None
    nearest = rows[candidates[-1]]
    texts = [excerpt(cell).casefold() for cell in nearest.cells if cell != ""]
    are_symbols = set(texts) <= _SYMBOLS and len(set(texts)) == len(texts)
    if len(candidates) > 1 and is_unit_row(nearest, numeric) and not are_symbols:
        return candidates[-2]
    return candidates[-1]


def _heads_with_numbers(row: Row, numeric: Sequence[int], rival: Row | None, below: Row) -> bool:
    kinds = [kind_of(row.cell(column)) for column in numeric]
    if (
        not has_numbers(row, numeric)
        or Kind.BLANK in kinds
        or Kind.GAP in kinds
        or str(row.cell(0)).endswith((":", "="))
    ):
        return False
    texts = kinds.count(Kind.TEXT)
    if rival is below and is_unit_row(below, numeric):
        return texts > 0 and len(numeric) > 2
    plain = [sum(rough_value(each.cell(column)) is not None for column in numeric) for each in (row, below)]
    if rival is None and (texts > 1 or plain == [0, len(numeric)]) and 2 * texts >= len(numeric):
        return True
    units = _count_units(row, numeric)
    if rival is None:
        return units > 0 and len(numeric) > 2
    return rival.line < row.line and units > max(1, _count_units(rival, numeric))


def _count_units(row: Row, numeric: Sequence[int]) -> int:
    headings = read_headings(row.cells, (), max(numeric) + 1)
    return sum(kind_of(row.cell(column)) is Kind.TEXT and headings[column].unit is not None for column in numeric)


def _names_most_columns(row: Row, numeric: Sequence[int]) -> bool:
    texts = sum(kind_of(row.cell(column)) is Kind.TEXT or row.cell(column) in ("x", "X") for column in numeric)
    return 2 * texts > len(numeric) and not has_numbers(row, numeric)
