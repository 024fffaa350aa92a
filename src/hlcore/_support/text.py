"""Users' text, and numbers, in messages."""

import difflib
import math
import os
import re
import shlex
from collections.abc import Iterable

MISSING = "n/a"
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Spell out the control characters that would steer a terminal or reorder what it shows."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def shell_path(path: str) -> str:
    """A path as one word of a command that can be pasted, and that no program takes for an option."""
    path = f"./{path}" if path.startswith("-") else path
    if os.name == "nt":  # cmd knows only double quotes, which no name there can hold
        return path if re.fullmatch(r"[\w.:/\\-]+", path) else f'"{path}"'
    return shlex.quote(path)


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), choices, n=1, cutoff=0.55)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(choices)}"


def short(value: float, digits: int = 2) -> str:
    """So many significant digits, with no exponent at everyday sizes."""
    if not math.isfinite(value):
        return MISSING
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.{max(digits, 7)}g}" if 1e-4 <= abs(rounded) < 1e7 else f"{rounded:z.{digits}g}"


def rounded_to_u(numbers: tuple[float, ...], u: float, joiner: str, digits: int = 2) -> str:
    """The numbers to the place of the last of u's digits, with one shared power of ten if they need any."""
    place = int(f"{u:.{digits - 1}e}".split("e")[1]) - digits + 1
    size = math.floor(math.log10(max(u, *map(abs, numbers))))
    power = 0 if -4 <= size < 7 and place < 4 else size
    place = max(place, size - 15)
    text = joiner.join(f"{round(number, -place) / 10.0**power:z.{max(power - place, 0)}f}" for number in numbers)
    return f"({text})e{power}" if power else text


def is_uncertain(*numbers: float, u: float) -> bool:
    """Whether there is a u to round to, beyond the rounding of float64."""
    return all(map(math.isfinite, (*numbers, u))) and u > 1e-13 * max(map(abs, numbers))
