"""Seeded random studies as the reference takes them, and the same as `run_study` does."""

import math
import random

import numpy as np
import pytest

import hlcore as hl
from tests.lab.study.rigs import u_on_its_law
from tests.lab.study.twin import Error, Fit, Quantity, Repeats, Study, study_values

LAWS = ["constant", "two-k", "roughness", "laminar"]
BOUNDED = ["uniform", "triangular", "arcsine"]
SHAPES = [*BOUNDED, "t", "normal"]

# Each quantity's SI unit and typical value, and the power of the flow with which it changes from row to row.
READINGS = {
    "flow": ("m3/s", 1e-3, 1),
    "velocity": ("m/s", 1.5, 1),
    "volume": ("m3", 0.02, None),
    "mass": ("kg", 20.0, 0),
    "tank_area": ("m2", 0.1, None),
    "rise": ("m", 0.2, 0),
    "time": ("s", 20.0, -1),
    "head_loss": ("m", 2.0, 2),
    "h1": ("m", 3.0, 2),
    "h2": ("m", 0.5, 0),
    "pressure_drop": ("Pa", 3e4, 2),
    "deflection": ("m", 0.2, 2),
    "gauge_density": ("kg/m3", 13500.0, None),
    "diameter": ("m", 0.03, None),
    "inner_diameter": ("m", 0.005, None),
    "outlet_diameter": ("m", 0.05, None),
    "width": ("m", 0.04, None),
    "height": ("m", 0.02, None),
    "length": ("m", 2.0, None),
    "outlet_length": ("m", 0.2, None),
    "roughness": ("m", 5e-5, None),
    "density": ("kg/m3", 900.0, None),
    "viscosity": ("Pa s", 1e-3, None),
    "kinematic_viscosity": ("m2/s", 1e-6, None),
    "temperature": ("K", 300.0, None),
    "pressure": ("Pa", 2e5, None),
    "count": ("", 2.0, None),
    "a": ("", 1.0, 0),
    "b": ("", 2.0, 0),
    "c": ("", 0.7, None),
}
BY_DENSITY = {"flow": "kg/s", "head_loss": "Pa", "h1": "Pa", "h2": "Pa"}
FLOWS = ["flow", "velocity", "volume time", "mass time", "tank_area rise time"]
HEADS = ["head_loss", "h1 h2", "pressure_drop", "deflection gauge_density"]
FLUIDS = ["density viscosity", "density kinematic_viscosity", "temperature"]
RIGS = {
    "fitting": [
        "diameter",
        "diameter length roughness",
        "diameter outlet_diameter length outlet_length",
        "width height",
    ],
    "pipe": ["diameter length", "diameter length roughness", "diameter inner_diameter length", "width height length"],
}


def head_reading(study):
    return next(name for name in ("head_loss", "h1", "pressure_drop", "deflection") if name in study.quantities)


def changed(study, name, **fields):
    return study._replace(quantities=study.quantities | {name: study.quantities[name]._replace(**fields)})


def random_error(dice, shapes, name):
    shape, relative = dice.choice(shapes), dice.random() < 0.3 and name != "temperature"
    fraction = dice.uniform(1e-3, 3e-3)
    dof = dice.choice([5, 12, 30]) if shape == "t" else math.inf
    return Error(shape, fraction if relative else fraction * READINGS[name][1], dof, relative)


def random_rig(seed, *, kind=None, rows=12, shapes=SHAPES, names=None, own=""):
    """Its flows span a factor of 4. Every reading that changes from row to row has a random error."""
    dice, numbers = random.Random(seed), np.random.default_rng(seed)
    kind = kind or dice.choice(list(RIGS))
    names = names or " ".join(map(dice.choice, (FLOWS, HEADS, FLUIDS, RIGS[kind])))
    pace = numbers.permutation(np.geomspace(0.5, 2, rows))
    quantities = {}
    for name in f"{names} {own}".split():
        _, typical, power = READINGS[name]
        value = typical if power is None else typical * pace**power * numbers.uniform(0.9, 1.1, rows)
        counts = dice.randint(power is not None, 2), dice.randint(0, 2)
        quantities[name] = Quantity(value, *([random_error(dice, shapes, name) for _ in range(n)] for n in counts))
    return Study(kind, quantities)


def with_loss(study, loss):
    """Set the head so that K or f is this, in which it is linear."""
    name = head_reading(study)
    head = study.quantities[name].value
    here, doubled = (study_values(changed(study, name, value=value))[study.loss] for value in (head, 2 * head))
    return changed(study, name, value=head * (1 + (loss - here) / (doubled - here)))


def on_a_law(seed, law, *, scatter=0.002, roughness=2e-3, viscosity=None, **options):
    """A random rig whose rows follow this law, but for a relative scatter.

    `roughness` is over the bore, and `viscosity` is kinematic.
    """
    study = random_rig(seed, kind="pipe" if law in ("roughness", "laminar") else "fitting", **options)
    if viscosity or law == "laminar":
        error = Error("uniform", 0.02, relative=True)
        oil = {"density": Quantity(900.0), "kinematic_viscosity": Quantity(viscosity or 7e-5, systematic=[error])}
        kept = {name: q for name, q in study.quantities.items() if name not in " ".join(FLUIDS).split()}
        study = study._replace(quantities=kept | oil)
    re = study_values(study)["reynolds"]
    loss = {"constant": 9.0, "two-k": 9 + 1e5 / re, "laminar": 64 / re, "roughness": hl.colebrook(re, roughness)}[law]
    noise = np.random.default_rng([seed, 1]).normal(1, scatter, len(re))
    return with_loss(study, loss * noise)._replace(law=law)


def with_correlations(study, seed):
    """Up to three quantities share each kind of error, of which they keep one."""
    dice, correlations = random.Random(seed), {}
    for part in ("random", "systematic"):
        having = [name for name, given in study.quantities.items() if getattr(given, part)]
        names = dice.sample(having, min(len(having), dice.randint(2, 3)))
        for name in names:
            study = changed(study, name, **{part: getattr(study.quantities[name], part)[:1]})
        for other in names[1:]:
            correlations[f"{names[0]} {part} 1", f"{other} {part} 1"] = dice.uniform(-0.6, 0.6)
    return study._replace(correlations=correlations)


def repeated(study, noises, in_sequence=False):
    for name, noise in noises.items():
        rows = np.reshape(study.quantities[name].value, (-1, 1)) + noise
        study = changed(study, name, value=Repeats(rows, in_sequence))
    return study


def random_fits(study, seed, weights):
    dice = random.Random(seed)
    re = np.sort(study_values(study._replace(law=None))["reynolds"])
    inner = float(re[:2].mean()), dice.choice([float(re[-2:].mean()), math.inf])
    fits = [
        Fit("polynomial", "reynolds", study.loss, dice.randint(0, 3)),
        Fit("polynomial", "flow", "head_loss", dice.randint(2, 3), intercept=False),
        Fit("power", "velocity", "head_loss"),
        Fit("two-k", "reynolds", study.loss, range=inner),
    ]
    return [fit._replace(weights=weights) for fit in fits]


def _stated_error(error, unit, data):
    if np.ndim(error.scale):
        data[column := f"u{len(data)}"] = error.scale
        return {"column": column, "unit": unit}
    amount = f"{100 * error.scale} %" if error.relative else f"{error.scale} {unit}"
    return {error.shape: amount} | ({"dof": error.dof} if error.shape == "t" else {})


def _table(readings):
    """Repeats in sequence are lines of the table, and others are columns."""
    data, columns = {}, {}
    logged = next((each for each in readings.values() if isinstance(each, Repeats) and each.in_sequence), None)
    counts = [len(row) for row in logged.rows] if logged else 1
    for name, value in readings.items():
        if isinstance(value, Repeats) and not logged:
            repeats = {f"{name}_{n}": each for n, each in enumerate(np.transpose(value.rows))}
            data |= repeats
            columns[name] = list(repeats)
        elif isinstance(value, Repeats) or np.ndim(value):
            data[name] = np.concatenate(value.rows) if isinstance(value, Repeats) else np.repeat(value, counts)
            columns[name] = name
    return data | ({"step": np.repeat(np.arange(len(counts)), counts)} if logged else {}), columns


def as_stated(study):
    """The content of its study file, and its table."""
    readings = {name: given.value for name, given in study.quantities.items()}
    data, columns = _table(readings)
    quantities = {}
    for name, given in study.quantities.items():
        unit = BY_DENSITY[name] if given.by_density else READINGS.get(name, [""])[0]
        if isinstance(given.value, str):
            entry = {"formula": given.value}
        else:
            entry = {"column": columns[name], "unit": unit} if name in columns else {"value": f"{given.value} {unit}"}
        for part in ("random", "systematic"):
            if errors := getattr(given, part):
                entry[part] = [_stated_error(error, unit, data) for error in errors]
        quantities[name] = entry

    content = {"kind": study.kind, "quantities": quantities, "results": dict(study.results), "fit": []}
    for fit in study.fits:
        entry = {"model": fit.model, "x": fit.x, "y": fit.y, "weights": fit.weights}
        entry |= {"degree": fit.degree, "intercept": fit.intercept} if fit.model == "polynomial" else {}
        content["fit"].append(entry | ({"range": list(fit.range)} if fit.range[0] > -math.inf else {}))
    content["correlation"] = [
        {"between": [first.split()[0], second.split()[0]], "errors": first.split()[1], "value": value}
        for (first, second), value in study.correlations.items()
    ]
    content |= {"data": {"average_by": "step"}} if "step" in data else {}
    content |= {"tare": _table(readings | study.tare.readings)[0]} if study.tare else {}
    content |= {"fluid": study.fluid} if study.fluid != "water" else {}
    content |= {"handbook": study.handbook} if study.handbook else {}
    return content, data


def run(study, **options):
    content, data = as_stated(study)
    return hl.run_study(content, data=data, **options)


def assert_same_trials(found, expected, within, name=""):
    """In every trial, to within this part of the trials' standard deviation."""
    assert found.shape == expected.shape, name
    assert np.isfinite(expected).all(), name
    allowed = within * expected.std(axis=-1, keepdims=True) + 1e-11 * abs(expected) + 1e-300
    worst = np.max(abs(found - expected) / allowed)
    assert worst <= 1, f"{name} is {worst:.3g} times as far off as is allowed"


def seeds(count):
    """The first quarter are in the quick suite, and the rest are marked as slow."""
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= count / 4)) for seed in range(count)]


def with_the_excess_of(result, study):
    """The twin weighs no explanations, so it is tried with each shape that an unstated error may have."""
    shapes = [study._replace(excess=shape) for shape in ("stated", "loss", "flow", "head")]
    return min(shapes, key=lambda each: abs(study_values(each)["headline u"] - u_on_its_law(result)))
