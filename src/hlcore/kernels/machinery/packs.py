"""A pack: eight float64 lanes in vector registers, with + - * / and the functions below.

Sums and fits use packs because LLVM vectorises a reduction only if it may reorder it, and then the bits
would depend on the processor. Under NUMBA_DISABLE_JIT=1 a pack is a NumPy array.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from hlcore.kernels.machinery.jit import inline
from hlcore.kernels.machinery.primitives import call_llvm, primitive

LANES = 8
Pack = Any

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
_EXPONENT = 0x7FF0000000000000


class _PackType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="hlcore.pack")


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_pack = _PackType()


def _define_operator(function: Any, instruction: str) -> None:
    type_callable(function)(lambda _: lambda a, b: _pack if a == b == _pack else None)
    lower_builtin(function, _pack, _pack)(
        lambda context, builder, signature, args: getattr(builder, instruction)(*args)
    )


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _address(context: Any, builder: Any, signature: Any, args: Any, kind: Any, rows_down: int = 0) -> Any:
    """A pointer to `kind` at matrix[row + rows_down, column], for arguments (matrix, row, column, ...).

    Going down stops at the last row.
    """
    matrix = context.make_array(signature.args[0])(context, builder, args[0])
    row = args[1]
    if rows_down:
        row = builder.add(row, row.type(rows_down))
        last = builder.sub(builder.extract_value(matrix.shape, 0), row.type(1))
        row = builder.select(builder.icmp_signed("<", row, last), row, last)
    offset = builder.add(builder.mul(row, builder.extract_value(matrix.shape, 1)), args[2])
    return builder.bitcast(builder.gep(matrix.data, [offset]), kind.as_pointer())


def _shuffle(builder: Any, a: Any, b: Any, order: Any) -> Any:
    order = list(order)
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INDEX, len(order)), order))


def _emit_load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_address(context, builder, signature, args, _VECTOR), align=8)


@primitive(lambda matrix, row, column: _pack, _emit_load)
def load(matrix: Any, row: int, column: int) -> Pack:
    return matrix[row, column : column + LANES].copy()


def _emit_store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    whole = isinstance(signature.args[0].dtype, types.Integer)
    value = builder.fptosi(args[3], ir.VectorType(_INDEX, LANES)) if whole else args[3]
    builder.store(value, _address(context, builder, signature, args, value.type), align=4 if whole else 8)
    return context.get_dummy_value()


@primitive(lambda matrix, row, column, pack: types.none, _emit_store)
def store(matrix: Any, row: int, column: int, pack: Pack) -> None:
    """Store into a float64 matrix, or truncated into a 32-bit integer one."""
    matrix[row, column : column + LANES] = pack


def _emit_columns(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pair = ir.VectorType(ir.DoubleType(), 2)
    rows = [builder.load(_address(context, builder, signature, args, pair, down), align=8) for down in range(LANES)]

    def join(numbers: list[int]) -> Any:
        if len(numbers) == 1:
            return rows[numbers[0]]
        half = len(numbers) // 2
        return _shuffle(builder, join(numbers[:half]), join(numbers[half:]), range(4 * half))

    # Even rows in one vector and odd rows in another leave one in-lane unpack for each result.
    even, odd = join([0, 2, 4, 6]), join([1, 3, 5, 7])
    orders = ([lane // 2 * 2 + column + lane % 2 * LANES for lane in range(LANES)] for column in (0, 1))
    return context.make_tuple(builder, signature.return_type, [_shuffle(builder, even, odd, o) for o in orders])


@primitive(lambda matrix, row, column: types.UniTuple(_pack, 2), _emit_columns)
def load_two_columns(matrix: Any, row: int, column: int) -> tuple[Pack, Pack]:
    """Eight rows from `row` on, one to a lane. The matrix's last row stands in for any beyond it."""
    rows = np.minimum(np.arange(row, row + LANES), len(matrix) - 1)
    return matrix[rows, column], matrix[rows, column + 1]


def _emit_splat(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), args[0], _INDEX(0))
    return _shuffle(builder, first, first, [0] * LANES)


@primitive(lambda x: _pack if x == types.float64 else None, _emit_splat)
def splat(x: float) -> Pack:
    return np.full(LANES, x)


@primitive(lambda pack, number: types.float64, lambda context, builder, signature, args: builder.extract_element(*args))
def lane(pack: Pack, number: int) -> float:
    return pack[number]


def _emit_if_less(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", args[0], args[1]), args[2], args[3])


@primitive(lambda a, b, then, otherwise: _pack, _emit_if_less)
def if_less(a: Pack, b: Pack, then: Pack, otherwise: Pack) -> Pack:
    return np.where(a < b, then, otherwise)


def _emit_less_bits(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<", *args), ir.IntType(LANES)), ir.IntType(64))


@primitive(lambda a, b: types.uint64, _emit_less_bits)
def less_bits(a: Pack, b: Pack) -> np.uint64:
    """Bit n is set where lane n of `a` is the smaller."""
    return np.uint64(np.packbits(a < b, bitorder="little")[0])


def _emit_power_of_two(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    bits = ir.VectorType(ir.IntType(64), LANES)
    return builder.bitcast(builder.and_(builder.bitcast(args[0], bits), bits([_EXPONENT] * LANES)), _VECTOR)


@primitive(lambda pack: _pack, _emit_power_of_two)
def power_of_two(pack: Pack) -> Pack:
    """The magnitude rounded down to a power of two, by which one can scale without rounding."""
    return (pack.view(np.int64) & _EXPONENT).view(np.float64)


@primitive(lambda pack: _pack, lambda context, builder, signature, args: call_llvm(builder, "sqrt", args))
def square_root(pack: Pack) -> Pack:
    return np.sqrt(pack)


@primitive(lambda pack: _pack, lambda context, builder, signature, args: call_llvm(builder, "fabs", args))
def magnitude(pack: Pack) -> Pack:
    return np.abs(pack)


@inline
def whole_packs(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@inline
def lesser(a: Pack, b: Pack) -> Pack:
    """The smaller in each lane; `b` where either is NaN."""
    return if_less(a, b, a, b)


@inline
def greater(a: Pack, b: Pack) -> Pack:
    return if_less(b, a, a, b)


@inline
def total(pack: Pack) -> float:
    low = (lane(pack, 0) + lane(pack, 4)) + (lane(pack, 2) + lane(pack, 6))
    return low + ((lane(pack, 1) + lane(pack, 5)) + (lane(pack, 3) + lane(pack, 7)))
