"""The units that `names` does not list, from Pint. Loading it takes as long as loading Numba, so it is asked last."""

from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING

from hlcore.errors import InputError
from hlcore.lab.units import names

if TYPE_CHECKING:
    from pint import UnitRegistry

# With any other prefix, a word is more likely a slip than a unit: "fl" is no femtolitre.
_PREFIXES = {"", "pico", "nano", "micro", "milli", "centi", "deci", "deca", "hecto", "kilo", "mega", "giga"}
# Pint gives each of these one meaning, and the trades more than one.
_AMBIGUOUS = {
    "barrel": '"bbl" for the 42 gallons of oil',
    "grain": '"g" for grams',
    "mil": '"thou" or "mm"',
    "ton": '"tonne", "kg" or "lb"',
    "metric_ton": '"tonne" or "kg"',
    "number_meter": '"N m" or "nm"',
    "turn": '"rev" or "rad"',
}


@cache
def _registry() -> "UnitRegistry[float]":
    import pint

    return pint.UnitRegistry()


@cache
def definition(word: str) -> str | None:
    """Such as "10.0 * kilogram ** 1 / meter ** 1 / second ** 2", if Pint knows the word as it is written."""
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
