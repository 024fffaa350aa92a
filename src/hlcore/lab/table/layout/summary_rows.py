"""Recognising rows of means and totals, which have numbers but are not runs."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache

from hlcore.lab.table.cell_kinds import Kind, is_numeric, is_word, kind_of, rough_value
from hlcore.lab.table.grid import Cell, Row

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
    for column, cell in enumerate(row.cells):
        if is_word(cell) and all(run.cell(column) != cell for run in runs):
            return True
    first = runs[0].cells.index(label_of(runs[0]))
    return not is_numeric(row.cell(first)) and kind_of(row.cell(first)) is not Kind.TEXT


def sums_up(row: Row, runs: Sequence[Row], numeric: Sequence[int]) -> bool:
    """Whether each of the row's numbers is the mean or the total of the runs above it."""
    telling = 0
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
        telling += max(above) - min(above) > 10 * _TOLERANCE * abs(total / len(above))
    return telling >= 2
