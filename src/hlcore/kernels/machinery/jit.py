"""Compile options and the cache policy, for every kernel."""

import contextlib
import functools
import gc
import hashlib
import inspect
import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import llvmlite.binding
import numba
import numpy as np
from numba import types
from numba.extending import register_jitable
from numpy.typing import NDArray

# These two only save time, so a Numba that lacks what they need is no fault.
try:
    from hlcore.kernels.machinery.quick_compiler import OPTIONS as _QUICK_OPTIONS
except (ImportError, AttributeError):
    _QUICK_OPTIONS = {}
try:
    from hlcore.kernels.machinery.quick_cache import attach as _attach_quick_cache
except (ImportError, AttributeError):
    _attach_quick_cache = None  # type: ignore[assignment]

Function = TypeVar("Function", bound=Callable[..., Any])

# A kernel's annotations are its one signature. Arrays are C-contiguous; writable ones pass as read-only.
Vector = Annotated[NDArray[np.float64], types.Array(types.float64, 1, "C", readonly=True)]
Matrix = Annotated[NDArray[np.float64], types.Array(types.float64, 2, "C", readonly=True)]
VectorOut = Annotated[NDArray[np.float64], types.float64[::1]]
MatrixOut = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Counts = Annotated[NDArray[np.uint32], types.uint32[:, ::1]]
Totals = Annotated[NDArray[np.uint64], types.uint64[:, ::1]]
_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean}

# No fastmath: every fused multiply-add is written out, so vector loops and their scalar tails round alike.
# Each is stated even where it is the default, because Numba takes an unstated one from whoever calls first.
_OPTIONS = {"fastmath": False, "error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": False} | _QUICK_OPTIONS
# Numba's settings that change the machine code, and that its own cache does not tell apart.
_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "DEBUG_JIT")


def inline(function: Function) -> Function:
    """Mark a piece that is compiled into the loop that calls it."""
    return register_jitable(**_OPTIONS | {"forceinline": True})(function)


def routine(function: Function) -> Function:
    """Mark a piece that kernels call: a whole loop, or a rare path to keep out of one."""
    return register_jitable(**_OPTIONS)(function)


def user_callable(function: Function) -> Function:
    """Make a scalar function callable from Python and from users' jitted code."""
    if numba.config.DISABLE_JIT:
        return _interpreted(function, numbers=(int, float))
    # Inlined, it lets the user's loop vectorise. With its C wrapper, it can be passed as a first-class function.
    options = _OPTIONS | {"forceinline": True, "no_cfunc_wrapper": False}
    as_floats = dict.fromkeys(inspect.signature(function).parameters, types.float64)  # since integers would overflow
    dispatcher = numba.njit(**options, locals=as_floats)(function)
    with contextlib.suppress(AttributeError, ImportError, TypeError):
        _pass_defaults_as_numbers(dispatcher)
    return dispatcher


def _pass_defaults_as_numbers(dispatcher: Any) -> None:
    """From Python, Numba takes microseconds over each argument that is left out. This uses its private parts."""
    from numba._dispatcher import Dispatcher

    names, defaults = tuple(inspect.signature(dispatcher.py_func).parameters), dispatcher.py_func.__defaults__ or ()
    Dispatcher.__init__(
        dispatcher, dispatcher._tm.get_pointer(), len(names), True, names, defaults, False, False, False
    )


def _interpreted(function: Function, numbers: tuple[type[float], ...] = (float,)) -> Function:
    """For NUMBA_DISABLE_JIT=1: NumPy's floats divide by zero in silence, as compiled code does."""

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        bound = inspect.signature(function).bind(*arguments, **options)
        bound.apply_defaults()
        with np.errstate(all="ignore"):
            return function(*(np.float64(a) if isinstance(a, numbers) else a for a in bound.args))

    return cast(Function, call)


def kernel(function: Function) -> Function:
    """Mark an entry from Python. It is compiled or loaded on its first call, and releases the GIL.

    A function with the attribute `keeps_gil` decides that for itself. The kernel's attribute `unchecked` skips Numba's
    look at the types, for a caller that has made sure of them. It is the kernel itself until that is compiled.
    """
    compiled = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = compile_kernel(function)
            with contextlib.suppress(AttributeError):  # Numba does not promise this method
                vars(call)["unchecked"] = compiled.get_overload(compiled.signatures[0])
        return compiled(*arguments)

    vars(call)["unchecked"] = call
    return cast(Function, call)


def signature_of(function: Callable[..., Any]) -> tuple[types.Type, ...]:
    return tuple(_numba_type(hint) for name, hint in function.__annotations__.items() if name != "return")


def _numba_type(hint: Any) -> types.Type:
    if isinstance(hint, tuple) or get_origin(hint) is tuple:
        return types.Tuple([_numba_type(item) for item in get_args(hint) or hint])
    return _SCALARS.get(hint) or get_args(hint)[1]


def compile_kernel(function: Callable[..., Any], *, cache: bool = True, for_kernels: bool = False) -> Any:
    """Return the Numba dispatcher of a plain kernel function. Without `cache` its assembly can be read.

    `for_kernels` adds an entry with C's calling convention.
    """
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    signature = signature_of(function)
    options = _OPTIONS | {"nogil": not hasattr(function, "keeps_gil"), "no_cfunc_wrapper": not for_kernels}
    with _collector_paused():
        if cache:
            # Whatever fails here, a full disk or a changed Numba, the kernel can still be compiled.
            with contextlib.suppress(Exception):
                return _through_the_cache(function, signature, options)
        compiled = numba.njit(signature, **options)(function)
    if cache:
        _announce("in every run: no cache folder is writable, or it is damaged (set NUMBA_CACHE_DIR to a new one)")
    return compiled


def _through_the_cache(function: Callable[..., Any], signature: tuple[Any, ...], options: dict[str, Any]) -> Any:
    # Numba watches only a kernel's own file. Naming the kernel after all of them catches an edited callee.
    # It also leaves one entry for each name, so processes that race to fill the cache write the same thing.
    named = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    named.__qualname__ = f"{function.__qualname__}_{_fingerprint()}"
    if _attach_quick_cache is None:
        return numba.njit(signature, cache=True, **options)(named)
    dispatcher = numba.njit(cache=True, **options)(named)
    _attach_quick_cache(dispatcher, on_miss=lambda: _announce("for their first use; later runs start at once"))
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects and keeps most, so looking for garbage among them is wasted."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@functools.cache
def _announce(when: str) -> None:
    logging.getLogger("hlcore").warning("hlcore: compiling kernels %s", when)


def processor_features() -> str:
    """What Numba compiles for, as LLVM lists it: "+avx2,-avx512f" and so on."""
    if numba.config.CPU_FEATURES is not None:
        return numba.config.CPU_FEATURES
    try:
        features = llvmlite.binding.get_host_cpu_features().flatten()
    except RuntimeError:
        return ""
    return features if numba.config.ENABLE_AVX else features.replace("+avx", "-avx")


@functools.cache
def _fingerprint() -> str:
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    processor = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name(), processor_features()
    shortcuts = bool(_QUICK_OPTIONS), _attach_quick_cache is None
    digest = hashlib.sha256(repr((numba.__version__, settings, processor, shortcuts)).encode())
    kernels = Path(__file__).parent.parent
    for source in [kernels.parent / "constants.py", *sorted(kernels.rglob("*.py"))]:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]
