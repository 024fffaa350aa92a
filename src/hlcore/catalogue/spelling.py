"""Slips of spelling. A name that is merely like another, as "stainless steel" is, means something else."""

import difflib
from collections.abc import Iterable


def respelled(word: str, known: Iterable[str]) -> str | None:
    """The known word that this one is, or misspells. A prefix such as "un" or "sea" is no slip."""
    as_long = [other for other in known if abs(len(other) - len(word)) <= 1]
    return next(iter(difflib.get_close_matches(word, as_long, n=1, cutoff=0.75)), None)
