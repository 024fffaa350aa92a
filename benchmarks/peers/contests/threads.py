"""What more threads gain."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numba

import hlcore as hl
from benchmarks import cases
from benchmarks.peers.race import Call, Row, best_times, on_all_threads
from hlcore._support.arrays import aligned_empty


@numba.njit(nogil=True)
def _spin(values: Any, turns: int) -> None:
    values[:] = 1.0
    for _ in range(turns):
        for i in range(values.size):
            values[i] = values[i] * 0.999 + 1.0


def _arithmetic(pool: ThreadPoolExecutor, threads: int) -> None:
    """It shares nothing between its threads and touches no memory, so it shows what the cores allow."""
    # Aligned, so that every thread does the same work wherever its array lands.
    list(pool.map(lambda _: _spin(aligned_empty(1, 1024)[0], 1_000_000 // threads), range(threads)))


def _on(threads: int, call: Call) -> None:
    hl.set_threads(threads)
    call()
    hl.set_threads(None)


def _gain(work: str, units: int, call: Call) -> Iterator[Row]:
    cores = hl.get_threads()
    with ThreadPoolExecutor(cores) as pool:
        calls = {("own", threads): partial(_on, threads, call) for threads in (1, cores)}
        calls |= {("plain", threads): partial(_arithmetic, pool, threads) for threads in (1, cores)}
        best = best_times(calls, rounds=5, seconds=4)
    rival = f"itself on one thread; plain arithmetic gains {best['plain', 1] / best['plain', cores]:.2f}×"
    yield Row(work, rival, best["own", cores] / units, best["own", 1] / units)


@on_all_threads
def friction() -> Iterator[Row]:
    yield from _gain("`colebrook`, 4e6 points", 4_000_000, cases.prepared("colebrook", 4_000_000))
    yield from _gain("`moody_grid`, 4096 by 4096", 4096**2, cases.prepared("moody_grid", 4096**2))


@on_all_threads
def study() -> Iterator[Row]:
    return _gain("T-strainer study, 1e6 trials", 10**6, partial(hl.run_study, cases.strainer_study(), trials=10**6))
