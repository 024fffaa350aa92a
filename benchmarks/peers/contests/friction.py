"""Friction factors on large arrays."""

from collections.abc import Iterator

from numpy.testing import assert_allclose

from benchmarks import cases
from benchmarks.peers.clamond import clamond
from benchmarks.peers.clamond_in_c import clamond_in_c
from benchmarks.peers.race import Row, on_all_threads, on_one_thread, race
from benchmarks.peers.released import released


def _friction(name: str, size: int, work: str) -> Iterator[Row]:
    own = cases.prepared(name, size)
    arrays, grid = cases.arguments(name, size)[0], name == "moody_grid"
    others = clamond(*arrays, grid=grid) | clamond_in_c(*arrays, grid=grid)
    others |= released(lambda old: cases.prepared(name, size, old))
    for other in others.values():
        assert_allclose(other(), own(), rtol=1e-12)
    return race(work, size, own, others)


@on_one_thread
@on_all_threads
def colebrook() -> Iterator[Row]:
    for name in ("colebrook", "friction_factor"):
        yield from _friction(name, 4_000_000, f"`{name}`, 4e6 points")


@on_one_thread
@on_all_threads
def moody_grid() -> Iterator[Row]:
    return _friction("moody_grid", 4096**2, "`moody_grid`, 4096 by 4096")
