"""How the standard deviation of a reading changes from row to row: its variance function.

A row's few repeats say little, and one pooled figure is wrong where the scatter grows with the reading. So each
likely function is scaled to the repeats of all the rows, and these are averaged by their posterior probability.
"""

from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats

_KNEES = np.linspace(0.1, 0.9, 5)  # where a constant error gives way to a proportional one, on a log scale
_POWERS_OF_FLOW = (-2, -1, 0.5, 1, 1.5, 2, 3)  # as when a time is read, or a head through a transmitter
_PRIOR = {"constant": 0.45, "proportional": 0.25, "knee": 0.2, "power": 0.1}
_SMALLEST = 1e-4  # the least size, as a share of the largest, since a reading of zero still scatters
_AS_GOOD_AS_CONSTANT = 0.25  # in the log of any row's standard deviation


class Growth(NamedTuple):
    deviation: Floats
    dof: int


def fitted_scatter(squares: Floats, dof: Floats, size: Floats, flow: Floats) -> Growth:
    """The standard deviation of one reading in each row, from each row's sum of squares and its degrees of freedom.

    A scatter that is proportional would be so to `size`.
    """
    total = int(dof.sum())
    constant = Growth(np.full(len(dof), np.sqrt(squares.sum() / max(total, 1))), total)
    if total < 4 or np.count_nonzero(squares) < 2:
        return constant
    shapes, prior = _shapes(size, flow)
    levels = (squares / shapes).sum(axis=1) / total
    evidence = np.log(prior) - (total * np.log(levels) + np.log(shapes) @ dof) / 2
    weights = np.exp(evidence - evidence.max())
    deviation = weights @ np.sqrt(levels[:, None] * shapes) / weights.sum()
    if abs(np.log(deviation / constant.deviation)).max() < _AS_GOOD_AS_CONSTANT:
        return constant
    return Growth(deviation, total - 1)


def _shapes(size: Floats, flow: Floats) -> tuple[Floats, Floats]:
    """Each shape's variance in each row, to within a factor, and its prior probability."""
    size = np.maximum(abs(size) / (abs(size).max() or 1.0), _SMALLEST)
    flow = np.maximum(flow / flow.max(), _SMALLEST)
    kinds = {
        "constant": [np.ones_like(size)],
        "proportional": [size**2],
        "knee": [size**2 + size.min() ** (2 * knee) for knee in _KNEES],
        "power": [flow ** (2 * power) for power in _POWERS_OF_FLOW],
    }
    prior = [_PRIOR[kind] / len(shapes) for kind, shapes in kinds.items() for _ in shapes]
    return np.vstack([shape for shapes in kinds.values() for shape in shapes]), np.array(prior)
