"""Checking a command's options, with errors that name them."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import typer

from hlcore.errors import DomainWarning, InputError

_EXTREME = 1e30  # far beyond any pipe, yet small enough that no formula overflows
_Value = TypeVar("_Value")


def quantity_option(help: str) -> Any:
    return typer.Option(metavar="QUANTITY", help=help)


@contextmanager
def blaming(options: str) -> Iterator[None]:
    """Turn a refusal or a NaN from the library into an error that names these options."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", DomainWarning)
            yield
    except (ValueError, DomainWarning) as error:
        raise InputError(f"{options}: {error}") from None


def positive(option: str, value: float, *, or_zero: bool = False) -> float:
    if or_zero and value == 0:
        return 0.0
    if not 0 < value < math.inf:
        raise InputError(f"{option} must be a finite number, {'0 or more' if or_zero else 'above 0'}")
    if not 1 / _EXTREME <= value <= _EXTREME:
        raise InputError(f"{option} is too {'large' if value > 1 else 'small'}: check its size and unit")
    return value


def quantity(option: str, text: str, dimension: str, *, or_zero: bool = False) -> float:
    """A positive quantity in SI."""
    from hlcore.lab.units import si_value

    with blaming(option):
        value = si_value(text, dimension)
    return positive(option, value, or_zero=or_zero)


def given(**options: object) -> list[str]:
    """The flags of those options that the user gave."""
    return [
        f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None and value is not False
    ]


def at_most_one(**options: object) -> None:
    if len(flags := given(**options)) > 1:
        raise InputError(f"give only one of {' and '.join(flags)}")


def one_for_each(
    flag: str, values: Sequence[_Value], count: int, what: str, *, may_share: bool = True
) -> list[_Value | None]:
    """A repeated option's value for each of `count` things. One value serves them all, if they `may_share` it."""
    if not values or (may_share and count and len(values) == 1):
        return [values[0] if values else None] * count
    if len(values) != count:
        how_often = "once for all of them, or once for each" if may_share else "once for each"
        raise InputError(f"{flag} goes with {what}, of which there are {count}: give it {how_often}")
    return list(values)


def numbers(flag: str, text: str, example: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f'{flag} "{text}": give numbers with commas between, as in {example}') from None


def assignments(flag: str, texts: Sequence[str], example: str) -> dict[str, str]:
    """Texts of the form KEY=VALUE, by key."""
    found = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals or key in found:
            raise InputError(f'{flag} "{text}": give each key once, with its value, as in "{example}"')
        found[key] = value
    return found
