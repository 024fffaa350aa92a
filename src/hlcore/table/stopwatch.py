"""Times as a stopwatch shows them."""

import re

_SECONDS = r"(?P<seconds>[0-5]?\d(?:[.,]\d+)?)"
_FORMS = [
    re.compile(r"(?P<minutes>\d{1,3}):(?P<seconds>[0-5]\d(?:[.,]\d+)?)"),
    re.compile(rf"(?:0 days )?(?P<hours>\d\d?):(?P<minutes>[0-5]\d):{_SECONDS}"),
    re.compile(rf"(?P<minutes>\d{{1,3}}) ?(?:min|m|['′]) ?{_SECONDS} ?(?:sec|s|''|[\"″])"),
]
_FORMAT_NAME = re.compile(r"(?:(?:h{1,2}|hr):)?(?:m{1,2}|min):(?:s{1,2}|sec|seg)(?:[.,][0sfcx]+|[.,]ms)?", re.I)


def stopwatch_seconds(text: str) -> float | None:
    """The seconds in text such as 01:25.09, 0:01:25.09 or 1 min 25 s, or None for any other text."""
    for form in _FORMS:
        if match := form.fullmatch(text):
            minutes = 60 * int(match.groupdict().get("hours", 0)) + int(match["minutes"])
            # One conversion from decimal text gives the very float that the time written in seconds would.
            whole, _, fraction = match["seconds"].replace(",", ".").partition(".")
            return float(f"{60 * minutes + int(whole)}.{fraction}")
    return None


def is_stopwatch_format(text: str) -> bool:
    """Whether a heading's unit is a format such as mm:ss."""
    return _FORMAT_NAME.fullmatch(text.replace(" ", "")) is not None
