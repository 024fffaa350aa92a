"""How often the intervals of a user's law, of a law across specimens and of a consensus hold a known truth.

The experiments are plain NumPy. `python -m benchmarks.law_coverage [CASE ...]` prints the figures in docs/fits.md and
docs/specimens.md.
"""

import argparse
from collections import Counter
from functools import partial

import numpy as np

import hlcore as hl

BORE, NU, G = 0.02, 1e-6, 9.80665
U_FLOW, U_HEAD = 0.005, 0.001  # random; the second in m
U_METER, U_BORE = 0.01, 1e-4  # systematic; the second in m
QUANTITIES = {
    "flow": {"column": "Q", "random": f"{100 * U_FLOW} %", "systematic": f"{100 * U_METER} %"},
    "head_loss": {"column": "h", "random": f"{U_HEAD} m"},
    "diameter": {"value": f"{BORE} m", "systematic": f"{U_BORE} m"},
    "kinematic_viscosity": f"{NU} m2/s",
}


def readings(generator, re, k):
    """One rig's table, for the true Re and K of each row."""
    bore = generator.normal(BORE, U_BORE)
    velocity = re * NU / bore
    gain = generator.normal(1, U_METER) * generator.normal(1, U_FLOW, re.shape)
    head = generator.normal(k * velocity**2 / (2 * G), U_HEAD)
    return {"Q [m3/s]": gain * velocity * np.pi / 4 * bore**2, "h [m]": head}


def holds(interval, truth):
    return bool(interval[0] <= truth <= interval[1])


def own_law(generator):
    """K = a + b / Re^n on 20 rows."""
    truth = {"a": 8.0, "b": 4e4, "n": 0.9}
    re = np.geomspace(6e3, 4e4, 20)
    fit = {"model": "a + b / x^n", "start": {"a": 9, "b": 1e5, "n": 1}, "weights": "errors"}
    study = {"kind": "fitting", "quantities": QUANTITIES, "fit": [fit]}
    table = readings(generator, re, 8 + 4e4 / re**0.9)
    (found,) = hl.run_study(study, data=table, trials=4000, outputs=["k"]).fits
    held = {name: holds(found.coefficients[place].interval, value) for place, (name, value) in enumerate(truth.items())}
    held["band"] = holds(found.band(15_000).interval, 8 + 4e4 / 15_000**0.9)
    return held | {"warns of failed trials": bool(found.coefficients.invalid.any())}


def _across(generator, ks, table_of_across):
    """Specimens of five rows each, at x = 1, 2 and so on."""
    re = np.tile(np.linspace(2e4, 5e4, 5), len(ks))
    table = readings(generator, re, np.repeat(ks, 5)) | {"setting [-]": np.repeat(np.arange(1.0, len(ks) + 1), 5)}
    quantities = QUANTITIES | ({"setting": {"column": "setting"}} if table_of_across else {})
    study = {"kind": "fitting", "quantities": quantities, "group_by": "setting", "across": table_of_across}
    return hl.run_study(study, data=table, trials=256, outputs=["k"]).across


def across_law(generator, between):
    """K = a exp(-b x) on six specimens, which stray from it by the share `between`."""
    ks = 20 * np.exp(-0.4 * np.arange(1, 7)) * generator.normal(1, between, 6)
    across = _across(generator, ks, {"x": "setting", "model": "a * exp(-b * x)", "start": {"a": 10, "b": 0.2}})
    a, b = across.coefficients
    held = {"a": holds(a.interval, 20), "b": holds(b.interval, 0.4)}
    held["band"] = holds(across.band(3.5).interval, 20 * np.exp(-1.4))
    return held | {"names an outlier": bool(across.outliers)}


def consensus(generator, between):
    """Of six specimens."""
    across = _across(generator, 2 * generator.normal(1, between, 6), {})
    return {"K": holds(across.headline.interval, 2), "names an outlier": bool(across.outliers)}


CASES = {
    "own-law": own_law,
    "across": partial(across_law, between=0.0),
    "across-scattered": partial(across_law, between=0.05),
    "consensus": partial(consensus, between=0.0),
    "consensus-scattered": partial(consensus, between=0.1),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--experiments", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed, to count in pieces")
    options = parser.parse_args()
    for case in options.cases:
        counts = Counter()
        for experiment in range(options.first, options.first + options.experiments):
            counts.update({key: int(each) for key, each in CASES[case](np.random.default_rng(experiment)).items()})
        shares = (f"{key} {100 * count / options.experiments:.1f} %" for key, count in counts.items())
        print(f"{case}, {options.experiments} experiments: {', '.join(shares)}", flush=True)


if __name__ == "__main__":
    main()
