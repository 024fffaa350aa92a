"""Kernels that are written out by running a Python function once, on stand-ins that record each operation.

Numba has no lists of packs and no loops that unroll at compile time, so algebra whose size varies cannot stay in
registers. In a traced function, Python's own lists, loops and conditions are resolved while it compiles, and cost
nothing later. Loops and conditions that depend on the data use `each` and `when`. Their bodies are traced once, so a
value that must outlive one turn belongs in `Variables`.

A Python float stands for a pack filled with it. Under NUMBA_DISABLE_JIT=1 the function simply runs.
"""

import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar, copy_context
from typing import Any, NamedTuple

import numba
from numba import types

from hlcore.kernels.machinery.jit import inline
from hlcore.kernels.machinery.packs import splat
from hlcore.kernels.machinery.primitives import emit_call, primitive, traceable

Value = Any  # a `Traced` while compiling, and otherwise a number or an array

_builder: ContextVar[Any] = ContextVar("builder", default=None)  # LLVM's, while a function is being traced


@traceable
@inline
def smaller(a: int, b: int) -> int:
    return a if a < b else b


class Traced:
    """A value of the compiled code, with its Numba type."""

    def __init__(self, value: Any, kind: Any) -> None:
        self.value = value
        self.kind = kind

    def __bool__(self) -> bool:
        raise TypeError("a traced value is not known while compiling: use `when`")


def _reflected(call: Callable[..., Value]) -> Callable[..., Value]:
    return lambda right, left: call(left, right)


for _name in ("add", "sub", "mul", "truediv", "mod", "rshift", "and", "or", "lt", "gt"):
    _call = traceable(getattr(operator, f"__{_name}__"))
    setattr(Traced, f"__{_name}__", _call)
    setattr(Traced, f"__r{_name}__", _reflected(_call))


class _Emitter(NamedTuple):
    """Turns the calls of traced code into instructions."""

    context: Any
    builder: Any
    resolved: dict[object, Any]  # Numba takes longer to choose an operation than to emit it

    def stand_in(self, value: Any, kind: Any) -> Value:
        if isinstance(kind, types.BaseTuple):
            return tuple(self.stand_in(self.builder.extract_value(value, n), item) for n, item in enumerate(kind))
        return Traced(value, kind)

    def call(self, function: Callable[..., Any], *given: Value) -> Value:
        context, builder, resolved = self
        arguments = [a if isinstance(a, Traced) else self._constant(a) for a in given]
        kinds = tuple(argument.kind for argument in arguments)
        if (function, kinds) not in resolved:
            callee = context.typing_context.resolve_value_type(function)
            signature = context.typing_context.resolve_function_type(callee, kinds, {})
            resolved[function, kinds] = signature, context.get_function(callee, signature)
        signature, implementation = resolved[function, kinds]
        pairs = zip(arguments, signature.args, strict=True)
        values = [context.cast(builder, argument.value, argument.kind, kind) for argument, kind in pairs]
        return self.stand_in(implementation(builder, values), signature.return_type)

    def _constant(self, number: float) -> Traced:
        kind = numba.typeof(number)
        constant = Traced(self.context.get_constant(kind, number), kind)
        return splat(constant) if isinstance(number, float) else constant


def _as_value(value: Value) -> Value:
    """Turn a Python float into a pack, and while tracing an integer into a constant."""
    if isinstance(value, float):
        return splat(value)
    return traceable(int)(value) if isinstance(value, int) else value


class Variables:
    """Values, by position or by name, that can be changed within `each` and `when`, and read after them."""

    def __init__(self, values: Sequence[Value] = (), **named: Value) -> None:
        self._builder = _builder.get()
        self._slots: dict[int | str, Value] = {}
        for key, value in (dict(enumerate(values)) | named).items():
            first = _as_value(value)
            if self._builder:
                with self._builder.goto_entry_block():  # only there does LLVM turn a slot into a register
                    self._slots[key] = Traced(self._builder.alloca(first.value.type), first.kind)
            self[key] = first

    def __getitem__(self, key: int | str) -> Value:
        slot = self._slots[key]
        return Traced(self._builder.load(slot.value), slot.kind) if self._builder else slot

    def __setitem__(self, key: int | str, value: Value) -> None:
        if self._builder:
            self._builder.store(_as_value(value).value, self._slots[key].value)
        else:
            self._slots[key] = _as_value(value)

    def __iter__(self) -> Iterator[Value]:
        return (self[key] for key in self._slots)

    def assign(self, values: Sequence[Value]) -> None:
        for key, value in zip(self._slots, values, strict=True):
            self[key] = value


def when(condition: Value) -> Iterator[None]:
    """`for _ in when(condition)` is the traced `if`."""
    if isinstance(condition, Traced):
        with _builder.get().if_then(condition.value):
            yield
    elif condition:
        yield


def each(stop: Value, step: int = 1, *, as_long_as: Callable[[], Value] = lambda: True) -> Iterator[Value]:
    """The traced `range(0, stop, step)`. It ends early once `as_long_as()` is false."""
    loop = Variables(index=0)
    if builder := _builder.get():
        test = builder.append_basic_block("each")
        builder.branch(test)
        builder.position_at_end(test)
        for _ in when((loop["index"] < stop) & as_long_as()):
            yield loop["index"]
            loop["index"] += step
            builder.branch(test)
    else:
        while loop["index"] < stop and as_long_as():
            yield loop["index"]
            loop["index"] += step


def traced(function: Callable[..., tuple[Value, ...]], result: Any, *known: object) -> Callable[..., Any]:
    """Compile `function(*known, *arguments)`, for a kernel to call with a tuple of the arguments.

    `result` is the Numba type of the tuple that it returns.
    """
    body = functools.partial(function, *known)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        emitter = _Emitter(context, builder, {})
        emit_call.set(emitter.call)
        _builder.set(builder)
        results = body(*emitter.stand_in(arguments[0], signature.args[0]))
        return context.make_tuple(builder, result, [_as_value(item).value for item in results])

    def run(arguments: tuple[Value, ...]) -> tuple[Value, ...]:
        return body(*arguments)

    return primitive(lambda arguments: result, lambda *call: copy_context().run(emit, *call))(run)
