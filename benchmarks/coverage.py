"""How often a study's intervals hold a known truth, and how often it warns of sound data.

The experiments, their truths and the rival analysis are plain NumPy and SciPy. `python -m benchmarks.coverage bands`
and `runs` print a table for these fixed benches, and `benchmarks.rates` counts on benches of every size.
"""

import argparse
from dataclasses import dataclass
from re import search

import numpy as np
from scipy import optimize, special

import hlcore as hl
from hlcore.lab.study.answer.analysis import Analysis
from hlcore.lab.study.prepare.repeats.errors import with_scatter
from hlcore.lab.study.read.specimens import load_study
from hlcore.uncertainty.engine import Settings

G, BORE, NU, LENGTH = 9.80665, 0.02, 1e-6, 2.0
U_FLOW, U_HEAD, U_BORE, U_METER = 0.005, 0.001, 2e-5, 0.002  # random, random (m), systematic (m), systematic
REPEATS = 3


def colebrook(re, roughness):
    root = 7.0
    for _ in range(12):
        root = -2 * np.log10(roughness / BORE / 3.7 + 2.51 * root / re)
    return root**-2


@dataclass(frozen=True)
class Bench:
    """`law` has the true `coefficients`. The random errors are `scatter` times those stated."""

    name: str
    law: str
    coefficients: tuple[float, ...]
    re_range: tuple[float, float] = (12_000, 60_000)
    scatter: float = 1.0
    unstated: float = 0.0  # a further random error of the head, as a fraction of it
    repeats: bool = False  # the head's error is not stated, and is read from repeats
    systematic: bool = True

    @property
    def is_pipe(self):
        return self.law in ("roughness", "laminar")

    def truth(self, re):
        if self.law == "roughness":
            return colebrook(re, *self.coefficients)
        return self.terms(re) @ self.coefficients

    def terms(self, re):
        """The law's gradient in its coefficients."""
        if self.law == "roughness":
            return (colebrook(re, self.coefficients[0] + 1e-9) - self.truth(re))[:, None] / 1e-9
        return re[:, None] ** np.array({"constant": [0.0], "two-k": [0.0, -1.0], "laminar": [-1.0]}[self.law])

    @property
    def bore(self):
        return 0.004 if self.law == "laminar" else BORE

    def study(self, fits=(), **more):
        head = {"column": ["h1", "h2", "h3"]} if self.repeats else {"column": "h", "random": f"{U_HEAD} m"}
        flow, bore = {"column": "Q", "random": f"{100 * U_FLOW} %"}, {"value": f"{self.bore} m"}
        if self.systematic:
            flow["systematic"], bore["systematic"] = f"{100 * U_METER} %", f"{U_BORE} m"
        quantities = {"flow": flow, "head_loss": head, "diameter": bore, "kinematic_viscosity": f"{NU} m2/s"}
        quantities |= {"length": f"{LENGTH} m"} if self.is_pipe else {}
        return {"kind": "pipe" if self.is_pipe else "fitting", "quantities": quantities | more, "fit": list(fits)}

    def readings(self, rows, generator):
        """Each experiment has its own true bore and meter, and its flows are evenly spaced."""
        bore = self.bore + self.systematic * generator.normal(0, U_BORE)
        meter = 1 + self.systematic * generator.normal(0, U_METER)
        re = np.linspace(*self.re_range, rows)
        velocity = re * NU / bore
        loss = colebrook(re, self.coefficients[0] * BORE / bore) if self.law == "roughness" else self.truth(re)
        head = loss * (LENGTH / bore if self.is_pipe else 1) * velocity**2 / (2 * G)
        flow = velocity * np.pi / 4 * bore**2 * meter * generator.normal(1, self.scatter * U_FLOW, rows)
        spread = np.hypot(self.scatter * U_HEAD, self.unstated * head)
        names = [f"h{i + 1} (m)" for i in range(REPEATS)] if self.repeats else ["h (m)"]
        return {"Q (m3/s)": flow} | {name: generator.normal(head, spread) for name in names}


UNEVEN = (4_430, 80_850)  # heads of 3 mm to 1 m at K = 1.2
STRAINER = (9.3, 128_000.0), (7_500, 29_000)
BENCHES = [
    Bench("Constant K", "constant", (1.2,)),
    Bench("Constant K, random errors alone", "constant", (1.2,), systematic=False),
    Bench("Constant K, 3 times the scatter", "constant", (1.2,), scatter=3),
    Bench("Constant K, uneven rows", "constant", (1.2,), UNEVEN),
    Bench("Constant K, uneven, 3 times", "constant", (1.2,), UNEVEN, scatter=3),
    Bench("Constant K, an unstated 3 % of the head", "constant", (1.2,), unstated=0.03),
    Bench("Constant K, repeats", "constant", (1.2,), repeats=True),
    Bench("Constant K, repeats that scatter by 2 %", "constant", (1.2,), unstated=0.02, repeats=True),
    Bench("Two-K", "two-k", *STRAINER),
    Bench("Two-K, 3 times the scatter", "two-k", *STRAINER, scatter=3),
    Bench("Two-K, weak 1 / Re term", "two-k", (1.2, 500.0)),
    Bench("Two-K, moderate term, 3 times", "two-k", (1.2, 8000.0), scatter=3),
    Bench("Rough pipe", "roughness", (1e-4,)),
    Bench("Rough pipe, 3 times the scatter", "roughness", (1e-4,), scatter=3),
    Bench("Drawn tube", "roughness", (1.5e-6,)),
    Bench("Laminar tube", "laminar", (64.0,), (400, 2000)),
]


def plain_band(bench, readings, at):
    """A weighted fit of the true law, with Mandel and Paule's excess variance and the modified Knapp-Hartung interval.

    The systematic errors join it by Welch and Satterthwaite. A roughness is linearised about the truth.
    It returns the band's error and its half-width.
    """
    flow, *heads = readings.values()
    head, u_head = np.mean(heads, axis=0), U_HEAD
    if bench.repeats:
        u_head = np.sqrt(np.var(heads, axis=0, ddof=1).mean() / REPEATS)
    velocity = flow / (np.pi / 4 * bench.bore**2)
    per_head = 2 * G / velocity**2 * (bench.bore / LENGTH if bench.is_pipe else 1)
    re, loss = velocity * bench.bore / NU, head * per_head
    design, wanted, dof = bench.terms(re), bench.terms(at), len(re) - len(bench.coefficients)
    misses = loss - (true := bench.truth(re))
    slope = (bench.truth(re * 1.0001) - true) / 1e-4  # against log Re
    stated = (u_head * per_head) ** 2 + (U_FLOW * (2 * true + slope)) ** 2

    def fit(excess):
        weights = 1 / (stated + excess)
        cov = np.linalg.inv(design.T * weights @ design)
        step = cov @ (design.T * weights) @ misses
        return cov, weights @ (misses - design @ step) ** 2 / dof, step

    excess = (
        optimize.brentq(lambda e: fit(e)[1] - 1, 0, misses @ misses, rtol=1e-4, xtol=1e-16) if fit(0)[1] > 1 else 0.0
    )
    cov, scale, step = fit(excess)
    random = max(scale, 1) * np.sum(wanted @ cov * wanted, axis=1)
    value, slope = bench.truth(at), (bench.truth(at * 1.0001) - bench.truth(at)) / 1e-4
    by_bore = ((4 + bench.is_pipe) * value + slope) * U_BORE / bench.bore
    variance = random + bench.systematic * (by_bore**2 + ((2 * value + slope) * U_METER) ** 2)
    return wanted @ step, special.stdtrit(dof * (variance / random) ** 2, 0.975) * np.sqrt(variance)


def answer_to(bench, readings, seed):
    """What `run_study` would answer, without the trials of its rows."""
    return Analysis(with_scatter(load_study(bench.study(), readings))).answer(Settings(2**15, seed))


def holds(quoted, truth):
    low, high = quoted.interval
    return (low <= truth) & (truth <= high)


def draw(bench, rows, count, seed):
    generator = np.random.default_rng([seed, rows, *bench.name.encode()])
    return [bench.readings(rows, generator) for _ in range(count)]


def count_bands(bench, rows, count, seed=0):
    """The band is tried at both ends and the middle. No law counts as a miss. Width is over the plain analysis's."""
    at, experiments = np.geomspace(*bench.re_range, 3), draw(bench, rows, count, seed)
    held, plain_held, right, widths = [], [], [], []
    for number, readings in enumerate(experiments):
        answer = answer_to(bench, readings, seed=number)
        band, (plain_error, plain_width) = answer.band(at), plain_band(bench, readings, at)
        plain_held.append(abs(plain_error) <= plain_width)
        held.append(holds(band, bench.truth(at)))
        right.append(answer.law == bench.law)
        if answer.law:
            widths.append([np.ptp(band.interval, axis=0) / 2, plain_width])
    width = np.divide(*np.mean(widths, axis=0)).mean()
    covers, plain, law = (100 * np.mean(each) for each in (held, plain_held, right))
    return {"Covers, %": covers, "Plain analysis, %": plain, "Width": width, "Right law, %": law}


def count_runs(bench, rows, count, seed=0):
    """Whole studies, with a fitting's true law fitted under both weights, or a pipe's true roughness given."""
    model = {"constant": {"model": "polynomial", "degree": 0}, "two-k": {"model": "two-k"}}.get(bench.law)
    given = {"roughness": f"{bench.coefficients[0]} m"} if bench.law == "roughness" else {}
    study, held, warned = bench.study([model | {"weights": "errors"}, model] if model else [], **given), [], []
    for readings in draw(bench, rows, count, seed):
        result = hl.run_study(study, data=readings, outputs=["reynolds"], trials=64)
        intervals = [fit.with_scatter for fit in result.fits] or result.answer.coefficients[:1]
        held += [holds(each, np.array(bench.coefficients)) for each in intervals]
        warned.append(bool(result.warnings))
    return {"Coefficients covered, %": 100 * np.mean(held), "Warned, %": 100 * np.mean(warned)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["bands", "runs"])
    parser.add_argument("--experiments", type=int, default=1000, help="for each bench and number of rows")
    parser.add_argument("--only", default="", help="a pattern for the benches' names")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    counter = count_bands if options.table == "bands" else count_runs
    for number, bench in enumerate(bench for bench in BENCHES if search(options.only, bench.name)):
        counts = [counter(bench, rows, options.experiments, options.seed) for rows in (4, 10, 40)]
        if not number:
            print(f"| Bench | {' | '.join(counts[0])} |\n|---|{'--:|' * len(counts[0])}")
        cells = (" / ".join(f"{each[key]:.{1 if '%' in key else 2}f}" for each in counts) for key in counts[0])
        print(f"| {bench.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
