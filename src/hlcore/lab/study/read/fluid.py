"""What a study's fluid is at its readings, and the readings that do not suit it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hlcore._support.arrays import FloatOrArray, Floats
from hlcore._support.notes import Note, Sentence, at
from hlcore.errors import InputError
from hlcore.hydraulics.named_fluids import ATMOSPHERE, FluidState, diatomic_speed_of_sound, fluid_name, fluid_state
from hlcore.lab.study.definition import Formula, Quantity, Study, in_role
from hlcore.lab.study.model.meanings import evaluated, meanings
from hlcore.lab.units import parse_unit
from hlcore.program.expression import name, names_in

_DENSEST_GAS = 100.0  # kg/m3, where only a stated density tells a gas from a liquid
_LONGEST_NAME = 100


@dataclass(frozen=True, eq=False)
class Fluid:
    """The fluid as a study used it, which is the `fluid` of a `StudyResult`.

    Each figure is one number, or an array with one for each row. What the study neither gives nor implies is None.

    Attributes
    ----------
    name : str or None
        Such as "water". It is None where the study states the properties and no name.
    source : str
        Where the properties come from: "built in", "CoolProp" or "stated".
    is_gas : bool
        Whether it is a gas.
    temperature : float, ndarray or None
        In K.
    pressure : float, ndarray or None
        The absolute pressure, in Pa.
    density : float, ndarray or None
        In kg/m³.
    viscosity : float, ndarray or None
        The dynamic viscosity, in Pa s.
    kinematic_viscosity : float or ndarray
        In m²/s.
    statement : str
        All of this in a sentence.

    Examples
    --------
    After ``hlcore example control-valve``:

    >>> import hlcore as hl
    >>> fluid = hl.run_study("control-valve.toml", trials=2000).specimens["50"].fluid
    >>> fluid.name, fluid.is_gas
    ('water', False)
    """

    name: str | None
    source: str
    is_gas: bool
    temperature: FloatOrArray | None
    pressure: FloatOrArray | None
    density: FloatOrArray | None
    viscosity: FloatOrArray | None
    kinematic_viscosity: FloatOrArray
    statement: str = ""


def named(entry: object, quantities: Mapping[str, Quantity]) -> tuple[str | None, dict[str, Quantity]]:
    """The study's `fluid`, and its quantities with the temperature marked as that fluid's."""
    if entry is None:
        return None, dict(quantities)
    if not isinstance(entry, str) or not 0 < len(entry.strip()) <= _LONGEST_NAME:
        raise InputError(f'fluid is a name such as "water", "air" or "Nitrogen", not {entry!r:.60}')
    if "temperature" not in in_role(quantities):  # the properties are stated, so any name will do
        return entry.strip(), dict(quantities)
    fluid = fluid_name(entry)
    return fluid, {**quantities, "temperature": replace(quantities["temperature"], of_fluid=fluid)}


def _values(study: Study, keys: Collection[str]) -> dict[str, Floats]:
    """The values of these quantities. One that is only implied is worked out as a formula, under a reserved name."""
    quantities = study.quantities
    known = meanings(quantities, in_trials=False)
    copies = {
        f"the {key}": Quantity(np.asarray(np.nan), parse_unit(""), formula=Formula(key, name(key)))
        for key in keys
        if key in known and key not in quantities
    }
    found = evaluated({**quantities, **copies}) if copies else quantities
    return {key.removeprefix("the "): given.values for key, given in found.items() if key.removeprefix("the ") in keys}


def fluid_used(study: Study) -> Fluid:
    used = in_role(study.quantities)
    found = _values(study, ("density", "viscosity", "kinematic_viscosity"))
    pressure = study.quantities["pressure"].values if "pressure" in used else np.asarray(ATMOSPHERE)
    if "temperature" in used:
        thermometer = study.quantities["temperature"]
        fluid: str | None = thermometer.of_fluid
        source = "built in" if fluid in ("water", "air") else "CoolProp"
        is_gas = fluid != "water" and state_of(study, int(np.argmin(found["density"]))).is_gas
        found["temperature"] = thermometer.values
        if fluid != "water":
            found["pressure"] = pressure
    else:
        fluid = study.fluid
        source = "stated"
        is_gas = bool(found["density"].max() < _DENSEST_GAS) if "density" in found else str(fluid).lower() == "air"
        if is_gas:
            found["pressure"] = pressure
    keys = ("temperature", "pressure", "density", "viscosity", "kinematic_viscosity")
    figures: dict[str, FloatOrArray] = {key: _one_or_each(found[key]) if key in found else None for key in keys}
    result = Fluid(fluid, source, is_gas, **figures)
    return replace(result, statement=str(fluid_in_words(result)))


def fluid_in_words(fluid: Fluid) -> Sentence:
    def figure(values: FloatOrArray | None, unit: str, scale: float = 1.0, zero: float = 0.0) -> Sentence:
        shown = np.round(np.asarray(values, float) - zero, 12) / scale
        return Sentence.of("{shown:short 4} {unit}", shown=shown, unit=unit)

    state = " at {temperature}" * (fluid.temperature is not None)
    if fluid.pressure is not None:
        state += " and {pressure} absolute" if state else " at {pressure} absolute"
    properties = "kinematic viscosity {nu}" if fluid.density is None else "density {density}, viscosity {viscosity}"
    return Sentence.of(
        "The fluid is {name}" + state + ": " + properties + "{source}.",
        name=fluid.name or "unnamed",
        temperature=figure(fluid.temperature, "°C", zero=273.15),
        pressure=figure(fluid.pressure, "kPa", 1e3),
        nu=figure(fluid.kinematic_viscosity, "mm²/s", 1e-6),
        density=figure(fluid.density, "kg/m³"),
        viscosity=figure(fluid.viscosity, "mPa s", 1e-3),
        source={"stated": ", as stated", "CoolProp": ", from CoolProp"}.get(fluid.source, ""),
    )


def _one_or_each(values: Floats) -> FloatOrArray:
    return values if np.ptp(values) else float(values.flat[0])


def in_row(values: FloatOrArray, index: int) -> float:
    return float(values[index] if np.ndim(values) else values)


def state_of(study: Study, index: int) -> FluidState:
    """The named fluid in one row, or an error that names the row."""
    quantities = study.quantities
    state = [quantities[key] for key in ("temperature", "pressure") if key in in_role(quantities)]
    by_row = any(given.values.ndim for given in state)
    with at(f"{study.data_label}, line {study.lines[index]}" if by_row else study.label):
        return fluid_state(state[0].of_fluid, *(in_row(given.values, index) for given in state))


def gas_in_row(study: Study, fluid: Fluid, index: int) -> FluidState:
    if fluid.source != "stated":
        return state_of(study, index)
    pressure, density, viscosity = (in_row(each, index) for each in (fluid.pressure, fluid.density, fluid.viscosity))
    sound = diatomic_speed_of_sound(pressure, density)
    return FluidState(fluid.name or "the gas", np.nan, pressure, density, viscosity, sound)


def refuse_unknown_states(study: Study) -> None:
    """Refuse rows at which the named fluid has no known properties, or between which it boils."""
    quantities = study.quantities
    used = in_role(quantities)
    if "temperature" not in used or study.fluid is None:  # the properties are stated, or are water's at any pressure
        return
    if quantities["temperature"].of_fluid == "water" and "pressure" not in used:
        return
    density = _values(study, ("density",))["density"]
    state = [quantities[key].values for key in ("temperature", "pressure") if key in used]
    extremes = {int(pick(values)) for values in (*state, density) for pick in (np.argmin, np.argmax)}
    if len({state_of(study, index).is_gas for index in sorted(extremes)}) > 1:
        raise InputError(f"{study.label}: {study.fluid} is a liquid in some rows and a gas in others")


def doubts(study: Study) -> Iterator[Note]:
    """Warnings of readings that do not suit the fluid."""
    yield from _heads_in_a_gas(study)
    if study.fluid is None and {"temperature", "pressure"} <= {*in_role(study.quantities)}:
        formulas = [given.formula for given in study.quantities.values() if given.formula]
        if not any("pressure" in names_in(formula.expression) for formula in (*formulas, *study.results.values())):
            yield Note("unused-quantity", 'pressure has no effect on water; name another fluid, as in fluid = "air"')


def _heads_in_a_gas(study: Study) -> Iterator[Note]:
    """A head given as a length may be a height of the gas or of the gauge's liquid, which differ a thousandfold."""
    quantities = study.quantities
    used = in_role(quantities)
    lengths = [key for key in ("h1", "h2", "head_loss") if key in used and quantities[key].unit.dimension == "length"]
    if "gauge_density" in used:
        if "deflection" not in used and len(lengths) < len({"h1", "h2", "head_loss"}.intersection(used)):
            raise InputError(f"{study.label}: gauge_density goes with heads read as lengths, not as pressures")
        return
    is_water = "temperature" in used and quantities["temperature"].of_fluid == "water"
    unclear = [key for key in lengths if not _uses_density(quantities, key)]
    if is_water or not unclear or not fluid_used(study).is_gas:
        return
    names = " and ".join(unclear)
    mend = 'give the gauge\'s liquid, as in gauge_density = "998 kg/m3", or a pressure unit such as "mmH2O"'
    if study.fluid is not None:
        raise InputError(
            f"{study.label}: in a gas such as {study.fluid}, a head given as a length is ambiguous. For {names}, {mend}"
        )
    template = "the density is a gas's, and {names} is taken as a height of that gas; if not, {mend}"
    yield Note.of("head-in-gas", template, names=names, mend=mend)


def _uses_density(quantities: Mapping[str, Quantity], key: str) -> bool:
    formula = quantities[key].formula if key in quantities else None
    used = names_in(formula.expression) if formula else []
    return "density" in used or any(_uses_density(quantities, each) for each in used)
