"""A function that the machine lacks, as cubic pieces in a table."""

from collections.abc import Callable

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.program.expression import Expression

_PLACES = np.linspace(0.0, 1.0, 4)  # in each piece, where its cubic is exact


def tabulated(function: Callable[[Floats], Floats], x: Expression, end: float, pieces: int) -> Expression:
    """The function from 0 to `end`. It is level beyond that, and odd."""
    per_unit = pieces / end
    values = function((np.arange(pieces)[:, None] + _PLACES) / per_unit)
    coefficients = values @ np.linalg.inv(np.vander(_PLACES, increasing=True)).T
    return Expression("table", (x, per_unit), coefficients.ravel())
