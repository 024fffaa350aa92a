"""Normal and standard flows: a volume of gas at a reference state, which with that state's density is a mass."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from hlcore._support.notes import at
from hlcore.constants import ATMOSPHERE, ZERO_CELSIUS
from hlcore.errors import InputError
from hlcore.hydraulics.named_fluids import conditions, fluid_state
from hlcore.lab.study.definition import Quantity, Reference, Study
from hlcore.lab.study.model.meanings import readings_behind
from hlcore.lab.study.read.entries import TomlTable
from hlcore.lab.study.read.fluid import fluid_used
from hlcore.lab.table import Column
from hlcore.lab.units import datums, parse_quantity, si_value
from hlcore.program.expression import names_in

_METERED = ("flow", "volume", "velocity")
_ACTUAL = "actual"
_SAME = 1e-3  # relative: 1013 mbar is one atmosphere, and 273 K is 0 °C
_EXAMPLE = 'reference = "20 °C and 101.325 kPa"'


class _State(NamedTuple):
    """A temperature and a pressure, either of which may not be stated."""

    kelvin: float | None
    pascals: float | None

    def completed_by(self, other: "_State") -> "_State":
        return _State(self.kelvin or other.kelvin, self.pascals or other.pascals)

    def contradicts(self, other: "_State") -> bool:
        return any(a and b and not math.isclose(a, b, rel_tol=_SAME) for a, b in zip(self, other, strict=True))


_NORMAL = _State(ZERO_CELSIUS, ATMOSPHERE)


def with_reference(study: Study, tables: Mapping[str, TomlTable], columns: Mapping[str, Column]) -> Study:
    """Give the quantity that meters the flow its reference state, if it has one."""
    headings = {key: column.headings for key, column in columns.items()}
    quantities = dict(study.quantities)
    for key, given in study.quantities.items():
        stated = tables[key].get("reference")
        with at(f"{study.label}: {key}"):
            if key in _METERED and not given.only_in_formulas and given.unit.dimension in datums.GAS_VOLUMES:
                if reference := _reference(study, key, stated, headings):
                    quantities[key] = replace(given, reference=reference)
            elif stated is not None:
                raise InputError("reference goes with the study's flow, volume or velocity, read by volume")
    return replace(study, quantities=quantities)


def _reference(study: Study, key: str, stated: object, headings: Mapping[str, tuple[str, ...]]) -> Reference | None:
    given = study.quantities[key]
    texts = (given.unit.text, *headings.get(key, ()))
    if stated is not None:
        return _stated(study, key, stated, texts)
    if given.formula:
        _refuse_unconverted(study, key, headings)
        return None
    if not _is_marked(given, texts):
        return None
    if not fluid_used(study).is_gas:
        if not given.unit.datum:  # a liquid's volume hardly changes with its state
            return None
        raise InputError(
            f'"{given.unit.text}" is a volume of gas, and the fluid is a liquid. Name the gas, as in fluid = "air", '
            f'or give {_EXAMPLE}, or reference = "{_ACTUAL}"'
        )
    state = _state_in(texts)
    if given.unit.datum == "normal":
        state = state.completed_by(_NORMAL)
    if state.kelvin is None or state.pascals is None:
        raise InputError(
            f'"{texts[-1]}" is at a standard state, and makers differ on that. Give the meter\'s own, as in '
            f'{_EXAMPLE}; or reference = "{_ACTUAL}" if it is the volume in the line'
        )
    return Reference(
        f"{round(state.kelvin - ZERO_CELSIUS, 9):z.12g} °C and {state.pascals / 1e3:.12g} kPa",
        _density(study, key, state.kelvin, state.pascals),
    )


def _stated(study: Study, key: str, stated: object, texts: Iterable[str]) -> Reference:
    if isinstance(stated, str):
        if stated.strip().lower() == _ACTUAL:
            return Reference(_ACTUAL, None)
        state = _state_in([stated])
        if state.kelvin is not None and state.pascals is not None:
            if state.contradicts(_state_in(texts)):
                raise InputError(f'its heading or unit gives another state than reference = "{stated}"; correct one')
            return Reference(stated, _density(study, key, state.kelvin, state.pascals))
        if not any(state):
            with at("reference"):
                density = si_value(stated, "density")
            if density > 0 and fluid_used(study).density is not None:
                return Reference(stated, _checked(study, key, density))
    raise InputError(
        f"reference is a temperature and a pressure, as in {_EXAMPLE}, or the density there, which needs the fluid's "
        f'density too, or "{_ACTUAL}"; not {stated!r:.60}'
    )


def _is_marked(given: Quantity, texts: Iterable[str]) -> bool:
    if given.unit.dimension not in datums.GAS_VOLUMES:
        return False
    return bool(given.unit.datum) or any(datums.said_in(text, given.unit.dimension) for text in texts)


def _state_in(texts: Iterable[str]) -> _State:
    state = _State(None, None)
    for text in texts:
        temperature, pressure = datums.state_in(text)
        pascals = None
        if pressure:
            number, unit = parse_quantity(pressure, ("pressure",))
            pascals = number * unit.scale + ATMOSPHERE * (unit.datum == "gauge")
        own = _State(si_value(temperature, "temperature") if temperature else None, pascals)
        if own.contradicts(state):
            raise InputError("its headings give different reference states; convert the columns to one")
        state = state.completed_by(own)
    return state


def _density(study: Study, key: str, kelvin: float, pascals: float) -> float:
    fluid = fluid_used(study)
    if fluid.density is None or (fluid.source == "stated" and str(fluid.name).lower() != "air"):
        raise InputError(
            f"its density at {conditions(kelvin, pascals)} is not known. Name the fluid and give its "
            'temperature; or give its density, and that at the reference state as in reference = "1.293 kg/m3"'
        )
    there = fluid_state(str(fluid.name), kelvin, pascals)
    if fluid.is_gas and not there.is_gas:
        raise InputError(
            f"{fluid.name} is a liquid at {conditions(kelvin, pascals)}; give the density that the "
            'meter assumes, as in reference = "1.293 kg/m3"'
        )
    return _checked(study, key, there.density)


def _checked(study: Study, key: str, density: float) -> float:
    """Only the row results are at the line's state, so no other quantity may take the reading for one of them."""
    for user, given in study.quantities.items():
        if given.formula and key in names_in(given.formula.expression):
            raise InputError(
                f"it is at a reference state, and the formula for {user} may mean the line's. Give the reading "
                f"another name, for that formula to use, and make {key} a formula of it"
            )
    return density


def _refuse_unconverted(study: Study, key: str, headings: Mapping[str, tuple[str, ...]]) -> None:
    """A formula that uses a pressure or a density has made its own conversion. Of any other, that is not known."""
    behind = {name: study.quantities[name] for name in readings_behind(study.quantities, [key])}
    marked = [name for name, given in behind.items() if _is_marked(given, headings.get(name, ()))]
    converts = any(given.unit.dimension in ("pressure", "density", "temperature") for given in behind.values())
    if marked and not converts and fluid_used(study).is_gas:
        raise InputError(
            f"{marked[0]} is at a reference state. Say beside the formula which state its result is at, as in "
            f'reference = "0 °C and 101.325 kPa", or reference = "{_ACTUAL}" for the line\'s'
        )
