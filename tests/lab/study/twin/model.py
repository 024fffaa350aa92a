"""The measurement equations: from readings to each row's results. Arrays are (rows, trials), or broadcast to that."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hlcore._support.inputs import Floats
from hlcore.catalogue.fittings import find_fitting
from hlcore.constants import LAMINAR_LIMIT, STANDARD_GRAVITY
from hlcore.reference import friction_laws, losses, properties, strainers
from tests.lab.study.twin.definition import Study
from tests.lab.study.twin.formulas import evaluate

HANDBOOK_RANGE = "handbook range"  # from -1 to 1: where a fitting lies in its published range
SIZES = {"diameter", "inner_diameter", "outlet_diameter", "width", "height", "length", "outlet_length", "roughness"}
FLOW_READINGS = {"flow", "velocity", "volume", "mass", "rise", "time"}
CONDITIONS = {"temperature", "pressure", "density", "viscosity", "kinematic_viscosity", "gauge_density", "gravity"}
_NOT_NEGATIVE = {"outlet_length", "roughness"}
_POSITIVE = (SIZES | FLOW_READINGS | CONDITIONS | {"tank_area", "count"}) - _NOT_NEGATIVE
_DEFAULTS = {
    "kinematic_viscosity": "viscosity / density",
    "gravity": str(STANDARD_GRAVITY),
    "pi": str(math.pi),
    "pressure": "101325",
    "roughness": "0",
    "count": "1",
}

TareTerm = Callable[[Floats], Floats]  # of the flow


class Section(NamedTuple):
    area: Floats
    diameter: Floats  # the hydraulic one
    laminar_f_re: Floats | float = 64.0


class Known(dict[str, Floats]):
    """Works out each quantity at its first use. A formula's entry in `readings` is the error that is added to it."""

    def __init__(self, study: Study, readings: Mapping[str, Floats]) -> None:
        self.study = study
        self._readings = readings
        self._formulas = _DEFAULTS | dict(study.results)
        if "kinematic_viscosity" in study.quantities:
            self._formulas["viscosity"] = "kinematic_viscosity * density"

    def __missing__(self, name: str) -> Floats:
        if name in self._readings:
            self[name] = self._measured(name)
        elif name in self._formulas:
            self[name] = evaluate(self._formulas[name], self)
        elif self.study.fluid == "air":
            self[name] = getattr(properties, f"air_{name}")(self["temperature"], self["pressure"])
        elif self.study.fluid == "water":
            self[name] = getattr(properties, f"water_{name}")(self["temperature"])
        else:
            raise ValueError(f"the reference knows water and air; give the density and viscosity of {self.study.fluid}")
        return self[name]

    def _measured(self, name: str) -> Floats:
        """NaN where it makes no physical sense."""
        value = self._readings[name]
        if self.has(name) and isinstance(formula := self.study.quantities[name].value, str):
            value = value + evaluate(formula, self)
        if name in _POSITIVE:
            return np.where(value > 0, value, np.nan)
        return np.where(value >= 0, value, np.nan) if name in _NOT_NEGATIVE else value

    def has(self, name: str) -> bool:
        return name in self.study.quantities


def section(q: Known) -> Section:
    """Laminar f Re is the exact solution, as Shah and London (1978) give it."""
    if q.has("width"):
        width, height = q["width"], q["height"]
        aspect = np.minimum(width, height) / np.maximum(width, height)
        odd = np.arange(1, 400, 2)
        series = np.tanh(np.pi / 2 * odd / aspect[..., None]) @ odd**-5.0
        f_re = 96 / (1 + aspect) ** 2 / (1 - 192 / np.pi**5 * aspect * series)
        return Section(width * height, 2 * width * height / (width + height), f_re)
    if q.has("inner_diameter"):
        outer, inner = q["diameter"], q["inner_diameter"]
        gap = np.where(outer > inner, outer - inner, np.nan)
        f_re = 64 * gap**2 / (outer**2 + inner**2 - (outer**2 - inner**2) / np.log(outer / inner))
        return Section(np.pi / 4 * (outer**2 - inner**2), gap, f_re)
    return _circle(q["diameter"])


def _circle(diameter: Floats) -> Section:
    return Section(np.pi / 4 * diameter**2, diameter)


def flow_of(q: Known) -> Floats:
    if q.has("flow"):
        return q["flow"] / q["density"] if q.study.quantities["flow"].by_density else q["flow"]
    if q.has("velocity"):
        return q["velocity"] * section(q).area
    if q.has("mass"):
        return q["mass"] / q["density"] / q["time"]
    return (q["volume"] if q.has("volume") else q["tank_area"] * q["rise"]) / q["time"]


def head_of(q: Known) -> Floats:
    """The whole of that between the taps."""

    def height(name: str) -> Floats:
        is_pressure = name == "pressure_drop" or q.study.quantities[name].by_density
        return q[name] / (q["density"] * q["gravity"]) if is_pressure else q[name]

    if q.has("h1"):
        head = height("h1") - height("h2")
    else:
        head = height(next(filter(q.has, ("head_loss", "pressure_drop", "deflection"))))
    return head * abs(q["gauge_density"] / q["density"] - 1) if q.has("gauge_density") else head


def darcy(q: Known, flow: Floats, bore: Section, roughness: Floats | float) -> Floats:
    re = flow / bore.area * bore.diameter / q["kinematic_viscosity"]
    f = friction_laws.friction_factor(re, roughness / bore.diameter)
    return np.where(re < LAMINAR_LIMIT, f * bore.laminar_f_re / 64, f)


def row_results(q: Known, tare_terms: Sequence[TareTerm]) -> dict[str, Floats]:
    bore = section(q)
    flow = flow_of(q)
    head = head_of(q) - sum(q[f"tare term {n}"] * term(flow) for n, term in enumerate(tare_terms))
    velocity = q["velocity"] if q.has("velocity") else flow / bore.area
    re = velocity * bore.diameter / q["kinematic_viscosity"]
    found = {"flow": flow, "velocity": velocity, "reynolds": re}
    found |= (_of_a_pipe if q.study.kind == "pipe" else _of_a_fitting)(q, bore, flow, head, re)

    in_formulas = Known(q.study, {})
    in_formulas.update({name: q[name] for name in q.study.quantities} | found)
    if q.study.kind == "fitting":  # a formula is in SI
        in_formulas["kv"] = found["kv"] / 3600
        in_formulas["cv"] = found["cv"] * 3.785411784e-3 / 60
    on_axes = [name for fit in q.study.fits for name in (fit.x, fit.y) if name not in found]
    return found | {name: in_formulas[name] for name in (*q.study.results, *on_axes)}


def _velocity_head(q: Known, flow: Floats, bore: Section) -> Floats:
    return (flow / bore.area) ** 2 / (2 * q["gravity"])


def _of_a_pipe(q: Known, bore: Section, flow: Floats, head: Floats, re: Floats) -> dict[str, Floats]:
    f = head / _velocity_head(q, flow, bore) * bore.diameter / q["length"]
    found = {"head_loss": head, "f": f, "unit_head_loss": head / q["length"]}
    found["above_smooth"] = f - darcy(q, flow, bore, 0.0)
    found["implied_roughness"] = 3.7 * bore.diameter * (10 ** (-0.5 / np.sqrt(f)) - 2.51 / (re * np.sqrt(f)))
    if q.has("roughness"):
        colebrook = darcy(q, flow, bore, q["roughness"])
        found |= {"f_colebrook": colebrook, "deviation": f - colebrook, "relative_deviation": f / colebrook - 1}
    return found


def _of_a_fitting(q: Known, inlet: Section, flow: Floats, head: Floats, re: Floats) -> dict[str, Floats]:
    outlet = _circle(q["outlet_diameter"]) if q.has("outlet_diameter") else inlet
    for length, bore in (("length", inlet), ("outlet_length", outlet)):
        if q.has(length):
            f = darcy(q, flow, bore, q["roughness"])
            head = head - f * q[length] / bore.diameter * _velocity_head(q, flow, bore)
    if q.has("outlet_diameter"):
        head = head + _velocity_head(q, flow, inlet) - _velocity_head(q, flow, outlet)
    head = head / q["count"]
    k = head / _velocity_head(q, flow, inlet)
    kv = strainers.kv_from_k(np.where(k > 0, k, np.nan), diameter=np.sqrt(4 / np.pi * inlet.area))
    found = {"head_loss": head, "k": k, "resistance": head / flow**2, "kv": kv, "cv": strainers.cv_from_kv(kv)}
    return found | {"k_handbook": _handbook_k(q, q.study.handbook, re)} if q.study.handbook else found


def _handbook_k(q: Known, name: str, re: Floats) -> Floats:
    """On the inlet's velocity."""
    if name.startswith("expansion-sudden"):
        return (1 - (q["diameter"] / q["outlet_diameter"]) ** 2) ** 2
    if name.startswith("contraction-sudden"):
        beta = q["outlet_diameter"] / q["diameter"]
        return 0.5 * (1 - beta**2) / beta**4
    k = losses.fitting_k(name, re, diameter=q["diameter"])
    variation = find_fitting(name).variation_at(float(np.nanmean(q["diameter"])))
    return k * variation.factor(q[HANDBOOK_RANGE]) if variation else k
