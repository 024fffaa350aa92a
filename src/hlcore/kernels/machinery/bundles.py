"""A bundle: eight unsigned integers in vector registers, with NumPy's operators. A scalar operand fills every lane.

LLVM does not vectorise a loop that carries a generator's state or appends to a list. Under NUMBA_DISABLE_JIT=1 a bundle
is a NumPy array.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from hlcore.kernels.machinery.primitives import Lanes, primitive

COUNT = 8
Bundle = Any

_INDEX = ir.IntType(32)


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


for _name in ("add", "mul", "and_", "or_", "xor"):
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
