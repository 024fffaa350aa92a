"""The readings that perfect instruments would give on a study's rig, if a chosen law were true."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlcore._arrays import Floats, as_numbers
from hlcore.errors import InputError
from hlcore.fits import polyfit
from hlcore.hydraulics.friction import friction_factor
from hlcore.study.analysis.equations import Rig
from hlcore.study.definition.rows import MAX_ROWS
from hlcore.study.definition.study import FLOW_READINGS, HEAD_READINGS, LOSS, Study
from hlcore.uncertainty.engine import whole_number
from hlcore.uncertainty.problem import Problem

KLaw = float | Callable[[Floats], ArrayLike]


@dataclass(frozen=True)
class Law:
    text: str
    loss: Callable[[Floats, Floats], ArrayLike]  # K or f, from Re and the diameter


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


def _results(study: Study, **changed: Floats) -> dict[str, Floats]:
    return Problem(
        Rig.of(study), {name: given.values for name, given in study.quantities.items()} | changed, ()
    ).nominal()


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
        if not 0 <= true <= study.quantities["diameter"].values.min():
            raise InputError(f"the true roughness must be from 0 to the diameter, not {true:g} m")
        return Law(f"Colebrook's f at a roughness of {1e3 * true:g} mm", lambda re, d: friction_factor(re, true / d))
    if k is not None:
        law = k if callable(k) else PowersOfRe({0: float(k)})
        return Law(str(law) if isinstance(law, PowersOfRe) else "the given K(Re)", lambda re, _: law(re))
    found = _results(study)
    fit = polyfit(1 / found["reynolds"], found["k"], 1 if np.ptp(found["reynolds"]) else 0)
    fitted = PowersOfRe(dict(zip((0, -1), fit.coef, strict=False)))
    return Law(f"{fitted}, fitted to the study's rows", lambda re, _: fitted(re))


def planned_flows(study: Study, flows: ArrayLike | None, runs: Any) -> Floats:
    """The given flows or else the study's own; with `runs`, that many spread evenly over their range."""
    chosen = _results(study)["flow"] if flows is None else np.atleast_1d(as_numbers("flows", flows)).astype(float)
    if chosen.ndim != 1 or not 0 < len(chosen) <= MAX_ROWS or not (np.isfinite(chosen) & (chosen > 0)).all():
        raise InputError(f"flows must be a list of 1 to {MAX_ROWS:,} positive numbers")
    return chosen if runs is None else np.linspace(chosen.min(), chosen.max(), whole_number("runs", runs, 1, MAX_ROWS))


def at_flows(study: Study, flows: Floats) -> Study:
    """One row for each flow. What varied in the table, such as the downstream head, is interpolated by flow."""
    own = _results(study)["flow"]
    if np.array_equal(own, flows):
        return study
    order, quantities = np.argsort(own), {}
    for name, given in study.quantities.items():
        if name in ("diameter", "outlet_diameter", "length", "count") and np.ptp(given.values):
            raise InputError(f"{study.label}: {name} differs between rows, so new flows need one pipe, chosen by where")
        values = np.interp(flows, own[order], given.values[order]) if given.values.ndim else given.values
        errors = tuple(replace(e, amount=float(np.mean(e.amount))) if np.ndim(e.amount) else e for e in given.errors)
        quantities[name] = replace(given, values=values, errors=errors)
    rows = np.arange(1, len(flows) + 1)
    return replace(study, quantities=quantities, rows=rows, lines=rows)


def true_study(study: Study, law: Law, flows: Floats, fixed: str | None = None) -> Study:
    """Set one flow reading and one head reading, other than `fixed`, so that the study measures the truth.

    The measurement equations are inverted by using them: flow is a power of each of its readings, and the loss
    is linear in the head.
    """
    quantities = study.quantities
    free = [name for name in FLOW_READINGS if name in quantities and name != fixed]
    head = next(name for name in HEAD_READINGS if name in quantities)
    if not free or head == fixed:
        raise InputError(f"{fixed} follows from the flows and the true law, so it cannot be chosen")
    name = max(free, key=lambda name: np.ptp(quantities[name].values) / quantities[name].values.max())
    changed = {name: quantities[name].values * (flows / _results(study)["flow"]) ** (-1 if name == "time" else 1)}
    changed[head] = np.broadcast_to(quantities[head].values, flows.shape)

    step = abs(changed[head]).max() or 1.0
    here, moved = _results(study, **changed), _results(study, **changed | {head: changed[head] + step})
    loss, wanted = LOSS[study.kind], np.asarray(law.loss(here["reynolds"], quantities["diameter"].values), float)
    if wanted.shape not in ((), flows.shape) or not np.isfinite(wanted).all():
        raise InputError("the true law must give one finite number for each Reynolds number")
    changed[head] = changed[head] + step * (wanted - here[loss]) / (moved[loss] - here[loss])
    true = {name: replace(quantities[name], values=values) for name, values in changed.items()}
    return replace(study, quantities={**quantities, **true})
