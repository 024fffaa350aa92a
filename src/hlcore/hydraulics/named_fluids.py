"""Fluids by name: water and air of our own, and any other through CoolProp.

It gives one state at a time with the NumPy reference, so the one-line commands do not wait for Numba to load.
"""

import contextlib
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlcore._support.text import short
from hlcore.catalogue.spelling import respelled
from hlcore.constants import ATMOSPHERE, ZERO_CELSIUS
from hlcore.errors import InputError
from hlcore.reference import air_density, air_viscosity, water_density, water_viscosity

BUILT_IN = ("water", "air")
_AIR_HEAT_CAPACITY_RATIO = 1.4  # which gives the speed of sound within 1 % over air's range
_LARGEST_DROP, _LARGEST_MACH = 0.1, 0.3
# The one gas among CoolProp's tables. It is at one atmosphere whatever it is asked, and ignores a fraction.
_AIR_TABLE = re.compile(r"INCOMP::Air\b")
_FRACTIONS_WITHIN = 1e-3  # of 1, as when each is rounded to four places
_IN_WATER = {"methanol": "MMA", "ethanol": "MEA", "ammonia": "MAM", "ethyleneglycol": "MEG", "propyleneglycol": "MPG"}


@dataclass(frozen=True)
class FluidState:
    """A fluid at one temperature and absolute pressure, in SI. Only a gas has its speed of sound given."""

    name: str
    temperature: float
    pressure: float
    density: float
    viscosity: float
    speed_of_sound: float | None = None

    @property
    def is_gas(self) -> bool:
        return self.speed_of_sound is not None

    def compressibility_warning(self, pressure_drop: float, velocity: float) -> str | None:
        """The text of the warning `compressible`, if the density changes too much in this flow."""
        if self.speed_of_sound is None:
            return None
        drop, mach = abs(pressure_drop) / self.pressure, abs(velocity) / self.speed_of_sound
        causes = []
        if drop > _LARGEST_DROP:
            causes.append(f"the drop is {short(100 * drop, 3)} % of the absolute pressure")
        if mach > _LARGEST_MACH:
            causes.append(f"the flow reaches Mach {short(mach)}")
        if not causes:
            return None
        return (
            f"{' and '.join(causes)}. The density of {self.name} is taken as constant, which holds only up to a drop "
            f"of {100 * _LARGEST_DROP:g} % and Mach {_LARGEST_MACH:g}"
        )


def fluid_name(name: str) -> str:
    """The name water or air, from any case, or else a name that CoolProp knows, as it was written."""
    name = name.strip()
    if name.lower() in BUILT_IN:
        return name.lower()
    coolprop = _coolprop(name)
    try:
        coolprop.PropsSI("Tmin", name)
    except ValueError:
        known = {fluid.lower(): fluid for fluid in coolprop.FluidsList()} | {fluid: fluid for fluid in BUILT_IN}
        hint = _near_miss(name, known) or "give water, air or a CoolProp name, such as Nitrogen or INCOMP::MEG-30%"
        raise InputError(f"unknown fluid {name!r}; {hint}") from None
    fractions = [float(part) for part in re.findall(r"\[\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*\]", name)]
    if fractions and not name.startswith("INCOMP::") and abs(sum(fractions) - 1) > _FRACTIONS_WITHIN:
        raise InputError(f"the mole fractions of {name} add up to {sum(fractions):.6g}, and have to add up to 1")
    return name


def fluid_state(name: str, temperature: float, pressure: float = ATMOSPHERE) -> FluidState:
    """The named fluid at a temperature in K and a pressure in Pa. An `InputError` says why it is unknown there."""
    name = fluid_name(name)
    state = {"water": _water, "air": _air}.get(name, _from_coolprop)
    return FluidState(name, temperature, pressure, *state(name, temperature, pressure))


def coolprop_properties(name: str, kelvin: NDArray[np.float64], pascals: NDArray[np.float64]) -> NDArray[np.float64]:
    """A row of densities and one of viscosities. They are NaN where CoolProp has none; `fluid_state` says why."""
    found, known = np.full((2, len(kelvin)), np.nan), np.isfinite(kelvin + pascals)
    for row, key in enumerate("DV" if known.any() else ""):
        with contextlib.suppress(ValueError):  # it raises only if every state fails
            found[row, known] = _coolprop(name).PropsSI(key, "T", kelvin[known], "P", pascals[known], name)
    if _AIR_TABLE.match(name):
        found[0] *= pascals / ATMOSPHERE
    return np.where(np.isfinite(found) & (found > 0), found, np.nan)


def conditions(temperature: float, pressure: float | None) -> str:
    celsius = f"{round(temperature - ZERO_CELSIUS, 2):zg} C"
    return celsius if pressure is None else f"{celsius} and {short(pressure / 1e3, 6)} kPa"


def diatomic_speed_of_sound(pressure: float, density: float) -> float:
    return math.sqrt(_AIR_HEAT_CAPACITY_RATIO * pressure / density)


def saybolt_seconds(kinematic_viscosity: float) -> float:
    """Saybolt Universal seconds at 100 F, from m2/s. Source: ASTM D2161, as the chemicals package gives it."""
    cst = kinematic_viscosity * 1e6
    return 4.6324 * cst + (1 + 0.03264 * cst) / (1e-5 * (3930.2 + 262.7 * cst + 23.97 * cst**2 + 1.646 * cst**3))


def _water(name: str, kelvin: float, pressure: float) -> tuple[float, float, None]:
    elsewhere = "The fluid H2O is CoolProp's water and steam, at any state"
    if not ZERO_CELSIUS <= round(kelvin, 10) <= ZERO_CELSIUS + 100:
        raise InputError(f"water is liquid from 0 to 100 C, not at {kelvin - ZERO_CELSIUS:g} C. {elsewhere}")
    if not 50e3 <= pressure <= 2e6:
        raise InputError(
            f"water has its properties at one atmosphere, which serve from 50 to 2000 kPa absolute, not at "
            f"{pressure / 1e3:g} kPa. {elsewhere}"
        )
    return water_density(kelvin), water_viscosity(kelvin), None


def _air(name: str, kelvin: float, pressure: float) -> tuple[float, float, float]:
    if not (200 <= kelvin <= 600 and 5e3 <= pressure <= 1e6):
        raise InputError(
            f"air is known from 200 to 600 K and from 5 to 1000 kPa absolute, not at {kelvin:g} K and "
            f"{pressure / 1e3:g} kPa. The fluid HEOS::Air is CoolProp's, which goes further"
        )
    density = air_density(kelvin, pressure)
    return density, air_viscosity(kelvin, pressure), diatomic_speed_of_sound(pressure, density)


def _from_coolprop(name: str, kelvin: float, pressure: float) -> tuple[float, float, float | None]:
    coolprop = _coolprop(name)

    def look_up(key: str, what: str) -> float:
        try:
            value = float(coolprop.PropsSI(key, "T", kelvin, "P", pressure, name))
            if math.isfinite(value):
                return value
            reason = f"it gives {value}"
        except ValueError as error:
            reason = str(error).split(" : PropsSI")[0].strip()
        raise InputError(f"CoolProp has no {what} for {name} at {conditions(kelvin, pressure)}: {reason}")

    density, viscosity = look_up("D", "density"), look_up("V", "viscosity")
    # CoolProp carries its equations on beyond their range without a word.
    coldest, hottest = coolprop.PropsSI("Tmin", name), coolprop.PropsSI("Tmax", name)
    if not coldest <= kelvin <= hottest:
        raise InputError(f"CoolProp knows {name} from {coldest:g} to {hottest:g} K, not at {kelvin:g} K")
    if _AIR_TABLE.match(name):
        density *= pressure / ATMOSPHERE
        return density, viscosity, diatomic_speed_of_sound(pressure, density)
    if name.startswith("INCOMP::"):
        return density, viscosity, None
    phase = look_up("Phase", "phase")
    if phase == int(coolprop.iphase_twophase):
        raise InputError(f"{name} is part liquid and part vapour at {conditions(kelvin, pressure)}")
    is_liquid = phase in (int(coolprop.iphase_liquid), int(coolprop.iphase_supercritical_liquid))
    if is_liquid and ("&" in name or name.lower().endswith(".mix")):
        raise InputError(
            f"{name} is a liquid at {conditions(kelvin, pressure)}, and CoolProp's viscosity of a liquid mixture can "
            f"be many times too high. {_instead_of_mixture(name)}, or state density and viscosity"
        )
    return density, viscosity, None if is_liquid else look_up("A", "speed of sound")


def _instead_of_mixture(name: str) -> str:
    parts = {part.lower() for part in re.findall(r"(\w+)\[", name)}
    solutes = parts - {"water", "h2o"}
    if len(parts) == 2 and len(solutes) == 1 and (table := _IN_WATER.get(min(solutes))):
        return f"Use its measured table, as in INCOMP::{table}-30%, with the share of {min(solutes)} by mass"
    return "Use one of its INCOMP tables, such as INCOMP::MEG-30%, or a blend that it has as one fluid, such as R410A"


def _coolprop(name: str) -> Any:
    try:
        from CoolProp import CoolProp
    except ImportError:
        hint = _near_miss(name, {fluid: fluid for fluid in BUILT_IN})
        raise InputError(
            f'the fluid {name!r} needs CoolProp: pip install "hlcore[coolprop]". Without it there are water and air'
            + (f"; {hint}" if hint else "")
        ) from None
    return CoolProp


def _near_miss(name: str, known: dict[str, str]) -> str | None:
    meant = respelled(name.lower(), known)
    return meant and f"did you mean {known[meant]!r}?"
