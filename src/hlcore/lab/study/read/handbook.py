"""A study's `handbook`: finding its entry in the catalogue."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hlcore._support.notes import at
from hlcore.catalogue.fittings import Fitting, find_fitting
from hlcore.errors import InputError
from hlcore.lab.study.definition import HANDBOOK_RANGE, Quantity, StatedError, Study, in_role
from hlcore.lab.study.model.equations import variation_of
from hlcore.lab.study.model.section import shape_of
from hlcore.lab.units import parse_unit
from hlcore.program.expression import names_in

_SAME_RATIO = 0.02


def _entry(name: object, kind: str, quantities: Mapping[str, Quantity]) -> Fitting:
    if kind != "fitting":
        raise InputError('it goes with kind = "fitting". To compare a pipe with Colebrook, give its roughness')
    if shape_of(quantities) != "circle":
        raise InputError("its fittings are for round pipes, not for a rectangular duct or an annulus")
    inlet = float(quantities["diameter"].values.mean())
    changes = "outlet_diameter" in in_role(quantities)
    outlet = float(quantities["outlet_diameter"].values.mean()) if changes else inlet
    ratio = min(inlet, outlet) / max(inlet, outlet)
    entry = find_fitting(name, ratio if 0 < ratio < 1 else 0.5)
    if entry.bore_ratio:
        widens = entry.name.startswith("expansion")
        if outlet == inlet or widens != (outlet > inlet):
            raise InputError(f"{name} needs an outlet_diameter {'above' if widens else 'below'} the diameter")
        if abs(entry.bore_ratio - ratio) > _SAME_RATIO:
            raise InputError(f"the bores are in the ratio {ratio:.3g}, so leave the number out of {name!r}")
    return entry


def with_handbook(study: Study, name: object) -> Study:
    """Where this fitting lies in the published range is one more systematic error, from -1 to 1."""
    with at(f"{study.label}: handbook"):
        study = replace(study, handbook=_entry(name, study.kind, study.quantities))
    if not (variation := variation_of(study)):
        return study
    error = StatedError("systematic", "uniform", 1.0, False, f"from -1 to 1, which is {variation} of the handbook's K")
    place = Quantity(np.asarray(0.0), parse_unit(""), (error,), only_in_formulas=True)
    return replace(study, quantities={**study.quantities, HANDBOOK_RANGE: place})


def without_handbook(study: Study) -> Study:
    uses = [name for name, formula in study.results.items() if "k_handbook" in names_in(formula.expression)]
    if uses or any("k_handbook" in (fit.x, fit.y) for fit in study.fits):
        raise InputError(f"{study.label}: simulate cannot take a fit or a result that uses k_handbook")
    quantities = {name: given for name, given in study.quantities.items() if name != HANDBOOK_RANGE}
    return replace(study, handbook=None, quantities=quantities)
