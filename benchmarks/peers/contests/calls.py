"""What a call costs beside its arithmetic."""

import timeit
from collections.abc import Iterator
from functools import partial

import fluids
import numpy as np

import hlcore as hl
from benchmarks import cases
from benchmarks.peers.race import Call, Row, on_one_thread, race

_CALLS = 1000


def _repeated(call: Call) -> Call:
    return partial(timeit.Timer(call).timeit, _CALLS)


@on_one_thread
def scalar() -> Iterator[Row]:
    own, other = (_repeated(partial(module.friction_factor, 1e5, 1e-4)) for module in (hl, fluids))
    return race("One scalar `friction_factor`", _CALLS, own, {"fluids.friction_factor": other}, seconds=1)


@on_one_thread
def forty_points() -> Iterator[Row]:
    for name in ("colebrook", "friction_factor", "loss_coefficient"):
        (first, second), _ = cases.arguments(name, 40)
        others = {"numpy.log": _repeated(partial(np.log, first))}
        for work, arguments in (("40 points", (first, second)), ("40 points and a number", (first, float(second[0])))):
            own = _repeated(partial(getattr(hl, name), *arguments))
            yield from race(f"`{name}`, {work}", _CALLS, own, others, seconds=0.5)


@on_one_thread
def general_way() -> Iterator[Row]:
    """A function that has no short way, on lists, which have to be searched for units and masks."""
    (flow,), pipe = cases.arguments("head_loss", 40)
    pipe = {name: np.asarray(value).tolist() for name, value in pipe.items()}
    own = _repeated(partial(hl.head_loss, flow.tolist(), **pipe))
    return race("`head_loss`, lists of 40", _CALLS, own, {"numpy.log": _repeated(partial(np.log, flow))}, seconds=1)


@on_one_thread
def loss_coefficient() -> Iterator[Row]:
    arrays, _ = cases.arguments("loss_coefficient", 10**7)
    others = {"numpy.add": lambda: np.add(*arrays)}
    return race("`loss_coefficient`, 1e7 points", 10**7, lambda: hl.loss_coefficient(*arrays), others)
