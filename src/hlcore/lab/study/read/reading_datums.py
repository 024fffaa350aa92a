"""Gauge pressures and differences of temperature: telling them by their headings, and moving their zeros."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hlcore._support.notes import at
from hlcore.constants import ATMOSPHERE
from hlcore.errors import InputError
from hlcore.lab.study.definition import Quantity, Study, error_scale, in_role
from hlcore.lab.study.model.meanings import evaluated
from hlcore.lab.study.read.fluid import fluid_used
from hlcore.lab.study.read.formula_datums import atmosphere_assumed, with_absolute_formulas
from hlcore.lab.table import Column
from hlcore.lab.units.datums import said_in

_SPELLINGS = {"gauge": "{}(g)", "absolute": "{}(a)", "difference": "Δ{}"}


def with_datums(study: Study, columns: Mapping[str, Column]) -> Study:
    """The study with absolute pressures where those are meant, and no 273.15 K in a difference."""
    quantities = dict(study.quantities)
    with at(study.label):
        for key, given in study.quantities.items():
            with at(key):
                quantities[key] = _marked(key, given, columns[key].headings if key in columns else ())
        if any(given is not study.quantities[key] for key, given in quantities.items()):
            study = replace(study, quantities=evaluated(quantities))
        return with_absolute_formulas(_with_absolute_pressure(study))


def _marked(key: str, given: Quantity, headings: tuple[str, ...]) -> Quantity:
    """The quantity with its unit marked as gauge, absolute or a difference, if its heading or its name says so."""
    unit = given.unit
    if key == "temperature" and not given.only_in_formulas:
        if unit.datum:
            raise InputError(f'"{unit.text}" is a difference, and the fluid\'s own temperature is needed')
        return given
    if unit.datum or given.formula or not (unit.offset or unit.dimension == "pressure"):
        return given
    datum = next((said for text in (*headings, key) if (said := said_in(text, unit.dimension))), None)
    if datum is None:
        return given
    marked = replace(given, unit=replace(unit, text=_SPELLINGS[datum].format(unit.text), datum=datum))
    return _moved(marked, -unit.offset)


def _moved(given: Quantity, shift: float) -> Quantity:
    """The same readings, from another zero. A percentage stays one of the reading."""
    if not shift:
        return given
    errors = tuple(
        replace(error, amount=abs(error_scale(error, given.values)), relative=False) if error.relative else error
        for error in given.errors
    )
    return replace(
        given,
        values=np.asarray(given.values + shift),
        unit=replace(given.unit, offset=given.unit.offset + shift),
        errors=errors,
        repeats=given.repeats and replace(given.repeats, values=given.repeats.values + shift),
    )


def _with_absolute_pressure(study: Study) -> Study:
    used = in_role(study.quantities)
    if "pressure" not in used or (pressure := study.quantities["pressure"]).unit.datum in ("", "absolute"):
        return study
    if not (study.fluid is not None if "temperature" in used else fluid_used(study).is_gas):
        return study  # the liquid's properties do not depend on it
    if pressure.unit.datum == "difference":
        raise InputError(f'pressure is absolute, and "{pressure.unit.text}" is a difference of two pressures')
    quantities = evaluated({**study.quantities, "pressure": _moved(pressure, ATMOSPHERE)})
    return replace(study, quantities=quantities, notes=(*study.notes, atmosphere_assumed("pressure")))
