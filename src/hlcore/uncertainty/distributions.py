"""What is known about an input: its value, and the shape and size of its error."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlcore._arrays import Floats, broadcast_shape
from hlcore._inputs import as_numbers, labels_of
from hlcore._labels import Axes


@dataclass(eq=False)
class Distribution:
    """value + scale * z, where z has the standard form of `shape`.

    For an array, each element has its own z unless `shared`, when one z serves them all.
    """

    shape: str
    value: Floats
    scale: Floats
    shared: bool
    dof: float = math.inf
    labelled_axes: Axes = field(default=(), init=False, repr=False)  # kept to be compared with other inputs'


def _checked(distribution: Distribution, value: ArrayLike, name: str, size: ArrayLike) -> list[Floats]:
    distribution.labelled_axes = labels_of({"value": value, name: size})
    arrays = {"value": as_numbers("value", value).astype(float), name: as_numbers(name, size).astype(float)}
    if not np.isfinite(arrays["value"]).all():
        raise ValueError(f"the value must be finite, not {value!r:.60}")
    if not (np.isfinite(arrays[name]) & (arrays[name] >= 0)).all():
        raise ValueError(f"{name} must be finite and not negative, not {size!r:.60}")
    return [np.broadcast_to(array, broadcast_shape(arrays)) for array in arrays.values()]


class Normal(Distribution):
    """A normal error of standard uncertainty `u`."""

    def __init__(self, value: ArrayLike, *, u: ArrayLike, shared: bool = False) -> None:
        centre, scale = _checked(self, value, "u", u)
        super().__init__("normal", centre, scale, shared)


class _Bounded(Distribution):
    def __init__(self, value: ArrayLike, *, half_width: ArrayLike, shared: bool = False) -> None:
        centre, scale = _checked(self, value, "half_width", half_width)
        super().__init__(self.shape, centre, scale, shared)


class Uniform(_Bounded):
    """Equally likely anywhere within `half_width` of the value."""

    shape = "uniform"


class Triangular(_Bounded):
    """Most likely at the value, falling to nothing at `half_width` from it."""

    shape = "triangular"


class Arcsine(_Bounded):
    """A sinusoid of amplitude `half_width`, caught at a random moment."""

    shape = "arcsine"


class Resolution(Distribution):
    """A reading rounded to `step`: uniform within half a step."""

    def __init__(self, value: ArrayLike, *, step: ArrayLike, shared: bool = False) -> None:
        centre, scale = _checked(self, value, "step", step)
        super().__init__("uniform", centre, scale / 2, shared)


class StudentT(Distribution):
    """value + scale * t. For the mean of n readings, `scale` is s / sqrt(n) and `dof` is n - 1."""

    def __init__(self, value: ArrayLike, *, scale: ArrayLike, dof: float, shared: bool = False) -> None:
        if np.ndim(dof) or not dof > 0:
            raise ValueError(f"dof must be one positive number, not {dof!r}")
        centre, width = _checked(self, value, "scale", scale)
        super().__init__("t" if dof < math.inf else "normal", centre, width, shared, float(dof))


def is_scipy(candidate: Any) -> bool:
    return hasattr(candidate, "ppf") or hasattr(candidate, "icdf")
