"""The openings of strainer baskets, and the corrections of their pressure drop.

The tables are from Eaton's "Pressure Drop Calculations for Simplex and Duplex Strainers". The manual's page on
published results lists its misprints.
"""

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
_SSU = (30.0, 500.0, 1000.0, 2000.0, 3000.0, 5000.0, 10000.0)
_CORRECTIONS = {
    None: (1.0, 1.6, 1.7, 1.9, 2.0, 2.2, 2.5),
    40: (1.2, 1.9, 2.2, 2.4, 2.6, 3.0, 3.5),
    60: (1.4, 2.1, 2.4, 2.7, 2.9, 3.5, 4.2),
    80: (1.6, 2.4, 2.6, 2.9, 3.2, 4.0, 5.0),
    100: (1.7, 2.6, 2.8, 3.2, 3.5, 4.5, 6.0),
    200: (2.0, 3.1, 3.3, 3.8, 4.1, 5.3, 7.1),
    325: (2.5, 3.6, 3.8, 4.0, 4.3, 6.3, 8.5),
}


def _look_up(table: Mapping[Any, Entry], key: Any, what: str) -> Entry:
    try:
        return table[key]
    except (KeyError, TypeError):
        known = ", ".join(str(entry) for entry in table if entry is not None)
        raise ValueError(f"Eaton's table has no {what} {key!r}; it has {known}") from None


def corrections_for(mesh: int | None) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The viscosities in SSU, and the factor at each for a basket with this lining, or with none."""
    return _SSU, _look_up(_CORRECTIONS, mesh, "correction for mesh")


def mesh_opening(mesh: int) -> float:
    """Size of the openings in a strainer basket's mesh lining.

    The sizes are from Eaton's "Pressure Drop Calculations for Simplex and Duplex Strainers".

    Parameters
    ----------
    mesh : int
        Mesh count: 20, 40, 60, 80, 100, 150, 200, 250, 300 or 400.

    Returns
    -------
    float
        Opening in m.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.mesh_opening(40), 6)
    0.000381
    """
    return _look_up(_MESH_INCHES, mesh, "mesh") * INCH


def perforation_opening(size: str) -> float:
    """Size of the holes in a perforated strainer basket.

    The sizes are from Eaton's "Pressure Drop Calculations for Simplex and Duplex Strainers".

    Parameters
    ----------
    size : str
        Nominal size in inches: "1/32", "3/64", "1/16", "3/32", "1/8", "5/32", "3/16", "1/4", "3/8" or "1/2".

    Returns
    -------
    float
        Opening in m.

    Examples
    --------
    >>> import hlcore as hl
    >>> round(hl.perforation_opening("1/16"), 6)
    0.001778
    """
    return _look_up(_PERFORATION_INCHES, size, "perforation") * INCH
