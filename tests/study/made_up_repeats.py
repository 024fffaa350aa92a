"""Experiments with repeats, made in plain NumPy, and how often each row's 95 % interval of K holds the truth.

`python tests/study/made_up_repeats.py 1000` prints the table in docs/methods.md.
"""

import sys
from dataclasses import replace

import numpy as np
from scipy import signal, stats

from hlcore.study.analysis.problem import build_problem
from hlcore.study.analysis.repeats.errors import with_scatter
from hlcore.study.definition.file import build_study, open_study
from hlcore.uncertainty import first_order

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


def outcome(read):
    """Whether each row's first-order interval holds K, and the warnings' codes."""
    content, table = study_and_table(read)
    study = with_scatter(build_study(open_study(content), table))
    problem, model, _ = build_problem(study)
    of_k = replace(problem, model=lambda **given: model.rig(**given)["k"])
    budget = first_order.budget(first_order.model_effects(of_k, of_k.nominal()), problem.errors, {})
    return abs(model.nominal["k"] - K) <= stats.t.ppf(0.975, budget.dof) * budget.u, {n.code for n in study.notes}


def coverage(case, rows, repeats, experiments):
    """That of each row, and the share of experiments with a warning."""
    rng = np.random.default_rng(1)
    held, codes = zip(*(outcome(readings(case, rng, rows, repeats)) for _ in range(experiments)), strict=True)
    return np.mean(held, axis=0), np.mean([bool(found) for found in codes])


TABLE = [
    *((case, rows, 3) for case in ("constant", "2 % of the head", "1 mm and 1 %") for rows in (5, 10)),
    *((case, 8, 3) for case in ("flow and head apart", "surge in both taps", "taps that see-saw")),
    *((case, 8, 3) for case in ("volume with time", "a wandering flow")),
    *((case, 6, 200) for case in ("constant", "logger, 0.9", "logger, slow under noise")),
    *((case, 6, 30) for case in ("logger, 0.5", "logger, 0.9")),
]

if __name__ == "__main__":
    for case, rows, repeats in TABLE:
        held, warned = coverage(case, rows, repeats, int(sys.argv[1]))
        figures = " | ".join(f"{100 * share:.1f}" for share in (held[0], held[-1], held.mean(), warned))
        print(f"| {case} | {rows} x {repeats} | {figures} |", flush=True)
