"""Cutting a run into tasks, and getting their tallies back in order from wherever they ran."""

import itertools
import threading
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass

import numpy as np

from hlcore import _threads
from hlcore.uncertainty.sampling import Sampler
from hlcore.uncertainty.tally import Grid, Tally

_VALUES_IN_TASK = 2**26  # about a tenth of a second
_MOST_IN_FLIGHT, _BYTES_IN_FLIGHT = 64, 2**29


@dataclass(frozen=True, eq=False)
class Job:
    sampler: Sampler
    grid: Grid
    covariances: tuple[str, ...]


def run_task(job: Job, start: int, stop: int, abandoned: threading.Event | None = None) -> Tally:
    # Once glibc has freed an array this large, it keeps a model's temporaries instead of unmapping each one.
    np.empty(2**20)
    tally = Tally.empty(job.grid, job.covariances, np.uint32)
    for block in job.sampler.blocks(start, stop):
        tally.add_block(block, job.grid)
        if abandoned is not None and abandoned.is_set():
            break
    return tally


def _unit(sampler: Sampler) -> int:
    return sampler.block * min(32768 // sampler.block, 32)


def early_trials(sampler: Sampler) -> int:
    """The end of an early task: enough trials to tell whether the histograms are well placed."""
    return 2 * _unit(sampler)


def _ranges(sampler: Sampler, start: int, trials: int) -> Iterator[tuple[int, int]]:
    """Tasks grow with the trials done. They depend on the problem alone, and so do the bits of the result."""
    unit = _unit(sampler)
    largest = max(_VALUES_IN_TASK // (max(sampler.width, 1) * unit), 1)
    while start < trials:
        stop = min(start + unit * min(max(start // (32 * unit), 1), largest), trials)
        yield start, stop
        start = stop


def tallies(job: Job, start: int, trials: int, executor: Executor | None) -> Generator[Tally, None, None]:
    """Yield the tallies of trials `start` to `trials` in order. Closing the generator cancels the rest."""
    ranges = _ranges(job.sampler, start, trials)
    if executor is None and (_threads.get_threads() == 1 or _threads.in_trial.get()):
        yield from (run_task(job, *span) for span in ranges)
        return
    abandoned = threading.Event()
    affordable = max(_BYTES_IN_FLIGHT // max(4 * job.grid.bins * len(job.grid.centres), 1), 2)
    if executor is None:
        submitted = (_threads.pool().submit(run_task, job, *span, abandoned) for span in ranges)
        in_flight = max(min(_threads.get_threads() * 2, affordable), _threads.get_threads())
    else:
        submitted = (executor.submit(run_task, job, *span) for span in ranges)
        in_flight = min(_MOST_IN_FLIGHT, affordable)
    pending: deque[Future[Tally]] = deque()
    try:
        pending.extend(itertools.islice(submitted, in_flight))
        while pending:
            tally = pending.popleft().result()
            pending.extend(itertools.islice(submitted, 1))
            yield tally
    finally:
        abandoned.set()
        for future in pending:
            future.cancel()
