"""What is known about an input: its value, and the shape and size of its error."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats, broadcast_shape
from hlcore._support.inputs import as_numbers, labels_of
from hlcore._support.labels import Axes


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


class Readings(StudentT):
    """The mean of repeated readings, with the error of a mean: s / sqrt(n) times t, on n - 1 degrees of freedom.

    The repeats lie along `axis`, and each other element has an error of its own.
    """

    def __init__(self, values: ArrayLike, *, axis: int = -1) -> None:
        repeats = repeats_last(self, "values", values, axis)
        count, labels = repeats.shape[-1], self.labelled_axes
        offsets = repeats - repeats[..., :1]  # so that equal readings give their own value, and no spread
        scale = offsets.std(axis=-1, ddof=1) / math.sqrt(count)
        super().__init__(repeats[..., 0] + offsets.mean(axis=-1), scale=scale, dof=count - 1)
        self.labelled_axes = labels


class Joint(Distribution):
    """Its elements are drawn together, and `scale` is their u."""

    def from_standard(self, z: Floats) -> Floats:
        """Draws of shape (elements, trials), from one row of uniform z if `shared`, or else a normal row each."""
        raise NotImplementedError

    def loadings(self) -> Floats:
        """L with L L' the covariance of the elements: a column for each independent way in which they vary."""
        raise NotImplementedError


def finite_numbers(name: str, given: ArrayLike) -> Floats:
    numbers = as_numbers(name, given).astype(float)
    if missing := np.count_nonzero(~np.isfinite(numbers)):
        raise ValueError(f"{name} must be finite, and {missing:,} of {numbers.size:,} are not: mend or drop them")
    return numbers


def repeats_last(distribution: Distribution, name: str, given: ArrayLike, axis: int) -> Floats:
    """Move the axis of repeats to the end. The distribution keeps the labels of the others."""
    if isinstance(given, np.ma.MaskedArray) and given.ndim == 1:  # in a table, that would leave rows of unequal length
        given = given[~np.ma.getmaskarray(given)]
    numbers, labels = finite_numbers(name, given), list(labels_of({name: given}))
    if not numbers.ndim or not numbers.size or np.moveaxis(numbers, axis, -1).shape[-1] < 2:
        raise ValueError(f"{name} must hold at least two repeats to show a spread, and has shape {numbers.shape}")
    if (place := axis % numbers.ndim - numbers.ndim) >= -len(labels):
        del labels[place]
    distribution.labelled_axes = tuple(labels)
    return np.ascontiguousarray(np.moveaxis(numbers, axis, -1))
