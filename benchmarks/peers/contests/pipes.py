"""Solving a pipe for its flow or its diameter."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import elementwise

import hlcore as hl
from benchmarks import cases
from benchmarks.peers.race import Row, on_one_thread, race
from hlcore import reference

_SIZE = 10**6
_BLOCK = 8192


def closed_form_flow(head: Any, diameter: Any, length: Any, roughness: Any, kinematic_viscosity: float) -> Any:
    """Colebrook's equation is explicit in v sqrt(f). This knows no K and no laminar flow, and checks nothing."""
    flow = np.empty_like(head)
    for start in range(0, len(head), _BLOCK):
        block = slice(start, start + _BLOCK)
        bore = diameter[block]
        shear = np.sqrt(2 * 9.80665 * head[block] * bore / length[block])
        logarithm = np.log((roughness[block] * (1 / 3.7) + 2.51 * kinematic_viscosity / shear) / bore)
        np.multiply(-np.pi / 2 / np.log(10) * shear * logarithm, bore * bore, out=flow[block])
    return flow


def find_diameter(flow: Any, head: Any, pipe: dict[str, Any]) -> Any:
    """In logs, where the head is nearly a straight line, and to the 1e-12 that hlcore promises."""

    def excess(log_diameter: Any, flow: Any, head: Any, *values: Any) -> Any:
        known = dict(zip(pipe, values, strict=True))
        return np.log(reference.head_loss(flow, diameter=np.exp(log_diameter), **known) / head)

    bracket, tolerances = tuple(np.log((1e-3, 10.0))), {"xatol": 1e-12, "xrtol": 0.0}
    return np.exp(elementwise.find_root(excess, bracket, args=(flow, head, *pipe.values()), tolerances=tolerances).x)


@on_one_thread
def flow() -> Iterator[Row]:
    (head,), pipe = cases.arguments("solve_flow", _SIZE)
    k = pipe.pop("k")
    own, other = partial(hl.solve_flow, head, **pipe), partial(closed_form_flow, head, **pipe)
    turbulent = own() / (np.pi / 4 * pipe["diameter"] * pipe["kinematic_viscosity"]) > 2301
    assert_allclose(other()[turbulent], own()[turbulent], rtol=1e-13)
    others = {"the closed form in blocked NumPy": other}
    yield from race("`solve_flow`, 1e6 points", _SIZE, own, others)
    yield from race("`solve_flow` with K, 1e6 points", _SIZE, partial(own, k=k), others)


@on_one_thread
def diameter() -> Iterator[Row]:
    (flow, head), pipe = cases.arguments("solve_diameter", _SIZE)
    work, own = "`solve_diameter` with K, 1e6 points", cases.prepared("solve_diameter", _SIZE)
    other = partial(find_diameter, flow, head, pipe)
    assert_allclose(other(), own(), rtol=1e-10)
    yield from race(work, _SIZE, own, {"`colebrook`": cases.prepared("colebrook", _SIZE)})
    yield from race(work, _SIZE, own, {"SciPy find_root": other}, rounds=2)
