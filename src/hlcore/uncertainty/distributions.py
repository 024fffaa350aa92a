"""What is known about an input: its value, and the shape and size of its error."""

from __future__ import annotations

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
    """An input with a normal error.

    Parameters
    ----------
    value : array_like
        The best estimate, in any unit.
    u : array_like
        The standard uncertainty, in the unit of the value.
    shared : bool, default False
        If true, one draw moves every element of an array, as an error of calibration does. Otherwise each element
        has an error of its own.

    Examples
    --------
    >>> import hlcore as hl
    >>> heads = hl.Normal([0.148, 0.281], u=0.001, shared=True)  # both have the same error of zero
    >>> rise = hl.propagate(lambda h: h[1] - h[0], {"h": heads}, trials=10_000)
    >>> print(f"{rise:.4f}")
    0.1330 ± 0.0000
    """

    def __init__(self, value: ArrayLike, *, u: ArrayLike, shared: bool = False) -> None:
        centre, scale = _checked(self, value, "u", u)
        super().__init__("normal", centre, scale, shared)


class _Bounded(Distribution):
    def __init__(self, value: ArrayLike, *, half_width: ArrayLike, shared: bool = False) -> None:
        centre, scale = _checked(self, value, "half_width", half_width)
        super().__init__(self.shape, centre, scale, shared)


class Uniform(_Bounded):
    """An input that is equally likely to lie anywhere between two limits, as a tolerance is.

    Parameters
    ----------
    value : array_like
        The best estimate, in any unit.
    half_width : array_like
        The largest error, in the unit of the value. The standard uncertainty is this over √3.
    shared : bool, default False
        If true, one draw moves every element of an array, as an error of calibration does. Otherwise each element
        has an error of its own.

    Examples
    --------
    >>> import hlcore as hl
    >>> bore = hl.Uniform(20.0, half_width=0.3)
    >>> print(format(hl.propagate(lambda x: x, {"x": bore}), ".2u"))
    20.00 ± 0.17
    """

    shape = "uniform"


class Triangular(_Bounded):
    """An input that is most likely at its value, and less and less likely towards two limits.

    Parameters
    ----------
    value : array_like
        The best estimate, in any unit.
    half_width : array_like
        The largest error, in the unit of the value. The standard uncertainty is this over √6.
    shared : bool, default False
        If true, one draw moves every element of an array, as an error of calibration does. Otherwise each element
        has an error of its own.

    Examples
    --------
    >>> import hlcore as hl
    >>> volume = hl.Triangular(9.0, half_width=0.1)
    >>> print(format(hl.propagate(lambda x: x, {"x": volume}), ".2u"))
    9.000 ± 0.041
    """

    shape = "triangular"


class Arcsine(_Bounded):
    """An input that swings like a sinusoid, and is read at a random moment.

    Parameters
    ----------
    value : array_like
        The best estimate, in any unit.
    half_width : array_like
        The largest error, in the unit of the value. The standard uncertainty is this over √2.
    shared : bool, default False
        If true, one draw moves every element of an array, as an error of calibration does. Otherwise each element
        has an error of its own.

    Examples
    --------
    >>> import hlcore as hl
    >>> temperature = hl.Arcsine(20.0, half_width=0.5)
    >>> print(format(hl.propagate(lambda x: x, {"x": temperature}), ".2u"))
    20.00 ± 0.35
    """

    shape = "arcsine"


class Resolution(Distribution):
    """A reading that was rounded to a step of its scale. Its error is uniform within half a step.

    Parameters
    ----------
    value : array_like
        The best estimate, in any unit.
    step : array_like
        The step of the scale, in the unit of the value. The standard uncertainty is this over √12.
    shared : bool, default False
        If true, one draw moves every element of an array, as an error of calibration does. Otherwise each element
        has an error of its own.

    Examples
    --------
    >>> import hlcore as hl
    >>> head = hl.Resolution(148, step=1)
    >>> print(format(hl.propagate(lambda x: x, {"x": head}), ".2u"))
    148.00 ± 0.29
    """

    def __init__(self, value: ArrayLike, *, step: ArrayLike, shared: bool = False) -> None:
        centre, scale = _checked(self, value, "step", step)
        super().__init__("uniform", centre, scale / 2, shared)


class StudentT(Distribution):
    """An input whose error is `scale` times Student's t, because its uncertainty comes from few readings.

    First order takes `scale` as the standard uncertainty, as the GUM does. The trials spread more widely, by
    √(dof / (dof - 2)), and with 2 degrees of freedom or fewer they have no finite variance (JCGM 101, 6.4.9).

    Parameters
    ----------
    value : array_like
        The best estimate, in any unit.
    scale : array_like
        For the mean of n readings this is s / √n, in the unit of the value.
    dof : float
        The degrees of freedom, above 0. For the mean of n readings they are n - 1.
    shared : bool, default False
        If true, one draw moves every element of an array, as an error of calibration does. Otherwise each element
        has an error of its own.

    Examples
    --------
    >>> import hlcore as hl
    >>> time = hl.propagate(lambda t: t, {"t": hl.StudentT(85.1, scale=0.2, dof=10)})
    >>> print(f"{time.first_order.u:.2f} to first order, {time.u:.2f} in the trials")
    0.20 to first order, 0.22 in the trials
    """

    def __init__(self, value: ArrayLike, *, scale: ArrayLike, dof: float, shared: bool = False) -> None:
        if np.ndim(dof) or not dof > 0:
            raise ValueError(f"dof must be one positive number, not {dof!r}")
        centre, width = _checked(self, value, "scale", scale)
        super().__init__("t" if dof < math.inf else "normal", centre, width, shared, float(dof))


class Readings(StudentT):
    """The mean of repeated readings, with the error of a mean: s / √n times Student's t, on n - 1 degrees of freedom.

    Parameters
    ----------
    values : array_like
        Two or more repeats of each element. NaN is refused. In a single row of repeats, masked ones are left out.
    axis : int, default -1
        The axis of the repeats. Each element that is left has an error of its own.

    Examples
    --------
    >>> import hlcore as hl
    >>> time = hl.propagate(lambda t: t, {"t": hl.Readings([84.8, 85.0, 85.1, 85.1, 85.2, 85.4])})
    >>> print(f"{time.value:.2f}, u {time.first_order.u:.3f}, {time.first_order.dof:.0f} degrees of freedom")
    85.10, u 0.082, 5 degrees of freedom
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
