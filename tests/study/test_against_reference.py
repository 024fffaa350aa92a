"""The compiled program and the plain NumPy evaluator, trial by trial, on random rigs and formulas."""

import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hlcore as hl
from hlcore.reference.study import Error, Fit, Quantity, study_trials

pytestmark = pytest.mark.filterwarnings("ignore::hlcore.ConvergenceWarning")

# Each quantity's SI unit and typical value, and whether it changes from row to row.
READINGS = {
    "flow": ("m3/s", 1e-3, True),
    "velocity": ("m/s", 3.0, True),
    "volume": ("m3", 0.02, False),
    "mass": ("kg", 20.0, True),
    "time": ("s", 20.0, True),
    "head_loss": ("m", 2.0, True),
    "h1": ("m", 3.0, True),
    "h2": ("m", 0.5, True),
    "pressure_drop": ("Pa", 3e4, True),
    "deflection": ("m", 0.2, True),
    "gauge_density": ("kg/m3", 13500.0, False),
    "diameter": ("m", 0.03, False),
    "inner_diameter": ("m", 0.005, False),
    "outlet_diameter": ("m", 0.05, False),
    "width": ("m", 0.04, False),
    "height": ("m", 0.02, False),
    "length": ("m", 0.3, False),
    "outlet_length": ("m", 0.2, False),
    "roughness": ("m", 5e-5, False),
    "density": ("kg/m3", 900.0, False),
    "viscosity": ("Pa s", 1e-3, False),
    "temperature": ("K", 300.0, False),
    "a": ("", 1.0, True),
    "b": ("", 2.0, True),
    "c": ("", 0.7, False),
}
FLOWS = ["flow", "velocity", "volume time", "mass time"]
HEADS = ["head_loss", "h1 h2", "pressure_drop", "deflection gauge_density"]
FLUIDS = ["density viscosity", "temperature"]
RIGS = {
    "fitting": [
        "diameter",
        "diameter length roughness",
        "diameter outlet_diameter length outlet_length",
        "width height",
    ],
    "pipe": ["diameter length", "diameter length roughness", "diameter inner_diameter length"],
}


def formula(dice, names, depth):
    if not depth or dice.random() < 0.15:
        return dice.choice([*names, *names, "pi", str(dice.randint(1, 30) / 10)])
    a, b = (formula(dice, names, depth - 1) for _ in range(2))
    a = a if any(name in a for name in names) and "pi" not in a else f"({dice.choice(names)} * {a})"
    forms = [f"({a} {sign} {b})" for sign in "+-**//"] + [f"{f}({a})" for f in ("sqrt", "log", "log10", "abs")]
    forms += [f"({a})^{power}" for power in (2, 3, -1, 0.5, -1.5, 0.3)]
    return dice.choice([*forms, f"-{a}", f"min({a}, {b})", f"max({a}, {b}, 1)", f"exp(-abs({a}))", f"c ** min({a}, 3)"])


def random_study(seed, rows, shapes):
    """As `run_study` takes it, and as the reference does."""
    dice, numbers = random.Random(seed), np.random.default_rng(seed)
    kind = dice.choice(list(RIGS))
    names = " ".join([*map(dice.choice, (FLOWS, HEADS, FLUIDS, RIGS[kind])), "a b c"]).split()
    stated, plain, data = {}, {}, {}
    for name in names:
        unit, typical, by_row = READINGS[name]
        value = typical * numbers.uniform(0.7, 1.3, rows) if by_row else typical
        stated[name] = {"column": name, "unit": unit} if by_row else {"value": f"{value} {unit}"}
        data |= {name: value} if by_row else {}
        errors = {"random": [], "systematic": []}
        for part in dice.choices(list(errors), k=dice.randint(name == "a", 3)):
            errors[part].append(Error(shape := dice.choice(shapes), typical / 500, 30 if shape == "t" else np.inf))
            entry = {shape: f"{typical / 500} {unit}"} | ({"dof": 30} if shape == "t" else {})
            stated[name].setdefault(part, []).append(entry)
        plain[name] = Quantity(value, **errors)
    stated["d"] = {
        "formula": f"2 + abs({formula(dice, ['a', 'b', 'c'], 1)}) * a * b / c",
        "random": {"uniform": "0.01"},
    }
    plain["d"] = Quantity(stated["d"]["formula"], [Error("uniform", 0.01)])
    loss, results = "k" if kind == "fitting" else "f", {"mine": "d * a"}
    for number in range(5):
        results[f"r{number}"] = formula(dice, ["a", "b", "c", "d", loss, *results], 3)
    fits = [Fit("polynomial", "reynolds", loss, dice.randint(0, 4)), Fit("power", "flow", "mine")]
    fits.append(Fit("two-k", "reynolds", "mine"))
    requests = [{k: v for k, v in fit._asdict().items() if k != "degree" or fit.model == "polynomial"} for fit in fits]
    content = {"kind": kind, "quantities": stated, "results": results, "fit": requests}
    return content, data, {"kind": kind, "quantities": plain, "results": results, "fits": fits}


def both(seed, rows, shapes, trials):
    content, data, plain = random_study(seed, rows, shapes)
    result = hl.run_study(content, data=data, trials=trials, seed=seed, draws=True)
    found = result.columns | {f"fit {fit.number}": fit.coefficients for fit in result.fits}
    expected = study_trials(**plain, trials=trials, seed=seed)
    assert found.keys() == expected.keys()
    return [(name, found[name], expected[name]) for name in expected]


@pytest.mark.parametrize("seed", range(40))
def test_every_trial_agrees(seed):
    # Some tables are long enough to be run in bands.
    for name, found, expected in both(
        seed, 300 if seed % 8 == 0 else 12, ["uniform", "triangular", "arcsine", "t"], 70
    ):
        finite = np.isfinite(expected)
        size = np.max(abs(expected), axis=1, where=finite, initial=1e-3 * name.startswith("r"), keepdims=True)
        assert np.array_equal(np.isfinite(found.draws), finite), name
        assert np.all((abs(found.draws - expected) <= 1e-9 * size)[finite]), name


@pytest.mark.parametrize(("seed", "rows"), [(100, 12), (101, 12), (102, 130)])
def test_normal_draws_and_the_tallies_agree(seed, rows):
    for name, found, expected in both(seed, rows, ["normal"], 700):
        if (np.isfinite(expected).all() and not name[-1].isdigit()) or name.startswith("fit"):
            u, noise = expected.std(axis=1, ddof=1), 1e-11 * abs(expected).max(axis=1)
            assert np.all(abs(found.draws - expected).max(axis=1) <= 2e-5 * u + noise), name
            assert np.all(abs(found.mean - expected.mean(axis=1)) <= 1e-6 * u + noise), name
            assert_allclose(found.u, u, rtol=1e-5, atol=noise.max(), err_msg=name)
