"""A pack: eight numbers in vector registers, one to a lane, with NumPy's operators. A scalar operand fills every lane.

LLVM vectorises a sum only if it may reorder it, and then the bits would depend on the processor. Nor does it vectorise
a loop that carries a generator's state or appends to a list. Such loops are written on packs.
Under NUMBA_DISABLE_JIT=1 a pack is a NumPy array.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from hlcore.kernels.machinery.jit import inline, processor_features
from hlcore.kernels.machinery.primitives import (
    PackType,
    call_llvm,
    cast_all,
    common_type,
    declared,
    from_bits,
    primitive,
    to_bits,
)

LANES = 8
Pack = Any  # a `PackType` in compiled code, a `Traced` in traced code, and otherwise an array

_FLOATS = PackType(types.float64)
_INDEX = ir.IntType(32)
_EXPONENT_BITS = np.uint64(0x7FF0000000000000)
_QUICKEST_ORDER = [0, 1, 4, 5, 2, 3, 6, 7]  # one instruction of AVX2
# LLVM's instruction for floats and for integers. Only unsigned integers may be shifted right.
_INSTRUCTIONS = {
    operator.add: ("fadd", "add"),
    operator.sub: ("fsub", "sub"),
    operator.mul: ("fmul", "mul"),
    operator.truediv: ("fdiv", ""),
    operator.and_: ("", "and_"),
    operator.or_: ("", "or_"),
    operator.xor: ("", "xor"),
    operator.lshift: ("", "shl"),
    operator.rshift: ("", "lshr"),
}


@register_model(PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), LANES))


def _shuffle(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(order))(order))


@lower_cast(types.Number, PackType)
def _fill_lanes(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    empty = context.get_value_type(target)(None)
    first = builder.insert_element(empty, context.cast(builder, value, source, target.dtype), _INDEX(0))
    return _shuffle(builder, first, first, [0] * LANES)


def _define_operator(function: Any, for_floats: str, for_integers: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        instruction = for_floats if signature.return_type == _FLOATS else for_integers
        return getattr(builder, instruction)(*cast_all(context, builder, signature, args, kind=signature.return_type))

    type_callable(function)(lambda _: lambda a, b: common_type(a, b) if PackType in (type(a), type(b)) else None)
    for kinds in ((PackType, PackType), (PackType, types.Number), (types.Number, PackType)):
        lower_builtin(function, *kinds)(emit)


for _function, _names in _INSTRUCTIONS.items():
    _define_operator(_function, *_names)


@primitive(lambda x: _FLOATS, lambda *call: cast_all(*call, kind=_FLOATS)[0])
def splat(x: Any) -> Pack:
    """A pack of floats with `x` in every lane."""
    return np.full(LANES, x, float)


@primitive(lambda: PackType(types.uint64), lambda *_: ir.VectorType(ir.IntType(64), LANES)(list(range(LANES))))
def lane_numbers() -> Pack:
    return np.arange(LANES, dtype=np.uint64)


@primitive(lambda pack, number: pack.dtype, lambda context, builder, signature, args: builder.extract_element(*args))
def lane(pack: Pack, number: int) -> float:
    return np.broadcast_to(pack, LANES)[number]


def _address(context: Any, builder: Any, signature: Any, args: Any, kind: Any) -> Any:
    """A pointer to `kind`, for the arguments (array, flat index) or (matrix, row, column)."""
    array, index = context.make_array(signature.args[0])(context, builder, args[0]), args[1]
    if len(args) == 3:
        index = builder.add(builder.mul(index, builder.extract_value(array.shape, 1)), args[2])
    return builder.bitcast(builder.gep(array.data, [index]), kind.as_pointer())


def _emit_load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = context.get_value_type(signature.return_type)
    return builder.load(_address(context, builder, signature, args, kind), align=4)


def _emit_store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    *place, pack = args
    builder.store(pack, _address(context, builder, signature, place, pack.type), align=4)
    return context.get_dummy_value()


@primitive(lambda matrix, row, column: PackType(matrix.dtype), _emit_load)
def load(matrix: Any, row: int, column: int) -> Pack:
    return matrix[row, column : column + LANES].copy()


@primitive(lambda array, index: PackType(array.dtype), _emit_load)
def load_flat(array: Any, index: int) -> Pack:
    return array.flat[index : index + LANES]


@primitive(lambda matrix, row, column, pack: types.none if pack == PackType(matrix.dtype) else None, _emit_store)
def store(matrix: Any, row: int, column: int, pack: Pack) -> None:
    matrix[row, column : column + LANES] = pack


@primitive(lambda array, index, pack: types.none, _emit_store)
def store_flat(array: Any, index: int, pack: Pack) -> None:
    """Copy the pack's bytes to a flat index, whatever the array's type."""
    items = pack.view(array.dtype)
    array.flat[index : index + len(items)] = items


def _emit_columns(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    matrix, index, stride = args
    pair = ir.VectorType(ir.DoubleType(), 2)
    starts = [builder.add(index, builder.mul(stride, stride.type(number))) for number in range(LANES)]
    rows = [builder.load(_address(context, builder, signature, (matrix, start), pair), align=8) for start in starts]
    # With the even rows in one vector and the odd rows in another, each result is a single unpacking instruction.
    even, odd = (
        _shuffle(builder, _shuffle(builder, a, b, [0, 1, 2, 3]), _shuffle(builder, c, d, [0, 1, 2, 3]), [*range(LANES)])
        for a, b, c, d in (rows[::2], rows[1::2])
    )
    orders = [0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]
    return context.make_tuple(builder, signature.return_type, [_shuffle(builder, even, odd, o) for o in orders])


@primitive(lambda matrix, index, stride: types.UniTuple(_FLOATS, 2), _emit_columns)
def load_two_columns(matrix: Any, index: int, stride: int) -> tuple[Pack, Pack]:
    """Two neighbouring columns of eight rows, which start at a flat index and lie `stride` elements apart."""
    starts = index + stride * np.arange(LANES)
    return matrix.flat[starts], matrix.flat[starts + 1]


def _less(builder: Any, a: Any, b: Any) -> Any:
    compare = builder.icmp_signed if isinstance(a.type.element, ir.IntType) else builder.fcmp_ordered
    return compare("<", a, b)


def _emit_if_less(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    a, b, then, otherwise = cast_all(context, builder, signature, args, kind=signature.return_type)
    return builder.select(_less(builder, a, b), then, otherwise)


@primitive(lambda a, b, then, otherwise: common_type(a, b, then, otherwise), _emit_if_less)
def if_less(a: Pack, b: Pack, then: Pack, otherwise: Pack) -> Pack:
    return np.where(a < b, then, otherwise)


def _emit_less_bits(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    is_less = _less(builder, *cast_all(context, builder, signature, args, kind=common_type(*signature.args)))
    return builder.zext(builder.bitcast(is_less, ir.IntType(LANES)), ir.IntType(64))


@primitive(lambda a, b: types.int64, _emit_less_bits)
def less_bits(a: Pack, b: Pack) -> int:
    """An integer whose bit n is set where lane n of `a` is less than that of `b`."""
    return int(np.packbits(a < b, bitorder="little")[0])


@primitive(lambda pack: pack, lambda context, builder, signature, args: call_llvm(builder, "sqrt", args))
def square_root(pack: Pack) -> Pack:
    return np.sqrt(pack)


@primitive(lambda pack: pack, lambda context, builder, signature, args: call_llvm(builder, "fabs", args))
def magnitude(pack: Pack) -> Pack:
    return np.abs(pack)


def _emit_high_halves(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    halves = builder.bitcast(args[0], ir.VectorType(_INDEX, 2 * LANES))
    return _shuffle(builder, halves, halves, [2 * number + 1 for number in _QUICKEST_ORDER])


@primitive(lambda pack: PackType(types.int32), _emit_high_halves)
def high_halves(pack: Pack) -> Pack:
    """The upper 32 bits of each float. They do not keep the order of the lanes."""
    return (pack.view(np.int64) >> 32).astype(np.int32)[_QUICKEST_ORDER]


def _emit_permuted(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pack, places = args
    if "+avx2" in processor_features():  # LLVM does not find this instruction by itself
        return builder.call(declared(builder, ir.FunctionType(pack.type, [pack.type] * 2), "llvm.x86.avx2.permd"), args)
    result = pack
    for number in map(_INDEX, range(LANES)):
        picked = builder.extract_element(pack, builder.extract_element(places, number))
        result = builder.insert_element(result, picked, number)
    return result


@primitive(lambda pack, places: pack, _emit_permuted)
def permuted(pack: Pack, places: Pack) -> Pack:
    """Reorder a pack of 32-bit integers."""
    return pack[places]


@inline
def count_each(counts: Any, places: Pack) -> None:
    """Add 1 to `counts` at each lane's place."""
    for number in range(LANES):
        counts[np.uint32(lane(places, number))] += np.uint32(1)


@inline
def within_bits(pack: Pack, first: int, length: int) -> int:
    """An integer whose bit n is set where lane n, of 32 bits, is one of the `length` numbers from `first` on."""
    # AVX2 compares only signed integers. Moving `first` to the lowest of them lets one comparison test both ends.
    return less_bits(pack - np.int32(first - 2**31), length - 2**31)


@inline
def lesser(a: Pack, b: Pack) -> Pack:
    """The smaller in each lane, or `b` where either is NaN."""
    return if_less(a, b, a, b)


@inline
def greater(a: Pack, b: Pack) -> Pack:
    """The larger in each lane, or `b` where either is NaN."""
    return if_less(b, a, a, b)


@inline
def power_of_two(pack: Pack) -> Pack:
    """The magnitude rounded down to a power of two, by which one can scale without rounding."""
    return from_bits(to_bits(pack) & _EXPONENT_BITS)


@inline
def total(pack: Pack) -> float:
    low = (lane(pack, 0) + lane(pack, 4)) + (lane(pack, 2) + lane(pack, 6))
    return low + ((lane(pack, 1) + lane(pack, 5)) + (lane(pack, 3) + lane(pack, 7)))


@inline
def whole_packs(count: int) -> int:
    """Round up to a multiple of the lanes."""
    return (count + LANES - 1) // LANES * LANES
