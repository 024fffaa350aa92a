"""Experiments with repeats, made in plain NumPy, and how often each row's 95 % interval of K holds the truth.

`python -m tests.lab.study.prepare.made_up_repeats 200` prints the table that docs/methods.md sums up.
"""

import sys

import numpy as np
from scipy import signal

import hlcore as hl

K, AREA = 1.2, np.pi / 4 * 0.02**2


def head_of(flow):
    return K * (flow / AREA) ** 2 / (2 * 9.80665)


def lagging(rng, shape, alike):
    """Unit noise whose neighbours correlate by `alike`."""
    noise = rng.normal(size=(shape[0], shape[1] + 500))
    return signal.lfilter([np.sqrt(1 - alike**2)], [1, -alike], noise)[:, 500:]


def readings(case, rng, rows, repeats):
    """Each quantity's readings, of shape (rows, repeats). The heads run from 20 to 500 mm."""
    flow = np.linspace(1.8e-4, 9e-4, rows)[:, None] + np.zeros(repeats)
    head, (a, b, c) = head_of(flow), rng.normal(size=(3, rows, repeats))
    wandering = flow * (1 + 0.01 * c)
    cases = {
        "constant": lambda: {"head_loss": head + 0.002 * a},
        "2 % of the head": lambda: {"head_loss": head * (1 + 0.02 * a)},
        "1 mm and 1 %": lambda: {"head_loss": head * (1 + 0.01 * a) + 0.001 * b},
        "flow and head apart": lambda: {"flow": flow * (1 + 0.005 * a), "head_loss": head + 0.002 * b},
        "surge in both taps": lambda: {"h1": 1 + 0.02 * a + head * (1 + 0.01 * b), "h2": 1 + 0.02 * a + 5e-4 * c},
        "taps that see-saw": lambda: {"h1": 1 + head + 0.002 * a + 0.001 * b, "h2": 1 - 0.002 * a + 0.001 * c},
        "volume with time": lambda: {"volume": flow * (20 + a), "time": 20 + a + 0.1 * b},
        "a wandering flow": lambda: {"flow": wandering * (1 + 0.002 * a), "head_loss": head_of(wandering) + 5e-4 * b},
        "logger, 0.9": lambda: {"head_loss": head + 0.002 * lagging(rng, head.shape, 0.9)},
        "logger, 0.5": lambda: {"head_loss": head * (1 + 0.02 * lagging(rng, head.shape, 0.5))},
        "logger, slow under noise": lambda: {"head_loss": head + 0.002 * a + 0.001 * lagging(rng, head.shape, 0.95)},
    }
    read = cases[case]()
    exact = {} if read.keys() & {"flow", "volume"} else {"flow": flow}
    return read | exact | ({} if read.keys() & {"head_loss", "h1"} else {"head_loss": head})


def study_and_table(read):
    units = {"flow": "m3/s", "volume": "m3", "time": "s"}
    rows, repeats = next(iter(read.values())).shape
    table = {f"{name} ({units.get(name, 'm')})": values.ravel() for name, values in read.items()}
    quantities = {name: {"column": name} for name in read} | {"diameter": "20 mm", "kinematic_viscosity": "1e-6 m2/s"}
    content = {"kind": "fitting", "data": {"average_by": "step"}, "quantities": quantities}
    return content, table | {"step": np.repeat(np.arange(rows), repeats)}


def outcome(content, table):
    """Whether the intervals of the bottom row, the top row, any row and the answer hold K, and whether it warns."""
    result = hl.run_study(content, data=table, outputs=["k"], trials=4000)
    low, high = result["k"].interval
    rows = (low <= K) & (high >= K)
    low, high = result.answer.band(35_000).interval if result.answer.law else (np.nan, np.nan)
    return rows[0], rows[-1], rows.mean(), low <= K <= high, bool(result.warnings)


def coverage(case, rows, repeats, experiments):
    rng = np.random.default_rng(1)
    return np.mean([outcome(*study_and_table(readings(case, rng, rows, repeats))) for _ in range(experiments)], axis=0)


def print_table(count, cases):
    for case in cases:
        figures = (f"{100 * share:.1f}" for share in count(*case, int(sys.argv[1])))
        print("|", " | ".join([*map(str, case), *figures]), "|", flush=True)


TABLE = [
    *((case, rows, 3) for case in ("constant", "2 % of the head", "1 mm and 1 %") for rows in (5, 10)),
    *((case, 8, 3) for case in ("flow and head apart", "surge in both taps", "taps that see-saw")),
    *((case, 8, 3) for case in ("volume with time", "a wandering flow")),
    *((case, 6, 200) for case in ("constant", "logger, 0.9", "logger, slow under noise")),
    *((case, 6, 30) for case in ("logger, 0.5", "logger, 0.9")),
]

if __name__ == "__main__":
    print_table(coverage, TABLE)
