"""A unit's size and dimension, from the definitions in `names`.

Pint could do this, but everyday units must not wait for it to load. The tests check the sizes against it.
"""

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from hlcore.lab.units import names

Powers = tuple[Fraction, ...]  # of each of `names.BASES`

_TERM = re.compile(r"(?:([*/]) )?(\S+)(?: \*\* (\d+))?")
_DEFINITIONS = names.UNITS | names.INSTRUMENT_UNITS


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
