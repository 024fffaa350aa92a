"""How often the consensus of an honest class holds its true mean, and how often it sets a specimen aside.

Each class has its own K, spread, flows and instruments, made in plain NumPy. `python -m benchmarks.class_coverage`
prints the figures in docs/methods.md.
"""

import argparse

import numpy as np

import hlcore as hl

G, NU, SPECIMENS = 9.80665, 1e-6, 12


def made_up_class(generator):
    """The study, its table and the true mean K. The specimens scatter by 10 to 20 %, normally or lognormally."""
    mean, spread = 10 ** generator.uniform(-0.3, 1), generator.uniform(0.1, 0.2)
    bore, rows, u_flow = generator.uniform(0.015, 0.04), generator.integers(4, 9), generator.uniform(0.003, 0.015)
    z = generator.normal(size=SPECIMENS)
    k = mean * (1 + spread * z if generator.random() < 0.5 else np.exp(spread * z - spread**2 / 2))
    top = np.sqrt(2 * G * generator.uniform(0.3, 1.0) / mean)  # the velocity at which the head is 0.3 to 1 m
    velocity = np.outer(top * generator.uniform(0.8, 1.2, SPECIMENS), np.linspace(0.35, 1, rows))
    meter = generator.normal(1, 0.01) * generator.normal(1, u_flow, velocity.shape)
    table = {
        "group": np.repeat(np.arange(SPECIMENS), rows),
        "Q (m3/s)": (meter * velocity * np.pi / 4 * bore**2).ravel(),
        "h (m)": generator.normal(k[:, None] * velocity**2 / (2 * G), 0.001).ravel(),
    }
    quantities = {
        "flow": {"column": "Q", "random": f"{100 * u_flow} %", "systematic": "1 %"},
        "head_loss": {"column": "h", "random": "1 mm"},
        "diameter": f"{bore} m",
        "kinematic_viscosity": f"{NU} m2/s",
    }
    return {"kind": "fitting", "quantities": quantities, "group_by": "group", "across": {}}, table, mean


def count(classes, first_seed):
    """The per cent of classes whose interval holds the mean, and of those in which a specimen is left out."""
    outcomes = []
    for seed in range(first_seed, first_seed + classes):
        study, table, mean = made_up_class(np.random.default_rng(seed))
        across = hl.run_study(study, data=table, trials=64, outputs=["k"]).across
        low, high = across.headline.interval
        outcomes.append((low <= mean <= high, len(across.specimens) < SPECIMENS))
    return 100 * np.mean(outcomes, axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--classes", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1000)
    options = parser.parse_args()
    covers, loses = count(options.classes, options.first_seed)
    print(f"{options.classes} classes: {covers:.1f} % cover, and {loses:.1f} % lose a specimen")


if __name__ == "__main__":
    main()
