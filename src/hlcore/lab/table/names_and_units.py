"""Splitting a column's heading into its name and its unit, and matching names."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from hlcore.errors import InputError
from hlcore.lab.table.cell_kinds import INVISIBLE, Kind, is_stopwatch_format, kind_of
from hlcore.lab.table.grid import Cell, composed, excerpt
from hlcore.lab.units import Unit, parse_unit

_UNCERTAINTY_OF = re.compile(r"u\([^\W\d]{1,2}\d?\)")  # the GUM's u(f) or u(h): no Fahrenheit, no hours
_MAX_LENGTH = 200  # longer text is not searched for a unit
_MAX_TRIES = 8
_BRACKETS = str.maketrans("（［【〔{）］】〕}[]／，", "((((()))))()/,")
_LATEX = re.compile(r"[$\\]|[_^]\{")
_LATEX_BRACKETS = {code: bracket for code, bracket in _BRACKETS.items() if chr(code) not in "{}"}
_LATEX_FONTS = re.compile(r"\\(?:math(?:rm|it)|text(?:rm)?|rm|si|unit|left|right)\b|[$]")
_LATEX_GROUP = re.compile(r"(?<![a-z}])\{([^{}\\]*)\}")
_BRACKETED = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)")
_BEFORE_UNIT = re.compile(r"/|,| (?:in|en|em) ")
_TOLERANCE = re.compile(r",? ?(?:±|\+/?-) ?[\d.,]+")
_MULTIPLIER = re.compile(r"10 ?(?:\^|\*\*|[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])|[x×*/·] ?(?:10+|1e-?\d+)(?![.\d])", re.IGNORECASE)
# After a space or an underscore these are as likely to be subscripts: h_m, p_in, Q_min, h_L.
_SUBSCRIPTS = re.compile(r"[^s]|in|min|st|std|mn|cp|cl|dl|gm|kp|lt|pol|none|\W*|\d+", re.IGNORECASE)
# The instruments' units that no name or subscript looks like. Any other is known only in brackets.
_SIGNAL = re.compile(r"k?Hz|[mµμ][AV]|kW|rpm|RPM")


@dataclass(frozen=True)
class Heading:
    """What the header says of one column."""

    position: int  # from 1
    text: str = ""
    name: str = ""
    unit_text: str = ""  # whatever stands where a unit would, known or not
    unit: Unit | None = None
    second_unit: Unit | None = None  # from the row of units, when the heading has one too

    @property
    def label(self) -> str:
        return excerpt(self.name) or str(self.position)

    @property
    def is_unit_marked(self) -> bool:
        """Whether brackets or a row of units say that the unit is one. The L of "dh/L" may be none."""
        text = self.text.translate(_BRACKETS)
        is_from_row = self.unit_text not in re.sub("_(?:per_)?", "/", text) and self.unit_text not in text
        return is_from_row or any(group.strip() == self.unit_text for group in _BRACKETED.findall(text))

    @property
    def has_multiplier(self) -> bool:
        """Whether the name is like "Q x 10^4", which authors use both for Q times and for Q over 10^4."""
        return _MULTIPLIER.search(self.name) is not None


class _Part(NamedTuple):
    """A stretch of a heading that might hold its unit."""

    start: int
    end: int
    text: str


def read_headings(names: Sequence[Cell], units: Sequence[Cell], width: int) -> list[Heading]:
    """A heading for each column, from the row of names and the row of units, either of which may be short."""
    headings = [_split(index + 1, names[index] if index < len(names) else "") for index in range(width)]
    if any(heading.unit_text.casefold() == "out" for heading in headings):
        # Beside "p (out)", "p (in)" is not in inches.
        headings = [
            Heading(h.position, h.text, h.text) if h.unit_text.casefold() in ("in", "out") else h for h in headings
        ]
    for index, cell in enumerate(units[:width]):
        heading, text = headings[index], _unbracketed(cell)
        if heading.unit and kind_of(cell) is not Kind.GAP:
            headings[index] = replace(heading, second_unit=_known_unit(text))
        elif text and not heading.unit:
            headings[index] = replace(heading, unit_text=text, unit=_known_unit(text))
    return headings


def is_unit(cell: Cell) -> bool:
    """Whether a cell holds a unit and nothing else."""
    text = _unbracketed(cell)
    return kind_of(cell) is Kind.TEXT and bool(
        _known_unit(text) or is_stopwatch_format(text) or _SIGNAL.fullmatch(text)
    )


def matching(headings: Sequence[Heading], name: str) -> list[Heading]:
    """The headings that fit a name best, so that "t" finds "t (s)" rather than "T (°C)"."""
    for simplify in (_tidy, _caseless, loose_name):
        if wanted := simplify(name):
            found = [heading for heading in headings if simplify(heading.name) == wanted]
            found = found or [heading for heading in headings if simplify(heading.text) == wanted]
            if found:
                return found
    return []


def is_named_exactly(heading: Heading, name: str) -> bool:
    return _tidy(name) in (_tidy(heading.name), _tidy(heading.text))


def loose_name(text: str) -> str:
    """A name without its case, accents, spaces, underscores and LaTeX's signs."""
    letters = unicodedata.normalize("NFKD", _caseless(_without_latex(text)))
    return "".join(letter for letter in letters if letter not in " _\\" and not unicodedata.combining(letter))


def _without_latex(text: str) -> str:
    """Text without the LaTeX that only sets its type. Any other command stays, so that no unit is read into it."""
    if not _LATEX.search(text):
        return text
    text = re.sub(r"\\[,;! ]|~", " ", _LATEX_FONTS.sub(" ", text).replace("_{", "_ {"))
    for _ in range(3):  # groups nest, as in \mathrm{m^{3}}
        text = _LATEX_GROUP.sub(r"\1", text)
    return re.sub(r" *([_^]) *", r"\1", text).strip()


def _tidy(text: str) -> str:
    return " ".join(composed(text).translate(INVISIBLE).split())


def _caseless(text: str) -> str:
    # The increment sign and the triangle both pass for a capital delta.
    text = unicodedata.normalize("NFKC", _tidy(text)).replace("∆", "Δ").replace("△", "Δ")
    return text.translate(_BRACKETS).casefold()


def _unbracketed(cell: Cell) -> str:
    text = _without_latex(_tidy(excerpt(cell, _MAX_LENGTH))).translate(_BRACKETS).removeprefix("/").strip()
    match = _BRACKETED.fullmatch(text)
    return match[1].strip() if match else text


def _known_unit(text: str) -> Unit | None:
    text = _TOLERANCE.sub("", text).strip()
    if not text or text.isdigit():
        return None
    # "in mm" is millimetres, but "in Hg" is inches of mercury.
    for spelling in (text.removeprefix("in "), text):
        with suppress(InputError):
            return parse_unit(spelling, rare=False)
    return None


def _as_ratio(suffix: str) -> str:
    """The L/s of a programmer's "flow_L_s", or else the suffix as it is."""
    ratio = re.sub("_(?:per_)?", "/", suffix, count=1)
    unit = _known_unit(ratio) if ratio != suffix else None
    return ratio if unit and unit.dimension in ("flow", "mass flow", "velocity", "density") else suffix


def _split_latex(position: int, text: str) -> Heading:
    """Braces and slashes belong to the formula here, so only brackets at the end can hold the unit."""
    last = [*_BRACKETED.finditer(text.translate(_LATEX_BRACKETS))][-1:]
    if not last or text[last[0].end() :].strip("$ "):
        return Heading(position, text, text)
    name = text[: last[0].start()]
    name = (name[:-1] if name.count("$") % 2 and name.endswith("$") else name).rstrip(" /,")
    unit_text = last[0][1].strip()
    return Heading(position, text, name or text, unit_text, _known_unit(_without_latex(unit_text)))


def _split(position: int, cell: Cell) -> Heading:
    text = _tidy(cell if isinstance(cell, str) else excerpt(cell))
    if len(text) > _MAX_LENGTH or _UNCERTAINTY_OF.fullmatch(text):
        return Heading(position, text, text)
    if _LATEX.search(text):
        return _split_latex(position, text)
    plain = text.translate(_BRACKETS)  # the same length as the text, so offsets hold for both
    bracketed = [_Part(group.start(), group.end(), group[1].strip()) for group in _BRACKETED.finditer(plain)][::-1]
    endings = _endings(plain)
    ends_in_bracket = bool(bracketed) and bracketed[0].end == len(text)
    # In "p bar(g)" the brackets hold no grams.
    with_datum = [part for part in endings if part.text.endswith(")") and (u := _known_unit(part.text)) and u.datum]
    for start, end, unit_text in with_datum + bracketed + endings if ends_in_bracket else endings + bracketed:
        unit = _known_unit(unit_text)
        if unit or is_stopwatch_format(unit_text):
            name = _tidy(text[:start].rstrip(" /,") + text[end:])
            return Heading(position, text, name or text, unit_text, unit)
    if ends_in_bracket and bracketed[0].start:
        return Heading(position, text, text[: bracketed[0].start].rstrip(" /,"), bracketed[0].text)
    return Heading(position, text, text, next(filter(_SIGNAL.fullmatch, (part.text for part in endings)), ""))


def _endings(text: str) -> list[_Part]:
    """What follows each slash, comma, space or underscore of a heading, the longest first."""
    after_sign = [_Part(s.start(), len(text), _unbracketed(text[s.end() :])) for s in _BEFORE_UNIT.finditer(text)]
    after_gap = [
        _Part(gap.start(), len(text), _as_ratio(text[gap.end() :]))
        for gap in re.finditer("[ _]", text)
        if not _SUBSCRIPTS.fullmatch(text[gap.end() :])
    ]
    return sorted(after_gap + after_sign)[-_MAX_TRIES:]
