"""The one loop of every elementwise kernel.

Such a kernel is called as `kernel(inputs, out, settings)`. Each input is as long as `out`, or is one number that
stands for every element. The kernel returns how many results are NaN though none of their inputs is.

With None for `out`, the inputs may be any Python objects. If they are all numbers, the kernel returns its result as a
float. Otherwise, or if that result is NaN, it returns their `common_size`, which is an int.
"""

from collections.abc import Callable
from typing import Annotated, Any, get_args

import numpy as np
from numba import types

from hlcore.kernels.machinery.jit import Vector, VectorOut, inline, kernel, routine
from hlcore.kernels.machinery.memory import TILE, scratch
from hlcore.kernels.machinery.primitives import primitive
from hlcore.kernels.machinery.python_calls import (
    NUMBERS,
    arguments_hint,
    common_size,
    number_or_count,
    release_gil,
    retake_gil,
)

Inputs = tuple[Vector, ...]
_OptionalOut = Annotated[VectorOut | None, types.Optional(types.float64[::1])]


def _emit_elements(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vectors, index = arguments
    numbers = []
    for place, kind in enumerate(signature.args[0]):
        vector = context.make_array(kind)(context, builder, builder.extract_value(vectors, place))
        numbers.append(builder.load(builder.gep(vector.data, [index])))
    return context.make_tuple(builder, signature.return_type, numbers)


@primitive(lambda vectors, index: types.UniTuple(types.float64, len(vectors)), _emit_elements)
def _elements(vectors: Inputs, index: int) -> tuple[float, ...]:
    return tuple(vector[index] for vector in vectors)


def _emit_replaced(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vectors, place, new = arguments
    items = [
        builder.select(builder.icmp_signed("==", place, place.type(each)), new, builder.extract_value(vectors, each))
        for each in range(len(signature.return_type))
    ]
    return context.make_tuple(builder, signature.return_type, items)


@primitive(lambda vectors, place, new: vectors, _emit_replaced)
def _replaced(vectors: Inputs, place: int, new: Vector) -> Inputs:
    return *vectors[:place], new, *vectors[place + 1 :]


@primitive(lambda: types.none, lambda context, builder, *_: builder.function.attributes.add("noinline"))
def _never_inline() -> None:
    """Keep the calling function whole. Inside an outer loop, LLVM would load its constants again for each element."""


@routine
def each_element(inputs: Inputs, out: VectorOut, rule: tuple[Callable[..., float], tuple[object, ...]]) -> int:
    """Apply a formula, with its settings as the last arguments, and return how many NaNs it gave."""
    _never_inline()
    formula, settings = rule
    missing = 0
    for i in range(out.size):
        out[i] = formula(*(_elements(inputs, i) + settings))
        missing += np.isnan(out[i])
    return missing


@routine
def _unexplained(inputs: Inputs, out: VectorOut) -> int:
    count = 0
    for i in range(out.size):
        is_unexplained = np.isnan(out[i])
        for value in _elements(inputs, i):
            is_unexplained &= not np.isnan(value)
        count += is_unexplained
    return count


@routine
def over_tiles(
    fill: Callable[..., int], inputs: Inputs, out: VectorOut, settings: tuple[object, ...], length: int
) -> int:
    """Call `fill(inputs, out, settings)` on tiles of this length. `fill` returns 0 only if it wrote no NaN."""
    repeated = scratch(len(inputs), length, np.float64)
    for place, values in enumerate(inputs):
        for i in range(min(length, out.size) if values.size == 1 else 0):
            repeated[place, i] = values[0]
    outside = 0
    for start in range(0, out.size, length):
        parts, tile = inputs, out[start : start + length]
        for place, values in enumerate(inputs):
            parts = _replaced(parts, place, repeated[place] if values.size == 1 else values[start:])
        if fill(parts, tile, settings):
            outside += _unexplained(parts, tile)
    return outside


@inline
def _from_python(
    fill: Callable[..., int], inputs: Inputs, out: VectorOut, settings: tuple[object, ...], length: int
) -> float:
    size, number = common_size(inputs), scratch(1, 1, np.float64)[0]
    if out is None and size != NUMBERS:
        return number_or_count(np.nan, size)
    results = number if out is None else out[:]
    # Giving up the GIL costs more than a short call takes.
    if results.size > TILE:
        state = release_gil()
    outside = over_tiles(fill, inputs, results, settings, length)
    if results.size > TILE:
        retake_gil(state)
    return number_or_count(number[0], size) if out is None else number_or_count(np.nan, outside)


def by_tiles(fill: Callable[..., int]) -> Callable[..., float]:
    """Make the kernel of a function that fills one tile, and is annotated with its inputs, `out` and settings."""

    def run(inputs: Inputs, out: VectorOut, settings: tuple[object, ...]) -> float:
        return _from_python(fill, inputs, out, settings, TILE)

    inputs, _, settings, _ = fill.__annotations__.values()
    return _as_kernel(run, fill, len(get_args(inputs)), settings)


def for_each(formula: Callable[..., float], *, settings: int = 0) -> Callable[..., float]:
    """Make the kernel of a formula for one element, whose last so many arguments are settings."""

    def run(inputs: Inputs, out: VectorOut, settings: tuple[object, ...]) -> float:
        # Longer tiles, since the quickest formulas would lose a tenth of their time between short ones.
        return _from_python(each_element, inputs, out, (formula, settings), 2 * TILE)

    *hints, _ = formula.__annotations__.values()
    count = len(hints) - settings
    return _as_kernel(run, formula, count, tuple(hints[count:]))


def _as_kernel(
    run: Callable[..., float], source: Callable[..., object], count: int, settings: object
) -> Callable[..., float]:
    run.__qualname__ = f"{source.__module__.rpartition('.')[2]}_{source.__name__}"  # the cache goes by this name
    run.__annotations__ = {"inputs": arguments_hint(count), "out": _OptionalOut, "settings": settings}
    vars(run)["keeps_gil"] = True
    return kernel(run)
