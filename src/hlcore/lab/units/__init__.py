"""From units as people spell them to SI."""

from hlcore.lab.units.parsing import (
    ANY_DIMENSION,
    LARGEST,
    MAX_LENGTH,
    Powers,
    Unit,
    are_alike,
    describe_need,
    dimension_of,
    example_unit,
    parse_quantity,
    parse_unit,
    powers_of,
    si_symbol,
    si_value,
)

__all__ = [
    "ANY_DIMENSION",
    "LARGEST",
    "MAX_LENGTH",
    "Powers",
    "Unit",
    "are_alike",
    "describe_need",
    "dimension_of",
    "example_unit",
    "parse_quantity",
    "parse_unit",
    "powers_of",
    "si_symbol",
    "si_value",
]
