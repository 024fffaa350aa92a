"""Draw throughput against size on one thread: `python -m benchmarks.peers.throughput FILE`."""

import functools
import sys
import timeit

import numpy as np
from matplotlib.figure import Figure

import hlcore as hl
from benchmarks import cases
from benchmarks.peers.clamond import clamond_loop


def _curves(size: int) -> dict:
    pair = cases.arguments("colebrook", size)[0]
    return {
        "numpy.add, the memory limit": functools.partial(np.add, *pair),
        **{name: cases.prepared(name, size) for name in ("loss_coefficient", "colebrook", "solve_flow")},
        "polyfit (points)": cases.prepared("polyfit", size),
        "fluids' Clamond, jitted loop": functools.partial(clamond_loop, *pair),
        "reference.colebrook": cases.prepared("colebrook", size, hl.reference),
    }


def main(path: str) -> None:
    hl.set_threads(1)
    sizes, rates = np.geomspace(100, 1e7, 11).astype(int).tolist(), {}
    # Several passes, so that a noisy spell does not dent one size alone.
    for size in sizes * 4:
        for name, call in _curves(size).items():
            seconds = min(timeit.repeat(call, number=1, repeat=max(min(10**6 // size, 200), 2)))
            best = rates.setdefault(name, {})
            best[size] = max(best.get(size, 0), size / seconds / 1e6)
    figure = Figure((8, 4.2), layout="constrained")
    ax = figure.subplots()
    for name, best in rates.items():
        is_own = name.split()[0] in hl.__all__
        ax.loglog(best.keys(), best.values(), "o-" if is_own else "--", markersize=3.5, label=name)
    ax.set(xlabel="Elements in one call", ylabel="Million elements a second, one thread")
    ax.grid(color="0.9")
    figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    main(sys.argv[1])
