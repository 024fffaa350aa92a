"""A study's fluid in a sentence."""

import numpy as np

from hlcore._support.arrays import FloatOrArray
from hlcore._support.text import short
from hlcore.lab.study.prepare.fluid import Fluid


def statement(fluid: Fluid) -> str:
    def span(values: FloatOrArray, unit: str, scale: float = 1.0, zero: float = 0.0) -> str:
        ends = (short(round(float(end) - zero, 12) / scale, 4) for end in (np.min(values), np.max(values)))
        return f"{' to '.join(dict.fromkeys(ends))} {unit}"

    subject = f"The fluid is {fluid.name or 'unnamed'}"
    if fluid.temperature is not None:
        subject += f" at {span(fluid.temperature, '°C', zero=273.15)}"
    if fluid.pressure is not None:
        subject += f" {'at' if fluid.temperature is None else 'and'} {span(fluid.pressure, 'kPa', 1e3)} absolute"
    if fluid.density is None:
        figures = f"kinematic viscosity {span(fluid.kinematic_viscosity, 'mm²/s', 1e-6)}"
    else:
        figures = f"density {span(fluid.density, 'kg/m³')}, viscosity {span(fluid.viscosity, 'mPa s', 1e-3)}"
    source = {"stated": ", as stated", "CoolProp": ", from CoolProp"}.get(fluid.source, "")
    return f"{subject}: {figures}{source}."
