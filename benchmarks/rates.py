"""How often the answer's band holds a known truth, and how often a fault is named, on benches of every size and law.

Each bench has its own bore, range of flows, number of runs, law and instruments, and is made in plain NumPy.
`python -m benchmarks.rates` prints the table in docs/methods.md.
"""

import argparse
from dataclasses import dataclass
from re import search

import numpy as np
from scipy import special

from hlcore.lab.study.answer.analysis import Analysis
from hlcore.lab.study.read.specimens import load_study

G, NU, U_METER = 9.80665, 1e-6, 0.003


def colebrook(re, relative_roughness):
    root = 7.0
    for _ in range(14):
        root = -2 * np.log10(relative_roughness / 3.7 + 2.51 * root / re)
    return root**-2


@dataclass(frozen=True)
class Family:
    """What is wrong with a family of benches, if anything."""

    name: str
    slip: bool = False
    other_shape: bool = False
    weak_term: bool = False  # under 2.5 times the stated scatter
    faint: bool = False  # the least head is 3 to 8 times its random error, which is not stated
    flow_error_stated: bool = True
    zero_error: bool = False
    zero_stated: bool = False
    stuck: bool = False
    drift: bool = False  # with the flows taken in a random order


FAMILIES = [
    Family("Sound"),
    Family("Sound, with a small error of zero stated", zero_stated=True),
    Family("One slip", slip=True),
    Family("Another shape", other_shape=True),
    Family("A weak term under excess scatter", weak_term=True),
    Family("Faint heads whose error is not stated", faint=True),
    Family("The same, with no random error stated", faint=True, flow_error_stated=False),
    Family("A zero error of 10 to 100 % of the least head", zero_error=True),
    Family("A meter whose scale ends 20 to 40 % short", stuck=True),
    Family("A drift of 5 to 15 %", drift=True),
]


class Bench:
    """One rig, with its true law, its readings and its study."""

    def __init__(self, family, kind, generator):
        def between(low, high):
            return float(np.exp(generator.uniform(np.log(low), np.log(high))))

        self.is_pipe = kind == "pipe"
        rows = int(generator.integers(6, 21))
        lowest = between(5e3, 3e4)
        self.re = generator.choice([np.linspace, np.geomspace])(lowest, lowest * between(2.5, 8), rows)
        if generator.random() < 0.3 or family.drift:
            generator.shuffle(self.re)
        self.at = np.geomspace(self.re.min(), self.re.max(), 3)
        self.truth, self.terms = self._law(family, generator, between)

        # The bore is such that the least head is a chosen multiple of the gauge's random error.
        self.u_head, self.u_flow = 1e-3 * between(0.5, 2), between(0.003, 0.015)
        least_head = self.u_head * (generator.uniform(3, 8) if family.faint else between(15, 200))
        self.lengths = between(60, 300) if self.is_pipe else 1.0  # in bores
        self.bore = lowest * NU * np.sqrt(self.truth(lowest) * self.lengths / (2 * G * least_head))
        self.u_zero = 0.005 * least_head * family.zero_stated
        velocity = self.re * NU / self.bore
        head = self.truth(self.re) * self.lengths * velocity**2 / (2 * G)
        scatter = 2.5 if family.weak_term else 1.0
        flow = velocity * np.pi / 4 * self.bore**2 * generator.normal(1, U_METER)
        self.flow = flow * generator.normal(1, scatter * self.u_flow, rows)
        self.head = generator.normal(head, scatter * self.u_head) + generator.normal(0, self.u_zero)
        if family.zero_error:
            self.head += generator.choice([-0.5, 1, 1]) * generator.uniform(0.1, 1) * least_head
        if family.slip:
            column = self.head if generator.random() < 0.7 else self.flow
            column[generator.integers(rows)] *= generator.choice([0.1, 0.7, 0.85, 1.15, 1.4, 10])
        if family.stuck:
            self.flow = np.minimum(self.flow, generator.uniform(0.6, 0.8) * self.flow.max())
        if family.drift:
            self.head *= 1 + generator.uniform(0.05, 0.15) * np.linspace(-0.5, 0.5, rows)
        self.study = self._study(family, kind)

    def _law(self, family, generator, between):
        """The true K or f, and its gradient in the coefficients of the law that it follows."""
        lowest = self.re.min()
        if self.is_pipe:
            roughness = generator.choice([0, between(1e-4, 2e-2), between(1e-4, 2e-2)])
            size = between(0.03, 0.12) if family.other_shape else between(0.01, 0.04) * family.weak_term

            def f(re):  # a fault adds a loss near the entrance, which fades with Re
                return colebrook(re, roughness) * (1 + size * np.sqrt(lowest / re))

            return f, lambda re: (colebrook(re, roughness + 1e-8) - colebrook(re, roughness))[:, None]
        level, power = between(0.3, 12), 0.5 if family.other_shape else 1.0
        share = between(0.15, 1.5) * (family.other_shape or generator.random() < 0.5)
        if family.weak_term:
            share = generator.uniform(0.02, 0.12)
        powers = np.array([0.0, -power] if share else [0.0])
        return lambda re: level * (1 + share * (lowest / re) ** power), lambda re: (re[:, None] / lowest) ** powers

    def _study(self, family, kind):
        flow, head = {"column": "Q", "systematic": f"{100 * U_METER} %"}, {"column": "h"}
        if family.flow_error_stated:
            flow["random"] = f"{100 * self.u_flow} %"
        if not family.faint:
            head["random"] = f"{self.u_head} m"
        if family.zero_stated:
            head["systematic"] = f"{self.u_zero} m"
        quantities = {
            "flow": flow,
            "head_loss": head,
            "diameter": f"{self.bore} m",
            "kinematic_viscosity": f"{NU} m2/s",
        }
        if self.is_pipe:
            quantities["length"] = f"{self.lengths * self.bore} m"
        return {"kind": kind, "quantities": quantities}

    def analysis(self):
        return Analysis(load_study(self.study, {"Q (m3/s)": self.flow, "h (m)": self.head}))

    def told_the_truth(self):
        """The band's half-width in a weighted fit that is told the law and the errors."""
        per_head = 2 * G * (self.bore / (self.re * NU)) ** 2 / self.lengths

        def per_flow(re):  # the rate of a row's miss with the logarithm of its flow
            return 2 * self.truth(re) + (self.truth(re * 1.0001) - self.truth(re)) / 1e-4

        weights = 1 / ((self.u_head * per_head) ** 2 + (self.u_flow * per_flow(self.re)) ** 2)
        design = self.terms(self.re)
        gain = self.terms(self.at) @ np.linalg.solve(design.T * weights @ design, design.T * weights)
        systematic = (U_METER * gain @ per_flow(self.re)) ** 2 + (self.u_zero * gain @ per_head) ** 2
        return special.ndtri(0.975) * np.sqrt(gain**2 @ (1 / weights) + systematic)


def count(family, kind, benches, seed):
    """The band is tried at both ends and the middle of the range. No law counts as a miss."""
    generator = np.random.default_rng([seed, *(family.name + kind).encode()])
    held, widths, outlier, offset, drift, no_law = [], [], [], [], [], []
    for _ in range(benches):
        bench = Bench(family, kind, generator)
        analysis = bench.analysis()
        answer = analysis.first_order_answer
        low, high = answer.band(bench.at).interval
        held.append((low <= bench.truth(bench.at)) & (bench.truth(bench.at) <= high))
        outlier.append(bool(answer.outliers))
        offset.append(any(regime.offset for regime in analysis.choice.regimes))
        drift.append(any(regime.drift for regime in analysis.choice.regimes))
        no_law.append(answer.law is None)
        if answer.law:
            widths.append(np.mean((high - low) / 2 / bench.told_the_truth()))
    shares = {"Covers": held, "Rows left out": outlier, "Offset": offset, "Drift": drift, "No law": no_law}
    return {f"{name}, %": 100 * np.mean(each) for name, each in shares.items()} | {
        "Median width": np.median(widths),
        "Mean width": np.mean(widths),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--benches", type=int, default=400, help="of each family and kind")
    parser.add_argument("--only", default="", help="a pattern for the families' names")
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    for number, family in enumerate(family for family in FAMILIES if search(options.only, family.name)):
        counts = [count(family, kind, options.benches, options.seed) for kind in ("fitting", "pipe")]
        if not number:
            print(f"| Benches | {' | '.join(counts[0])} |\n|---|{'--:|' * len(counts[0])}")
        cells = (" / ".join(f"{each[key]:.{1 if '%' in key else 2}f}" for each in counts) for key in counts[0])
        print(f"| {family.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
