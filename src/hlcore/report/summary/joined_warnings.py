"""One warning for each code."""

import re
from collections.abc import Iterable

from hlcore._support.notes import Note
from hlcore.report.summary.findings import listed

_FIT = re.compile(r"fit (\d+)\b")
_MOST_IN_FULL = 2
# These say that the readings may be misread, which matters more than how well a curve fits them.
_FIRST = ("implausible", "negative-loss", "laminar-mismatch", "possible-offset", "compressible", "length-ambiguous")
_LAST = ("excess-scatter", "plateau-slopes", "fit-turns-round", "fit-skipped")


def by_kind(warnings: Iterable[Note]) -> dict[str, list[str]]:
    """The messages of each code, with the gravest codes first."""
    kinds: dict[str, list[str]] = {}
    for note in sorted(warnings, key=lambda note: (note.code in _LAST) - (note.code in _FIRST)):
        kinds.setdefault(note.code, []).append(note.message)
    return kinds


def joined(warnings: Iterable[Note]) -> list[Note]:
    return [Note(code, _as_one(messages)) for code, messages in by_kind(warnings).items()]


def _as_one(messages: list[str]) -> str:
    first, *others = messages
    fits = [match[1] for message in others if (match := _FIT.match(message))]
    rest = [message for message in others if not _FIT.match(message)]
    parts = [first, *rest] if len(rest) < _MOST_IN_FULL else [first, f"{len(rest):,} more of this kind"]
    if fits:
        parts.append(f"for fit{'s' * (len(fits) > 1)} {listed(fits)}")
    return ". Also ".join([*(part.removesuffix(".") for part in parts[:-1]), parts[-1]])
