"""A study's Sobol indices: Saltelli's (2010) estimator for the first order, and Jansen's (1999) for the total."""

from typing import NamedTuple

import numpy as np

from tests.lab.study.twin.definition import Study
from tests.lab.study.twin.rig import Named, Rig, linked
from tests.lab.study.twin.trials import Analysis, rig_of

# A quantity's line in the budget, where that is not its name.
_SOURCES = {
    "flow": "flow meter",
    "time": "timing",
    "kinematic_viscosity": "viscosity",
    "outlet_length": "length",
    **dict.fromkeys(("tank_area", "rise"), "volume"),
    **dict.fromkeys(("inner_diameter", "outlet_diameter"), "diameter"),
    **dict.fromkeys(("h1", "h2", "head_loss", "pressure_drop", "deflection", "gauge_density"), "manometer"),
}


class Indices(NamedTuple):
    """By source. Those that a correlation joins are one, named "a + b"."""

    first: Named
    total: Named


def study_sobol(study: Study, *, trials: int, seed: int = 0) -> dict[str, Indices]:
    """Of K or f, of each fit's coefficients, and under "answer" of the headline."""
    analysis = Analysis(rig := rig_of(study))
    centres = analysis(rig.readings)
    names = {name: name for name in centres if name == study.loss or name.startswith("fit ")}
    names |= {"answer": "headline"} if study.law else {}

    def centred(standard: Named) -> Named:
        outputs = analysis(rig.perturbed(standard))
        return {name: outputs[key] - centres[key] for name, key in names.items()}

    draws_a, draws_b = (rig.standard_draws(seed, trials, prefix) for prefix in ("A ", "B "))
    a, b = centred(draws_a), centred(draws_b)
    swapped = {
        source: centred(draws_a | {error: draws_b[error] for error in errors})
        for source, errors in _errors_by_source(rig).items()
    }
    found = {}
    for name in names:
        changes = {source: outputs[name] - a[name] for source, outputs in swapped.items()}
        valid = np.isfinite(b[name] + sum(changes.values()))
        variance = np.sum((a[name] - b[name]) ** 2 / 2, axis=-1, where=valid)
        with np.errstate(all="ignore"):
            first = {key: np.sum(b[name] * each, axis=-1, where=valid) / variance for key, each in changes.items()}
            total = {key: np.sum(each**2 / 2, axis=-1, where=valid) / variance for key, each in changes.items()}
        found[name] = Indices(first, total)
    return found


def _errors_by_source(rig: Rig) -> dict[str, list[str]]:
    stems = [error.name.split()[0] for error in rig.errors]
    sources = [_SOURCES.get(stem, stem) for stem in stems]
    is_one_source = np.equal.outer(sources, sources)
    return {
        " + ".join(dict.fromkeys(sources[place] for place in part)): [rig.errors[place].name for place in part]
        for part in linked(is_one_source | (rig.correlations != 0))
    }
