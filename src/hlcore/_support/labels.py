"""Arrays pair by position. This refuses pandas and xarray objects with the same labels in another order, and
warns of other labels that differ.

They are not aligned, because a result is a bare array, and nothing in it would say whose order it took.
"""

import itertools
import sys
import warnings
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol, TypeGuard


class Index(Protocol):
    """pandas' labels along an axis."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Hashable]: ...
    def equals(self, other: object) -> bool: ...


class Pandas(Protocol):
    """A Series, which has one dtype, or a DataFrame, which has several."""

    axes: Sequence[Index]
    dtype: object
    dtypes: Sequence[object]


class Xarray(Protocol):
    sizes: Mapping[Hashable, int]
    data: object


class Axis(NamedTuple):
    size: int
    labels: Index | None = None
    dimension: Hashable = None  # xarray's name for it
    is_columns: bool = False


Axes = tuple[Axis, ...]


def is_pandas(value: object) -> TypeGuard[Pandas]:
    # The class is asked, since these objects also give their labels as attributes.
    return hasattr(type(value), "iloc")


def is_xarray(value: object) -> TypeGuard[Xarray]:
    return hasattr(type(value), "dims") and hasattr(type(value), "attrs")


def axes_of(name: str, value: object) -> Axes:
    """The labelled axes, which are the last ones. Those of a list are its items', which have to agree."""
    if is_pandas(value):
        return tuple(Axis(len(labels), labels, is_columns=place == 1) for place, labels in enumerate(value.axes))
    if is_xarray(value):
        indexes = getattr(value, "indexes", {})
        return tuple(Axis(size, indexes.get(dimension), dimension) for dimension, size in value.sizes.items())
    if isinstance(value, (list, tuple)) and not set(map(type, value)) <= {float, int}:
        items = {f"{name}[{place}]": axes_of(f"{name}[{place}]", item) for place, item in enumerate(value)}
        labelled = [(label, axes) for label, axes in items.items() if axes]
        for other in labelled[1:]:
            _check_pair(*labelled[0], *other)
        return labelled[0][1] if labelled else ()
    return ()


def common_axes(named: Mapping[str, Axes]) -> Axes:
    """The labels of arrays once they are broadcast together. Raises ValueError where their order disagrees."""
    for first, second in itertools.combinations(named.items(), 2):
        _check_pair(*first, *second)
    places = itertools.zip_longest(*(axes[::-1] for axes in named.values()), fillvalue=Axis(0))
    return tuple(max(place, key=lambda axis: (axis.size, axis.labels is not None)) for place in places)[::-1]


def _check_pair(name: str, axes: Axes, other_name: str, other_axes: Axes) -> None:
    pairs = list(zip(axes[::-1], other_axes[::-1], strict=False))
    if any(a.size != b.size and 1 not in (a.size, b.size) for a, b in pairs):
        return  # these do not broadcast, so nothing pairs them in silence
    for a, b in pairs:
        if _are_crossed(a, axes, b, other_axes):
            raise ValueError(
                f"{name} has dimensions {_dimensions(axes)} and {other_name} has {_dimensions(other_axes)}, but arrays "
                "pair by position: pass them through xarray.broadcast, or give .values to pair them as they stand"
            )
        if a.labels is None or b.labels is None or a.labels.equals(b.labels):
            continue
        if _lies_along(a.labels, other_axes) or _lies_along(b.labels, axes):
            raise ValueError(
                f"the labels of {name} {_shape(axes)} and {other_name} {_shape(other_axes)} match on different axes, "
                "so rows would pair with columns: transpose the table, or take one column of it"
            )
        # Columns with no name in common, such as h1, h2 and v1, v2, can only be meant in order.
        in_order = (a.is_columns or b.is_columns) and set(a.labels).isdisjoint(b.labels)
        if a.size == b.size and not in_order:
            _check_order(name, a.labels, other_name, b.labels)


def _are_crossed(a: Axis, axes: Axes, b: Axis, other_axes: Axes) -> bool:
    """Whether two xarray dimensions of different names would be paired by their position."""
    if a.dimension is None or b.dimension is None or a.dimension == b.dimension:
        return False
    return (
        min(a.size, b.size) > 1
        or (a.size > 1 and a.dimension in _dimensions(other_axes))
        or (b.size > 1 and b.dimension in _dimensions(axes))
    )


def _check_order(name: str, labels: Index, other_name: str, other_labels: Index) -> None:
    both = f"the labels of {name} ({_first(labels)}) and {other_name} ({_first(other_labels)})"
    mend = "align them first, as with .reindex_like(), or give .to_numpy() to pair them as they stand"
    if Counter(_comparable(labels)) != Counter(_comparable(other_labels)):
        warn_caller(f"{both} differ, and they are paired by position: {mend}")
    elif _comparable(labels) != _comparable(other_labels):
        raise ValueError(f"{both} are in different orders, but arrays pair by position: {mend}")


def _comparable(labels: Index) -> list[Hashable]:
    """The labels with None for NaN, which does not equal itself."""
    return [None if isinstance(label, float) and label != label else label for label in labels]


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, since Python shows a warning once for each place."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "hlcore":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _lies_along(labels: Index, axes: Axes) -> bool:
    """Whether the rows of a table have these labels, while its columns do not."""
    if len(axes) != 2 or not axes[1].is_columns or len(labels) == 1 or len(labels) != axes[0].size:
        return False
    rows, columns = (axis.labels is not None and set(axis.labels) == set(labels) for axis in axes)
    return rows and not columns


def _dimensions(axes: Axes) -> tuple[Hashable, ...]:
    return tuple(axis.dimension for axis in axes)


def _shape(axes: Axes) -> tuple[int, ...]:
    return tuple(axis.size for axis in axes)


def _first(labels: Index) -> str:
    return ", ".join(f"{label!s:.20}" for label in itertools.islice(labels, 4)) + (", ..." if len(labels) > 4 else "")
