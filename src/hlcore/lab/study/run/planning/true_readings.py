"""The readings that perfect instruments would give on a study's rig, if a chosen law were true."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats, as_numbers
from hlcore._support.text import name_rows
from hlcore.errors import InputError
from hlcore.fits.regression.least_squares import solve
from hlcore.lab.study.definition import (
    FLOW_READINGS,
    HEAD_READINGS,
    LOSS,
    ROLES,
    SHAPE_AND_SIZE,
    Quantity,
    Study,
    in_role,
)
from hlcore.lab.study.model.equations import Named, at_readings, evaluator, flow_and_head, row_results
from hlcore.lab.study.model.meanings import evaluated, readings_behind
from hlcore.lab.study.model.section import hydraulic_diameter
from hlcore.lab.study.read.usable_rows import MAX_ROWS
from hlcore.lab.units import parse_unit
from hlcore.program.derivative import derivative
from hlcore.program.expression import substituted
from hlcore.uncertainty.engine import whole_number

KLaw = float | Callable[[Floats], ArrayLike]
Amount = TypeVar("Amount", bound=float | Floats)
_MOST_STEPS = 200
_CLOSE = 1e-9
_LARGEST = 1e30  # a true K or flow. Variances of their powers would soon overflow


@dataclass(frozen=True)
class Truth:
    """A fitting's K as a function of Re, or a pipe's roughness."""

    text: str
    k: Callable[[Floats], ArrayLike] | None = None
    roughness: float = 0.0

    def loss(self, study: Study) -> ArrayLike:
        """K or f in each row."""
        if self.k:
            return self.k(at_readings(study)["reynolds"])
        rough = Quantity(np.asarray(self.roughness), parse_unit("m"))
        return at_readings(replace(study, quantities={**study.quantities, "roughness": rough}))["f_colebrook"]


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


def truth_of(study: Study, k: KLaw | None, roughness: float | None) -> Truth:
    """Without one, a pipe has its stated roughness and a fitting the two-K curve through its rows."""
    if (roughness if study.kind == "fitting" else k) is not None:
        raise InputError(
            f"{study.label} is a {study.kind}: the true law of a fitting is its K, of a pipe its roughness"
        )
    if study.kind == "pipe":
        if roughness is None:
            stated = study.quantities.get("roughness")
            if stated is None or np.ptp(stated.values):
                raise InputError(f"{study.label} states no single roughness, so give the true one")
            roughness = float(stated.values.flat[0])
        if not 0 <= roughness <= hydraulic_diameter(study.quantities).min():
            raise InputError(f"the true roughness must be from 0 to the diameter, not {roughness:g} m")
        return Truth(f"Colebrook's f at a roughness of {1e3 * roughness:g} mm", roughness=float(roughness))
    if k is not None:
        law = k if callable(k) else PowersOfRe({0: float(k)})
        return Truth(str(law) if isinstance(law, PowersOfRe) else "the given K(Re)", law)
    found = at_readings(study)
    powers = (0, -1) if np.ptp(found["reynolds"]) else (0,)
    terms = np.array([found["reynolds"] ** power for power in powers])
    coefficients = solve(terms, found["k"], np.ones(len(study.rows))).gain @ found["k"]
    fitted = PowersOfRe(dict(zip(powers, coefficients.tolist(), strict=True)))
    return Truth(f"{fitted}, fitted to the study's rows", fitted)


def planned_flows(study: Study, flows: ArrayLike | None, runs: object) -> Floats:
    """The given flows or else the study's own; with `runs`, that many spread evenly over their range."""
    chosen = at_readings(study)["flow"] if flows is None else np.atleast_1d(as_numbers("flows", flows)).astype(float)
    if chosen.ndim != 1 or not 0 < len(chosen) <= MAX_ROWS or not ((chosen > 1 / _LARGEST) & (chosen < _LARGEST)).all():
        raise InputError(
            f"flows must be a list of 1 to {MAX_ROWS:,} positive numbers, from {1 / _LARGEST:g} to {_LARGEST:g}"
        )
    return chosen if runs is None else np.linspace(chosen.min(), chosen.max(), whole_number("runs", runs, 1, MAX_ROWS))


def at_flows(study: Study, flows: Floats) -> Study:
    """One row for each flow. What varied in the table, such as the downstream head, is interpolated by flow."""
    own = at_readings(study)["flow"]
    if np.array_equal(own, flows):
        return study
    order = np.argsort(own)
    quantities = {}

    def moved(values: Amount) -> Amount | Floats:
        return np.interp(flows, own[order], np.asarray(values)[order]) if np.ndim(values) else values

    for name, given in study.quantities.items():
        if name in {*SHAPE_AND_SIZE, "count"} - {"roughness"} and not given.only_in_formulas and np.ptp(given.values):
            raise InputError(f"{study.label}: {name} differs between rows, so new flows need one pipe, chosen by where")
        errors = tuple(replace(error, amount=moved(error.amount)) for error in given.errors)
        quantities[name] = replace(given, values=moved(given.values), errors=errors)
    rows = np.arange(1, len(flows) + 1)
    return replace(study, quantities=evaluated(quantities), rows=rows, lines=rows, cells={})


def true_study(study: Study, truth: Truth, flows: Floats, fixed: Collection[str] = ()) -> Study:
    """Set one flow reading and one head reading, other than the `fixed`, so that the study measures the truth."""
    study = _with_flows(study, flows, fixed)
    with np.errstate(over="ignore"):
        wanted = np.asarray(truth.loss(study), float)
    if wanted.shape not in ((), flows.shape) or not (abs(wanted) < _LARGEST).all():
        raise InputError(f"the true law must give one finite number for each Reynolds number, below {_LARGEST:g}")
    return _solved(study, _head_reading(study, fixed), LOSS[study.kind], row_results(study), wanted)


def true_tare(study: Study, flows: Floats) -> Study:
    """The readings that the study's instruments would give at these flows without the specimen."""
    assert study.tare_head
    tare = _with_flows(at_flows(study, flows), flows, ())
    heads = at_readings(tare, {"head": substituted(study.tare_head, {"flow": flows})})["head"]
    tare = _solved(tare, _head_reading(tare, ()), "head_loss", flow_and_head(tare), heads)
    return replace(tare, tare=None, tare_head=None)


def _with_flows(study: Study, flows: Floats, fixed: Collection[str]) -> Study:
    of_flow = [name for name in FLOW_READINGS if name in in_role(study.quantities)]
    return _solved(study, _free_reading(study, of_flow, FLOW_READINGS, fixed), "flow", flow_and_head(study), flows)


def _head_reading(study: Study, fixed: Collection[str]) -> str:
    used = in_role(study.quantities)
    head = next(name for name in HEAD_READINGS if name in used)
    settled = readings_behind(study.quantities, [name for name in used if name not in (head, "h2")])
    return _free_reading(study, [head], HEAD_READINGS, {*fixed, *settled})


def _free_reading(study: Study, names: list[str], roles: tuple[str, ...], fixed: Collection[str]) -> str:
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


def _solved(study: Study, reading: str, result: str, results: Named, wanted: Floats) -> Study:
    """Invert the measurement equations by using them: Newton's method, with a step shortened until it helps."""
    values = np.broadcast_to(study.quantities[reading].values, study.rows.shape).astype(float)

    def with_values(values: Floats) -> Study:
        changed = replace(study.quantities[reading], values=values)
        return replace(study, quantities=evaluated({**study.quantities, reading: changed}))

    equation = {"miss": results[result] - wanted, "slope": derivative(results[result], reading)}
    evaluate = evaluator(with_values(values), equation)
    miss, slope = evaluate({reading: values}).values()
    scale = np.maximum(abs(wanted), 1e-3 * abs(miss + wanted))
    reach = np.ones_like(values)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            if np.all((abs(miss) <= 1e-15 * scale) | (reach < 1) & (abs(miss) <= _CLOSE * scale)):
                break
            step = miss / slope
            # Where the slope is infinite, as a root's is at zero, any small step gets away from it.
            tried = values - reach * np.where(np.isinf(slope), -1e-6 * (abs(values).max() or 1.0), step)
            new_miss, new_slope = evaluate({reading: tried}).values()
            is_better = abs(new_miss) < abs(miss)
            values, miss, slope = np.where(is_better, [tried, new_miss, new_slope], [values, miss, slope])
            reach = np.where(is_better, 1.0, reach / 4)
    if not np.all(reached := abs(miss) <= _CLOSE * scale):
        raise InputError(
            f"simulate cannot invert this study's formulas: no value of {reading} was found that gives the true "
            f"{result} in {name_rows(study.rows[~reached])}"
        )
    return with_values(values)
