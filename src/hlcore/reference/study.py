"""Every trial of a whole study: its draws, its formulas, its rows' results and its fits."""

import ast
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hlcore.reference import air, draws, friction, strainers, water
from hlcore.reference._contract import STANDARD_GRAVITY, Floats

_OPERATORS: dict[Any, Any] = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide}
_OPERATORS |= {ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive}
_FUNCTIONS = {"sqrt": np.sqrt, "exp": np.exp, "log": np.log, "log10": np.log10, "abs": np.abs}
_FOLDS = {"min": np.minimum, "max": np.maximum}


class Error(NamedTuple):
    shape: str
    scale: Any  # in SI: one number, or one for each row
    dof: float = math.inf


class Quantity(NamedTuple):
    value: Any  # in SI: one number, one for each row, or a formula
    random: Sequence[Error] = ()
    systematic: Sequence[Error] = ()


class Fit(NamedTuple):
    """With equal weights, on all rows."""

    model: str
    x: str
    y: str
    degree: int = 1


def study_trials(
    kind: str,
    quantities: Mapping[str, Quantity],
    *,
    results: Mapping[str, str] = {},
    fits: Sequence[Fit] = (),
    fluid: str = "water",
    trials: int,
    seed: int = 0,
) -> dict[str, Floats]:
    """Each result as (rows, trials), and "fit 1" and so on as (coefficients, trials), from `run_study`'s own draws.

    Heads are lengths, errors are independent, and a duct is turbulent. No draw is rejected for its sign.
    """
    rows = max(np.size(given.value) for given in quantities.values())
    known = _Known(quantities, fluid, rows, trials, seed)
    with np.errstate(all="ignore"):
        found = _row_results(kind, known, set(quantities))
        known.update(found)
        known.formulas |= results
        if kind == "fitting":  # a formula is in SI
            known["kv"], known["cv"] = found["kv"] / 3600, found["cv"] * 3.785411784e-3 / 60
        found |= {name: known[name] for name in results}
        found = {name: np.broadcast_to(values, (rows, trials)) for name, values in found.items()}
        return found | {f"fit {n}": _fitted(fit, found[fit.x], found[fit.y]) for n, fit in enumerate(fits, 1)}


class _Known(dict[str, Any]):
    """Works out each quantity at its first use."""

    def __init__(self, quantities: Mapping[str, Quantity], fluid: str, rows: int, trials: int, seed: int) -> None:
        self._quantities, self._fluid, self._rows, self._trials, self._seed = quantities, fluid, rows, trials, seed
        self.formulas = {"kinematic_viscosity": "viscosity / density", "gravity": str(STANDARD_GRAVITY)}
        self.formulas |= {"pi": str(math.pi), "pressure": "101325", "roughness": "0", "count": "1"}

    def __missing__(self, name: str) -> Any:
        if name in self._quantities:
            value = self._quantities[name].value
            exact = self._evaluated(value) if isinstance(value, str) else np.reshape(value, (-1, 1))
            self[name] = exact + self._errors(name, "random", self._rows) + self._errors(name, "systematic", 1)
        elif name in self.formulas:
            self[name] = self._evaluated(self.formulas[name])
        elif self._fluid == "air":
            self[name] = getattr(air, f"air_{name}")(self["temperature"], self["pressure"])
        else:
            self[name] = getattr(water, f"water_{name}")(self["temperature"])
        return self[name]

    def _errors(self, name: str, part: str, elements: int) -> Any:
        total: Any = 0.0
        for number, (shape, scale, dof) in enumerate(getattr(self._quantities[name], part), 1):
            stream = self._seed, f"{name} {part} {number}", elements, self._trials
            z = draws.study_normals(*stream) if shape == "normal" else draws.standard_draws(shape, dof, *stream)
            total += np.reshape(scale, (-1, 1)) * z
        return total

    def _evaluated(self, formula: str) -> Any:
        def value(node: Any) -> Any:
            match node:
                case ast.Constant(number):
                    return np.float64(number)  # type: ignore[arg-type]
                case ast.Name(name):
                    return self[name]
                case ast.UnaryOp(operator, operand):
                    return _OPERATORS[type(operator)](value(operand))
                case ast.BinOp(left, operator, right):
                    return _OPERATORS[type(operator)](value(left), value(right))
                case ast.Call(ast.Name(name), operands) if name in _FOLDS:
                    return functools.reduce(_FOLDS[name], map(value, operands))
                case ast.Call(ast.Name(name), [operand]):
                    return _FUNCTIONS[name](value(operand))
            raise ValueError(f"{ast.unparse(node)} is not arithmetic")

        return value(ast.parse(formula.replace("^", "**"), mode="eval").body)


def _section(q: _Known, given: set[str]) -> tuple[Floats, Floats]:
    """The area and the hydraulic diameter."""
    if "width" in given:
        area = q["width"] * q["height"]
        return area, 2 * area / (q["width"] + q["height"])
    inner = q["inner_diameter"] if "inner_diameter" in given else 0.0
    return np.pi / 4 * (q["diameter"] ** 2 - inner**2), q["diameter"] - inner


def _flow(q: _Known, given: set[str], area: Floats) -> Floats:
    if "flow" in given or "velocity" in given:
        return q["flow"] if "flow" in given else q["velocity"] * area
    if "mass" in given:
        return q["mass"] / q["density"] / q["time"]
    return (q["volume"] if "volume" in given else q["tank_area"] * q["rise"]) / q["time"]


def _head(q: _Known, given: set[str]) -> Floats:
    if "pressure_drop" in given:
        return q["pressure_drop"] / (q["density"] * q["gravity"])
    head = q["h1"] - q["h2"] if "h1" in given else q["head_loss" if "head_loss" in given else "deflection"]
    return head * abs(q["gauge_density"] / q["density"] - 1) if "gauge_density" in given else head


def _row_results(kind: str, q: _Known, given: set[str]) -> dict[str, Floats]:
    def darcy(velocity: Floats, diameter: Floats, roughness: Any) -> Floats:
        return friction.friction_factor(velocity * diameter / q["kinematic_viscosity"], roughness / diameter)

    area, diameter = _section(q, given)
    flow, head, g = _flow(q, given, area), _head(q, given), q["gravity"]
    velocity = flow / area
    re, velocity_head = velocity * diameter / q["kinematic_viscosity"], velocity**2 / (2 * g)
    found = {"flow": flow, "velocity": velocity, "reynolds": re}
    if kind == "pipe":
        f = head / velocity_head * diameter / q["length"]
        found |= {"head_loss": head, "f": f, "unit_head_loss": head / q["length"]}
        found["above_smooth"] = f - darcy(velocity, diameter, 0.0)
        found["implied_roughness"] = 3.7 * diameter * (10 ** (-0.5 / np.sqrt(f)) - 2.51 / (re * np.sqrt(f)))
        if "roughness" in given:
            colebrook = darcy(velocity, diameter, q["roughness"])
            found |= {"f_colebrook": colebrook, "deviation": f - colebrook, "relative_deviation": f / colebrook - 1}
        return found
    outlet = q["outlet_diameter"] if "outlet_diameter" in given else diameter
    leaving = flow / (np.pi / 4 * outlet**2) if "outlet_diameter" in given else velocity
    for length, speed, bore in (("length", velocity, diameter), ("outlet_length", leaving, outlet)):
        if length in given:
            head = head - darcy(speed, bore, q["roughness"]) * q[length] / bore * speed**2 / (2 * g)
    head = (head + (velocity**2 - leaving**2) / (2 * g)) / q["count"]
    k = head / velocity_head
    kv = strainers.kv_from_k(np.where(k > 0, k, np.nan), diameter=np.sqrt(4 / np.pi * area))
    return found | {"head_loss": head, "k": k, "resistance": head / flow**2, "kv": kv, "cv": strainers.cv_from_kv(kv)}


def _fitted(fit: Fit, x: Floats, y: Floats) -> Floats:
    if fit.model == "power":
        x, y = np.log(x), np.log(y)
    x = 1 / x if fit.model == "two-k" else x
    curves = (np.polynomial.Polynomial.fit(*trial, fit.degree) for trial in zip(x.T, y.T, strict=True))
    coefficients = np.array([curve.convert().coef for curve in curves], float).T
    if fit.model == "power":
        coefficients[0] = np.exp(coefficients[0])
    return coefficients
