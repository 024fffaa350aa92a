"""How a contest is declared and timed."""

import math
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

Call = Callable[[], Any]


class Row(NamedTuple):
    work: str
    rival: str
    own_seconds: float
    rival_seconds: float


Contest = Callable[[], Iterator[Row]]


def on_one_thread(contest: Contest) -> Contest:
    contest.on_one_thread = True
    return contest


def on_all_threads(contest: Contest) -> Contest:
    contest.on_all_threads = True
    return contest


def best_times(calls: dict[Any, Call], *, rounds: int = 3, seconds: float = 2.0) -> dict[Any, float]:
    """Take turns, so that a noisy spell falls on all alike, for at least `rounds` turns and `seconds`."""
    best = dict.fromkeys(calls, math.inf)
    began, turns = time.perf_counter(), 0
    while turns < rounds or time.perf_counter() - began < seconds:
        turns += 1
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def race(work: str, units: int, own: Call, others: dict[str, Call], **duration: Any) -> Iterator[Row]:
    """A row for each rival, the fastest first, with the best times for one of `units`."""
    best = best_times({"": own, **others}, **duration)
    return (Row(work, name, best[""] / units, best[name] / units) for name in sorted(others, key=best.__getitem__))
