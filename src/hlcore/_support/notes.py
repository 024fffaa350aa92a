"""Telling the user: a note on a result, and the place in front of an error."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from hlcore.errors import InputError


@dataclass(frozen=True)
class Note:
    """A warning or an assumption. Its code is stable, and its message is for people."""

    code: str
    message: str


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put the place in front of any message raised inside."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
