"""Solving a pipe for its flow or its diameter."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import elementwise

from benchmarks import cases
from benchmarks.peers.race import Row, on_one_thread, race
from hlcore import reference


def find_root(unknown: str, head: Any, known: dict[str, Any]) -> Any:
    """In logs, where the head is nearly a straight line, and to hlcore's own 1e-12."""

    def excess(log_unknown: Any, head: Any, *values: Any) -> Any:
        pipe = dict(zip(known, values, strict=True)) | {unknown: np.exp(log_unknown)}
        return np.log(reference.head_loss(**pipe) / head)

    bracket = np.log((1e-10, 1e2) if unknown == "flow" else (1e-3, 10.0))
    tolerances = {"xatol": 1e-12, "xrtol": 0.0}
    return np.exp(elementwise.find_root(excess, tuple(bracket), args=(head, *known.values()), tolerances=tolerances).x)


@on_one_thread
def solvers() -> Iterator[Row]:
    (head,), pipe = cases.arguments("solve_flow", 10**6)
    (flow, duty), line = cases.arguments("solve_diameter", 10**6)
    others = {
        "solve_flow": lambda: find_root("flow", head, pipe),
        "solve_diameter": lambda: find_root("diameter", duty, line | {"flow": flow}),
    }
    for name, other in others.items():
        own = cases.prepared(name, 10**6)
        assert_allclose(other(), own(), rtol=1e-10)
        yield from race(f"`{name}`, 1e6 points", 10**6, own, {"SciPy find_root": other})
