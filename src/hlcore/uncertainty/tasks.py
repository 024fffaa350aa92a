"""Cutting a run into tasks, and merging their results in order from wherever they ran."""

import contextlib
import itertools
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import Executor, Future
from typing import Any, Protocol

from hlcore._support import threads
from hlcore._support.arrays import Floats
from hlcore.uncertainty.problem import Problem
from hlcore.uncertainty.tally import Grid, Tally

_MOST_IN_FLIGHT, _BYTES_IN_FLIGHT = 64, 2**29

Task = Callable[..., Any]  # it can be pickled, and on hlcore's own threads gets an Event, `abandoned`


class Trials(Protocol):
    """A problem and a seed, ready to run: a NumPy model's `Sampler`, or a compiled program's."""

    problem: Problem
    nominal: Mapping[str, Floats]
    pilot_trials: int
    unit: int  # the trials of the smallest task
    most_units: int
    task_outputs: int  # the histograms that a task fills

    def tasks(self, grid: Grid, covariances: tuple[str, ...], trials: range) -> Iterator[Task]: ...

    def merge(self, tally: Tally, grid: Grid, trials: range, results: Iterator[Any]) -> None:
        """Take the results of those trials' tasks."""

    def first_outputs(self, trials: int) -> Iterator[tuple[str, int, Floats]]:
        """`outputs` a piece at a time: a name, the piece's first element, and its draws."""

    def outputs(self, trials: int) -> dict[str, Floats]:
        """Every output of the first trials, each of shape (elements, trials)."""

    def inputs(self, trials: int) -> dict[str, Floats]:
        """The uncertain inputs of the first trials, as a model gets them."""


def early_trials(sampler: Trials) -> int:
    """The end of an early task: enough trials to tell whether the histograms are well placed."""
    return 2 * sampler.unit


def _ranges(sampler: Trials, start: int, trials: int) -> Iterator[range]:
    """Tasks grow with the trials done. They depend on the problem alone, and so do the bits of the result."""
    unit = sampler.unit
    while start < trials:
        stop = min(start + unit * min(max(start // (32 * unit), 1), sampler.most_units), trials)
        yield range(start, stop)
        start = stop


def advancing(
    sampler: Trials, grid: Grid, tally: Tally, trials: int, executor: Executor | None
) -> Generator[None, None, None]:
    """Add one range of trials to the tally at each step. Closing the generator cancels the rest."""
    sent, awaited = itertools.tee(_ranges(sampler, tally.trials, trials))
    tasks = (task for span in sent for task in sampler.tasks(grid, tuple(tally.products), span))
    affordable = max(_BYTES_IN_FLIGHT // max(4 * grid.bins * sampler.task_outputs, 1), 2)
    with contextlib.closing(_results(tasks, executor, affordable)) as results:
        for span in awaited:
            sampler.merge(tally, grid, span, results)
            yield


def _results(tasks: Iterator[Task], executor: Executor | None, affordable: int) -> Generator[Any, None, None]:
    if executor is None and (threads.get_threads() == 1 or threads.in_trial.get()):
        yield from (task() for task in tasks)
        return
    abandoned = threading.Event()
    if executor is None:
        submitted = (threads.pool().submit(task, abandoned=abandoned) for task in tasks)
        in_flight = max(min(threads.get_threads() * 2, affordable), threads.get_threads())
    else:
        submitted = (executor.submit(task) for task in tasks)
        in_flight = min(_MOST_IN_FLIGHT, affordable)
    pending: deque[Future[Any]] = deque()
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
