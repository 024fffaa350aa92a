"""Kernels that are written out by running them once, on stand-ins that record each operation.

Numba has no lists of packs and no loops that unroll at compile time, so algebra of any size cannot stay in registers.
In a traced function Python's own lists, loops and conditions are resolved while it compiles, and cost nothing later.
What depends on the data uses `each` and `when`, whose bodies are traced once: a value that must outlive a turn
belongs in `Variables`. A Python float stands for a pack of it. Under NUMBA_DISABLE_JIT=1 the function simply runs.
"""

import functools
import operator
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple

from numba import types

from hlcore.kernels.machinery.packs import splat
from hlcore.kernels.machinery.primitives import primitive

Value = Any  # a `Traced` while compiling, and otherwise a number or an array


class _Trace(NamedTuple):
    context: Any
    builder: Any
    resolved: dict[object, Any]  # Numba takes longer to choose an operation than to emit it


_trace: ContextVar[_Trace | None] = ContextVar("trace", default=None)


class Traced:
    """A value of the compiled code, with its Numba type."""

    def __init__(self, value: Any, kind: Any) -> None:
        self.value = value
        self.kind = kind

    def __bool__(self) -> bool:
        raise TypeError("a traced value is not known while compiling: use `when`")


def _stand_in(trace: _Trace, value: Any, kind: Any) -> Value:
    if isinstance(kind, types.BaseTuple):
        return tuple(_stand_in(trace, trace.builder.extract_value(value, n), item) for n, item in enumerate(kind))
    return Traced(value, kind)


def _as_traced(trace: _Trace, value: Value) -> Value:
    if isinstance(value, Traced):
        return value
    kind = types.float64 if isinstance(value, float) else types.int64
    constant = Traced(trace.context.get_constant(kind, value), kind)
    return _emit(trace, splat, [constant]) if isinstance(value, float) else constant


def _emit(trace: _Trace, function: Callable[..., Any], arguments: list[Traced]) -> Value:
    context, builder, resolved = trace
    kinds = tuple(argument.kind for argument in arguments)
    if (function, kinds) not in resolved:
        callee = context.typing_context.resolve_value_type(function)
        signature = context.typing_context.resolve_function_type(callee, kinds, {})
        resolved[function, kinds] = signature, context.get_function(callee, signature)
    signature, implementation = resolved[function, kinds]
    values = [context.cast(builder, a.value, a.kind, kind) for a, kind in zip(arguments, signature.args, strict=True)]
    return _stand_in(trace, implementation(builder, values), signature.return_type)


def traceable(function: Callable[..., Any]) -> Callable[..., Value]:
    """Make a function that Numba can call into one that traced code can."""

    def call(*arguments: Value) -> Value:
        if trace := _trace.get():
            return _emit(trace, function, [_as_traced(trace, argument) for argument in arguments])
        return function(*(splat(a) if isinstance(a, float) and function is not splat else a for a in arguments))

    return call


def _reflected(call: Callable[..., Value]) -> Callable[..., Value]:
    return lambda right, left: call(left, right)


for _name in ("add", "sub", "mul", "truediv", "mod", "rshift", "and", "or"):
    _call = traceable(getattr(operator, f"__{_name}__"))
    setattr(Traced, f"__{_name}__", _call)
    setattr(Traced, f"__r{_name}__", _reflected(_call))
for _name in ("lt", "gt"):
    setattr(Traced, f"__{_name}__", traceable(getattr(operator, _name)))


class Variables:
    """A list whose items can be changed within `each` and `when`, and read after them."""

    def __init__(self, values: Iterable[Value]) -> None:
        self._trace = _trace.get()
        self._items = list(values)
        if trace := self._trace:
            for number, item in enumerate(self._items):
                first = _as_traced(trace, item)
                with trace.builder.goto_entry_block():  # only there does LLVM turn a slot into a register
                    self._items[number] = Traced(trace.builder.alloca(first.value.type), first.kind)
                self[number] = first

    def __getitem__(self, number: int) -> Value:
        item = self._items[number]
        return Traced(self._trace.builder.load(item.value), item.kind) if self._trace else item

    def __setitem__(self, number: int, value: Value) -> None:
        if trace := self._trace:
            trace.builder.store(_as_traced(trace, value).value, self._items[number].value)
        else:
            self._items[number] = value

    def __iter__(self) -> Iterator[Value]:
        return (self[number] for number in range(len(self._items)))


def when(condition: Value) -> Iterator[None]:
    """`for _ in when(condition)` is the traced `if`."""
    if (trace := _trace.get()) and isinstance(condition, Traced):
        with trace.builder.if_then(condition.value):
            yield
    elif condition:
        yield


def each(stop: Value, step: int = 1, *, as_long_as: Callable[[], Value] | None = None) -> Iterator[Value]:
    """The traced `range(0, stop, step)`. It ends early once `as_long_as()` is false."""
    index = Variables([0])

    def goes_on() -> Value:
        return (index[0] < stop) & as_long_as() if as_long_as else index[0] < stop

    if trace := _trace.get():
        test = trace.builder.append_basic_block("each")
        trace.builder.branch(test)
        trace.builder.position_at_end(test)
        with trace.builder.if_then(goes_on().value):
            yield index[0]
            index[0] += step
            trace.builder.branch(test)
    else:
        while goes_on():
            yield index[0]
            index[0] += step


def traced(function: Callable[..., tuple[Value, ...]], result: Any, *known: object) -> Callable[..., Any]:
    """`function(*known, *arguments)` for a kernel to call with a tuple of arguments. `result` is its Numba type."""
    body = functools.partial(function, *known)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        trace = _Trace(context, builder, {})
        token = _trace.set(trace)
        try:
            results = body(*_stand_in(trace, arguments[0], signature.args[0]))
            return context.make_tuple(builder, result, [_as_traced(trace, item).value for item in results])
        finally:
            _trace.reset(token)

    return primitive(lambda arguments: result, emit)(lambda arguments: body(*arguments))
