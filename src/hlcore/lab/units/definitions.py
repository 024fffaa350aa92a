"""A unit's size and dimension: from the definitions in `names`, or for a rare unit from Pint.

Loading Pint takes as long as loading Numba, so everyday units do without it. The tests check them against it.
"""

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from hlcore.errors import InputError
from hlcore.lab.units import names

Powers = tuple[Fraction, ...]  # of each of `names.BASES`

_TERM = re.compile(r"(?:([*/]) )?(\S+)(?: \*\* (\d+))?")
_DEFINITIONS = names.UNITS | names.INSTRUMENT_UNITS
if TYPE_CHECKING:
    from pint import UnitRegistry

# With any other prefix, a word is more likely a slip than a unit: "fl" is no femtolitre.
_PREFIXES = {"", "pico", "nano", "micro", "milli", "centi", "deci", "deca", "hecto", "kilo", "mega", "giga"}
# Pint gives each of these one meaning, and the trades more than one.
_AMBIGUOUS = {
    "barrel": '"bbl" for the 42 gallons of oil, or "bar(g)" for a gauge pressure',
    "grain": '"g" for grams',
    "mil": '"thou" or "mm"',
    "ton": '"tonne", "kg" or "lb"',
    "metric_ton": '"tonne" or "kg"',
    "number_meter": '"N m" or "nm"',
    "turn": '"rev" or "rad"',
}


class Measure(NamedTuple):
    scale: Fraction | float  # to SI, exact unless it holds a root
    powers: Powers


def product(terms: Mapping[str, Fraction]) -> Measure:
    """The measure of canonical names, definitions or numbers, each raised to its power."""
    measures = [(_measure(term), power) for term, power in terms.items()]
    scale = math.prod(measure.scale**power for measure, power in measures)
    powers = (sum(measure.powers[base] * power for measure, power in measures) for base in range(len(names.BASES)))
    return Measure(scale, tuple(Fraction(power).limit_denominator(10_000) for power in powers))


def defined_as(definition: str) -> Measure:
    """The measure of a definition such as "231 * inch ** 3", read from left to right."""
    terms: dict[str, Fraction] = {}
    for sign, term, exponent in _TERM.findall(definition):
        terms[term] = terms.get(term, 0) + Fraction(exponent or 1) * (-1 if sign == "/" else 1)
    return product(terms)


@cache
def _measure(term: str) -> Measure:
    if term in _DEFINITIONS:
        return defined_as(_DEFINITIONS[term][0])
    if " " in term:
        return defined_as(term)
    return Measure(Fraction(1 if term in names.BASES else term), tuple(Fraction(term == base) for base in names.BASES))


@cache
def _registry() -> "UnitRegistry[float]":
    import pint

    return pint.UnitRegistry()


@cache
def from_pint(word: str) -> str | None:
    """A definition such as "10.0 * kilogram ** 1 / meter ** 1 / second ** 2", if Pint knows the word."""
    registry = _registry()
    readings = [reading for reading in registry.parse_unit_name(word) if reading[0] in _PREFIXES]
    if not readings:
        return None
    prefix, name, _ = min(readings, key=lambda reading: (len(reading[2]), len(reading[0])))
    if name in _AMBIGUOUS:
        raise InputError(f'the unit "{word}" is ambiguous: write {_AMBIGUOUS[name]}')
    if registry.Quantity(0.0, name).to_base_units().magnitude:  # a scale with its own zero, such as decibels
        return None
    one = registry.Quantity(1.0, prefix + name).to_base_units()
    terms = [f"{one.magnitude:.15g}"]
    for base, exponent in one.dimensionality.items():
        power = Fraction(str(exponent))
        if base not in names.BASES or power.denominator > 1:
            return None
        terms.append(f"{'*' if power > 0 else '/'} {base} ** {abs(power)}")
    return " ".join(terms)
