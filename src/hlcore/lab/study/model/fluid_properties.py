"""A named fluid's density and viscosity, as expressions of the temperature and the pressure."""

import functools
import math

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.hydraulics.named_fluids import coolprop_properties
from hlcore.kernels.physics import air, water
from hlcore.program.expression import Expression, call, name, polynomial, select

_STEP = 1e-6


def properties(fluid: str, kelvin: Floats, pascals: Floats) -> dict[str, Expression]:
    """`kelvin` and `pascals` are the unperturbed state: one, or one for each row."""
    temperature, pressure = name("temperature"), name("pressure")
    if fluid == "water":
        return _water(temperature)
    if fluid == "air":
        return _air(temperature, pressure)
    # CoolProp is far too slow for trials. Powers of the state, tangent at each row's own, are exact for an ideal gas.
    states = np.stack(np.broadcast_arrays(kelvin, pascals), axis=-1).astype(float)
    tangents = _tangents(fluid, states.tobytes()).reshape(2, 3, *states.shape[:-1])
    warmer, higher = call("log", temperature / kelvin), call("log", pressure / pascals)
    return {
        key: call("exp", warmer * by_temperature + higher * by_pressure) * value
        for key, (value, by_temperature, by_pressure) in zip(("density", "viscosity"), tangents, strict=True)
    }


def _water(kelvin: Expression) -> dict[str, Expression]:
    scaled = (kelvin - water.MIDDLE) * water.PER_KELVIN
    scaled = select(abs(scaled) - water.REACH, math.nan, scaled)
    return {"density": polynomial(scaled, water.DENSITY), "viscosity": 1 / polynomial(scaled, water.FLUIDITY)}


def _air(kelvin: Expression, pressure: Expression) -> dict[str, Expression]:
    coldness = air.ROOM / kelvin
    for value, (low, high) in ((kelvin, air.KELVINS), (pressure, air.PASCALS)):
        coldness = select(call("max", low - value, value - high), math.nan, coldness)
    compressibility = 1 + pressure * polynomial(coldness, air.COMPRESSIBILITY_PER_PASCAL)
    at_room = polynomial(coldness, air.DILUTE_VISCOSITY) + pressure * polynomial(coldness, air.VISCOSITY_PER_PASCAL)
    return {"density": pressure / (compressibility * air.GAS_CONSTANT * kelvin), "viscosity": at_room / coldness**0.5}


@functools.lru_cache(maxsize=8)
def _tangents(fluid: str, states: bytes) -> Floats:
    """The density and viscosity, each with its logarithmic slopes in temperature and pressure, by state."""
    distinct, places = np.unique(np.frombuffer(states).reshape(-1, 2), axis=0, return_inverse=True)

    def at(steps: Floats | float) -> Floats:
        return coolprop_properties(fluid, *(distinct * np.exp(steps)).T)

    here, slopes = at(0.0), []
    for steps in _STEP * np.eye(2):
        up, down = np.log(at(steps) / here) / _STEP, np.log(here / at(-steps)) / _STEP
        # The gentler side, since the other may lie across a change of phase or beyond CoolProp's range.
        slopes.append(np.where(np.isnan(down) | (abs(up) < abs(down)), up, down))
    return np.stack([here, *slopes], axis=1)[..., places.ravel()]
