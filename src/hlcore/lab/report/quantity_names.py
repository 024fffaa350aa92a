"""How quantities and laws are named."""

from collections.abc import Mapping
from typing import NamedTuple

from hlcore.lab.study.definition import FitRequest
from hlcore.lab.study.model.trend import right_side
from hlcore.lab.study.result.fit import StudyFit


class Label(NamedTuple):
    name: str
    si_unit: str = ""
    unit: str = ""  # for people to read
    per_si: float = 1.0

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


def label(name: str, units: Mapping[str, str]) -> Label:
    """`units` are those of the study's own results."""
    return Label(name, units[name], units[name]) if name in units else LABELS[name]


def formula(fit: StudyFit | FitRequest, units: Mapping[str, str]) -> str:
    """Such as "K = c0 + c1 / Re", with the SI units that the coefficients assume."""
    x, y = (_SYMBOLS.get(name, label(name, units).name) for name in (fit.x, fit.y))
    right = right_side(fit._trend.request if isinstance(fit, StudyFit) else fit, x)
    assumed = [f"{symbol} in {si}" for symbol, name in ((y, fit.y), (x, fit.x)) if (si := label(name, units).si_unit)]
    span = f" for {x} from {fit.range[0]:g} to {fit.range[1]:g}".replace("to inf", "up") if fit.range else ""
    return f"{y} = {right}{span}" + (f" ({', '.join(assumed)})" if assumed else "")
