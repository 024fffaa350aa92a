"""Units as people spell them, turned into a scale and an offset to SI.

Each word is looked up in `names`, and then in Pint, but only where the text has to be a unit: Pint would read a prefix
or a plural into any word of a heading, and a bare "C" as a coulomb.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from hlcore.errors import InputError
from hlcore.lab.units import datums, names
from hlcore.lab.units.definitions import Powers, defined_as, from_pint, product

LARGEST = 1e40  # in SI: nothing measured is larger, and the variances of results would overflow
MAX_LENGTH = 80
MAX_NESTING = 4
MAX_EXPONENT = 6
ANY_DIMENSION = ()  # for a quantity of the user's own, which may also have an instrument's units, such as Hz or mA

_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_FRACTION_SIGNS = re.compile("[¼-¾⅐-⅞]")
_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑", "-") | dict.fromkeys("·⋅∙•×", "*") | dict.fromkeys("⁄∕", "/") | {"”": '"', "’": "'"}
)
_TOKEN = re.compile(r"\s*(?:(?P<word>(?:[^\W\d]|[%\"'])+)|(?P<sign>[*./()]))")
_NAME_WITH_DIGITS = re.compile(r"\s*(?P<word>[^\W\d]+\d\w*)(?P<sign>)")
_POWER = r"[-+]?\d+(?:\.\d{1,4})?"
_EXPONENT = re.compile(rf"\s*(?:\^|\*\*)\s*(?:\(([-+]?\d+/[1-9]\d{{0,3}}|{_POWER})\)|({_POWER}))|(-?[1-9]\d*)")
_POWER_OF_TEN = r"10(?:\s*(?:\^|\*\*)\s*\(?(?P<power>[-+]?\d{1,2})\)?|(?P<negative>-\d{1,2}))(?!\d)"
_UNIT_FACTOR = re.compile(rf"[x*]?\s*{_POWER_OF_TEN}\s*\*?\s*")
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)\s*(?:(?:(?P<whole>\d+)[ -]+)?(?P<top>\d+)\s*/\s*(?P<bottom>\d+)"
    rf"|(?P<digits>(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)(?:\s*[x*]\s*{_POWER_OF_TEN})?)"
)


@dataclass(frozen=True)
class Unit:
    """A unit as it was written and what it measures. SI = number * scale + offset.

    `dimension` is a name in `names.DIMENSIONS`, or else the SI unit. A `datum` is only noted: a gauge pressure's
    offset is 0, since a difference of two needs none.
    """

    text: str
    dimension: str
    scale: float
    offset: float = 0.0
    datum: datums.Datum = ""


class _Vocabulary(NamedTuple):
    """The units that are known besides the everyday ones."""

    instruments: bool
    rare: bool


@cache
def powers_of(dimension: str) -> Powers:
    """The powers of a named dimension, or of an SI unit as `si_symbol` writes it."""
    if dimension in names.DIMENSIONS:
        return defined_as(names.DIMENSIONS[dimension][0]).powers
    return product(_powers(dimension, dimension, _Vocabulary(instruments=True, rare=False))).powers


def si_symbol(powers: Powers) -> str:
    """Such as "m3/s", "W" or "kg/(m s)", and "" for a plain number."""

    def side(sign: int) -> list[str]:
        own = ((symbol, sign * power) for symbol, power in zip(names.BASES.values(), powers, strict=True))
        return [s if p == 1 else f"{s}^({p})" if p % 1 else f"{s}{p}" for s, p in own if p > 0]

    above, below = " ".join(side(1)), " ".join(side(-1))
    symbol = f"{above or 1}/{f'({below})' if ' ' in below else below}" if below else above
    return names.DERIVED.get(symbol, symbol)


def parse_unit(text: str, dimensions: Sequence[str] | None = None, *, rare: bool = True) -> Unit:
    """Read a unit, which has to measure one of `dimensions` if there are any.

    Instruments' units are known only where `dimensions` is `ANY_DIMENSION`, or is none that a pipe study names.
    Without `rare`, Pint is not asked: that is for text which may be no unit at all.
    """
    is_users_own = dimensions is not None and not names.DIMENSIONS.keys() & dimensions
    unit = _parse_unit(_within_length(text), _Vocabulary(is_users_own, rare))
    if not dimensions or unit.dimension in dimensions:
        return unit
    if not unit.text:
        raise InputError(f"the unit is missing: {describe_need(dimensions)}")
    kind = "dimensionless" if unit.dimension == "dimensionless" else f"a unit of {unit.dimension}"
    raise InputError(f'"{unit.text}" is {kind}, but {describe_need(dimensions)}')


def parse_quantity(text: str, dimensions: Sequence[str] | None = None) -> tuple[float, Unit]:
    """Read text such as "9 L" or "3/4 in" as the number that was written and its unit."""
    text = _within_length(text)
    plain = _plain_signs(text)
    match = _NUMBER.match(plain)
    if match is None:
        example = example_unit(dimensions[0]) if dimensions else "mm"
        raise InputError(f'"{text}" does not start with a number: write it like "{f"2.5 {example}".strip()}"')
    number = _number(match, text)
    rest = plain[match.end() :].strip()
    # Keep the user's own spelling of the unit, such as m³, for messages and reports.
    written = next((text[at:].strip() for at in range(len(text)) if _plain_signs(text[at:]) == rest), rest)
    if re.match(r"[.,]?\d", rest) and not re.match(r"1\s*/\s*\D", rest):
        raise InputError(f'"{text}" is not one number and a unit: write the number without spaces or grouping')
    try:
        unit = parse_unit(written, dimensions)
    except InputError as error:
        raise InputError(f'in "{text}", {error}') from None
    if not abs(number * unit.scale) <= LARGEST:
        raise InputError(f'the number in "{text}" is too large: the limit is {LARGEST:g} in SI')
    return number, unit


def si_value(text: str, dimension: str) -> float:
    """The value in SI of text such as "25 °C"."""
    number, unit = parse_quantity(text, (dimension,))
    if unit.datum in datums.OF_A_GAS:
        raise InputError(f'"{text}" is at a reference state, which only a study converts: give the actual {dimension}')
    if unit.datum == "difference" and dimension == "temperature":
        raise InputError(f'"{text}" is a difference, and a temperature is needed')
    return number * unit.scale + unit.offset


def are_alike(units: Iterable[Unit]) -> bool:
    """Whether readings in these units can stand side by side. A bare "psi" may be short for "psig" or "psia"."""
    kinds = {(unit.dimension, unit.datum) for unit in units}
    if any(dimension == "pressure" and datum for dimension, datum in kinds):
        kinds.discard(("pressure", ""))
    return len(kinds) < 2


def describe_need(dimensions: Sequence[str]) -> str:
    """The end of a message: what kind of unit is needed, with an example of each."""
    kinds = (
        "a plain number" if name == "dimensionless" else f'a unit of {name} (such as "{example_unit(name)}")'
        for name in dimensions
    )
    return f"{' or '.join(kinds) or 'a number'} is needed"


def example_unit(dimension: str) -> str:
    return names.DIMENSIONS[dimension][1] if dimension in names.DIMENSIONS else dimension


def _within_length(text: str) -> str:
    text = text.strip()
    if len(text) > MAX_LENGTH:
        raise InputError(f'"{text[:20]}..." is too long: a unit or quantity has at most {MAX_LENGTH} characters')
    return text


def _plain_signs(text: str) -> str:
    # Compatibility normalisation alone would run 10³ together as 103, and 1½ as 11/2.
    text = _FRACTION_SIGNS.sub(r" \g<0>", _SUPERSCRIPTS.sub(r"^\g<0>", text))
    text = unicodedata.normalize("NFKC", re.sub("[˚º]", "°", text).replace("″", '"'))
    return text.translate(_SIGNS).strip()


def _number(match: re.Match[str], text: str) -> float:
    if match["top"]:
        if not int(match["bottom"]):
            raise InputError(f'"{text}" divides by zero')
        number = int(match["whole"] or 0) + int(match["top"]) / int(match["bottom"])
    else:
        digits = match["digits"]
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
            raise InputError(f'"{text}" is ambiguous: write {digits.replace(",", ".")} or {digits.replace(",", "")}')
        number = float(digits.replace(",", ".")) * float(_ten_to_the(match))
    return -number if match["sign"] == "-" else number


def _ten_to_the(match: re.Match[str]) -> str:
    return f"1e{match['power'] or match['negative'] or 0}"


@lru_cache(maxsize=1024)
def _parse_unit(text: str, vocabulary: _Vocabulary) -> Unit:
    plain = _plain_signs(text)
    if doubt := names.ambiguity(plain):
        raise InputError(doubt)
    with suppress(InputError):
        if vocabulary.rare:
            return _parse_unit(text, vocabulary._replace(rare=False))
        unit = _unmarked(plain, text, vocabulary)
        if unit.dimension in names.DIMENSIONS and unit.dimension != "pressure":  # "psig" is a word with a mark
            return unit
    # A mark comes before a product, or "bar(g)" would be bars times grams.
    for marked, bare, datum, dimensions in datums.MARKS:
        stem, is_marked = re.subn(marked, bare, plain, flags=re.IGNORECASE)
        with suppress(InputError):
            if is_marked and (unit := _unmarked(stem, text, vocabulary)).dimension in dimensions:
                return replace(unit, offset=0.0, datum=datum)
    return _unmarked(plain, text, vocabulary)


def _unmarked(plain: str, text: str, vocabulary: _Vocabulary) -> Unit:
    squeezed = plain.casefold().replace(" ", "").replace("_", "")
    if squeezed in names.TEMPERATURES:
        return Unit(text, "temperature", *names.TEMPERATURES[squeezed])
    if squeezed in names.PLAIN_NUMBER:
        return Unit(text, "dimensionless", 1.0)
    factor = Fraction(1)
    if match := _UNIT_FACTOR.match(plain):
        factor, plain = Fraction(_ten_to_the(match)), plain[match.end() :]
    for pattern, replacement in names.PHRASES:
        plain = pattern.sub(replacement, plain)
    powers = _powers(plain.strip(), text, vocabulary)
    if any(abs(power) > MAX_EXPONENT for power in powers.values()):
        raise InputError(f'the unit "{text}" has a power above {MAX_EXPONENT}')
    try:
        measure = product(powers)
        scale = float(factor * measure.scale)
    except OverflowError:
        raise InputError(f'the unit "{text}" is too large for a number to hold') from None
    dimension = dimension_of(measure.powers)
    if dimension not in names.DIMENSIONS and not vocabulary.instruments:
        raise InputError(f'the unit "{text}" measures nothing that a pipe-flow study uses: check its spelling')
    return Unit(text, dimension, scale)


def _powers(plain: str, text: str, vocabulary: _Vocabulary) -> dict[str, Fraction]:
    """Each canonical unit's power. All that follows a slash divides, as in "kg/m s"."""
    malformed = InputError(f'"{text}" is not a unit: write it like "mm", "m3/h" or "kg/(m s)"')
    groups: list[dict[str, Fraction]] = [{}]
    directions = [1]
    if vocabulary.instruments:
        plain = re.sub(r"^1?\s*/", "count/", plain)
    at, expects_unit = 0, bool(plain)
    while at < len(plain):
        if (token := _token(plain, at, vocabulary)) is None:
            raise malformed
        at, sign = token.end(), token["sign"]
        if sign == "(":
            if len(groups) > MAX_NESTING:
                raise InputError(f'the unit "{text}" nests brackets more than {MAX_NESTING} deep')
            groups.append({})
            directions.append(1)
            expects_unit = True
        elif sign and (expects_unit or (sign == ")" and len(groups) == 1)):
            raise malformed
        elif sign in ("*", ".", "/"):
            directions[-1] = -1 if sign == "/" else directions[-1]
            expects_unit = sign != "."  # a full stop may end an abbreviation
        else:
            power = Fraction(1)
            if exponent := _EXPONENT.match(plain, at):
                at, power = exponent.end(), Fraction(exponent[1] or exponent[2] or exponent[3])
            if sign == ")":
                directions.pop()
                term = {name: inner * power for name, inner in groups.pop().items()}
            else:
                term = _word_powers(token["word"], power, text, vocabulary)
            for name, inner in term.items():
                groups[-1][name] = groups[-1].get(name, 0) + inner * directions[-1]
            expects_unit = False
    if expects_unit or len(groups) > 1:
        raise malformed
    return groups[0]


def _token(plain: str, at: int, vocabulary: _Vocabulary) -> re.Match[str] | None:
    """The next word or sign. In a name of Pint's, such as inch_H2O_60F, the digits are no powers."""
    name = _NAME_WITH_DIGITS.match(plain, at)
    return name if vocabulary.rare and name and from_pint(name["word"]) else _TOKEN.match(plain, at)


def _word_powers(word: str, power: Fraction, text: str, vocabulary: _Vocabulary) -> dict[str, Fraction]:
    if power < 0 and word.casefold() != "mm":
        # In "ms-1" and "kgm-3" two units are run together, and the power belongs to the second.
        cuts = [(names.look_up(word[:cut]), names.look_up(word[cut:])) for cut in range(1, len(word))]
        for first, second in sorted(cuts, key=lambda cut: cut[1] == "millisecond"):  # "mms-1" is mm/s
            if first and second and first != second and (word == "ms" or not names.look_up(word)):
                return {first: Fraction(1), second: power}
    if name := names.look_up(word, instruments=vocabulary.instruments):
        return {name: power}
    if word.casefold() == "mpa":
        raise InputError(f'the unit "{text}" is ambiguous: write "MPa" or "mPa"')
    if vocabulary.rare and (definition := from_pint(word)):
        return {definition: power}
    raise InputError(f'the unit "{text}" is not known: use one such as mm, L, s, kg, m3/h, kPa, mmHg or °C')


@cache
def dimension_of(powers: Powers) -> str:
    """The dimension's name, or else its SI unit."""
    return next((name for name in names.DIMENSIONS if powers_of(name) == powers), None) or si_symbol(powers)
