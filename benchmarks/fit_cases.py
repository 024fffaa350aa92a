"""The everyday variants of a batch of quadratic fits, for asv and the peer table."""

from functools import partial
from typing import Any

import numpy as np

import hlcore as hl
from benchmarks import cases

VARIANTS = {
    "plain": lambda x, y: partial(hl.polyfit, x, y, 2),
    "weighted": lambda x, y: partial(hl.polyfit, x, y, 2, sigma=0.012 * y),
    "3 % NaN": lambda x, y: partial(hl.polyfit, x, _with_gaps(y), 2),
    "intercept=False": lambda x, y: partial(hl.polyfit, x, y, 2, intercept=False),
    "degree 4": lambda x, y: partial(hl.polyfit, x, y, 4),
    "trials last": lambda x, y: partial(hl.polyfit, np.asfortranarray(x), np.asfortranarray(y), 2),
    "power_fit": lambda x, y: partial(hl.power_fit, x, y),
    "lines": lambda x, y: partial(hl.polyfit, x, y, 1),
    "lines through 5 points": lambda x, y: partial(hl.polyfit, x[:, :5].copy(), y[:, :5].copy(), 1),
    "lines with sigma_x": lambda x, y: partial(hl.polyfit, 1 / x, y, 1, sigma=0.012 * y, sigma_x=0.006 / x),
    "shared x and weights": lambda x, y: partial(hl.polyfit, x, y, 2, sigma=0.012 * y[0]),
    "shared x, degree 5": lambda x, y: partial(hl.polyfit, x, y, 5),
}


def _with_gaps(y: Any) -> Any:
    return np.where(np.random.default_rng(1).random(y.shape) < 0.03, np.nan, y)


def prepared(name: str, fits: int) -> partial[Any]:
    (x, y, _), _ = cases.arguments("shared_x_polyfit" if name.startswith("shared") else "polyfit", cases.POINTS * fits)
    return VARIANTS[name](x, y)
