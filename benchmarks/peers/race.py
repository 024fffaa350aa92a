"""How a contest is declared and timed."""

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


def race(
    work: str, units: int, own: Call, others: dict[str, Call], *, rounds: int = 5, seconds: float = 2.0
) -> Iterator[Row]:
    """Take turns, so that a noisy spell falls on all alike, and keep each one's best time for one of `units`.

    The race lasts at least `rounds` turns and `seconds`.
    """
    calls = {"": own, **others}
    times: dict[str, list[float]] = {name: [] for name in calls}
    began = time.perf_counter()
    while len(times[""]) < rounds or time.perf_counter() - began < seconds:
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            times[name].append(time.perf_counter() - start)
    return (Row(work, name, min(times[""]) / units, min(times[name]) / units) for name in others)
