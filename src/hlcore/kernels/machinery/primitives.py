"""Single instructions that Numba has no name for. Each Python body serves NUMBA_DISABLE_JIT=1."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from hlcore.kernels.machinery.jit import Function


class Lanes(types.Type):
    """A vector type to which a number is cast by filling every lane."""

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None


def primitive(result: Callable[..., Any], emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """Compile a function as `emit(context, builder, signature, arguments)`, of type `result(*types)`."""

    def register(function: Function) -> Function:
        type_callable(function)(lambda _: result)
        lower_builtin(function, *[types.Any] * function.__code__.co_argcount)(emit)
        return function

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


def _common_type(*kinds: Any) -> Any:
    distinct = {kind for kind in kinds if isinstance(kind, Lanes)} or set(kinds)
    return distinct.pop() if len(distinct) == 1 else None


def _emit_fma(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pairs = zip(arguments, signature.args, strict=True)
    return call_llvm(builder, "fmuladd", [context.cast(builder, *pair, signature.return_type) for pair in pairs])


@primitive(lambda a, b, c: _common_type(a, b, c), _emit_fma)
def fma(a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once where the processor can."""
    return a * b + c


@primitive(lambda x: {types.float64: types.uint64, types.float32: types.uint32}.get(x), _emit_bitcast)
def to_bits(x: Any) -> Any:
    return x.view(np.uint32) if isinstance(x, np.float32) else np.float64(x).view(np.uint64)


@primitive(lambda bits: {types.uint64: types.float64, types.uint32: types.float32}.get(bits), _emit_bitcast)
def from_bits(bits: Any) -> Any:
    return bits.view(np.float32 if isinstance(bits, np.uint32) else np.float64)


@primitive(lambda bits: types.int64, lambda context, builder, signature, arguments: builder.ctpop(arguments[0]))
def count_bits(bits: np.uint64) -> int:
    return int(bits).bit_count()
