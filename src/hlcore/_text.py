"""Users' text in messages."""

import difflib
import re
from collections.abc import Iterable

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Spell out the control characters that would steer a terminal or reorder what it shows."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), choices, n=1, cutoff=0.55)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"
