"""The fluid of a one-line command: by name and state, or by its viscosity and density."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from hlcore._support.text import printable, short
from hlcore.cli.calculators.printout import GAS_PRESSURE, LENGTH, Printout, in_units
from hlcore.cli.options import at_most_one, blaming, given, positive, quantity, quantity_option
from hlcore.constants import ATMOSPHERE, STANDARD_GRAVITY
from hlcore.errors import InputError

if TYPE_CHECKING:
    from hlcore.hydraulics.named_fluids import FluidState

_DENSEST_GAS = 30.0  # kg/m3, for a fluid with no name; the lightest liquid, hydrogen, has 70

Name = Annotated[
    str | None, typer.Option("--fluid", metavar="NAME", help="water (the default), air, or a CoolProp name.")
]
Temperature = Annotated[str | None, quantity_option('Temperature of the fluid. Default: "20 C".')]
Pressure = Annotated[str | None, quantity_option('Absolute pressure of the fluid. Default: "1 atm".')]
Viscosity = Annotated[
    str | None, quantity_option('A fluid with no name: kinematic ("32 cSt"), or dynamic ("28 cP") with --density.')
]
Density = Annotated[str | None, quantity_option('Density of that fluid, such as "870 kg/m3".')]


@dataclass(frozen=True)
class Fluid:
    """A fluid with no `name` has a `state` only if it is a gas."""

    label: str
    kinematic_viscosity: float
    density: float | None
    state: "FluidState | None" = None
    name: str | None = None

    @property
    def is_gas(self) -> bool:
        return self.state is not None and self.state.is_gas

    @property
    def pressure_per_head(self) -> float:
        """The pressure in Pa of a column one metre high, or NaN if the density is not known."""

        return (self.density or math.nan) * STANDARD_GRAVITY

    def loss_text(self, head: float) -> str:
        """A height of gas tells people little, so a loss in a gas is shown as a pressure."""
        return in_units(head * self.pressure_per_head, GAS_PRESSURE[:1]) if self.is_gas else in_units(head, LENGTH[:1])

    def describe(self, printout: Printout) -> None:
        text, viscosity = in_units(self.kinematic_viscosity, ("mm2/s",)), None
        if self.density is not None:
            viscosity = self.kinematic_viscosity * self.density
            text += f", {short(self.density, 4)} kg/m3, {short(viscosity * 1e3, 4)} mPa s"
        printout.add(
            "Fluid",
            f"{printable(self.label)}: {text}",
            fluid=self.name,
            kinematic_viscosity=self.kinematic_viscosity,
            density=self.density,
            viscosity=viscosity,
            temperature=self.state.temperature if self.state and self.name else None,
            pressure=self.state and self.state.pressure,
        )

    def warn_if_compressible(self, printout: Printout, *, drop: float = 0.0, velocity: float = 0.0) -> None:
        if self.state and (message := self.state.compressibility_warning(drop, velocity)):
            printout.warn("compressible", message)


def read_fluid(
    name: str | None,
    temperature: str | None,
    pressure: str | None,
    viscosity: str | None = None,
    density: str | None = None,
) -> Fluid:
    at_most_one(fluid=name, viscosity=viscosity)
    at_most_one(temperature=temperature, viscosity=viscosity)
    if viscosity is not None:
        return _by_properties(viscosity, density, pressure)
    if density is not None:
        raise InputError("--density needs --viscosity; a named fluid takes both from --temperature and --pressure")
    return _by_name(name, temperature, pressure)


def _by_name(name: str | None, temperature: str | None, pressure: str | None) -> Fluid:
    from hlcore.hydraulics.named_fluids import conditions, fluid_name, fluid_state
    from hlcore.lab.units import si_value

    with blaming("--fluid"):
        known = fluid_name("water" if name is None else name)
    with blaming("--temperature"):
        kelvin = round(si_value("20 C" if temperature is None else temperature, "temperature"), 10)
    pascals = _absolute(pressure)
    options = given(fluid=name, temperature=temperature, pressure=pressure)
    with blaming(" and ".join(options)):
        state = fluid_state(known, kelvin, pascals)
    is_plain_water = known == "water" and pressure is None
    label = f"{known} at {conditions(kelvin, None if is_plain_water else pascals)}"
    if not options:
        label += " (by default)"
    elif known not in ("water", "air"):
        label += ", a gas" if state.is_gas else ", a liquid"
    return Fluid(label, state.viscosity / state.density, state.density, state, known)


def _by_properties(viscosity: str, density: str | None, pressure: str | None) -> Fluid:
    from hlcore.hydraulics.named_fluids import FluidState, diatomic_speed_of_sound
    from hlcore.lab.units import parse_quantity

    with blaming("--viscosity"):
        number, unit = parse_quantity(viscosity, ("kinematic viscosity", "viscosity"))
    value = positive("--viscosity", number * unit.scale)
    rho = None if density is None else quantity("--density", density, "density")
    if unit.dimension == "viscosity":
        if rho is None:
            raise InputError(f'--viscosity "{viscosity}" is a dynamic viscosity, so give --density too')
        value /= rho
    if rho is None or rho > _DENSEST_GAS:
        if pressure is not None:
            raise InputError("--pressure would have no effect: it needs --fluid, or the --density of a gas")
        return Fluid("as given", value, rho)
    pascals = _absolute(pressure)
    label = f"a gas as given, at {short(pascals / 1e3, 6)} kPa{' (by default)' if pressure is None else ''}"
    state = FluidState("the gas", math.nan, pascals, rho, value * rho, diatomic_speed_of_sound(pascals, rho))
    return Fluid(label, value, rho, state)


def _absolute(pressure: str | None) -> float:
    from hlcore.lab.units import parse_quantity

    with blaming("--pressure"):
        number, unit = parse_quantity("1 atm" if pressure is None else pressure, ("pressure",))
    if unit.datum == "difference":
        raise InputError(f'--pressure is absolute, but "{pressure}" is a difference of two pressures')
    return positive("--pressure", number * unit.scale + ATMOSPHERE * (unit.datum == "gauge"))
