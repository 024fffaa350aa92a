"""How often a faulty bench is caught against the fault's size, and how often a sound one is touched.

`python -m benchmarks.faults sound` and `caught` print the figures in docs/methods.md. The benches are those of
`benchmarks.coverage`, with their flows taken in a random order.
"""

import argparse
from re import search

import numpy as np

from benchmarks.coverage import BENCHES, holds
from hlcore.lab.study.answer.analysis import Analysis
from hlcore.lab.study.prepare.repeats.errors import with_scatter
from hlcore.lab.study.read.specimens import load_study

BENCH = {bench.name: bench for bench in BENCHES}
FLOW, HEAD = "Q (m3/s)", "h (m)"


def slip(readings, size, generator):
    """One head is too high by this fraction."""
    readings[HEAD][generator.integers(len(readings[HEAD]))] *= 1 + size


def full_scale(readings, size, _):
    """The meter's scale ends this fraction short of the highest flow."""
    readings[FLOW] = np.minimum(readings[FLOW], (1 - size) * readings[FLOW].max())


def drifting(readings, size, _):
    """The loss rises by this fraction from the first run to the last."""
    readings[HEAD] *= 1 + size * np.linspace(-0.5, 0.5, len(readings[HEAD]))


def zero_error(readings, size, _):
    """The gauge reads this fraction of the least head with no flow."""
    readings[HEAD] += size * readings[HEAD].min()


FAULTS = {
    "One head too high": (slip, (0.1, 0.3, 9), lambda regime: bool(regime.outliers)),
    "The meter's scale ends short": (full_scale, (0.1, 0.2, 0.4), lambda regime: bool(regime.stuck)),
    "Drift": (drifting, (0.02, 0.05, 0.15), lambda regime: bool(regime.drift)),
    "A zero error, over the least head": (zero_error, (0.1, 0.3, 1), lambda regime: bool(regime.offset)),
}


def analyses(bench, rows, count, fault=None, size=0.0):
    generator = np.random.default_rng([rows, *bench.name.encode()])
    for _ in range(count):
        order = generator.permutation(rows)
        readings = {heading: column[order] for heading, column in bench.readings(rows, generator).items()}
        if fault:
            fault(readings, size, generator)
        yield Analysis(with_scatter(load_study(bench.study(), readings)))


def touched(bench, rows, count):
    """The share with an outlier, a stuck reading, a drift or a row that is lost."""
    choices = (each.choice for each in analyses(bench, rows, count))
    return np.mean([bool(choice.regime.faulty or choice.regime.drift or choice.unusable) for choice in choices])


def caught(bench, rows, count, name, size):
    """The shares in which the fault is named, and in which the band holds the truth at the ends and the middle."""
    fault, _, is_caught = FAULTS[name]
    at, named, held = np.geomspace(*bench.re_range, 3), [], []
    for analysis in analyses(bench, rows, count, fault, size):
        named.append(is_caught(analysis.choice.regime))
        held.append(holds(analysis.first_order_answer.band(at), bench.truth(at)))
    return np.mean(named), np.mean(held)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["sound", "caught"])
    parser.add_argument("--experiments", type=int, default=100, help="for each bench and number of rows")
    parser.add_argument("--only", default="", help="a pattern for the bench's or the fault's name")
    options = parser.parse_args()

    def cell(shares):
        return " / ".join(f"{100 * share:.0f}" for share in shares)

    if options.table == "sound":
        for bench in (bench for bench in BENCHES if search(options.only, bench.name)):
            shares = (touched(bench, rows, options.experiments) for rows in (4, 10, 40))
            print(f"| {bench.name} | {' / '.join(f'{100 * share:.1f}' for share in shares)} |", flush=True)
        return
    benches = [BENCH[name] for name in ("Constant K", "Two-K", "Rough pipe")]
    for name in (name for name in FAULTS if search(options.only, name)):
        for size in FAULTS[name][1]:
            counts = [
                [caught(bench, n, options.experiments // 3, name, size) for bench in benches] for n in (4, 10, 40)
            ]
            named, held = np.mean(counts, axis=1).T
            print(f"| {name} | {100 * size:g} % | {cell(named)} | {cell(held)} |", flush=True)


if __name__ == "__main__":
    main()
