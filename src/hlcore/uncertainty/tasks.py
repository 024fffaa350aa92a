"""Cutting a run into tasks, and merging their results in order from wherever they ran."""

import contextlib
import functools
import itertools
import threading
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from typing import Any, Protocol

from hlcore._support import threads
from hlcore._support.arrays import Floats
from hlcore.uncertainty.executors import Submit, Task
from hlcore.uncertainty.problem import Problem
from hlcore.uncertainty.tally import Grid, Tally

_MOST_IN_FLIGHT, _BYTES_IN_FLIGHT = 64, 2**29


class Sampler(Protocol):
    """A problem and a seed, ready to run. A `ModelSampler` runs a NumPy model, and a `ProgramSampler` a program."""

    problem: Problem
    nominal: Mapping[str, Floats]  # each output without any error
    pilot_trials: int  # enough to place the histograms
    unit: int  # the trials of the smallest task
    most_units: int  # in the largest task
    task_outputs: int  # the histograms that a task fills

    def tasks(self, grid: Grid, covariances: tuple[str, ...], trials: range) -> Iterator[Task]:
        """The tasks that tally these trials."""

    def merge(self, tally: Tally, grid: Grid, trials: range, results: Iterator[Any]) -> None:
        """Add the results of those tasks to the tally."""

    def pieces(self, trials: range) -> Iterator[tuple[str, int, Floats]]:
        """The outputs of these trials, a piece at a time: a name, the piece's first element, and its draws."""


def _ranges(sampler: Sampler, start: int, trials: int) -> Iterator[range]:
    """Tasks grow with the trials done. They depend on the problem alone, and so do the bits of the result."""
    unit = sampler.unit
    while start < trials:
        stop = min(start + unit * min(max(start // (32 * unit), 1), sampler.most_units), trials)
        yield range(start, stop)
        start = stop


def advancing(
    sampler: Sampler, grid: Grid, tally: Tally, trials: int, submit: Submit | None
) -> Generator[None, None, None]:
    """Add one range of trials to the tally at each step. Closing the generator cancels the rest."""
    sent, awaited = itertools.tee(_ranges(sampler, tally.trials, trials))
    tasks = (task for span in sent for task in sampler.tasks(grid, tuple(tally.products), span))
    affordable = max(_BYTES_IN_FLIGHT // max(4 * grid.bins * sampler.task_outputs, 1), 2)
    with contextlib.closing(_results(tasks, submit, affordable)) as results:
        for span in awaited:
            sampler.merge(tally, grid, span, results)
            tally.trials += len(span)
            yield


def _results(tasks: Iterator[Task], submit: Submit | None, affordable: int) -> Generator[Any, None, None]:
    if submit is None and (threads.get_threads() == 1 or threads.in_trial.get()):
        yield from (task() for task in tasks)
        return
    abandoned = threading.Event()
    in_flight = min(_MOST_IN_FLIGHT, affordable)
    if submit is None:
        submit = functools.partial(threads.pool().submit, abandoned=abandoned)
        in_flight = max(min(threads.get_threads() * 2, affordable), threads.get_threads())
    submitted = map(submit, tasks)
    pending: deque[Any] = deque()
    try:
        pending.extend(itertools.islice(submitted, in_flight))
        while pending:
            result = pending.popleft().result()
            pending.extend(itertools.islice(submitted, 1))
            yield result
    finally:
        abandoned.set()
        for future in pending:
            future.cancel()
