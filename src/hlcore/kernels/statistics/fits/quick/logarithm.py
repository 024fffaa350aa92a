"""The logarithm of a pack, in two halves: the constants of each just fit in AVX2's registers."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from hlcore.kernels.machinery.elementary import ATANH, LN2
from hlcore.kernels.machinery.packs import LANES, Pack
from hlcore.kernels.machinery.primitives import primitive
from hlcore.kernels.machinery.tracing import traceable
from hlcore.kernels.statistics.fits.quick.operations import fma

LEAST_NORMAL = 2.0**-1022
_ROOT_HALF, _ONE, _TWO_TO_52 = np.array([math.sqrt(0.5), 1.0, 2.0**52]).view(np.int64).tolist()
_BIAS = 2.0**52 + 1023.0


def _emit_split(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (pack,) = arguments
    kind = ir.VectorType(ir.IntType(64), LANES)
    shifted = builder.add(builder.bitcast(pack, kind), kind([_ONE - _ROOT_HALF] * LANES))
    exponent = builder.or_(builder.lshr(shifted, kind([52] * LANES)), kind([_TWO_TO_52] * LANES))
    mantissa = builder.add(builder.and_(shifted, kind([2**52 - 1] * LANES)), kind([_ROOT_HALF] * LANES))
    parts = [builder.bitcast(part, pack.type) for part in (exponent, mantissa)]
    return context.make_tuple(builder, signature.return_type, parts)


@traceable
@primitive(lambda pack: types.UniTuple(pack, 2), _emit_split)
def _split(pack: Pack) -> tuple[Pack, Pack]:
    """The exponent plus `_BIAS`, and a mantissa from the root of 1/2 to that of 2."""
    shifted = pack.view(np.uint64) + np.uint64(_ONE - _ROOT_HALF)
    exponent = (shifted >> np.uint64(52)) | np.uint64(_TWO_TO_52)
    return exponent.view(np.float64), ((shifted & np.uint64(2**52 - 1)) + np.uint64(_ROOT_HALF)).view(np.float64)


def reduce_argument(x: Pack) -> tuple[Pack, Pack]:
    """The first half of `elementary.log_positive`, from `LEAST_NORMAL` up. NaN where x is not finite."""
    exponent, mantissa = _split(x)
    return fma(x, 0.0, exponent - _BIAS), (mantissa - 1.0) / (mantissa + 1.0)


def log_of_reduced(exponent: Pack, s: Pack) -> Pack:
    square = s * s
    fourth = square * square
    series: Pack = ATANH[-1]
    for low in range(len(ATANH) - 3, -1, -2):
        series = fma(series, fourth, fma(ATANH[low + 1], square, ATANH[low]))
    return fma(exponent, LN2, s * fma(square, series, 2.0))
