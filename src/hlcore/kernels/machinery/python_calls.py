"""Users' numbers and vectors as a kernel's inputs, checked in machine code.

The same checks in Python cost many times the arithmetic of a laboratory's table.
"""

from typing import Annotated, Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, box, models, register_model, unbox

from hlcore.kernels.machinery.jit import Vector, inline
from hlcore.kernels.machinery.primitives import primitive

NUMBERS = -1  # what `common_size` gives where there is no vector

# Cached code cannot hold these objects' addresses, which differ in each process, so it knows them by name.
_KNOWN = {"float": float, "int": int, "float64": np.float64, "ndarray": np.ndarray, "dtype": np.dtype(np.float64)}
for _name, _known in _KNOWN.items():
    llvmlite.binding.add_symbol(f"hlcore_{_name}", id(_known))

# The start of any object, which ends in its type, and of an array. Python's and NumPy's C interfaces hold these fixed.
_POINTER, _INT = cgutils.voidptr_t, cgutils.int32_t
_HEAD = ir.ArrayType(_POINTER, object.__basicsize__ // np.dtype(np.intp).itemsize)
_ARRAY = ir.LiteralStructType([_HEAD, _POINTER, _INT, cgutils.intp_t.as_pointer(), _POINTER, _POINTER, _POINTER, _INT])
_CONTIGUOUS_AND_ALIGNED = _INT(0x101)


class _Arguments(types.UniTuple):
    """Any Python objects, seen as vectors. A number has one element, and a stride of 0.

    Anything but a number or a bare, contiguous float64 vector has an `itemsize` of 0.
    """


register_model(_Arguments)(models.UniTupleModel)


def arguments_hint(count: int) -> Any:
    """The annotation of a tuple of so many users' arguments."""
    # The item differs from `Vector`, since Numba refuses to convert between tuples of the very same items.
    item = types.Array(types.float64, 1, "C", readonly=True, aligned=False)
    return Annotated[tuple[Vector, ...], _Arguments(item, count)]


@unbox(_Arguments)
def _unbox_arguments(kind: _Arguments, packed: Any, c: Any) -> NativeValue:
    vectors = [_unbox_argument(kind.dtype, c.pyapi.tuple_getitem(packed, place), c) for place in range(kind.count)]
    return NativeValue(c.context.make_tuple(c.builder, kind, vectors))


def _unbox_argument(kind: types.Array, argument: Any, c: Any) -> Any:
    builder, python, whole = c.builder, c.pyapi, cgutils.intp_t
    vector = c.context.make_array(kind)(c.context, builder)  # which starts as zeros
    given_type = builder.extract_value(builder.load(builder.bitcast(argument, _HEAD.as_pointer())), _HEAD.count - 1)

    def is_known(address: Any, name: str) -> Any:
        return builder.icmp_unsigned("==", address, python.get_c_object(f"hlcore_{name}"))

    def describe(data: Any, size: Any, stride: int, is_plain: Any) -> None:
        vector.data = builder.bitcast(data, vector.data.type)
        vector.nitems = size
        vector.shape = cgutils.pack_array(builder, [size])
        vector.strides = cgutils.pack_array(builder, [whole(stride)])
        vector.itemsize = builder.select(is_plain, whole(8), whole(0))

    is_float = builder.or_(is_known(given_type, "float"), is_known(given_type, "float64"))
    with builder.if_then(builder.or_(is_float, is_known(given_type, "int"))):
        number = cgutils.alloca_once_value(builder, python.float_as_double(argument))
        has_overflowed = python.c_api_error()
        describe(number, whole(1), 0, builder.not_(has_overflowed))
        with builder.if_then(has_overflowed):
            python.err_clear()
    with builder.if_then(is_known(given_type, "ndarray")):
        fields = builder.load(builder.bitcast(argument, _ARRAY.as_pointer()))
        _, data, dimensions, shape, _, _, dtype, flags = cgutils.unpack_tuple(builder, fields)
        with builder.if_then(builder.icmp_signed("==", dimensions, _INT(1))):
            is_packed = builder.icmp_signed("==", builder.and_(flags, _CONTIGUOUS_AND_ALIGNED), _CONTIGUOUS_AND_ALIGNED)
            describe(data, builder.load(shape), 8, builder.and_(is_packed, is_known(dtype, "dtype")))
    return vector._getvalue()


@inline
def common_size(arguments: tuple[Vector, ...]) -> int:
    """The length that the vectors share, or `NUMBERS`. It is 0 if the arguments have to be looked at in Python."""
    size = NUMBERS
    for values in arguments:
        if values.itemsize == 0:
            return 0
        if values.strides[0]:
            size = values.size if size == NUMBERS or size == values.size else 0
    return size


class _NumberOrCount(types.Pair):
    """A float and an int, of which Python gets only one. Making a tuple would add a tenth to a small call's time."""


register_model(_NumberOrCount)(models.PairModel)


@box(_NumberOrCount)
def _box_number_or_count(kind: _NumberOrCount, pair: Any, c: Any) -> Any:
    number, count = cgutils.unpack_tuple(c.builder, pair)
    boxed = cgutils.alloca_once(c.builder, c.pyapi.pyobj)
    with c.builder.if_else(c.builder.fcmp_ordered("==", number, number)) as (if_number, if_nan):
        with if_number:
            c.builder.store(c.pyapi.float_from_double(number), boxed)
        with if_nan:
            c.builder.store(c.pyapi.long_from_longlong(count), boxed)
    return c.builder.load(boxed)


@primitive(
    lambda number, count: _NumberOrCount(types.float64, types.int64),
    lambda context, builder, signature, pair: cgutils.pack_struct(builder, pair),
)
def number_or_count(number: float, count: int) -> float:
    return count if np.isnan(number) else number


@primitive(lambda: types.voidptr, lambda context, builder, *_: context.get_python_api(builder).save_thread())
def release_gil() -> object:
    """Let other threads run, and return what `retake_gil` needs."""


@primitive(
    lambda state: types.none, lambda context, builder, _, state: context.get_python_api(builder).restore_thread(*state)
)
def retake_gil(state: object) -> None:
    """Wait until this thread may run Python again."""
