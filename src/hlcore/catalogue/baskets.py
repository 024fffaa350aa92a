"""The openings of strainer baskets, from Eaton's "Pressure Drop Calculations for Simplex and Duplex Strainers"."""

from collections.abc import Mapping
from typing import Any, TypeVar

from hlcore.constants import INCH

Entry = TypeVar("Entry")

# fmt: off
_MESH_INCHES = {20: 0.034, 40: 0.015, 60: 0.009, 80: 0.007, 100: 0.0065,
                150: 0.0041, 200: 0.0027, 250: 0.0024, 300: 0.0018, 400: 0.0015}
_PERFORATION_INCHES = {"1/32": 0.033, "3/64": 0.045, "1/16": 0.070, "3/32": 0.094, "1/8": 0.125,
                       "5/32": 0.150, "3/16": 0.1875, "1/4": 0.250, "3/8": 0.375, "1/2": 0.500}
# fmt: on


def look_up(table: Mapping[Any, Entry], key: Any, what: str) -> Entry:
    try:
        return table[key]
    except (KeyError, TypeError):
        known = ", ".join(str(entry) for entry in table if entry is not None)
        raise ValueError(f"Eaton's table has no {what} {key!r}; it has {known}") from None


def mesh_opening(mesh: int) -> float:
    """The opening in m of a basket lining with this mesh count."""
    return look_up(_MESH_INCHES, mesh, "mesh") * INCH


def perforation_opening(size: str) -> float:
    """The opening in m of a perforated basket of this nominal size, such as "1/16"."""
    return look_up(_PERFORATION_INCHES, size, "perforation") * INCH
