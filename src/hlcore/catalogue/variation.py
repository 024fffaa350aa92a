"""How far a real fitting's K may lie from the handbook's.

The source states no coverage for its ranges, so `READING` is our own choice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

SOURCE = "Hydraulic Institute, Engineering Data Library, Table 3.B.1"
READING = "read as limits: K is as likely below the handbook's value as above it, and uniform on each side"
_CELLS = 1000  # across the widest spread of a sum, which places its quantiles to 1e-3 of that


@dataclass(frozen=True)
class Variation:
    """K lies from `below` per cent under the handbook's value to `above` per cent over it."""

    below: float
    above: float

    def __str__(self) -> str:
        return f"±{self.above:g} %" if self.below == self.above else f"+{self.above:g} %, -{self.below:g} %"

    def factor(self, z: Any) -> Any:
        """What multiplies the handbook's K, for z drawn uniformly from -1 to 1."""
        return 1 + (self.below * np.minimum(z, 0) + self.above * np.maximum(z, 0)) / 100


def within(percent: float) -> Variation:
    return Variation(percent, percent)


def offset_of_sum(ks: Sequence[float], variations: Sequence[Variation | None], probability: float) -> float:
    """A quantile of how far the sum of these K lies above the handbook's, if each varies by itself.

    Their distributions are convolved, so no seed plays a part. The probabilities 0 and 1 give the limits.
    """
    ranges = np.array([k * (v.factor(np.array([-1, 0, 1])) - 1) for k, v in zip(ks, variations, strict=True) if v])
    least, _, most = ranges.sum(axis=0)
    if probability in (0, 1):
        return most if probability else least
    step, masses, first_centre = (most - least) / _CELLS, np.ones(1), 0.0
    for low, _, high in ranges:
        edges = low + step * np.arange((high - low) // step + 2)
        masses = np.convolve(masses, np.diff(np.interp(edges, [low, 0, high], [0, 0.5, 1])))
        first_centre += low + min(step, high - low) / 2
    return first_centre + step * np.interp(probability, np.cumsum(masses), np.arange(masses.size) + 0.5)
