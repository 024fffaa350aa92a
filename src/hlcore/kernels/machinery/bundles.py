"""A bundle: eight integers in vector registers, with NumPy's operators. A scalar operand fills every lane.

Only unsigned ones are shifted.

LLVM does not vectorise a loop that carries a generator's state or appends to a list. Under NUMBA_DISABLE_JIT=1 a bundle
is a NumPy array.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from hlcore.kernels.machinery.jit import processor_features
from hlcore.kernels.machinery.primitives import Lanes, declared, primitive

COUNT = 8
Bundle = Any

_INDEX = ir.IntType(32)
_QUICKEST_ORDER = [0, 1, 4, 5, 2, 3, 6, 7]  # one instruction of AVX2


class _BundleType(Lanes):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"hlcore.bundle({dtype})")


@register_model(_BundleType)
class _BundleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), COUNT))


@lower_cast(types.Number, _BundleType)
def _fill(context: Any, builder: Any, source: Any, bundle: Any, value: Any) -> Any:
    empty = context.get_value_type(bundle)(None)
    first = builder.insert_element(empty, context.cast(builder, value, source, bundle.dtype), _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, COUNT)(None))


def _bundle_among(a: Any, b: Any) -> Any:
    bundles = {kind for kind in (a, b) if not isinstance(kind, types.Number)}
    return bundle if len(bundles) == 1 and isinstance(bundle := bundles.pop(), _BundleType) else None


def _define_operator(function: Any, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = signature.return_type
        a, b = (context.cast(builder, *pair, result) for pair in zip(args, signature.args, strict=True))
        return getattr(builder, instruction)(a, b)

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
    lambda: _BundleType(types.uint64),
    lambda context, builder, signature, args: _result(context, signature)(list(range(COUNT))),
)
def lane_numbers() -> Bundle:
    return np.arange(COUNT, dtype=np.uint64)


def _address(context: Any, builder: Any, signature: Any, args: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), kind.as_pointer())


def _emit_load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_address(context, builder, signature, args, _result(context, signature)), align=4)


@primitive(lambda array, index: _BundleType(array.dtype), _emit_load)
def load_bundle(array: Any, index: int) -> Bundle:
    """From a flat index."""
    return array.flat[index : index + COUNT]


def _emit_store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], _address(context, builder, signature, args, args[2].type), align=4)
    return context.get_dummy_value()


@primitive(lambda array, index, bundle: types.none, _emit_store)
def store_bundle(array: Any, index: int, bundle: Bundle) -> None:
    """Copy the bundle's bytes to a flat index."""
    items = bundle.view(array.dtype)
    array.flat[index : index + len(items)] = items


def _emit_high_halves(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    halves = builder.bitcast(args[0], ir.VectorType(_INDEX, 2 * COUNT))
    return builder.shuffle_vector(halves, halves, ir.VectorType(_INDEX, COUNT)([2 * n + 1 for n in _QUICKEST_ORDER]))


@primitive(lambda pack: _BundleType(types.int32), _emit_high_halves)
def high_halves(pack: Any) -> Bundle:
    """The upper 32 bits of each float of a pack, in an order of their own."""
    return (pack.view(np.int64) >> 32).astype(np.int32)[_QUICKEST_ORDER]


def _filled(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    return [context.cast(builder, *pair, signature.args[0]) for pair in zip(args, signature.args, strict=True)]


def _emit_clipped(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    bundle, low, high = _filled(context, builder, signature, args)
    bundle = builder.select(builder.icmp_signed("<", bundle, low), low, bundle)
    return builder.select(builder.icmp_signed(">", bundle, high), high, bundle)


@primitive(lambda bundle, low, high: bundle, _emit_clipped)
def clipped(bundle: Bundle, low: int, high: int) -> Bundle:
    return np.clip(bundle, low, high)


def _emit_within_bits(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    bundle, first, length = _filled(context, builder, signature, args)
    # An unsigned comparison, by way of the signed one that AVX2 has.
    sign = bundle.type([-(2**31)] * COUNT)
    moved, limit = builder.sub(bundle, builder.add(first, sign)), builder.add(length, sign)
    inside = builder.bitcast(builder.icmp_signed("<", moved, limit), ir.IntType(COUNT))
    return builder.zext(inside, ir.IntType(64))


@primitive(lambda bundle, first, length: types.int64, _emit_within_bits)
def within_bits(bundle: Bundle, first: int, length: int) -> int:
    """Bit n is set where lane n, of 32 bits, is one of the `length` numbers from `first` on."""
    return int(np.packbits((first <= bundle) & (bundle < first + length), bitorder="little")[0])


def _emit_permuted(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    bundle, places = args
    if "+avx2" in processor_features():  # LLVM does not find this instruction by itself
        kind = ir.FunctionType(bundle.type, [bundle.type] * 2)
        return builder.call(declared(builder, kind, "llvm.x86.avx2.permd"), args)
    result = bundle
    for lane in map(_INDEX, range(COUNT)):
        picked = builder.extract_element(bundle, builder.extract_element(places, lane))
        result = builder.insert_element(result, picked, lane)
    return result


@primitive(lambda bundle, places: bundle, _emit_permuted)
def permuted(bundle: Bundle, places: Bundle) -> Bundle:
    return bundle[places]


def _emit_count_each(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    places = [builder.zext(builder.extract_element(args[1], _INDEX(lane)), ir.IntType(64)) for lane in range(COUNT)]
    for place in places:
        count = builder.load(address := builder.gep(data, [place]))
        builder.store(builder.add(count, count.type(1)), address)
    return context.get_dummy_value()


@primitive(lambda counts, places: types.none, _emit_count_each)
def count_each(counts: Any, places: Bundle) -> None:
    np.add.at(counts, places, 1)
