"""Telling what kind of thing a cell holds, before its column's unit and decimal mark are known."""

import re
from enum import Enum, auto
from functools import lru_cache

from hlcore.errors import InputError
from hlcore.lab.table.grid import Cell
from hlcore.lab.units import ANY_DIMENSION, MAX_LENGTH, Unit, parse_unit

_SECONDS = r"(?P<seconds>[0-5]?\d(?:[.,]\d+)?)"
_STOPWATCH_FORMS = [
    re.compile(r"(?P<minutes>\d{1,3}):(?P<seconds>[0-5]\d(?:[.,]\d+)?)"),
    re.compile(rf"(?:0 days )?(?P<hours>\d\d?):(?P<minutes>[0-5]\d):{_SECONDS}"),
    re.compile(rf"(?P<minutes>\d{{1,3}}) ?(?:min|m|['′]) ?{_SECONDS} ?(?:sec|s|''|[\"″])"),
]
_FORMAT_NAME = re.compile(r"(?:(?:h{1,2}|hr):)?(?:m{1,2}|min):(?:s{1,2}|sec|seg)(?:[.,][0sfcx]+|[.,]ms)?", re.I)


class Kind(Enum):
    BLANK = auto()
    GAP = auto()  # marked as missing
    NUMBER = auto()  # also a stopwatch time, or a number with its unit
    MISTYPED = auto()  # meant as a number, by the look of it
    TEXT = auto()


_GAP = re.compile(
    r"[-‐‑‒–—―−－_.…?/]+|x|n[./]? ?[ad]\.?|k\.? ?a\.?|s/d|nan|nat|<na>|null|none|nil|missing"
    r"|no data|not measured|#(?:n/a|nv|n/d|div/0!|value!|ref!|num!|null!|name\?)",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_TIMES_TEN = re.compile(r" ?[x×*·] ?10(?:\^\(?([-+]?\d+)\)?|([⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))")
_FROM_SUPERSCRIPT = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
_NUMBER_THEN_UNIT = re.compile(r"([-+]?[\d.,' ]*\d(?:[eE][-+]?\d+)?) ?([^\d\s.,].*)")
_DATE = re.compile(r"(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d{4}|\d\d?/\d\d?/\d\d)(?:[ T].*)?")
_STARTS_AS_NUMBER = re.compile(r"\W{0,3}(?:\d|[OolI](?:[.,]|\d)\d)")
_FORMULA = re.compile(r"[/*·×^] ?[(√]*[^\W\d]")  # such as the heading 64/Re
_TO_ASCII = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | {"’": "'", "٫": "."}
)
AS_ABOVE = ("", '"', "''", "〃", "”")  # a blank or a ditto mark
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060"))


def kind_of(cell: Cell) -> Kind:
    if not isinstance(cell, str) or _PLAIN.fullmatch(cell):
        return Kind.NUMBER
    return _kind_of_text(cell) if cell else Kind.BLANK


def is_numeric(cell: Cell) -> bool:
    """Whether the cell is a number or was meant as one."""
    return kind_of(cell) in (Kind.NUMBER, Kind.MISTYPED)


def is_word(cell: Cell) -> bool:
    """Whether the cell is text that cannot be a mistyped number."""
    if not isinstance(cell, str) or kind_of(cell) is not Kind.TEXT:
        return False
    letters = [letter for letter in cell[:MAX_LENGTH] if letter.isalpha()]
    return len(letters) >= 3 or not "".join(letters).isascii()


def split_number(text: str) -> tuple[str, Unit | None] | None:
    """A number's digits, with its points and commas still as written, and the unit after it if any."""
    if _PLAIN.fullmatch(text):
        return text, None
    if len(text) > MAX_LENGTH:
        return None
    text = _TIMES_TEN.sub(lambda ten: f"e{ten[1] or ten[2].translate(_FROM_SUPERSCRIPT)}", plain_text(text))
    if digits := _digits(text):
        return digits, None
    if (match := _NUMBER_THEN_UNIT.fullmatch(text)) and (digits := _digits(match[1])):
        try:
            unit = parse_unit(match[2], ANY_DIMENSION, rare=False)
        except InputError:
            return None
        # A trailing dash would pass for "no unit", though it may be a minus sign.
        return (digits, unit) if unit.dimension != "dimensionless" or unit.text == "%" else None
    return None


def plain_text(text: str) -> str:
    """The text with ASCII signs, and without the wrapping that makes a spreadsheet keep a number as text."""
    text = text.translate(_TO_ASCII).translate(INVISIBLE).strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:-1] if text.startswith("'") and text.endswith("'") else text.removeprefix("'")


def rough_value(cell: Cell) -> float | None:
    """The value of a plain number, taking any comma as decimal. For comparing cells, never for results."""
    if isinstance(cell, str):
        return float(cell.replace(",", ".")) if _PLAIN.fullmatch(cell) else None
    return cell if isinstance(cell, float) else cell.total_seconds()


def _digits(text: str) -> str | None:
    if _PLAIN.fullmatch(text) or _GROUPED.fullmatch(text):
        return text.replace(" ", "").replace("'", "")
    return None


@lru_cache(maxsize=4096)
def _kind_of_text(text: str) -> Kind:
    if _GAP.fullmatch(text):
        return Kind.GAP
    if len(text) > MAX_LENGTH:
        return Kind.TEXT
    plain = plain_text(text)
    if stopwatch_seconds(plain) is not None or split_number(text):
        return Kind.NUMBER
    mostly_digits = sum(map(str.isdigit, plain)) >= sum(map(str.isalpha, plain))
    if mostly_digits and _STARTS_AS_NUMBER.match(plain) and not _DATE.fullmatch(plain) and not _FORMULA.search(plain):
        return Kind.MISTYPED
    return Kind.TEXT


def stopwatch_seconds(text: str) -> float | None:
    """The seconds in text such as 01:25.09, 0:01:25.09 or 1 min 25 s, or None for any other text."""
    for form in _STOPWATCH_FORMS:
        if match := form.fullmatch(text):
            minutes = 60 * int(match.groupdict().get("hours", 0)) + int(match["minutes"])
            # One conversion from decimal text gives the very float that the time written in seconds would.
            whole, _, fraction = match["seconds"].replace(",", ".").partition(".")
            return float(f"{60 * minutes + int(whole)}.{fraction}")
    return None


def is_stopwatch_format(text: str) -> bool:
    """Whether a heading's unit is a format such as mm:ss."""
    return _FORMAT_NAME.fullmatch(text.replace(" ", "")) is not None
