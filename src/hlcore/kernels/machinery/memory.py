"""Scratch space on the stack, and asking for memory before it is needed."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from hlcore.kernels.machinery.jit import inline
from hlcore.kernels.machinery.primitives import declared, primitive

LINE = 64  # bytes in a cache line, and in the widest vector: one that straddles two lines costs double
TILE = 256  # elements that pass through a series of short loops while they are in the first cache
_FAR = 1024  # elements; from half to three times this does as well
_ADDRESS = ir.IntType(8).as_pointer()


def _emit_scratch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows, columns, _ = arguments
    item = context.get_data_type(signature.return_type.dtype)
    data = builder.alloca(item, builder.mul(rows, columns))
    data.align = LINE
    size = rows.type(context.get_abi_sizeof(item))
    array = context.make_array(signature.return_type)(context, builder)
    strides = [builder.mul(columns, size), size]
    context.populate_array(array, data=data, shape=[rows, columns], strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


@primitive(lambda rows, columns, dtype: types.Array(dtype.instance_type, 2, "C"), _emit_scratch)
def scratch(rows: int, columns: int, dtype: Any) -> Any:
    """A small matrix that lives until its function returns. Make it once, outside any loop."""
    return np.empty((rows, columns), dtype)


def _emit_prefetch(context: Any, builder: Any, signature: Any, arguments: Any, locality: int = 3) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    address, whole = builder.gep(data, [arguments[1]]), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [_ADDRESS, whole, whole, whole])
    function = declared(builder, kind, "llvm.prefetch.p0")
    builder.call(function, [builder.bitcast(address, _ADDRESS), whole(0), whole(locality), whole(1)])
    return context.get_dummy_value()


@primitive(lambda array, index: types.none, _emit_prefetch)
def prefetch(array: Any, index: int) -> None:
    """Start to load the line at a flat index. Past the array's end this is harmless."""


def _emit_stream(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, index = arguments
    _emit_prefetch(context, builder, signature, [array, builder.add(index, index.type(_FAR))], locality=2)
    return _emit_prefetch(context, builder, signature, arguments)


@primitive(lambda array, index: types.none, _emit_stream)
def prefetch_stream(array: Any, index: int) -> None:
    """Also bring a line further on into the second cache, which can wait on many more lines than the first."""


@inline
def prefetch_range(array: Any, start: int, count: int) -> None:
    for offset in range(0, count, LINE // 8):
        prefetch(array, start + offset)
