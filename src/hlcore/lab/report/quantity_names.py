"""How quantities and laws are named."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats
from hlcore.lab.study.definition import FitRequest
from hlcore.lab.study.model.trend import right_side
from hlcore.lab.study.result.fit import StudyFit
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.lab.study.run.planning.simulation import Simulation


class Label(NamedTuple):
    name: str
    si_unit: str = ""
    unit: str = ""  # for people to read
    per_si: float = 1.0
    zero: float = 0.0  # of that unit, in SI

    def shown(self, in_si: ArrayLike) -> Floats:
        return self.per_si * (np.asarray(in_si, float) - self.zero)

    def in_si(self, shown: Floats) -> Floats:
        return shown / self.per_si + self.zero

    def __str__(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


LABELS = {
    "flow": Label("Flow", "m3/s", "L/min", 6e4),
    "velocity": Label("Velocity", "m/s", "m/s"),
    "head_loss": Label("Head loss", "m", "m"),
    "reynolds": Label("Re"),
    "k": Label("K"),
    "k_handbook": Label("Handbook K"),
    "resistance": Label("h/Q²", "s2/m5", "s²/m⁵"),
    "kv": Label("Kv", "m3/h", "m³/h"),
    "cv": Label("Cv", "gpm", "gpm"),
    "f": Label("f"),
    "unit_head_loss": Label("Unit head loss", "m/m", "m/m"),
    "above_smooth": Label("f − smooth"),
    "implied_roughness": Label("Implied roughness", "m", "mm", 1e3),
    "f_colebrook": Label("Colebrook f"),
    "deviation": Label("f − Colebrook"),
    "relative_deviation": Label("Deviation", "", "%", 100.0),
}
_SYMBOLS = {"flow": "Q", "velocity": "v", "head_loss": "h", "unit_head_loss": "J"}


def label(name: str, result: StudyResult | Simulation) -> Label:
    """A result of the user's own is shown in SI, unless it is a quantity that they gave in another unit."""
    if name not in result.units:
        return LABELS[name]
    si_unit = result.units[name]
    if isinstance(result, StudyResult) and (given := result.given_units.get(name)):
        return Label(name, si_unit, given.text, 1 / given.scale, given.offset)
    return Label(name, si_unit, si_unit)


def formula(fit: StudyFit | FitRequest, result: StudyResult | Simulation) -> str:
    """Such as "K = c0 + c1 / Re", with the SI units that the coefficients assume."""
    labels = {_SYMBOLS.get(name, label(name, result).name): label(name, result) for name in (fit.y, fit.x)}
    y, x = (_SYMBOLS.get(name, label(name, result).name) for name in (fit.y, fit.x))
    right = right_side(fit._trend.request if isinstance(fit, StudyFit) else fit, x)
    assumed = [f"{symbol} in {each.si_unit or 'SI'}" for symbol, each in labels.items() if each.si_unit or each.unit]
    span = f" for {x} from {fit.range[0]:g} to {fit.range[1]:g}".replace("to inf", "up") if fit.range else ""
    return f"{y} = {right}{span}" + (f" ({', '.join(assumed)})" if assumed else "")
