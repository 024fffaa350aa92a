"""Small calls, and kernels in a user's own loop."""

import timeit
from collections.abc import Iterator
from functools import partial
from typing import Any

import fluids
import numba
import numpy as np
from numpy.testing import assert_array_equal

import hlcore as hl
from benchmarks import cases
from benchmarks.peers.race import Call, Row, on_one_thread, race

_CALLS = 200
_POINTS = 20_000  # of a user's loop; they stay in the cache, where the array form is at its quickest
_ELEMENTWISE = [name for name in cases.CASES if not name.endswith(("moody_grid", "fit", "propagate"))]


def _repeated(function: Any, /, *args: Any, **options: Any) -> Call:
    """The call is written out as a user would write it, since unpacking its arguments would add to its time."""
    words = [*(f"arg{place}" for place in range(len(args))), *(f"{name}={name}" for name in options)]
    names = {"function": function, **options} | {f"arg{place}": value for place, value in enumerate(args)}
    timer = timeit.Timer(f"function({', '.join(words)})", globals=names)
    timer.timeit(1)
    return partial(timer.timeit, _CALLS)


def _small_call(name: str, *, of_numbers: bool) -> Call:
    def given(value: Any) -> Any:
        return float(value[0]) if of_numbers and isinstance(value, np.ndarray) else value

    args, options = cases.arguments(name, 40)
    function = getattr(hl, cases.CASES[name][0])
    return _repeated(function, *map(given, args), **{key: given(value) for key, value in options.items()})


@on_one_thread
def numbers() -> Iterator[Row]:
    friction = _repeated(hl.friction_factor, 1e5, 1e-4)
    others = {"fluids": _repeated(fluids.friction_factor, 1e5, 1e-4)}
    yield from race("`friction_factor` of numbers", _CALLS, friction, others, seconds=0.2)
    others = {"fluids": _repeated(fluids.Reynolds, V=2.0, D=0.02, nu=1e-6)}
    yield from race("`reynolds` of numbers", _CALLS, _small_call("reynolds", of_numbers=True), others, seconds=0.2)
    own = _repeated(hl.kernels.head_loss, 1e-3, 0.025, 1.0, 0.0, 1e-6)
    yield from race("`kernels.head_loss` from Python", _CALLS, own, {"`friction_factor`": friction}, seconds=0.2)


@on_one_thread
def every_function() -> Iterator[Row]:
    for work, of_numbers in (("numbers", True), ("40 points", False)):
        others = {"`friction_factor`": _small_call("friction_factor", of_numbers=of_numbers)}
        for name in _ELEMENTWISE:
            yield from race(f"`{name}`, {work}", _CALLS, _small_call(name, of_numbers=of_numbers), others, seconds=0.1)


@on_one_thread
def general_way() -> Iterator[Row]:
    """Lists have to be searched for units and masks."""
    (flow,), pipe = cases.arguments("head_loss", 40)
    own = _repeated(hl.head_loss, flow.tolist(), **{name: np.asarray(value).tolist() for name, value in pipe.items()})
    return race("`head_loss`, lists of 40", _CALLS, own, {"numpy.log": _repeated(np.log, flow)}, seconds=0.5)


@numba.njit
def _friction_loop(re: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    f = np.empty(re.size)
    for i in range(re.size):
        f[i] = hl.kernels.colebrook(re[i], roughness[i])
    return f


@numba.njit
def _head_loop(
    flow: np.ndarray,
    diameter: np.ndarray,
    length: np.ndarray,
    roughness: np.ndarray,
    kinematic_viscosity: float,
    k: float,
) -> np.ndarray:
    head = np.empty(flow.size)
    for i in range(flow.size):
        head[i] = hl.kernels.head_loss(flow[i], diameter[i], length[i], roughness[i], kinematic_viscosity, k)
    return head


@on_one_thread
def own_loops() -> Iterator[Row]:
    for name, loop in (("colebrook", _friction_loop), ("head_loss", _head_loop)):
        args, options = cases.arguments(name, _POINTS)
        own, array_form = partial(loop, *args, **options), cases.prepared(name, _POINTS)
        assert_array_equal(own(), array_form())
        yield from race(f"`kernels.{name}` in a user's loop", _POINTS, own, {"the array form": array_form}, seconds=1)


@on_one_thread
def loss_coefficient() -> Iterator[Row]:
    arrays, _ = cases.arguments("loss_coefficient", 10**7)
    others = {"numpy.add": lambda: np.add(*arrays)}
    return race("`loss_coefficient`, 1e7 points", 10**7, lambda: hl.loss_coefficient(*arrays), others)
