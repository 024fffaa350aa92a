"""Experiments with a tare, made in plain NumPy, and how often their 95 % intervals of K hold the truth.

`python -m tests.lab.study.prepare.made_up_tares 200` prints the table that docs/methods.md sums up.
"""

import numpy as np

from tests.lab.study.prepare.made_up_repeats import head_of, outcome, print_table

CURVES = {  # about as large as the specimen's own loss
    "Blasius": lambda flow: 0.4 * (flow / 9e-4) ** 1.75,
    "linear and square": lambda flow: 0.1 * flow / 9e-4 + 0.3 * (flow / 9e-4) ** 2,
}
QUANTITIES = {
    "flow": {"column": "Q", "random": "0.3 %", "systematic": "0.2 %"},
    "head_loss": {"column": "h", "random": "1 mm", "systematic": ["1 mm", "0.2 %"]},
    "diameter": "20 mm",
    "kinematic_viscosity": "1e-6 m2/s",
}


def experiment(rng, curve, tare_rows, scatter):
    """One meter and one gauge read both tables. The tare's scatter is that many times the stated."""
    meter, gauge, zero = 1 + 0.002 * rng.normal(), 1 + 0.002 * rng.normal(), 0.001 * rng.normal()

    def read(flow, head, times):
        a, b = times * rng.normal(size=(2, len(flow)))
        return {"Q (m3/s)": flow * meter * (1 + 0.003 * a), "h (m)": head * gauge + zero + 0.001 * b}

    flow, empty = np.linspace(2e-4, 9e-4, 8), np.linspace(2e-4, 9e-4, tare_rows)
    content = {"kind": "fitting", "quantities": QUANTITIES, "tare": read(empty, curve(empty), scatter)}
    return content, read(flow, head_of(flow) + curve(flow), 1)


def coverage(curve, tare_rows, scatter, experiments):
    rng = np.random.default_rng(1)
    return np.mean([outcome(*experiment(rng, CURVES[curve], tare_rows, scatter)) for _ in range(experiments)], axis=0)


if __name__ == "__main__":
    print_table(coverage, [("Blasius", 4, 1), ("Blasius", 10, 1), ("linear and square", 10, 1), ("Blasius", 10, 3)])
