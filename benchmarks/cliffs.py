"""Time each elementwise function on each kind of input, over its plain case: `python -m benchmarks.cliffs [NAME ...]`.

It prints the plain case's time for an element, and every variant that takes over twice that.
"""

import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import hlcore as hl
from benchmarks import cases
from benchmarks.peers.race import Call

_SIDE = 1000
_SIZE = _SIDE**2
_METHODS = ("haaland", "swamee-jain", "churchill", "serghides", "moody", "blasius")
_WITH_RULE = ("friction_factor", "moody_grid", "head_loss", "solve_flow", "solve_diameter")
_SOME = np.random.default_rng(0).random(_SIZE) < 0.03
# Each is applied to every array among the arguments.
_LAYOUTS: dict[str, Callable[[Any], Any]] = {
    "float32": lambda a: a.astype(np.float32),
    "every second": lambda a: np.repeat(a, 2)[::2],
    "reversed": lambda a: a[::-1],
    "Fortran order": lambda a: a.reshape(_SIDE, -1).T,
    "3 % NaN": lambda a: np.where(_SOME[: a.size], np.nan, a),
    "all NaN": lambda a: a * np.nan,
    "3 % negative": lambda a: np.where(_SOME[: a.size], -a, a),
    "masked": lambda a: np.ma.array(a, mask=_SOME[: a.size]),
}
# Factors on the first argument.
_REGIMES = {"mixed regimes": 1e-3, "laminar": 1e-7, "Re below 1e-6": 1e-20}


def _changed(function: Any, args: Any, options: Any, first: Any, others: Any) -> Call:
    changes = iter([first, *[others] * 9])

    def change(value: Any) -> Any:
        return next(changes)(value) if isinstance(value, np.ndarray) else value

    return partial(function, *map(change, args), **{name: change(value) for name, value in options.items()})


def _variants(name: str) -> Iterator[tuple[str, Call]]:
    plain = cases.prepared(name, _SIZE)
    changed = partial(_changed, plain.func, plain.args, plain.keywords)
    is_grid = name == "moody_grid"
    for label, layout in _LAYOUTS.items():
        if not (is_grid and label == "Fortran order"):
            yield label, changed(layout, layout)
    yield "out", partial(plain, out=np.empty(plain().shape))
    if not is_grid:
        yield "numbers beside an array", changed(np.asarray, lambda a: a[0])
        if sum(isinstance(value, np.ndarray) for value in (*plain.args, *plain.keywords.values())) > 1:
            yield "a row by a column", changed(lambda a: a[:_SIDE], lambda a: a[:_SIDE, None])
            yield "rows of four", changed(lambda a: a.reshape(-1, 4), lambda a: a[:4])
    if name == "colebrook" or name in _WITH_RULE:
        for label, factor in _REGIMES.items():
            yield label, changed(partial(np.multiply, factor), np.asarray)
    if name in _WITH_RULE:
        yield "smooth transition", partial(changed(partial(np.multiply, 1e-2), np.asarray), transition="smooth")
        yield from ((method, partial(plain, method=method)) for method in _METHODS)


def _beside(plain: Call, variant: Call) -> list[float]:
    """The least processor time of each, which other processes disturb less than the clock's."""
    best = [math.inf, math.inf]
    for _ in range(4):
        for place, call in enumerate((plain, variant)):
            start = time.thread_time()
            call()
            best[place] = min(best[place], time.thread_time() - start)
    return best


def main(names: list[str]) -> None:
    hl.set_threads(1)
    warnings.simplefilter("ignore", hl.DomainWarning)
    elementwise = [name for name in cases.CASES if ":" not in name and not name.endswith(("fit", "propagate"))]
    for name in names or elementwise:
        plain = cases.prepared(name, _SIZE)
        times = {label: _beside(plain, variant) for label, variant in _variants(name)}
        slow = [f"{label} {other / own:.1f}" for label, (own, other) in times.items() if other > 2 * own]
        nanoseconds = min(own for own, _ in times.values()) / _SIZE * 1e9
        print(f"{name}, {nanoseconds:.1f} ns: {'; '.join(slow) or 'none'}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
