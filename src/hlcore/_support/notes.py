"""Telling the user: a note on a result, and the place in front of an error."""

import string
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from hlcore._support.text import counted, name_rows, p_text, percent, short
from hlcore.errors import InputError


@dataclass(frozen=True)
class Fact:
    """What may differ between like sentences: one figure, the two ends of a range, some rows, or a name.

    `form` says how it is written, as `Sentence.of` lists.
    """

    name: str
    form: str
    values: tuple[float | int | str, ...]

    def __str__(self) -> str:
        if self.form == "rows":
            return name_rows(self.values)
        return " to ".join(dict.fromkeys(map(self.written, self.values)))

    @property
    def is_range(self) -> bool:
        return self.form != "rows" and len(set(map(self.written, self.values))) > 1

    def written(self, value: float | str) -> str:
        if isinstance(value, str):
            return value
        match self.form.split(maxsplit=1):
            case ["short", digits]:
                return short(value, int(digits))
            case ["percent", decimals]:
                return percent(value, int(decimals))
            case ["counted", noun]:
                return counted(int(value), noun)
            case ["p"]:
                return p_text(value)
        return format(value, self.form)


@dataclass(frozen=True)
class Sentence:
    """Words with facts between them, so that like sentences can be said once. `str` gives the text."""

    parts: tuple[Fact | str, ...]

    @classmethod
    def of(cls, template: str, /, **facts: object) -> "Sentence":
        """Fill in a template, as `str.format` does. Users' text is always a fact, and never part of the template.

        - A number is written as ``{x:.3g}`` or in any other of Python's formats, or as ``{x:short 2}``,
          ``{x:percent 0}``, ``{x:counted run}`` or ``{x:p}``. An array or a pair is written as its range.
        - ``{x:rows}`` takes row numbers, and ``{x:name}`` takes text such as a place in a file or a fit's name.
        - ``{x}`` takes a `Sentence` or a `Note`, whose facts are kept, or plain text. Sentences whose plain text
          differs are never joined, so a figure that the user is to copy is given as plain text.
        """
        parts: list[Fact | str] = []
        for words, name, form, _ in string.Formatter().parse(template):
            parts.append(words)
            if name:
                parts += _parts_of(name, form or "", facts[name])
        return cls(tuple(filter(None, parts)))

    def __str__(self) -> str:
        return "".join(map(str, self.parts))

    def standing_for(self, text: str) -> "Sentence":
        """This sentence if it reads as the text. Text from an earlier release, or reworded, has only its words."""
        return self if str(self) == text else Sentence((text,))


def _parts_of(name: str, form: str, given: object) -> tuple[Fact | str, ...]:
    if isinstance(given, Note):
        return given.sentence.parts
    if isinstance(given, Sentence):
        return given.parts
    if isinstance(given, str) and not form:
        return (given,)
    values = np.ravel(np.asarray(given))
    if len(values) > 1 and form != "rows":
        values = np.array([np.nanmin(values), np.nanmax(values)])
    return (Fact(name, form, tuple(values.tolist())),)


@dataclass(frozen=True)
class Note:
    """A warning or an assumption of a study.

    Attributes
    ----------
    code : str
        A short name for its kind, such as "outlier". It is the same in every release, so programs can test it.
    message : str
        The words for people, which may change.
    parts : tuple
        The words and the facts that the message was made from, by which a report joins like notes. It may be empty.

    Examples
    --------
    >>> import hlcore as hl
    >>> result = hl.run_study("cast-iron-pipe.toml", trials=2000)
    >>> "colebrook-mismatch" in [note.code for note in result.warnings]
    True
    """

    code: str
    message: str
    parts: tuple[Fact | str, ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def of(cls, code: str, template: str, /, **facts: object) -> "Note":
        """A note whose message is `Sentence.of` this template and these facts."""
        sentence = Sentence.of(template, **facts)
        return cls(code, str(sentence), sentence.parts)

    @property
    def sentence(self) -> Sentence:
        """The message with its facts, for a report to join."""
        return Sentence(self.parts).standing_for(self.message)


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put the place in front of any message raised inside."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
