"""Batches of least-squares fits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.testing import assert_allclose

import hlcore as hl
from benchmarks import cases
from benchmarks.peers.race import Row, on_one_thread, race


def _in_blocks(solve: Any, x: Any, y: Any) -> Any:
    """Blocks that stay in cache are faster than one call on all the fits."""
    blocks = []
    for start in range(0, len(x), 2048):
        part = x[start : start + 2048]
        design = np.stack([np.ones_like(part), part, part * part], axis=-1)
        blocks.append(solve(design, y[start : start + 2048, :, None])[..., 0])
    return np.concatenate(blocks)


def stacked_qr(x: Any, y: Any) -> Any:
    def solve(design: Any, y: Any) -> Any:
        q, r = np.linalg.qr(design)
        return np.linalg.solve(r, q.mT @ y)

    return _in_blocks(solve, x, y)


def normal_equations(x: Any, y: Any) -> Any:
    return _in_blocks(lambda design, y: np.linalg.solve(design.mT @ design, design.mT @ y), x, y)


@on_one_thread
def polyfit() -> Iterator[Row]:
    (x, y, degree), _ = cases.arguments("polyfit", cases.POINTS * 10**6)
    others = {"stacked QR": lambda: stacked_qr(x, y), "normal equations": lambda: normal_equations(x, y)}
    for other in others.values():
        assert_allclose(other(), hl.polyfit(x, y, degree).coef, rtol=1e-7)
    others["reading x and y once"] = lambda: np.vdot(x, y)
    return race("`polyfit`, 1e6 quadratics", 10**6, lambda: hl.polyfit(x, y, degree), others)
