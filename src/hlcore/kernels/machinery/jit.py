"""Compile options and the cache policy, for every kernel."""

import contextlib
import functools
import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args

import numba
import numpy as np
from numba import types
from numba.core import caching
from numba.core.registry import cpu_target
from numba.extending import register_jitable
from numpy.typing import NDArray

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
# No heap (`_nrt`): counting an array's references takes a locked instruction, which stalls the processor.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def inline(function: Function) -> Function:
    """Mark a piece that is compiled into the loop that calls it."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def routine(function: Function) -> Function:
    """Mark a piece that kernels call: a whole loop, or a rare path to keep out of one."""
    return register_jitable(**_OPTIONS)(function)


def user_callable(function: Function) -> Function:
    """Make a scalar function callable from Python and from users' jitted code."""
    return _interpreted(function) if numba.config.DISABLE_JIT else numba.njit(error_model="numpy")(function)


def _interpreted(function: Function) -> Function:
    """For NUMBA_DISABLE_JIT=1: NumPy's floats divide by zero in silence, as compiled code does."""

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*(np.float64(a) if isinstance(a, float) else a for a in arguments), **options)

    return cast(Function, call)


def kernel(function: Function) -> Function:
    """Mark an entry from Python. It is compiled or loaded on its first call, and releases the GIL."""
    compiled = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = compile_kernel(function)
        return compiled(*arguments)

    return cast(Function, call)


def compile_kernel(function: Callable[..., Any], *, cache: bool = True) -> Any:
    """Return the Numba dispatcher of a plain kernel function. Without `cache` its assembly can be read."""
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    hints = [hint for name, hint in function.__annotations__.items() if name != "return"]
    signature = tuple(_SCALARS.get(hint) or get_args(hint)[1] for hint in hints)
    # Giving up the GIL costs more than a scalar kernel takes.
    has_arrays = any(isinstance(argument, types.Array) for argument in signature)
    dispatcher = numba.njit(nogil=has_arrays, **_OPTIONS)(function)
    if cache:
        try:
            dispatcher._cache = _Cache(function)
        except (RuntimeError, OSError):
            _announce("in every run: no cache folder is writable (set NUMBA_CACHE_DIR to one)")
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


@functools.cache
def _announce(when: str) -> None:
    logging.getLogger("hlcore").warning("hlcore: compiling kernels %s", when)


@functools.cache
def _fingerprint() -> str:
    digest = hashlib.sha256(repr((numba.__version__, cpu_target.target_context.codegen().magic_tuple())).encode())
    for source in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


class _CacheNames(caching.CompileResultCacheImpl):
    """Numba watches only a kernel's own file. Naming its cache after all of them catches an edited callee.

    It also leaves one entry for each name, so processes that race to fill the cache write the same thing.
    """

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return super().get_filename_base(f"{fullname}-{_fingerprint()}", abiflags)


class _Cache(caching.FunctionCache):
    """A cache whose faults (a full disk, a cut-off file) cost time and nothing else."""

    _impl_class = _CacheNames

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            loaded = super().load_overload(sig, target_context)
        except Exception:
            loaded = None
            with contextlib.suppress(OSError):
                self.flush()
        if loaded is None:
            _announce("for their first use; later runs start at once")
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)
