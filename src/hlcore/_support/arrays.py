"""The layer between users' arrays and elementwise kernels: checks, broadcasting, threads, the warning."""

import functools
import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy import empty, ndarray
from numpy.typing import ArrayLike

from hlcore._support import threads
from hlcore._support.inputs import Floats, Reals, as_arrays, broadcast_shape
from hlcore._support.inputs import as_numbers as as_numbers
from hlcore.errors import DomainWarning
from hlcore.kernels.machinery.memory import LINE

# A float for scalar arguments and an array otherwise; a union would make every typed caller check which.
FloatOrArray = Any

SCALARS = frozenset({float, int, np.float64})
_CHUNK = 32768  # broadcast, strided and non-float64 arguments are copied this many elements at a time
_SHORT = 1024  # up to this many, copying all the arguments costs less than setting up an iterator
_FLOAT = np.dtype(float)


def aligned_empty(*shape: int) -> Floats:
    """An array that starts on a cache line, as NumPy's own do not."""
    size = math.prod(shape)
    spare = np.empty(size + LINE // 8)
    start = -spare.__array_interface__["data"][0] % LINE // 8
    return spare[start : start + size].reshape(shape)


def elementwise(
    kernel: Callable[..., int],
    arguments: Mapping[str, ArrayLike],
    *settings: object,
    out: Floats | None,
    domain: str,
) -> FloatOrArray:
    """Run `kernel(*chunks of arguments, chunk of out, *settings)`, which returns how many NaNs it wrote.

    `domain` says what the arguments must satisfy, for the warning about NaNs that no NaN input explains.
    """
    named = as_arrays(arguments)
    shape = broadcast_shape(named)
    result = np.empty(shape) if out is None else _checked_out(out, shape)
    arrays = [array if out is None else _apart_from(out, array) for array in named.values()]
    if result.size <= _SHORT:
        outside = _run_on_copies(kernel, arrays, result, settings)
    else:
        run = functools.partial(_run_range, kernel, arrays, result, settings)
        outside = threads.split(run, result.size, grain=2 * _CHUNK)
    if outside and not threads.in_trial.get():
        message = f"{outside} of {result.size} elements are outside the domain and gave NaN: {domain}"
        warnings.warn(message, DomainWarning, stacklevel=3)
    return float(result) if out is None and not shape else result


def in_one_call(
    kernel: Any, first: object, second: Any, settings: tuple[object, ...], at_number: Callable[..., int] | None = None
) -> Floats | None:
    """`elementwise` for a short, bare vector, and another or a number. None for other arguments, or if NaNs come out.

    The general way costs many times the arithmetic of a laboratory's table, so this is written for few steps.
    `at_number` is a kernel that takes the second argument as a number, which then need not be repeated.
    """
    if type(first) is not ndarray or first.dtype is not _FLOAT or first.strides != (8,):
        return None
    size = len(first)
    if size > _CHUNK:
        return None
    if type(second) in SCALARS:
        if at_number:
            kernel = at_number
            second = float(second)
        else:
            repeated = empty(size)
            repeated.fill(second)
            second = repeated
    elif type(second) is not ndarray or second.dtype is not _FLOAT or second.strides != (8,) or len(second) != size:
        return None
    result = empty(size)
    return None if kernel.unchecked(first, second, result, *settings) else result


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


def _unexplained(results: Floats, inputs: list[Floats]) -> int:
    """How many results are NaN though none of their inputs is."""
    unexplained = np.isnan(results)
    for values in inputs:
        unexplained &= ~np.isnan(values)
    return int(np.count_nonzero(unexplained))


def _run_on_copies(kernel: Callable[..., int], arrays: list[Reals], out: Floats, settings: tuple[object, ...]) -> int:
    inputs = []
    written = empty(out.size)
    for array in arrays:
        copy = empty(out.shape)
        copy[...] = array
        inputs.append(copy.ravel())
    has_nans = kernel(*inputs, written, *settings)
    out[...] = written.reshape(out.shape)
    return _unexplained(written, inputs) if has_nans else 0


def _run_range(
    kernel: Callable[..., int],
    arrays: list[Reals],
    out: Floats,
    settings: tuple[object, ...],
    start: int,
    stop: int,
) -> int:
    # Each call gives up the GIL and has to win it back, so calls are long where nothing needs copying.
    is_plain = all(a.dtype == float and a.shape == out.shape and a.flags.c_contiguous and a is not out for a in arrays)
    length = min(stop - start, 16 * _CHUNK if is_plain and out.flags.c_contiguous else _CHUNK)
    filled = [np.full(length, array.item(), np.float64) if array.size == 1 else None for array in arrays]
    varying = [array for array in arrays if array.size != 1]
    access: Any = [["readonly", "aligned"]] * len(varying) + [["writeonly", "aligned"]]
    chunks: Any = np.nditer(
        [*varying, out],
        ["external_loop", "buffered", "ranged", "delay_bufalloc"],
        access,
        op_dtypes=[np.float64] * (len(varying) + 1),
        casting="same_kind",
        buffersize=length,
    )
    in_place = any(array is out for array in varying)
    outside = 0
    with chunks:
        chunks.iterrange = (start, stop)
        chunks.reset()
        for chunk in chunks:
            *sources, target = chunk if varying else [chunk]
            size = len(target)
            remaining = iter(sources)
            inputs = [np.ascontiguousarray(next(remaining)) if full is None else full[:size] for full in filled]
            written = target if target.flags.c_contiguous and not in_place else np.empty(size)
            if kernel(*inputs, written, *settings):
                outside += _unexplained(written, inputs)
            if written is not target:
                target[...] = written
    return outside
