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
from numba.core import caching, compiler
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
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

_OWN_HELPERS: dict[Any, Any] = {}


class _Compiler(compiler.Compiler):
    """Numba compiles helpers such as `x ** n` once, under their first user's fastmath. Ours are kept apart."""

    def define_pipelines(self) -> Any:
        self.state.targetctx.cached_internal_func = _OWN_HELPERS
        return super().define_pipelines()


# No fastmath: every fused multiply-add is written out, so vector loops and their scalar tails round alike.
# No heap (`_nrt`): counting an array's references takes a locked instruction, which stalls the processor.
# Each is stated even where it is the default, because Numba takes an unstated one from whoever calls first.
_OPTIONS = {
    "fastmath": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
    "pipeline_class": _Compiler,
}
_ENTRY_OPTIONS = _OPTIONS | {"forceinline": False}
# Numba's settings that change the machine code, and that its own cache does not tell apart.
_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "DEBUG_JIT")


def inline(function: Function) -> Function:
    """Mark a piece that is compiled into the loop that calls it."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def routine(function: Function) -> Function:
    """Mark a piece that kernels call: a whole loop, or a rare path to keep out of one."""
    return register_jitable(**_OPTIONS)(function)


def user_callable(function: Function) -> Function:
    """Make a scalar function callable from Python and from users' jitted code."""
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    # With its C wrapper, it can also be passed around as a first-class function.
    return numba.njit(**_ENTRY_OPTIONS | {"no_cfunc_wrapper": False})(function)


def _interpreted(function: Function) -> Function:
    """For NUMBA_DISABLE_JIT=1: NumPy's floats divide by zero in silence, as compiled code does."""

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*(np.float64(a) if isinstance(a, float) else a for a in arguments), **options)

    return cast(Function, call)


def kernel(function: Function) -> Function:
    """Mark an entry from Python. It is compiled or loaded on its first call, and releases the GIL.

    Its attribute `unchecked` skips Numba's look at the types, for a caller that has made sure of them.
    """
    compiled = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = compile_kernel(function)
            if not numba.config.DISABLE_JIT:
                vars(call)["unchecked"] = compiled.get_overload(compiled.signatures[0])
        return compiled(*arguments)

    vars(call)["unchecked"] = call
    return cast(Function, call)


def compile_kernel(function: Callable[..., Any], *, cache: bool = True) -> Any:
    """Return the Numba dispatcher of a plain kernel function. Without `cache` its assembly can be read."""
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    hints = [hint for name, hint in function.__annotations__.items() if name != "return"]
    signature = tuple(_SCALARS.get(hint) or get_args(hint)[1] for hint in hints)
    # Giving up the GIL costs more than a scalar kernel takes.
    has_arrays = any(isinstance(argument, types.Array) for argument in signature)
    dispatcher = numba.njit(nogil=has_arrays, **_ENTRY_OPTIONS)(function)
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
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    processor = cpu_target.target_context.codegen().magic_tuple()
    digest = hashlib.sha256(repr((numba.__version__, settings, processor)).encode())
    for source in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


class _CacheEntries(caching.CompileResultCacheImpl):
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        """Numba watches only a kernel's own file. Naming its cache after all of them catches an edited callee.

        It also leaves one entry for each name, so processes that race to fill the cache write the same thing.
        """
        return super().get_filename_base(f"{fullname}-{_fingerprint()}", abiflags)

    def reduce(self, cres: Any) -> Any:
        # Loading a callee's environment imports its module, which for Numba's own is much of the compiler.
        *kept, environments = super().reduce(cres)
        return (*kept, tuple(environment for environment in environments if environment.consts))

    def rebuild(self, target_context: Any, payload: Any) -> Any:
        # Numba compiles its runtime anew in every process. Code that has no heap seldom names it.
        _name, _kind, (machine_code, _bitcode) = payload[0]
        if b"NRT_" in machine_code:
            rtsys.initialize(target_context)
        return super().rebuild(target_context, payload)


class _Cache(caching.FunctionCache):
    """A cache whose faults (a full disk, a cut-off file) cost time and nothing else."""

    _impl_class = _CacheEntries

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba's own method first imports the whole compiler and SciPy's BLAS, which machine code does not need.
            loaded = self._load_overload(sig, target_context)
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
