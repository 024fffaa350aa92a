"""The readings that perfect instruments would give on a study's rig, if a chosen law were true."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats, as_numbers
from hlcore.errors import InputError
from hlcore.fits import polyfit
from hlcore.study.definition import (
    FLOW_READINGS,
    HEAD_READINGS,
    LOSS,
    ROLES,
    SHAPE_AND_SIZE,
    Quantity,
    Study,
    in_role,
    name_rows,
)
from hlcore.study.model import unperturbed_results
from hlcore.study.prepare.rows import MAX_ROWS
from hlcore.study.quantities.meanings import evaluated, readings_behind
from hlcore.study.quantities.section import hydraulic_diameter
from hlcore.uncertainty.engine import whole_number
from hlcore.units import parse_unit

KLaw = float | Callable[[Floats], ArrayLike]
_MOST_STEPS, _CLOSE = 200, 1e-9


@dataclass(frozen=True)
class Law:
    text: str
    loss: Callable[[Study, Floats], ArrayLike]  # K or f on this rig, at its Re


@dataclass(frozen=True)
class PowersOfRe:
    """K as a sum of powers of Re, each with its coefficient."""

    terms: Mapping[int, float]

    def __call__(self, re: Floats) -> Floats:
        return np.sum([coefficient * re**power for power, coefficient in self.terms.items()], axis=0)

    def __str__(self) -> str:
        words = {0: "", 1: " Re", -1: " / Re"}
        terms = (f"{coefficient:.6g}{words.get(power, f' Re^{power}')}" for power, coefficient in self.terms.items())
        return f"K = {' + '.join(terms)}".replace("+ -", "- ")


def with_readings(study: Study, readings: Mapping[str, Floats]) -> Study:
    changed = {name: replace(study.quantities[name], values=values) for name, values in readings.items()}
    return replace(study, quantities=evaluated({**study.quantities, **changed}))


def true_law(study: Study, k: KLaw | None, roughness: float | None) -> Law:
    """Without one, a pipe has its stated roughness and a fitting the two-K curve through its rows."""
    if (roughness if study.kind == "fitting" else k) is not None:
        raise InputError(
            f"{study.label} is a {study.kind}: the true law of a fitting is its K, of a pipe its roughness"
        )
    if study.kind == "pipe":
        stated = study.quantities.get("roughness")
        if roughness is None and (stated is None or np.ptp(stated.values)):
            raise InputError(f"{study.label} states no single roughness, so give the true one")
        true = float(stated.values.flat[0] if roughness is None else roughness)  # type: ignore[union-attr]
        if not 0 <= true <= hydraulic_diameter(study.quantities).min():
            raise InputError(f"the true roughness must be from 0 to the diameter, not {true:g} m")
        return Law(f"Colebrook's f at a roughness of {1e3 * true:g} mm", lambda rig, _: _friction(rig, true))
    if k is not None:
        law = k if callable(k) else PowersOfRe({0: float(k)})
        return Law(str(law) if isinstance(law, PowersOfRe) else "the given K(Re)", lambda _, re: law(re))
    found = unperturbed_results(study)
    fit = polyfit(1 / found["reynolds"], found["k"], 1 if np.ptp(found["reynolds"]) else 0)
    fitted = PowersOfRe(dict(zip((0, -1), fit.coef, strict=False)))
    return Law(f"{fitted}, fitted to the study's rows", lambda _, re: fitted(re))


def _friction(study: Study, roughness: float) -> Floats:
    rough = Quantity(np.asarray(roughness), parse_unit("m"))
    return unperturbed_results(replace(study, quantities={**study.quantities, "roughness": rough}))["f_colebrook"]


def planned_flows(study: Study, flows: ArrayLike | None, runs: Any) -> Floats:
    """The given flows or else the study's own; with `runs`, that many spread evenly over their range."""
    chosen = (
        unperturbed_results(study)["flow"] if flows is None else np.atleast_1d(as_numbers("flows", flows)).astype(float)
    )
    if chosen.ndim != 1 or not 0 < len(chosen) <= MAX_ROWS or not (np.isfinite(chosen) & (chosen > 0)).all():
        raise InputError(f"flows must be a list of 1 to {MAX_ROWS:,} positive numbers")
    return chosen if runs is None else np.linspace(chosen.min(), chosen.max(), whole_number("runs", runs, 1, MAX_ROWS))


def at_flows(study: Study, flows: Floats) -> Study:
    """One row for each flow. What varied in the table, such as the downstream head, is interpolated by flow."""
    own = unperturbed_results(study)["flow"]
    if np.array_equal(own, flows):
        return study
    order, quantities = np.argsort(own), {}

    def moved(values: Any) -> Any:
        return np.interp(flows, own[order], values[order]) if np.ndim(values) else values

    for name, given in study.quantities.items():
        if name in {*SHAPE_AND_SIZE, "count"} - {"roughness"} and not given.only_in_formulas and np.ptp(given.values):
            raise InputError(f"{study.label}: {name} differs between rows, so new flows need one pipe, chosen by where")
        errors = tuple(replace(error, amount=moved(error.amount)) for error in given.errors)
        quantities[name] = replace(given, values=moved(given.values), errors=errors)
    rows = np.arange(1, len(flows) + 1)
    return replace(study, quantities=evaluated(quantities), rows=rows, lines=rows)


def true_study(study: Study, law: Law, flows: Floats, fixed: str | None = None) -> Study:
    """Set one flow reading and one head reading, other than `fixed`, so that the study measures the truth."""
    used = in_role(study.quantities)
    of_flow, head = [name for name in FLOW_READINGS if name in used], next(n for n in HEAD_READINGS if n in used)
    study = _solved(study, _free_reading(study, of_flow, FLOW_READINGS, {fixed}), "flow", flows)
    wanted = np.asarray(law.loss(study, unperturbed_results(study)["reynolds"]), float)
    if wanted.shape not in ((), flows.shape) or not np.isfinite(wanted).all():
        raise InputError("the true law must give one finite number for each Reynolds number")
    settled = readings_behind(study.quantities, [name for name in used if name not in (head, "h2")])
    return _solved(study, _free_reading(study, [head], HEAD_READINGS, {fixed, *settled}), LOSS[study.kind], wanted)


def _free_reading(study: Study, names: list[str], roles: tuple[str, ...], fixed: set[str | None]) -> str:
    """Of the readings behind these quantities, the one that varies most from row to row."""
    quantities = study.quantities
    behind = [
        n for n in readings_behind(quantities, names) if n in roles or n not in ROLES or n not in in_role(quantities)
    ]
    behind = [name for name in behind if quantities[name].columns or name in names] or behind
    if not (free := [name for name in behind if name not in fixed]):
        if any(quantities[name].formula for name in names):
            raise InputError(f"simulate cannot invert the formula for {' and '.join(names)}: no reading in it is free")
        raise InputError(f"{behind[0]} follows from the flows and the true law, so it cannot be chosen")
    return max(free, key=lambda name: np.ptp(quantities[name].values) / (abs(quantities[name].values).max() or 1.0))


def _solved(study: Study, reading: str, result: str, wanted: Floats) -> Study:
    """Invert the measurement equations by using them: Newton's method, with a step shortened until it helps."""
    values = np.broadcast_to(study.quantities[reading].values, study.rows.shape).astype(float)

    def miss_at(tried: Floats) -> Floats:
        return unperturbed_results(with_readings(study, {reading: tried}))[result] - wanted

    miss, reach, size = miss_at(values), np.ones_like(values), abs(values).max() or 1.0
    scale = np.maximum(abs(wanted), 1e-3 * abs(miss + wanted))
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            if np.all((abs(miss) <= 1e-15 * scale) | (reach < 1) & (abs(miss) <= _CLOSE * scale)):
                break
            nudge = 1e-7 * np.maximum(abs(values), 1e-6 * size)
            tried = values - reach * miss * nudge / (miss_at(values + nudge) - miss)
            better = abs(new_miss := miss_at(tried)) < abs(miss)
            values, miss, reach = (
                np.where(better, tried, values),
                np.where(better, new_miss, miss),
                np.where(better, 1.0, reach / 4),
            )
    if not np.all(reached := abs(miss) <= _CLOSE * scale):
        raise InputError(
            f"simulate cannot invert this study's formulas: no value of {reading} was found that gives the true "
            f"{result} in {name_rows(study.rows[~reached])}"
        )
    return with_readings(study, {reading: values})
