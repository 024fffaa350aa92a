"""What a call costs beside its arithmetic."""

from collections.abc import Callable, Iterator

import fluids
import numpy as np

import hlcore as hl
from benchmarks import cases
from benchmarks.peers.race import Call, Row, on_one_thread, race


@on_one_thread
def scalar() -> Iterator[Row]:
    def repeated(function: Callable[[float, float], float]) -> Call:
        return lambda: [function(1e5, 1e-4) for _ in range(20_000)]

    others = {"fluids.friction_factor": repeated(fluids.friction_factor)}
    return race("one scalar `friction_factor`", 20_000, repeated(hl.friction_factor), others)


@on_one_thread
def loss_coefficient() -> Iterator[Row]:
    arrays, _ = cases.arguments("loss_coefficient", 10**7)
    others = {"numpy.add": lambda: np.add(*arrays)}
    return race("`loss_coefficient`, 1e7 points", 10**7, lambda: hl.loss_coefficient(*arrays), others)
