"""Single instructions that Numba has no name for. Each Python body serves NUMBA_DISABLE_JIT=1."""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from hlcore.kernels.machinery.jit import Function

# While `tracing` runs a function, this emits a call in place of making it.
emit_call: ContextVar[Callable[..., Any] | None] = ContextVar("emit_call", default=None)


class PackType(types.Type):
    """Numba's type for a pack of `dtype`; see `packs`. A number is cast to it by filling every lane."""

    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(name=f"hlcore.pack({dtype})")

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None


def traceable(function: Function) -> Function:
    """Let traced code call a function that Numba can compile."""

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        emit = emit_call.get()
        return emit(function, *arguments) if emit else function(*arguments)

    return cast(Function, call)


def primitive(result: Callable[..., Any], emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """Compile a function as `emit(context, builder, signature, arguments)`, of type `result(*types)`."""

    def register(function: Function) -> Function:
        call = traceable(function)
        for key in (function, call):
            type_callable(key)(lambda _: result)
            lower_builtin(key, *[types.Any] * function.__code__.co_argcount)(emit)
        return call

    return register


def declared(builder: Any, signature: ir.FunctionType, name: str) -> ir.Function:
    return builder.module.globals.get(name) or ir.Function(builder.module, signature, name)


def call_llvm(builder: Any, name: str, arguments: Any) -> Any:
    """Call an LLVM intrinsic whose arguments and result share one floating type, scalar or vector."""
    kind = arguments[0].type
    suffix = f"v{kind.count}{kind.element.intrinsic_name}" if isinstance(kind, ir.VectorType) else kind.intrinsic_name
    signature = ir.FunctionType(kind, [kind] * len(arguments))
    return builder.call(declared(builder, signature, f"llvm.{name}.{suffix}"), arguments)


def _emit_bitcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


def _reinterpreted(kind: Any, counterparts: dict[Any, Any]) -> Any:
    return PackType(counterparts[kind.dtype]) if isinstance(kind, PackType) else counterparts.get(kind)


def common_type(*kinds: Any) -> Any:
    """The one type of pack among the arguments, or else their one scalar type. None if they disagree."""
    distinct = {kind for kind in kinds if isinstance(kind, PackType)} or set(kinds)
    return distinct.pop() if len(distinct) == 1 else None


def cast_all(context: Any, builder: Any, signature: Any, arguments: Any, *, kind: Any) -> list[Any]:
    return [context.cast(builder, *pair, kind) for pair in zip(arguments, signature.args, strict=True)]


def _emit_fma(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return call_llvm(builder, "fmuladd", cast_all(context, builder, signature, arguments, kind=signature.return_type))


@primitive(lambda a, b, c: common_type(a, b, c), _emit_fma)
def fma(a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once where the processor can."""
    return a * b + c


@primitive(lambda x: _reinterpreted(x, {types.float64: types.uint64, types.float32: types.uint32}), _emit_bitcast)
def to_bits(x: Any) -> Any:
    return x.view(np.uint32) if isinstance(x, np.float32) else np.float64(x).view(np.uint64)


@primitive(lambda bits: _reinterpreted(bits, {types.uint64: types.float64, types.uint32: types.float32}), _emit_bitcast)
def from_bits(bits: Any) -> Any:
    return bits.view(np.float32 if isinstance(bits, np.uint32) else np.float64)


@primitive(lambda bits: types.int64, lambda context, builder, signature, arguments: builder.ctpop(arguments[0]))
def count_bits(bits: np.uint64) -> int:
    return int(bits).bit_count()
