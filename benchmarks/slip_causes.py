"""How often the warning of an outlier names its cause, rightly or wrongly.

Each bench is plain NumPy, with readings of three digits and one fault. `python -m benchmarks.slip_causes` prints the
figures in docs/methods.md.
"""

import argparse
from collections import Counter

import numpy as np

import hlcore as hl

CAUSES = {"swap": "digits swapped", "decimal": "decimal point"}


def with_fault(reading, fault, generator):
    if fault == "decimal":
        return reading * generator.choice([0.1, 10])
    if fault == "misread":
        return float(f"{reading * generator.uniform(1.1, 1.8) ** generator.choice([-1, 1]):.3g}")
    digits, exponent = f"{reading:.2e}".split("e")
    return float(f"{digits[2]}.{digits[0]}{digits[3]}e{exponent}")


def warning_of(fault, generator):
    """The outlier's warning, or nothing if the row passed."""
    rows, k, u_flow = generator.integers(8, 16), 10 ** generator.uniform(-0.2, 0.8), generator.uniform(0.002, 0.01)
    head = np.linspace(0.3, 1, rows) ** 2 * generator.uniform(500, 950)  # mm
    flow = 6e4 * np.sqrt(2 * 9.80665 * head / 1e3 / k) * np.pi / 4 * 0.02**2  # L/min
    read = {"Q (L/min)": flow * generator.normal(1, u_flow, rows), "h (mm)": generator.normal(head, 1)}
    table = {name: [float(f"{each:.3g}") for each in column] for name, column in read.items()}
    column, row = table[generator.choice(list(table))], generator.integers(rows)
    column[row] = with_fault(column[row], fault, generator)
    quantities = {
        "flow": {"column": "Q", "random": f"{100 * u_flow} %"},
        "head_loss": {"column": "h", "random": "1 mm"},
        "diameter": "20 mm",
        "temperature": "20 °C",
    }
    result = hl.run_study({"kind": "fitting", "quantities": quantities}, data=table, trials=64, outputs=["k"])
    return next((note.message for note in result.warnings if note.code == "outlier"), "")


def count(fault, benches, seed):
    """The number of outliers that were warned of, and of those that were laid to each cause."""
    generator = np.random.default_rng([seed, *fault.encode()])
    warnings = list(filter(None, (warning_of(fault, generator) for _ in range(benches))))
    return len(warnings), Counter(cause for text in warnings for cause, words in CAUSES.items() if words in text)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--benches", type=int, default=200, help="for each fault")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for fault in ("misread", *CAUSES):
        outliers, named = count(fault, options.benches, options.seed)
        print(
            f"{fault}: of {outliers} outliers, {named['swap']} are laid to a swap and {named['decimal']} to a decimal"
        )


if __name__ == "__main__":
    main()
