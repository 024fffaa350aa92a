"""One pipe with fittings, whose K are the handbook's or measured ones, and depend on Re and the size.

It solves one case at a time with the NumPy reference, so the one-line commands do not wait for Numba to load.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from hlcore._support.inputs import Floats
from hlcore.catalogue.fittings import Fitting
from hlcore.catalogue.variation import Variation, offset_of_sum
from hlcore.constants import LAMINAR_LIMIT, STANDARD_GRAVITY
from hlcore.errors import InputError
from hlcore.reference.losses import darby, reynolds_number
from hlcore.reference.pipes import bisect, pipe_head

COVERAGE = 0.95
_FLOWS = (1e-250, 1e120)
_DIAMETERS = (1e-50, 1e50)
# No fitting's range moves a flow or a diameter by a factor of 8, and 29 bisections narrow that to 1e-8.
_WIDEST_MOVE, _INTERVAL_STEPS = 8.0, 29


@dataclass(frozen=True)
class Duty:
    """A flow in m3/s through a bore in m, and the head in m that it loses."""

    flow: float
    diameter: float
    head_loss: float

    @property
    def velocity(self) -> float:
        return float(_velocity(self.flow, self.diameter))


@dataclass(frozen=True, eq=False)
class MeasuredFitting:
    """`k` is a function of Re, and `variation` of Re and the bore. `source` is the result that it comes from."""

    name: str
    source: str
    k: Callable[[Floats], Floats]
    variation: Callable[[float, float], Variation | None]
    doubts: Callable[[float, float], list[tuple[str, str]]]  # each with its code


@dataclass(frozen=True)
class Part:
    """All the fittings of one kind in a line: their count, the K of each, and the head that they lose together."""

    fitting: Fitting | MeasuredFitting
    count: int
    k: float
    head_loss: float
    variation: Variation | None


@dataclass(frozen=True)
class Line:
    """`k` is a fixed K beside the fittings'. Without a nominal `size`, in m, the bore stands in for it."""

    length: float
    roughness: float
    kinematic_viscosity: float
    k: float = 0.0
    fittings: Mapping[Fitting | MeasuredFitting, int] = field(default_factory=dict)
    size: float | None = None
    method: str = "colebrook"
    transition: str = "switch"

    def reynolds(self, duty: Duty) -> float:
        return float(self._reynolds(duty.flow, duty.diameter))

    def head_loss(self, flow: Floats | float, diameter: Floats | float, extra_k: Floats | float = 0.0) -> Floats:
        with np.errstate(all="ignore"):
            k = self.k + sum(self._fitting_ks(flow, diameter)) + extra_k
            pipe = self.length, self.roughness, self.kinematic_viscosity, k, STANDARD_GRAVITY
            rule = self.method, self.transition, LAMINAR_LIMIT
            return pipe_head(np.asarray(flow), np.asarray(diameter), pipe, rule)

    def solve(self, flow: float | None, diameter: float | None, head_loss: float | None) -> Duty:
        """Find whichever of the flow, the diameter and the head loss is None."""
        given = {"flow": flow, "diameter": diameter, "head_loss": head_loss}
        unknown = next(name for name, value in given.items() if value is None)
        duty = Duty(*(math.nan if value is None else value for value in given.values()))
        bounds = _FLOWS if unknown == "flow" else _DIAMETERS
        return replace(duty, **{unknown: float(self._find(unknown, duty, self.head_loss, *bounds))})

    def parts(self, duty: Duty) -> list[Part]:
        ks = map(float, self._fitting_ks(duty.flow, duty.diameter))

        def variation(fitting: Fitting | MeasuredFitting) -> Variation | None:
            if isinstance(fitting, Fitting):
                return fitting.variation_at(self.size or duty.diameter)
            return fitting.variation(self.reynolds(duty), duty.diameter)

        return [
            Part(fitting, count, k / count, self.minor_loss(duty, k), variation(fitting))
            for (fitting, count), k in zip(self.fittings.items(), ks, strict=True)
        ]

    def minor_loss(self, duty: Duty, k: float) -> float:
        """The head that this K loses by itself."""
        return float(Line(0.0, 0.0, self.kinematic_viscosity, k).head_loss(duty.flow, duty.diameter))

    def spread(self, duty: Duty, unknown: str) -> list[float] | None:
        """The unknown's lower limit, the ends of its interval and its upper limit, if any fitting has a range.

        The loss is monotonic in the unknown, so the unknown's quantile is where the loss's quantile meets the duty.
        """
        variations = [part.variation for part in self.parts(duty)]
        if not any(variations):
            return None
        probabilities = [0.0, (1 - COVERAGE) / 2, (1 + COVERAGE) / 2, 1.0]

        def heads(flow: Floats | float, diameter: Floats | float) -> Floats:
            flow, diameter, _ = np.broadcast_arrays(flow, diameter, probabilities)
            ks = np.transpose(self._fitting_ks(flow, diameter))
            offsets = [offset_of_sum(k, variations, p) for k, p in zip(ks, probabilities, strict=True)]
            return self.head_loss(flow, diameter, np.array(offsets))

        value = getattr(duty, unknown)
        ends = self._find(unknown, duty, heads, value / _WIDEST_MOVE, value * _WIDEST_MOVE, _INTERVAL_STEPS)
        return sorted(ends.tolist())

    def _reynolds(self, flow: Floats | float, diameter: Floats | float) -> Floats:
        with np.errstate(all="ignore"):
            return reynolds_number(np.asarray(_velocity(flow, diameter)), diameter, self.kinematic_viscosity)

    def _fitting_ks(self, flow: Floats | float, diameter: Floats | float) -> list[Floats]:
        """For each kind of fitting, its K times its count."""
        if not self.fittings:
            return []
        re = self._reynolds(flow, diameter)
        return [
            count * (darby(re, self.size or diameter, **each.constants) if isinstance(each, Fitting) else each.k(re))
            for each, count in self.fittings.items()
        ]

    def _find(
        self, unknown: str, duty: Duty, head: Callable[..., Floats], low: float, high: float, *steps: int
    ) -> Floats:
        if unknown == "head_loss":
            return head(duty.flow, duty.diameter)
        if unknown == "flow":
            return bisect(lambda flow: head(flow, duty.diameter) - duty.head_loss, low, high, *steps)
        low = max(low, self.roughness)
        diameter = bisect(lambda diameter: duty.head_loss - head(duty.flow, diameter), low, high, *steps)
        if np.isnan(diameter).any():
            raise InputError("the diameter would be less than the pipe's roughness")
        return diameter


def _velocity(flow: Floats | float, diameter: Floats | float) -> Floats | float:
    return flow / (math.pi / 4 * diameter**2)
