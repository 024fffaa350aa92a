"""Kernels that another kernel calls by address, so that each is compiled only if something needs it."""

import functools
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types

from hlcore.kernels.machinery.jit import compile_kernel, signature_of
from hlcore.kernels.machinery.primitives import primitive

_BY_ADDRESS: dict[int, Callable[..., None]] = {}  # which also keeps their machine code alive


@functools.cache
def address_of(function: Callable[..., None]) -> int:
    """Compile or load a function that is annotated as a kernel is, and returns nothing."""
    compiled = compile_kernel(function, for_kernels=True)
    if numba.config.DISABLE_JIT:
        address = id(compiled)
    else:
        try:
            (result,) = compiled.overloads.values()
            address = result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name)
        except AttributeError:
            address = 0
        if not address:
            # The public way, which compiles in every run.
            compiled = numba.cfunc(types.void(*signature_of(function)), error_model="numpy")(function)
            address = compiled.address
    _BY_ADDRESS[address] = compiled
    return address


def _emit_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, packed = arguments
    values = [builder.extract_value(packed, place) for place in range(len(signature.args[1]))]
    kind = ir.FunctionType(context.get_value_type(types.none), [value.type for value in values])
    return builder.call(builder.inttoptr(address, kind.as_pointer()), values)


@primitive(lambda address, arguments: types.none, _emit_call)
def call_at(address: int, arguments: tuple[Any, ...]) -> None:
    """Nothing checks the arguments: they must have the very types of the callee's annotations."""
    _BY_ADDRESS[address](*arguments)
