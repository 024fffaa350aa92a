"""hlcore's own thread pool. Numba's threading layers abort under Python threads or after a fork."""

import itertools
import operator
import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar

from hlcore.errors import InputError

# Set while a Monte Carlo model runs: the engine owns the threads then, and counts the NaNs itself.
in_trial = ContextVar("in_trial", default=False)

_requested: int | None = None
_pool: tuple[int, ThreadPoolExecutor] | None = None
_lock = threading.Lock()


def set_threads(count: int | None) -> None:
    """Set the number of threads that large inputs are spread over.

    The setting holds for the whole process. No result depends on it, even in its last bit.

    Parameters
    ----------
    count : int or None
        At least 1. None goes back to the environment variable ``HLCORE_NUM_THREADS``, or else to all usable cores.

    Examples
    --------
    >>> import hlcore as hl
    >>> hl.set_threads(1)
    >>> hl.get_threads()
    1
    >>> hl.set_threads(None)
    """
    global _requested
    if count is not None and (not hasattr(count, "__index__") or count < 1):
        raise ValueError(f"the number of threads must be a whole number of at least 1, not {count!r}")
    _requested = None if count is None else operator.index(count)


def get_threads() -> int:
    """Number of threads that large inputs are spread over.

    Returns
    -------
    int
        What `set_threads` last set. Otherwise it is the environment variable ``HLCORE_NUM_THREADS``, or else the number
        of usable cores.

    Examples
    --------
    >>> import hlcore as hl
    >>> hl.get_threads() >= 1
    True
    """
    if _requested is not None:
        return _requested
    if setting := os.environ.get("HLCORE_NUM_THREADS", "").strip():
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"HLCORE_NUM_THREADS must be a whole number of at least 1, not {setting!r}")
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def pool() -> ThreadPoolExecutor:
    global _pool
    threads = get_threads()
    with _lock:
        if _pool is None or _pool[0] != threads:
            # The old pool is dropped, not shut down: another caller may still be submitting to it.
            _pool = threads, ThreadPoolExecutor(threads, thread_name_prefix="hlcore")
        return _pool[1]


def split(work: Callable[[int, int], int], size: int, *, grain: int) -> int:
    """Sum `work(start, stop)` over ranges that cover `size`, each at least `grain` long."""
    threads = 1 if size < 2 * grain or in_trial.get() else min(get_threads(), size // grain)
    if threads == 1:
        return work(0, size)
    # Several ranges to a thread, taken as each comes free, so that a slow core holds up nobody.
    parts = threads * min(max(size // (4 * grain * threads), 1), 8)
    ranges = deque(itertools.pairwise(size * part // parts for part in range(parts + 1)))

    def drain() -> int:
        total = 0
        while True:
            try:
                span = ranges.popleft()
            except IndexError:
                return total
            total += work(*span)

    helpers = [pool().submit(drain) for _ in range(threads - 1)]
    try:
        # A helper that a busy pool has not started is not waited for.
        return drain() + sum(helper.result() for helper in helpers if not helper.cancel())
    finally:
        ranges.clear()


def _forget_pool() -> None:
    global _pool, _lock
    _pool = None
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_pool)
