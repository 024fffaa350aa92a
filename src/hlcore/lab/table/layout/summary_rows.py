"""Recognising rows of means and totals, which have numbers but are not runs.

A group of runs may have a label that only looks like a summary's or a comment's, such as "std", "Total" or "#2".
"""

import math
import re
import statistics
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

from hlcore.lab.table.cell_kinds import Kind, is_numeric, is_word, kind_of, rough_value
from hlcore.lab.table.grid import Cell, Row
from hlcore.lab.table.layout.header_row import is_full

_SUMMARY = re.compile(
    r"\W*(?:(?:grand|sub|overall|column)[ -]?)?"
    r"(?:means?|averages?|avg|ave|median|totals?|totale|totaal|sum"
    r"|st(?:an)?d(?:ard)?[ ._]*(?:dev|err)\w*|stdev\w*"
    r"|std|s\.?d|variance|mittel(?:wert)?|durchschnitt|summe|gesamt|standardabweichung|moyenne|somme"
    r"|[ée]cart.type|promedio|suma|soma|desv\w+|gemiddelde?|średnia|ortalama|toplam|rata.rata|purata|jumlah"
    r"|uncertaint\w+|errors?|resolution|precision|accuracy|tolerance|incert\w+|(?:mess)?unsicherheit(?:en)?|fehler"
    r"|средн\w+|сумма|итого|всего|平均\w*|合计|合計|总计|평균|합계|[σ∑ø⌀]|x̄)(?![\w-])",
    re.IGNORECASE,
)
# These also name the settings of a valve or a pump: min, max, baja, media, alta.
_SUMMARY_OR_SETTING = re.compile(r"\W*(?:m[ií]n(?:imum)?|m[aá]x(?:imum)?|m[eé]di[ao]|range|count)\W*", re.I)
_ERROR_SIGN = re.compile(r"±|\+/-|\b[uU]\(")
_MIN_RUNS = 3
_TOLERANCE = 2e-3  # a mean is usually rounded to the digits of its column
_ROUNDING_OF_STATISTIC = 5e-3
_REACH = 3.0  # how far beyond the other runs' numbers a run may lie, as a factor
_MOST_CHECKED = 20  # of a label's rows


def label_of(row: Row) -> Cell:
    """The first cell that is filled."""
    return next((cell for cell in row.cells if cell != ""), "")


@lru_cache(maxsize=4096)
def is_summary_word(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_SUMMARY.match(cell[:100]) or _SUMMARY_OR_SETTING.fullmatch(cell[:100]))


def is_named_summary(row: Row, previous: Row | None, follows_summary: bool) -> bool:
    """Whether the row's label says that it is a summary. `previous` is the last run above it."""
    label = label_of(row)
    if all(str(cell).startswith("±") for cell in row.cells if is_numeric(cell)):
        return True
    if not isinstance(label, str) or kind_of(label) is not Kind.TEXT:
        return False
    if _SUMMARY.match(label[:100]):
        return True
    runs_have_labels = previous is None or kind_of(previous.cell(row.cells.index(label))) is Kind.TEXT
    if _SUMMARY_OR_SETTING.fullmatch(label[:100]):
        return follows_summary or not runs_have_labels
    return follows_summary and is_word(label) and not runs_have_labels


def is_summary_title(title: str) -> bool:
    """Whether a title, such as "Standard uncertainties (k = 1)", says that no runs come under it."""
    words = title[:100].partition("(")[0].split()
    if len(words) > 3:
        return _SUMMARY.match(title[:100]) is not None
    return any(map(_SUMMARY.match, words)) or _ERROR_SIGN.search(title[:100]) is not None


def is_marked_apart(row: Row, runs: Sequence[Row]) -> bool:
    """Whether the row has a word that no run has, or lacks the number or label that each run starts with."""
    if any(is_word(cell) and all(run.cell(column) != cell for run in runs) for column, cell in enumerate(row.cells)):
        return True
    first = runs[0].cells.index(label_of(runs[0]))
    return not is_numeric(row.cell(first)) and kind_of(row.cell(first)) is not Kind.TEXT


def sums_up(row: Row, runs: Sequence[Row], numeric: Sequence[int]) -> bool:
    """Whether each of the row's numbers is the mean or the total of the runs above it."""
    varied_columns = 0
    for column in numeric:
        value = rough_value(row.cell(column))
        if value is None:
            continue
        above = [number for run in runs if (number := rough_value(run.cell(column))) is not None]
        if len(above) < _MIN_RUNS:
            return False
        total = sum(above)
        if not any(math.isclose(value, x, rel_tol=_TOLERANCE) for x in (total, total / len(above))):
            return False
        # In a column that hardly varies, every run is close to the mean.
        varied_columns += max(above) - min(above) > 10 * _TOLERANCE * abs(total / len(above))
    return varied_columns >= 2


def with_named_groups(
    rows: Sequence[Row], labels: Collection[int], numeric: Sequence[int]
) -> tuple[list[Row], set[int]]:
    """The rows with any "#2" put back, and the lines whose doubtful label in the `labels` columns is a group's."""
    lines = set()
    readings = [column for column in numeric if column not in labels]
    for column in labels:
        if readings and any(_doubtful_label(row, column) for row in rows):
            groups = set(_labels_of_groups(rows, column, readings))
            lines |= {row.line for row in rows if _doubtful_label(row, column) in groups}
    return [
        Row(row.line, [f"#{row.cells[0]}", *row.cells[1:]]) if row.is_comment and row.line in lines else row
        for row in rows
    ], lines


def _labels_of_groups(rows: Sequence[Row], column: int, readings: Sequence[int]) -> Iterator[str]:
    """The doubtful labels in this column whose rows behave as runs do."""
    full = [row for row in rows if is_full(row, readings)]
    runs = _sure_runs(full, column)
    doubtful: dict[str, list[int]] = {}
    for place, row in enumerate(full):
        if label := _doubtful_label(row, column):
            doubtful.setdefault(label, []).append(place)
    own_labels = {row.cell(column) for row in runs} - {""}
    for label, places in doubtful.items():
        is_struck_out = full[places[0]].is_comment and _is_struck_out(full[places[0]].cell(0), own_labels)
        if not is_struck_out and _is_group(full, places, column, runs, readings, len(own_labels) == len(runs)):
            yield label


def _doubtful_label(row: Row, column: int) -> str:
    cell = row.cell(column)
    if row.is_comment:
        return f"#{cell}" if row.may_be_numbered and column == 0 else ""
    return str(cell) if cell == label_of(row) and is_summary_word(cell) else ""


def _sure_runs(rows: Sequence[Row], column: int) -> list[Row]:
    return [row for row in rows if not (row.is_comment or _doubtful_label(row, column))]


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
    has_one_run_per_label: bool,
) -> bool:
    checked = places[:_MOST_CHECKED]
    if any(str(rows[place].cell(each)).startswith("±") for place in checked for each in readings):
        return False
    below = rows[places[0] + 1 : places[0] + 2]
    heads_block = bool(below) and below[0].cell(column) == ""
    if heads_block or any(second == first + 1 for first, second in pairwise(places)):
        return True
    # Rows that each stand alone may be the statistics or the uncertainties of those above.
    if all(_holds_statistics(rows, place, column, readings) for place in checked):
        return False
    return (len(places) > 1 or has_one_run_per_label) and _is_within_reach(
        [rows[place] for place in checked], runs, readings
    )


def _numbers(rows: Sequence[Row], column: int) -> list[float]:
    return [value for row in rows if (value := rough_value(row.cell(column))) is not None and math.isfinite(value)]


def _holds_statistics(rows: Sequence[Row], place: int, column: int, readings: Sequence[int]) -> bool:
    """Whether most of the row's numbers are statistics of all the runs above it, or of the last group's."""
    above = _sure_runs(rows[:place], column)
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
        return any(math.isclose(own[0], figure, rel_tol=_ROUNDING_OF_STATISTIC) for figure in figures)

    return any(
        2 * sum(is_statistic(block, each) for each in readings) > len(readings) for block in (above, above[start:])
    )


def _is_within_reach(rows: Sequence[Row], runs: Sequence[Row], readings: Sequence[int]) -> bool:
    near = 0
    for column in readings:
        sizes, own = ([abs(value) for value in _numbers(each, column)] for each in (runs, rows))
        near += bool(sizes and own) and min(sizes) / _REACH <= statistics.median(own) <= max(sizes) * _REACH
    return not runs or 2 * near >= len(readings)
