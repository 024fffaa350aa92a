"""The layer between users' arrays and elementwise kernels: checks, broadcasting, threads, the warning."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy import empty, ndarray

from hlcore._support import threads
from hlcore._support.inputs import Floats, Reals, as_arrays, as_numbers, broadcast_shape
from hlcore._support.labels import warn_caller
from hlcore.errors import DomainWarning
from hlcore.kernels.machinery.memory import LINE

# A float for scalar arguments and an array otherwise; a union would make every typed caller check which.
FloatOrArray = Any

_CHUNK = 32768  # broadcast, strided and non-float64 arguments are copied this many elements at a time
_SHORT = 1024  # up to this many, copying all the arguments costs less than setting up an iterator
_GRAIN = 2 * _CHUNK  # the least that is worth handing to another thread


def aligned_empty(*shape: int) -> Floats:
    """An array that starts on a cache line, as NumPy's own do not."""
    size = math.prod(shape)
    spare = np.empty(size + LINE // 8)
    start = -spare.__array_interface__["data"][0] % LINE // 8
    return spare[start : start + size].reshape(shape)


def elementwise(kernel: Any, names: tuple[str, ...], domain: str) -> Callable[..., FloatOrArray]:
    """Return the function `call(arguments, out, settings)`, which runs an elementwise kernel on users' arguments.

    `names` are the arguments' names, for errors. `domain` says what they must satisfy, for the warning about NaNs
    that no NaN input explains.
    """
    compiled = None

    def call(arguments: tuple[object, ...], out: Floats | None, settings: tuple[object, ...] = ()) -> FloatOrArray:
        nonlocal compiled
        # Once it is compiled, the kernel itself recognises numbers and bare vectors, which need no other check.
        found = compiled(arguments, None, settings) if out is None and compiled else 0
        if type(found) is float:
            return found
        if 0 < found < 2 * _GRAIN:
            result = empty(found)
            outside = kernel.unchecked(arguments, result, settings)
        else:
            result, outside = _run_checked(kernel, dict(zip(names, arguments, strict=False)), out, settings)
            compiled = kernel.unchecked if kernel.unchecked is not kernel else None
        if outside and not threads.in_trial.get():
            message = f"{outside} of {result.size} elements are outside the domain and gave NaN: {domain}"
            warn_caller(message, DomainWarning)
        return result if result.ndim or out is not None else float(result)

    return call


def _run_checked(
    kernel: Any, arguments: Mapping[str, object], out: Floats | None, settings: tuple[object, ...]
) -> tuple[Floats, int]:
    named = as_arrays(arguments)
    shape = broadcast_shape(named)
    result = empty(shape) if out is None else _checked_out(out, shape)
    if result.size <= _SHORT:
        inputs = tuple([_flat_copy(array, result.shape) for array in named.values()])
        if out is None:
            return result, kernel.unchecked(inputs, result.ravel(), settings)
        written = empty(out.shape)
        outside = kernel.unchecked(inputs, written.ravel(), settings)
        out[...] = written
        return out, outside
    arrays = [array if out is None else _apart_from(out, array) for array in named.values()]
    run = functools.partial(_run_range, kernel, arrays, result, settings)
    return result, threads.split(run, result.size, grain=_GRAIN)


def _checked_out(out: Floats, shape: tuple[int, ...]) -> Floats:
    if not isinstance(out, np.ndarray) or out.dtype != np.float64 or not out.flags.writeable:
        raise ValueError("out must be a writable float64 array")
    if type(out) is not ndarray and not isinstance(out, np.ma.MaskedArray):
        as_numbers("out", out)  # refuses a unit, which would mislabel the result
    if len(shape) > out.ndim or any(n not in (1, m) for n, m in zip(shape[::-1], out.shape[::-1], strict=False)):
        raise ValueError(f"out has shape {out.shape}, but the arguments broadcast to {shape}")
    return out


def _apart_from(out: Floats, array: Reals) -> Reals:
    """Copy an argument that overlaps `out`, unless it is `out` itself, which is copied a chunk at a time."""
    return array.copy() if array is not out and np.may_share_memory(array, out) else array


def _flat_copy(array: Reals, shape: tuple[int, ...]) -> Floats:
    copy = empty(1 if array.size == 1 else shape)
    copy[...] = array
    return copy.ravel()


def _run_range(
    kernel: Any, arrays: list[Reals], out: Floats, settings: tuple[object, ...], start: int, stop: int
) -> int:
    numbers = [np.full(1, array.item(), np.float64) if array.size == 1 else None for array in arrays]
    varying = [array for array in arrays if array.size != 1]
    in_place = any(array is out for array in varying)
    # Each call gives up the GIL and has to win it back, so calls are long where nothing needs copying.
    is_plain = all(a.dtype == float and a.shape == out.shape and a.flags.c_contiguous for a in (*varying, out))
    access: Any = [["readonly", "aligned"]] * len(varying) + [["writeonly", "aligned"]]
    chunks: Any = np.nditer(
        [*varying, out],
        ["external_loop", "buffered", "ranged", "delay_bufalloc"],
        access,
        op_dtypes=[np.float64] * (len(varying) + 1),
        casting="same_kind",
        buffersize=min(stop - start, 16 * _CHUNK if is_plain and not in_place else _CHUNK),
    )
    outside = 0
    with chunks:
        chunks.iterrange = (start, stop)
        chunks.reset()
        for chunk in chunks:
            *sources, target = chunk if varying else [chunk]
            remaining = map(np.ascontiguousarray, sources)
            inputs = tuple(next(remaining) if number is None else number for number in numbers)
            written = target if target.flags.c_contiguous and not in_place else empty(len(target))
            outside += kernel.unchecked(inputs, written, settings)
            if written is not target:
                target[...] = written
    return outside
