"""Users' values as bare arrays, for the fast functions and the reference alike.

`numpy.asarray` drops units, masks and labels in silence. Other libraries' types are known by their attributes, so
none of them is imported.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlcore._support.labels import Axes, axes_of, common_axes, is_pandas, is_xarray

Floats = NDArray[np.float64]
Reals = NDArray[Any]  # floats, integers or booleans, in the dtype that the user gave

_NUMBERS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32})
_BARE = _NUMBERS | {np.ndarray}
_MOST_DIMENSIONS = 64  # NumPy's limit


def as_arrays(named: Mapping[str, object]) -> dict[str, Reals]:
    """`as_numbers` for arguments that are broadcast together, and so must agree in their labels."""
    arrays = {}
    may_have_labels = 0
    for name, value in named.items():
        arrays[name] = as_numbers(name, value)
        may_have_labels += type(value) not in _BARE and not _starts_bare(value)
    if may_have_labels > 1:
        labels_of(named)
    return arrays


def broadcast_shape(arrays: Mapping[str, Reals], advice: str = "") -> tuple[int, ...]:
    try:
        return np.broadcast(*arrays.values()).shape
    except ValueError:
        raise ValueError(f"the shapes do not broadcast together: {listed_shapes(arrays)}{advice}") from None


def listed_shapes(arrays: Mapping[str, Reals]) -> str:
    return ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)


def labels_of(named: Mapping[str, object]) -> Axes:
    """The labels that arguments have in common. Raises ValueError where they disagree."""
    return common_axes({name: axes_of(name, value) for name, value in named.items()})


def check_model_inputs(inputs: Mapping[str, object]) -> None:
    """Refuse a model's inputs if their labels disagree, or if a SciPy distribution was given a unit."""
    named = {}
    for name, given in inputs.items():
        if hasattr(type(given), "ppf") and hasattr(given, "args") and hasattr(given, "kwds"):
            arguments = dict(enumerate(given.args)) | given.kwds
            parameters = {f"{name}'s parameter {key}": value for key, value in arguments.items()}
            as_arrays(parameters)
            named[name] = labels_of(parameters)
        elif hasattr(type(given), "labelled_axes") and hasattr(given, "labelled_axes"):
            named[name] = given.labelled_axes
        else:
            named[name] = axes_of(name, given)
    common_axes(named)


def as_numbers(name: str, value: object) -> Reals:
    """Return real numbers as an array, with masked and missing values as NaN. Refuse anything else."""
    if type(value) in _BARE:
        array = np.asarray(value)
    elif isinstance(value, Sequence) and not isinstance(value, (str, bytes, range, memoryview)):
        array = _from_sequence(name, value)
    else:
        refuse_unit(name, value)
        array = np.asanyarray(value)
        if isinstance(array, np.ma.MaskedArray):
            refuse_unit(name, array.data)
            shown = array.filled(np.nan) if array.dtype.kind == "O" else array.data
            return np.where(np.ma.getmaskarray(array), np.nan, as_numbers(name, np.asarray(shown)))
        array = np.asarray(array)
    if array.dtype.kind in "fiub":
        return array
    if array.dtype.kind == "O" and value is not None:
        return _from_objects(name, array)
    raise ValueError(f"{name} must hold real numbers, not {value!r:.60}")


def _starts_bare(value: object) -> bool:
    return (type(value) is list or type(value) is tuple) and (not value or type(value[0]) in _NUMBERS)


def _from_sequence(name: str, items: Sequence[object]) -> Reals:
    level: Sequence[Any] = items  # nested to a depth that only the loop finds
    shape = [len(items)]
    for _ in range(_MOST_DIMENSIONS):
        kinds = set(map(type, level))
        if kinds <= _NUMBERS:
            try:
                return np.fromiter(level, np.float64, len(level)).reshape(shape)
            except OverflowError:
                raise ValueError(f"{name} holds a number too large for float64") from None
        if not kinds <= {list, tuple} or len(set(map(len, level))) > 1:
            break
        shape.append(len(level[0]))
        level = list(itertools.chain.from_iterable(level))
    else:
        raise ValueError(f"{name} has more than {_MOST_DIMENSIONS} dimensions")
    if kinds == {np.ndarray}:
        return _stacked(name, items)
    if not any(hasattr(kind, "__len__") for kind in kinds):
        return np.fromiter(level, object, len(level)).reshape(shape)
    axes_of(name, items)
    return _stacked(name, [np.nan if item is None else as_numbers(name, item) for item in items])


def _stacked(name: str, items: Sequence[object]) -> Reals:
    try:
        return np.array(items)
    except ValueError:
        raise ValueError(f"the items of {name} differ in length: mark a missing value with NaN") from None


def _from_objects(name: str, array: NDArray[np.object_]) -> Reals:
    items = array.ravel().tolist()
    # One item of each type stands for the rest.
    for kind, item in dict(zip(map(type, items), items, strict=True)).items():
        refuse_unit(name, item)
        if issubclass(kind, (str, bytes, np.complexfloating, np.timedelta64, np.datetime64)):
            raise ValueError(f"{name} must hold real numbers, not {item!r:.60}")
        if kind.__name__ == "NAType" or issubclass(kind, np.ma.MaskedArray):
            items = [np.nan if type(each) is kind and _is_missing(each) else each for each in items]
    try:
        return np.fromiter(items, np.float64, len(items)).reshape(array.shape)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must hold real numbers, not {items!r:.60}") from None


def _is_missing(item: object) -> bool:
    return not isinstance(item, np.ma.MaskedArray) or (item.ndim == 0 and bool(item.mask))


def refuse_unit(name: str, value: object) -> None:
    unit = _unit_of(value)
    # unyt leaves this on a ratio such as Re, whose numbers are then right as they stand.
    if unit is not None and not (isinstance(value, np.ndarray) and str(unit) == "dimensionless"):
        raise ValueError(
            f"{name} carries a unit ({unit}); give plain numbers in SI: convert it, then take its magnitude"
        )


def _unit_of(value: object) -> object:
    if is_xarray(value):
        return _unit_of(value.data)
    if is_pandas(value):
        dtypes = [value.dtype] if len(value.axes) == 1 else value.dtypes
        return next((dtype.units for dtype in dtypes if hasattr(dtype, "units")), None)
    for unit in (getattr(value, "units", None), getattr(value, "unit", None)):
        if unit is not None and not isinstance(unit, str):  # text is a note, which may be out of date
            return unit
    return getattr(getattr(value, "dtype", None), "units", None)
