"""The operations on packs, as traced code calls them."""

from hlcore.kernels.machinery import memory, packs, primitives
from hlcore.kernels.machinery.jit import MatrixOut, inline
from hlcore.kernels.machinery.packs import LANES, Pack
from hlcore.kernels.machinery.tracing import Value, traceable

fma = traceable(primitives.fma)
if_less = traceable(packs.if_less)
lane = traceable(packs.lane)
less_bits = traceable(packs.less_bits)
load = traceable(packs.load)
load_two_columns = traceable(packs.load_two_columns)
magnitude = traceable(packs.magnitude)
prefetch = traceable(memory.prefetch)
splat = traceable(packs.splat)
store = traceable(packs.store)
as_float = traceable(float)
as_int = traceable(int)


@traceable
@inline
def store_first_lane(matrix: MatrixOut, row: int, column: int, pack: Pack) -> None:
    matrix[row, column] = packs.lane(pack, 0)


def smaller(a: Value, b: Value) -> Value:
    """Of two integers."""
    return b + (a - b) * (a < b)


def lesser(a: Pack, b: Pack) -> Pack:
    """`b` where either is NaN."""
    return if_less(a, b, a, b)


def greater(a: Pack, b: Pack) -> Pack:
    return if_less(b, a, a, b)


def times(factor: Pack | None, pack: Pack) -> Pack:
    """No factor is a factor of 1."""
    return pack if factor is None else factor * pack


def nan_bits(marks: Pack) -> Value:
    """Bit n is set where lane n, which is 0 or NaN, is NaN."""
    return 2**LANES - 1 - as_int(less_bits(marks, 1.0))
