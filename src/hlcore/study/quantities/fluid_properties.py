"""A named fluid's density and viscosity, as expressions of the temperature and the pressure."""

import functools
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.hydraulics.named_fluids import BUILT_IN, coolprop_properties
from hlcore.program.expression import Expression, call, name

_STEP = 1e-6


def properties(fluid: str, kelvin: Floats, pascals: Floats) -> dict[str, Expression]:
    """`kelvin` and `pascals` are the unperturbed state: one, or one for each row."""
    temperature, pressure = name("temperature"), name("pressure")
    if fluid in BUILT_IN:
        state = (temperature,) if fluid == "water" else (temperature, pressure)
        return {key: call(f"{fluid}_{key}", *state) for key in ("density", "viscosity")}
    # CoolProp is far too slow for trials. Powers of the state, tangent at each row's own, are exact for an ideal gas.
    states = np.stack(np.broadcast_arrays(kelvin, pascals), axis=-1).astype(float)
    tangents = _tangents(fluid, states.tobytes()).reshape(2, 3, *states.shape[:-1])
    warmer, higher = call("log", temperature / kelvin), call("log", pressure / pascals)
    return {
        key: call("exp", warmer * by_temperature + higher * by_pressure) * value
        for key, (value, by_temperature, by_pressure) in zip(("density", "viscosity"), tangents, strict=True)
    }


@functools.lru_cache(maxsize=8)
def _tangents(fluid: str, states: bytes) -> Floats:
    """The density and viscosity, each with its logarithmic slopes in temperature and pressure, by state."""
    distinct, places = np.unique(np.frombuffer(states).reshape(-1, 2), axis=0, return_inverse=True)

    def at(steps: Any) -> Floats:
        return coolprop_properties(fluid, *(distinct * np.exp(steps)).T)

    here, slopes = at(0.0), []
    for steps in _STEP * np.eye(2):
        up, down = np.log(at(steps) / here) / _STEP, np.log(here / at(-steps)) / _STEP
        # The gentler side, since the other may lie across a change of phase or beyond CoolProp's range.
        slopes.append(np.where(np.isnan(down) | (abs(up) < abs(down)), up, down))
    return np.stack([here, *slopes], axis=1)[..., places.ravel()]
