"""Friction factors on large arrays."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.testing import assert_allclose

import hlcore as hl
from benchmarks import cases
from benchmarks.peers.clamond import clamond
from benchmarks.peers.clamond_in_c import clamond_in_c
from benchmarks.peers.race import Row, on_all_threads, on_one_thread, race


def _friction(name: str, size: int, work: str) -> Iterator[Row]:
    own = cases.prepared(name, size)
    arrays, grid = cases.arguments(name, size)[0], name == "moody_grid"
    others = clamond(*arrays, grid=grid) | clamond_in_c(*arrays, grid=grid)
    for other in others.values():
        assert_allclose(other(), own(), rtol=1e-12)
    return race(work, size, own, others)


@on_one_thread
@on_all_threads
def colebrook() -> Iterator[Row]:
    for name in ("colebrook", "friction_factor"):
        yield from _friction(name, 4_000_000, f"`{name}`, 4e6 points")


@on_one_thread
def creeping() -> Iterator[Row]:
    (_, roughness), _ = cases.arguments("colebrook", 10**6)
    generator = np.random.default_rng(0)
    slow, fast = (10 ** generator.uniform(*powers, 10**6) for powers in ((-1, 3), (4, 8)))
    others = {"itself above Re 1e4": partial(hl.colebrook, fast, roughness)}
    return race("`colebrook` below Re 1000, 1e6 points", 10**6, partial(hl.colebrook, slow, roughness), others)


@on_one_thread
@on_all_threads
def moody_grid() -> Iterator[Row]:
    return _friction("moody_grid", 4096**2, "`moody_grid`, 4096 by 4096")
