"""Telling a group whose label looks like a summary's or a comment's, such as std, Total or #2, from the real thing."""

import math
import statistics
from collections.abc import Collection, Sequence
from itertools import pairwise

from hlcore.lab.table.cell_kinds import Kind, is_numeric, kind_of, rough_value
from hlcore.lab.table.grid import Cell, Row
from hlcore.lab.table.layout.summary_rows import is_summary_word, label_of

_TOLERANCE = 5e-3  # a summary is usually rounded
_REACH = 3.0  # how far beyond the other runs' numbers a run may lie, as a factor
_MOST_CHECKED = 20  # of a label's rows


def with_named_groups(
    rows: Sequence[Row], labels: Collection[int], numeric: Sequence[int]
) -> tuple[list[Row], set[int]]:
    """The rows with any "#2" put back, and the lines whose doubtful label in the `labels` columns is a group's."""
    found, lines = list(rows), set()
    readings = [column for column in numeric if column not in labels]
    for column in labels:
        if not readings or not any(_doubtful_label(row, column) for row in rows):
            continue
        full = [row for row in rows if all(is_numeric(row.cell(each)) for each in readings)]
        runs, doubtful = _sorted_by_label(full, column)
        own_labels = {row.cell(column) for row in runs} - {""}
        are_single = len(own_labels) == len(runs)
        for label, places in doubtful.items():
            if full[places[0]].is_comment and _is_struck_out(full[places[0]].cell(0), own_labels):
                continue
            if _is_group(full, places, column, runs, readings, are_single):
                lines |= {row.line for row in rows if _doubtful_label(row, column) == label}
    for place, row in enumerate(found):
        if row.is_comment and row.line in lines:
            found[place] = Row(row.line, [f"#{row.cells[0]}", *row.cells[1:]])
    return found, lines


def _doubtful_label(row: Row, column: int) -> str:
    cell = row.cell(column)
    if row.is_comment:
        return f"#{cell}" if row.may_be_numbered and column == 0 else ""
    return str(cell) if cell == label_of(row) and is_summary_word(cell) else ""


def _sorted_by_label(rows: Sequence[Row], column: int) -> tuple[list[Row], dict[str, list[int]]]:
    """The rows that are runs beyond doubt, and the places of the others by their label."""
    runs = []
    doubtful: dict[str, list[int]] = {}
    for place, row in enumerate(rows):
        if label := _doubtful_label(row, column):
            doubtful.setdefault(label, []).append(place)
        elif not row.is_comment:
            runs.append(row)
    return runs, doubtful


def _is_struck_out(label: Cell, others: Collection[Cell]) -> bool:
    """Among groups 1, 2 and 3, "#2" is a run of group 2 that was commented out."""
    are_numbers = all(kind_of(other) is Kind.NUMBER for other in others)
    return label in others or (bool(others) and are_numbers and kind_of(label) is Kind.NUMBER)


def _is_group(
    rows: Sequence[Row],
    places: Sequence[int],
    column: int,
    runs: Sequence[Row],
    readings: Sequence[int],
    are_single: bool,
) -> bool:
    checked = places[:_MOST_CHECKED]
    if any(str(rows[place].cell(each)).startswith("±") for place in checked for each in readings):
        return False
    below = rows[places[0] + 1 : places[0] + 2]
    heads_block = bool(below) and below[0].cell(column) == ""
    if heads_block or any(second == first + 1 for first, second in pairwise(places)):
        return True
    # Rows that each stand alone may be the statistics or the uncertainties of those above.
    if all(_sums_up(rows, place, column, readings) for place in checked):
        return False
    return (len(places) > 1 or are_single) and _is_within_reach([rows[place] for place in checked], runs, readings)


def _numbers(rows: Sequence[Row], column: int) -> list[float]:
    return [value for row in rows if (value := rough_value(row.cell(column))) is not None and math.isfinite(value)]


def _sums_up(rows: Sequence[Row], place: int, column: int, readings: Sequence[int]) -> bool:
    """Whether most of the row's numbers are statistics of all the runs above it, or of the last group's."""
    above = [row for row in rows[:place] if not (row.is_comment or _doubtful_label(row, column))]
    last = above[-1].cell(column) if above else ""
    start = len(above)
    while start and above[start - 1].cell(column) == last:
        start -= 1
    start = max(start - (last == ""), 0)  # a label may be written once, over its block

    def is_statistic(block: Sequence[Row], each: int) -> bool:
        values, own = _numbers(block, each), _numbers([rows[place]], each)
        if len(values) < 2 or not own:
            return False
        spread = statistics.stdev(values)
        figures = [sum(values), statistics.fmean(values), statistics.median(values), min(values), max(values)]
        figures += [spread, statistics.pstdev(values), spread / math.sqrt(len(values)), spread**2]
        return any(math.isclose(own[0], figure, rel_tol=_TOLERANCE) for figure in figures)

    return any(
        2 * sum(is_statistic(block, each) for each in readings) > len(readings) for block in (above, above[start:])
    )


def _is_within_reach(rows: Sequence[Row], runs: Sequence[Row], readings: Sequence[int]) -> bool:
    near = 0
    for column in readings:
        sizes, own = ([abs(value) for value in _numbers(each, column)] for each in (runs, rows))
        near += bool(sizes and own) and min(sizes) / _REACH <= statistics.median(own) <= max(sizes) * _REACH
    return not runs or 2 * near >= len(readings)
