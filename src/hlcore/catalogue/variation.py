"""How far a real fitting's K may lie from the handbook's.

The source states no coverage for its ranges, so `READING` is our own choice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from hlcore._support.inputs import Floats

SOURCE = "Hydraulic Institute, Engineering Data Library, Table 3.B.1"
READING = "read as limits: K is as likely below the handbook's value as above it, and uniform on each side"
_CELLS = 1000  # across the widest spread of a sum, which places its quantiles to 1e-3 of that


@dataclass(frozen=True)
class Variation:
    """K lies from `below` per cent under the handbook's value to `above` per cent over it."""

    below: float
    above: float

    def __str__(self) -> str:
        below, above = (f"{float(f'{end:.2g}'):g} %" for end in (self.below, self.above))
        return f"±{above}" if below == above else f"+{above}, -{below}"

    @property
    def quantiles(self) -> tuple[Floats, Floats]:
        """Fractions by which K lies above its value, and the chance of less. Between them it is uniform."""
        return self.factor(np.array([-1.0, 0.0, 1.0])) - 1, np.array([0.0, 0.5, 1.0])

    def factor(self, z: Any) -> Any:
        """What multiplies the handbook's K, for z drawn uniformly from -1 to 1."""
        return 1 + (self.below * np.minimum(z, 0) + self.above * np.maximum(z, 0)) / 100


@dataclass(frozen=True)
class MeasuredVariation(Variation):
    """A measured K's 95 % interval. K is normal on each side, and its limits are taken at 3.5 standard deviations."""

    @property
    def quantiles(self) -> tuple[Floats, Floats]:
        normal, z = NormalDist(), np.linspace(-3.5, 3.5, 141)
        chances = np.array([normal.cdf(each) for each in z])
        return self.factor(z / normal.inv_cdf(0.975)) - 1, (chances - chances[0]) / np.ptp(chances)


def within(percent: float) -> Variation:
    return Variation(percent, percent)


def offset_of_sum(ks: Sequence[float], variations: Sequence[Variation | None], probability: float) -> float:
    """A quantile of how far the sum of these K lies above the handbook's, if each varies by itself.

    Their distributions are convolved, so no seed plays a part. The probabilities 0 and 1 give the limits.
    """
    spreads = [(k * v.quantiles[0], v.quantiles[1]) for k, v in zip(ks, variations, strict=True) if v]
    least, most = np.sum([offsets[[0, -1]] for offsets, _ in spreads], axis=0)
    if probability in (0, 1) or least == most:
        return most if probability else least
    step = (most - least) / _CELLS
    masses = np.ones(1)
    first_centre = 0.0
    for offsets, chances in (spread for spread in spreads if np.ptp(spread[0])):
        low, high = offsets[[0, -1]]
        edges = low + step * np.arange((high - low) // step + 2)
        masses = np.convolve(masses, np.diff(np.interp(edges, offsets, chances)))
        first_centre += low + min(step, high - low) / 2
    return first_centre + step * np.interp(probability, np.cumsum(masses), np.arange(masses.size) + 0.5)
