"""Saying like sentences as one. They are alike if they differ only in their figures and in the rows or fits named."""

import math
import re
from collections.abc import Collection, Iterable, Sequence

from hlcore._support.notes import Note
from hlcore._support.text import listed
from hlcore.lab.report.document import Caution

_NUMBER = r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
_PLACES = r"\bfit \d+ \([^()]*\)|\b(?:row|line)s? \d+(?:(?:, | and | to )\d+\b)*"
_PERCENTS = rf"{_NUMBER} % to {_NUMBER} %"
_IN_FILE = r"^[^:]*, lines? \d+(?:(?:, | and | to )\d+)*(?=:)"
_VARYING = re.compile(rf"({_IN_FILE}|{_PLACES}|\bp [<=] {_NUMBER}|(?<![\w.])(?<!\w-)(?:{_PERCENTS}|{_NUMBER}(?!\w)))")
_MOST_NAMED = 8  # in a joined warning, whose parts keep every name
_MOST_IN_TURN = 4  # more figures than these become a range
# These say that the readings may be misread, which matters more than how well a curve fits them.
_GRAVEST = ("implausible", "negative-loss", "laminar-mismatch", "possible-offset", "compressible", "length-ambiguous")
_MILDEST = ("excess-scatter", "plateau-slopes", "fit-turns-round", "fit-skipped")


def joined(said: Iterable[tuple[str, str]], everyone: Collection[str] = (), most_named: float = math.inf) -> list[str]:
    """`said` has pairs of a specimen's name, or "", and a sentence. What is true of `everyone` needs no names."""
    alike: dict[tuple[bool, tuple[str, ...]], list[tuple[str, list[str]]]] = {}
    for name, sentence in dict.fromkeys(said):
        pieces = _VARYING.split(sentence)
        pieces[1::2], figures = map(_kind, pieces[1::2]), pieces[1::2]
        alike.setdefault((bool(name), tuple(pieces)), []).append((name, figures))
    return [_as_one(list(pieces), members, everyone, most_named) for (_, pieces), members in alike.items()]


def cautions(warnings: Iterable[tuple[str, Note]], everyone: Collection[str] = ()) -> list[Caution]:
    """One for each code, with the gravest first."""
    by_code: dict[str, list[tuple[str, str]]] = {}
    for name, note in sorted(warnings, key=lambda pair: (pair[1].code in _MILDEST) - (pair[1].code in _GRAVEST)):
        by_code.setdefault(note.code, []).append((name, note.message))
    return [Caution(code, joined(said, everyone, _MOST_NAMED), _each(said, everyone)) for code, said in by_code.items()]


def _each(said: list[tuple[str, str]], everyone: Collection[str]) -> list[str]:
    having: dict[str, list[str]] = {}
    for name, message in said:
        having.setdefault(message, []).append(name)
    return [_named(names, everyone) + message for message, names in having.items()]


def _kind(figure: str) -> str:
    if re.fullmatch(_NUMBER, figure):
        return "number"
    if re.fullmatch(_PERCENTS, figure):
        return "percents"
    return figure.split()[0].removesuffix("s") if re.fullmatch(rf"{_PLACES}|p [<=] {_NUMBER}", figure) else "file"


def _named(names: Sequence[str], everyone: Collection[str], most_named: float = math.inf) -> str:
    names = list(dict.fromkeys(filter(None, names)))
    others = [name for name in everyone if name not in names]
    if not names or (everyone and not others and len(names) > 1):
        return ""
    if 0 < 2 * len(others) < len(names) - 2 and len(others) <= most_named:
        return f"For all but {listed(others)}: "
    return f"For {listed(names) if len(names) <= most_named else f'{len(names):,} of the specimens'}: "


def _as_one(
    pieces: list[str], members: list[tuple[str, list[str]]], everyone: Collection[str], most_named: float
) -> str:
    """`pieces` are the shared words, with the kind of each figure between them."""
    names = [name for name, _ in members]
    owners = len(set(names))
    in_turn = len(members) <= _MOST_IN_TURN and owners in (1, len(members))
    columns = list(zip(*(figures for _, figures in members), strict=True))
    for place, figures in zip(range(1, len(pieces), 2), columns, strict=True):
        if len(set(figures)) == 1:
            pieces[place] = figures[0]
        elif pieces[place] in ("number", "percents", "p"):
            pieces[place] = listed(figures) if in_turn else _range(figures)
        elif pieces[place] == "file" or (in_turn and owners > 1):
            pieces[place] = " / ".join(figures if in_turn else dict.fromkeys(figures))
        else:
            places = list(dict.fromkeys(_places(figures)))
            which = "" if pieces[place + 1].startswith(":") else "each of " if owners == 1 else "one or more of "
            pieces[place] = f"{which}{pieces[place]}s {listed(places)}"
    differ = any(len(set(figures)) > 1 for figures in columns)
    opening = (
        f"For {listed(names)} in turn: " if in_turn and differ and owners > 1 else _named(names, everyone, most_named)
    )
    return opening + "".join(pieces)


def _places(figures: Sequence[str]) -> list[str]:
    """Such as "3" and "5 to 7", from "rows 3 and 5 to 7"."""
    found = [place for figure in figures for place in re.split(r"(?<=\d)(?:, | and )", figure.partition(" ")[2])]
    return sorted(found, key=lambda place: int(place.split()[0]))


def _range(figures: Sequence[str]) -> str:
    ends = (end for figure in figures for end in figure.split(" to "))
    ordered = sorted(ends, key=lambda end: float(end.removesuffix(" %").split()[-1].replace(",", "")))
    low, high = ordered[0], ordered[-1]
    return f"{low}–{high}" if low[0].isdigit() and low[-1].isdigit() else f"{low} to {high}"
