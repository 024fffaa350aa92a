"""Deciding whether a point or a comma in a number marks the decimals or the thousands."""

import re
from collections import Counter
from collections.abc import Iterable

from hlcore.errors import InputError
from hlcore.lab.table.cell_kinds import split_number
from hlcore.lab.table.grid import Cell

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_HUNDREDS = re.compile(r"[-+]?[1-9]\d\d")
_OTHER = {".": ",", ",": "."}


def count_decimal_marks(cells: Iterable[Cell]) -> Counter[str]:
    """How many of the cells can only be read with a decimal point, and how many only with a comma."""
    numbers = (split_number(cell) for cell in cells if isinstance(cell, str))
    return Counter(mark for number in numbers if number and (mark := _evident_mark(number[0])))


class DecimalReader:
    """Reads the numbers of one column, settling a doubtful 1,015 from the cells that leave no doubt."""

    def __init__(
        self, numbers: list[str], table_marks: Counter[str], stated: str | None, separator: str | None
    ) -> None:
        self._stated = stated
        self._table_marks = table_marks
        self._separator = separator
        self._marks = Counter(mark for digits in numbers if (mark := _evident_mark(digits)))
        self._is_grouped = any(digits.count(".") + digits.count(",") > 1 for digits in numbers)
        self._has_hundreds = any(_HUNDREDS.fullmatch(digits) for digits in numbers)

    def read(self, digits: str) -> float:
        if "." not in digits and "," not in digits:
            return float(digits)
        evident = _evident_mark(digits)
        if evident is None:
            mark = self._stated or self._settle(digits)
        elif self._stated not in (None, evident):
            raise InputError(f'"{digits}" does not fit decimal = "{self._stated}": correct one or the other')
        elif _OTHER[evident] in digits and not self._stated and self._is_outnumbered(evident):
            raise InputError(f'"{digits}" is not written like the other numbers: correct it')
        else:
            mark = evident
        return float(digits.replace(_OTHER[mark], "").replace(",", "."))

    def _is_outnumbered(self, mark: str) -> bool:
        return self._table_marks[_OTHER[mark]] >= max(self._table_marks[mark], 1)

    def _settle(self, digits: str) -> str:
        mark = "." if "." in digits else ","
        other = _OTHER[mark]
        if self._marks[other]:
            if self._is_grouped and not self._marks[mark] and self._table_marks[other] > 1:
                return other
            if mark == "." and self._marks[mark] > self._marks[other]:
                return mark
        elif self._marks[mark]:
            return mark
        elif self._table_marks[mark] > self._table_marks[other]:
            # Beside 950, a 1,015 may be a thousand and fifteen whatever the other columns use.
            if mark == "." or not self._has_hundreds:
                return mark
        elif mark == "." and not self._table_marks[other] and self._separator != ";":
            return mark
        raise InputError(
            f'"{digits}" is ambiguous: it may be {digits.replace(mark, "")} or have three decimals. '
            f'In data = {{ ... }}, set decimal = "{other}" for the first or decimal = "{mark}" for the second'
        )


def _evident_mark(digits: str) -> str | None:
    """The decimal mark that a number must be using, if it can be read only one way."""
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0 or _EITHER_WAY.fullmatch(digits):
        return None
    mark = digits[last]
    return _OTHER[mark] if digits.count(mark) > 1 else mark
