"""Numba's cache, loaded without its compiler, and checked before its machine code is run.

This leans on private parts of Numba. If one is missing the import fails, and `jit.py` uses Numba's own cache.
"""

import contextlib
import pickle
import zlib
from collections.abc import Callable
from operator import attrgetter
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

attrgetter("_impl_class", "_load_overload", "flush")(FunctionCache)
attrgetter("initialize")(rtsys)


class _Entries(CompileResultCacheImpl):
    def reduce(self, cres: Any) -> Any:
        # Loading a callee's environment imports its module, which for Numba's own is much of the compiler.
        *kept, environments = super().reduce(cres)
        entry = dumps((*kept, tuple(environment for environment in environments if environment.consts)))
        return zlib.crc32(entry), entry

    def rebuild(self, target_context: Any, stored: tuple[int, bytes]) -> Any:
        checksum, entry = stored
        if zlib.crc32(entry) != checksum:
            raise ValueError("the entry is damaged, and its machine code could crash the process")
        payload = pickle.loads(entry)
        # Numba compiles its runtime anew in every process. Code that has no heap seldom names it.
        _name, _kind, (machine_code, _bitcode) = payload[0]
        if b"NRT_" in machine_code:
            rtsys.initialize(target_context)
        return super().rebuild(target_context, payload)


class _Cache(FunctionCache):
    """A cache whose faults (a full disk, a damaged file) cost time and nothing else."""

    _impl_class = _Entries
    on_miss: Callable[[], None]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba's own method first imports the whole compiler and SciPy's BLAS, which machine code does not need.
            loaded = self._load_overload(sig, target_context)
        except Exception:
            loaded = None
            with contextlib.suppress(OSError):
                self.flush()
        if loaded is None:
            self.on_miss()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def attach(dispatcher: Any, on_miss: Callable[[], None]) -> None:
    """Replace the cache of a dispatcher that has compiled nothing yet."""
    if isinstance(getattr(dispatcher, "_cache", None), FunctionCache):
        dispatcher._cache = _Cache(dispatcher.py_func)
        dispatcher._cache.on_miss = on_miss
