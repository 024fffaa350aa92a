"""The loss that a measured K or f predicts for its test piece."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats, as_numbers, broadcast_shape
from hlcore.errors import InputError
from hlcore.fits.regression.law import Law, X
from hlcore.lab.study.model.equations import AREA, BORE, GRAVITY, KINEMATIC_VISCOSITY, LAMINAR_THEORY
from hlcore.program.expression import Expression, name, substituted

_SLACK = 1.02  # by which Re may pass the tested range, so that a test's own flows at their rounding do not warn


@dataclass(frozen=True, eq=False)
class TestPiece:
    """`nominal` has an answer's parameters."""

    nominal: Mapping[str, float]

    @property
    def is_pipe(self) -> bool:
        return LAMINAR_THEORY in self.nominal

    def duty(self, flow: ArrayLike, viscosity: ArrayLike | None, length: ArrayLike | None) -> tuple[Floats, Floats]:
        """The nominal Re, and the head that a K or an f of 1 loses. The head has the flow's sign."""
        if self.is_pipe == (length is None):
            need = "a pipe's loss needs its length" if self.is_pipe else "a fitting has no length, so leave that out"
            raise InputError(need)
        given = {
            "flow": flow,
            "kinematic_viscosity": self.nominal[KINEMATIC_VISCOSITY] if viscosity is None else viscosity,
            "length": self.nominal[BORE] if length is None else length,
        }
        arrays = {key: as_numbers(key, each).astype(float) for key, each in given.items()}
        flows, viscosities, lengths = (np.broadcast_to(each, broadcast_shape(arrays)) for each in arrays.values())
        if np.any(viscosities <= 0) or np.any(lengths < 0):
            raise InputError("kinematic_viscosity must be positive, and length 0 or more")
        velocity = flows / self.nominal[AREA]
        velocity_head = velocity * abs(velocity) / (2 * self.nominal[GRAVITY])
        return abs(velocity) * self.nominal[BORE] / viscosities, velocity_head * lengths / self.nominal[BORE]

    def law(self, measured: Law, in_own_fluid: bool) -> Law:
        """The loss over the nominal velocity head, against the nominal Re."""
        constants = {f"nominal {key}": self.nominal[key] for key in (AREA, BORE, GRAVITY, KINEMATIC_VISCOSITY)}
        return replace(
            measured, expression=_on_nominal(measured.expression, self.is_pipe, in_own_fluid), constants=constants
        )


@functools.lru_cache(maxsize=64)
def _on_nominal(curve: Expression, is_pipe: bool, in_own_fluid: bool) -> Expression:
    area, bore, gravity, viscosity = (
        name(k) / name(f"nominal {k}") for k in (AREA, BORE, GRAVITY, KINEMATIC_VISCOSITY)
    )
    re = X * bore / area
    loss = substituted(curve, {"x": re / viscosity if in_own_fluid else re}) / (area**2 * gravity)
    return loss / bore if is_pipe else loss


def outside(re: Floats, tested: Sequence[tuple[float, float]]) -> str | None:
    """A warning's words, if any flow lies beyond all these ranges of Re."""
    beyond = re[(re > 0) & ~np.any([(re >= low / _SLACK) & (re <= high * _SLACK) for low, high in tested], axis=0)]
    if not beyond.size:
        return None
    asked = " to ".join(dict.fromkeys(f"{end:,.0f}" for end in (beyond.min(), beyond.max())))
    ranges = " and ".join(f"{low:,.0f} to {high:,.0f}" for low, high in sorted(tested))
    return f"Re {asked} is outside the range that was tested, {ranges}, so the loss is extrapolated"
