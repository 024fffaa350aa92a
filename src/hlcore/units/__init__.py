"""From units as people spell them to SI."""

from hlcore.units.parsing import MAX_LENGTH, Unit, describe_need, parse_quantity, parse_unit, si_value

__all__ = ["MAX_LENGTH", "Unit", "describe_need", "parse_quantity", "parse_unit", "si_value"]
