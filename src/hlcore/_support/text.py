"""Users' text, and numbers, in messages."""

import difflib
import math
import os
import re
import shlex
from collections.abc import Iterable, Sequence

MISSING = "n/a"
_EXACT_DIGITS = 6
_MOST_RUNS = 12  # of rows that follow one another, in one message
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


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def name_rows(numbers: Iterable[object]) -> str:
    """Such as "row 3" or "rows 2 to 4, 7", cut short where they are many."""
    import numpy as np  # here, so that `hlcore --help` starts without it

    rows = np.array(list(numbers))
    runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)
    words = [f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs[:_MOST_RUNS]]
    more = f" and {sum(map(len, runs[_MOST_RUNS:]))} more" if runs[_MOST_RUNS:] else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(words)}{more}"


def p_text(chance: float) -> str:
    return "p < 1e-6" if chance < 1e-6 else f"p = {chance:.2g}"


def short(value: float, digits: int = 2) -> str:
    """So many significant digits, with no exponent at everyday sizes."""
    if not math.isfinite(value):
        return MISSING
    kept = float(f"{value:.{digits}g}")
    return f"{kept:.{max(digits, 7)}g}" if 1e-4 <= abs(kept) < 1e7 else f"{kept:z.{digits}g}"


def percent(share: float, decimals: int = 0) -> str:
    return f"{100 * share:z.{decimals}f} %" if math.isfinite(share) else MISSING


def rounded(number: float, u: float, digits: int = 2, *, power: int = 0, grouped: bool = False) -> str:
    """To the place of the last of u's digits, in units of 10^`power`. `grouped` puts commas between thousands.

    With no u to round to, a number keeps six digits.
    """
    if not (0 < u < math.inf and math.isfinite(number)):
        return short(number, _EXACT_DIGITS)
    place = _last_place(u, digits)
    return f"{round(number, -place) / 10.0**power:z{',' * grouped}.{max(power - place, 0)}f}"


def _last_place(u: float, digits: int) -> int:
    return int(f"{u:.{digits - 1}e}".split("e")[1]) - digits + 1


def rounded_to_u(numbers: tuple[float, ...], u: float, joiner: str, digits: int = 2) -> str:
    """The numbers `rounded`, with one shared power of ten if they need any."""
    place = _last_place(u, digits)
    size = math.floor(math.log10(max(u, *map(abs, numbers))))
    power = 0 if -4 <= size < 7 and place < 4 else size
    digits -= max(size - 15 - place, 0)  # which float64 does not hold
    text = joiner.join(rounded(number, u, digits, power=power) for number in numbers)
    return f"({text})e{power}" if power else text


def with_u(value: float, u: float, digits: int = 2) -> str:
    """Such as "25.62 ± 0.65". An exact value stands alone."""
    return rounded_to_u((value, u), u, " ± ", digits) if is_uncertain(value, u=u) else short(value, _EXACT_DIGITS)


def interval(low: float, high: float) -> str:
    """Rounded as if u were a quarter of the width, which holds even where heavy tails make u meaningless."""
    u = (high - low) / 4
    exact = " to ".join(dict.fromkeys(short(end, _EXACT_DIGITS) for end in (low, high)))
    return rounded_to_u((low, high), u, " to ") if is_uncertain(low, high, u=u) else exact


def span(values: Iterable[float], digits: int = 3) -> str:
    """From the least finite value to the greatest, or the one figure that they round to."""
    finite = [float(value) for value in values if math.isfinite(value)] or [math.nan]
    return " to ".join(dict.fromkeys(short(end, digits) for end in (min(finite), max(finite))))


def is_uncertain(*numbers: float, u: float) -> bool:
    """Whether there is a u to round to, beyond the rounding of float64."""
    return all(map(math.isfinite, (*numbers, u))) and u > 1e-13 * max(map(abs, numbers))
