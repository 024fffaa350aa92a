"""A bundle: a short vector of integers or floats, with NumPy's operators. A scalar operand fills every lane.

Random draws mix widths and interleave their results, and LLVM leaves such loops scalar. Under NUMBA_DISABLE_JIT=1 a
bundle is a NumPy array.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from hlcore.kernels.machinery.primitives import Lanes, call_llvm, primitive

COUNTERS = 16  # in a bundle of uint64: two chains of work at the widest, which hides their latency
Bundle = Any

_INDEX = ir.IntType(32)


class _BundleType(Lanes):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(name=f"hlcore.bundle({dtype}, {count})")


@register_model(_BundleType)
class _BundleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.count))


def _shuffle(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(order))(order))


@lower_cast(types.Number, _BundleType)
def _fill(context: Any, builder: Any, source: Any, bundle: Any, value: Any) -> Any:
    empty = context.get_value_type(bundle)(None)
    first = builder.insert_element(empty, context.cast(builder, value, source, bundle.dtype), _INDEX(0))
    return _shuffle(builder, first, first, [0] * bundle.count)


def _bundle_among(a: Any, b: Any) -> Any:
    bundles = {kind for kind in (a, b) if not isinstance(kind, types.Number)}
    return bundle if len(bundles) == 1 and isinstance(bundle := bundles.pop(), _BundleType) else None


def _define_operator(function: Any, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = signature.return_type
        a, b = (context.cast(builder, *pair, result) for pair in zip(args, signature.args, strict=True))
        if isinstance(result.dtype, types.Float):
            return getattr(builder, f"f{instruction}")(a, b)
        return getattr(builder, "ashr" if instruction == "lshr" and result.dtype.signed else instruction)(a, b)

    type_callable(function)(lambda _: _bundle_among)
    for kinds in ((_BundleType, _BundleType), (_BundleType, types.Number), (types.Number, _BundleType)):
        lower_builtin(function, *kinds)(emit)


for _name in ("add", "sub", "mul", "and_", "or_", "xor"):
    _define_operator(getattr(operator, _name), _name)
_define_operator(operator.lshift, "shl")
_define_operator(operator.rshift, "lshr")


def _result(context: Any, signature: Any) -> Any:
    return context.get_value_type(signature.return_type)


@primitive(
    lambda: _BundleType(types.uint64, COUNTERS),
    lambda context, builder, signature, args: _result(context, signature)(list(range(COUNTERS))),
)
def lane_numbers() -> Bundle:
    return np.arange(COUNTERS, dtype=np.uint64)


@primitive(
    lambda bundle, dtype: _BundleType(new := dtype.instance_type, bundle.count * bundle.dtype.bitwidth // new.bitwidth),
    lambda context, builder, signature, args: builder.bitcast(args[0], _result(context, signature)),
)
def viewed(bundle: Bundle, dtype: Any) -> Bundle:
    return bundle.view(dtype)


@primitive(
    lambda bundle: _BundleType(types.float32, bundle.count),
    lambda context, builder, signature, args: builder.sitofp(args[0], _result(context, signature)),
)
def to_singles(bundle: Bundle) -> Bundle:
    """From 32-bit integers, read as signed."""
    return bundle.view(np.int32).astype(np.float32)


@primitive(lambda bundle: bundle, lambda context, builder, signature, args: call_llvm(builder, "sqrt", args))
def roots(bundle: Bundle) -> Bundle:
    return np.sqrt(bundle)


def _emit_if_set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.select(builder.icmp_unsigned("!=", args[0], args[0].type(None)), args[1], args[2])


@primitive(lambda bits, then, otherwise: then, _emit_if_set)
def if_set(bits: Bundle, then: Bundle, otherwise: Bundle) -> Bundle:
    return np.where(bits != 0, then, otherwise)


def _emit_interleaved(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    count = signature.args[0].count
    pairs = _shuffle(builder, args[0], args[1], [place // 2 + place % 2 * count for place in range(2 * count)])
    return builder.fpext(pairs, _result(context, signature))


@primitive(lambda a, b: _BundleType(types.float64, 2 * a.count), _emit_interleaved)
def interleaved_doubles(a: Bundle, b: Bundle) -> Bundle:
    """a[0], b[0], a[1] and so on, from float32 to float64."""
    return np.column_stack([a, b]).ravel().astype(np.float64)


def _emit_store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    builder.store(args[2], builder.bitcast(builder.gep(data, [args[1]]), args[2].type.as_pointer()), align=8)
    return context.get_dummy_value()


@primitive(lambda vector, index, bundle: types.none, _emit_store)
def store_bundle(vector: Any, index: int, bundle: Bundle) -> None:
    vector[index : index + len(bundle)] = bundle
