"""Synthetic experiments: a study's rig on a known truth, with its readings drawn, rounded and analysed."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.inputs import Floats
from tests.lab.study.twin import model
from tests.lab.study.twin.definition import Study
from tests.lab.study.twin.first_order import first_order_u
from tests.lab.study.twin.rig import Disturbance, Named, Rig, column
from tests.lab.study.twin.trials import Analysis, rig_of

_NEVER_SET = model.SIZES | model.CONDITIONS | {"h2", "tank_area", "count"}


@dataclass(frozen=True, eq=False)
class Experiments:
    """The results are K or f, each fit's coefficients, and under "answer" the headline. Experiments lie last."""

    readings: Named  # as they were read
    _rig: Rig
    _analysis: Analysis

    def _results(self, readings: Named) -> Named:
        found = self._analysis(readings)
        results = {name: found[name] for name in found if name == self._rig.study.loss or name.startswith("fit ")}
        return results | {"answer": found["headline"]} if "headline" in found else results

    @cached_property
    def truth(self) -> Named:
        return {name: values[..., 0] for name, values in self._results(self._rig.readings).items()}

    @cached_property
    def results(self) -> Named:
        return self._results(self.readings)

    @cached_property
    def first_order_u(self) -> Named:
        """At each experiment's own readings, from all the stated errors."""
        return first_order_u(self._rig, self._results, self.readings)

    @cached_property
    def answer_u(self) -> Floats:
        """What each experiment states of its headline, when it is analysed as a study of its own."""
        count = self.results["answer"].shape[-1]
        each = ({name: values[:, [place]] for name, values in self.readings.items()} for place in range(count))
        answers = (Analysis(self._rig.with_readings(readings)).answer for readings in each)
        return np.array([answer.u for answer in answers if answer])


def synthetic_experiments(
    study: Study,
    *,
    k: Callable[[Floats], ArrayLike] | None = None,
    roughness: float | None = None,
    flows: ArrayLike | None = None,
    experiments: int,
    seed: int = 0,
) -> Experiments:
    """The truth is a fitting's `k`, as a function of Re, or a pipe's `roughness`. `flows` default to the study's."""
    rig = rig_of(study)
    if flows is not None:
        rig = _at_flows(rig, np.asarray(flows, float))
    if k is not None:
        loss = np.broadcast_to(k(rig.unperturbed["reynolds"]), rig.rows)
    elif roughness is not None:
        known = rig.known()
        loss = model.darcy(known, model.flow_of(known), model.section(known), roughness)[:, 0]
    else:
        raise ValueError("give the truth, as k or roughness")
    rig = _solved(rig, _free_reading(rig, model.head_of, unless_moving=[model.flow_of]), study.loss, loss)

    standard = rig.standard_draws(seed, experiments, "synthetic ")
    readings = rig.perturbed({error.name: standard[error.name] for error in rig.errors if not error.is_resolution})
    for name, given in study.quantities.items():
        for step in (
            column(error.scale) for error in (*given.random, *given.systematic) if error.shape == "resolution"
        ):
            mark = given.mark - (rig.known()[name] if isinstance(given.value, str) else 0.0)
            readings[name] = mark + step * np.rint((readings[name] - mark) / step)
    readings = {name: np.broadcast_to(values, (len(values), experiments)) for name, values in readings.items()}
    return Experiments(readings, rig, Analysis(rig))


def _at_flows(rig: Rig, flows: Floats) -> Rig:
    """What varied from row to row, be it a reading or an error, is interpolated by flow."""
    order = np.argsort(rig.unperturbed["flow"])

    def interpolated(columns: Collection[tuple[str, Floats]]) -> Named:
        own = rig.unperturbed["flow"][order]
        return {
            name: column(np.interp(flows, own, each[order, 0])) if len(each) > 1 else each for name, each in columns
        }

    def moved(error: Disturbance) -> Disturbance:
        scales = interpolated(error.scales.items())
        return replace(error, scales=scales, fraction_of=interpolated(error.fraction_of.items()))

    planned = replace(rig, readings=interpolated(rig.readings.items()), errors=tuple(map(moved, rig.errors)))
    return _solved(planned, _free_reading(rig, model.flow_of), "flow", flows)


Measure = Callable[[model.Known], Floats]


def _free_reading(rig: Rig, measure: Measure, unless_moving: Collection[Measure] = ()) -> str:
    """Of the readings that this measure follows, the one that varies most from row to row."""

    def moves(name: str, measure: Measure) -> bool:
        nudged = rig.readings | {name: 1.001 * rig.readings[name]}
        return not np.array_equal(measure(rig.known()), measure(rig.known(nudged)))

    names = [name for name in rig.study.quantities if name not in _NEVER_SET and moves(name, measure)]
    free = [name for name in names if not any(moves(name, other) for other in unless_moving)]
    return max(free, key=lambda name: np.ptp(rig.readings[name]) / abs(rig.readings[name]).max())


def _solved(rig: Rig, reading: str, result: str, wanted: Floats) -> Rig:
    """Set a reading by Newton's method."""
    value = np.broadcast_to(rig.readings[reading], (rig.rows, 1))
    for _ in range(100):
        nudge = 1e-6 * abs(value).max()
        here, ahead = rig.results(rig.readings | {reading: value + np.array([0, nudge])})[result].T
        step = column((wanted - here) / (ahead - here) * nudge)
        # A time, or the head of a meter, must not overshoot to below zero.
        value = np.maximum(value + step, value / 2) if result == "flow" else value + step
        if abs(step).max() <= 1e-13 * abs(value).max():
            break
    else:
        raise ValueError(f"no value of {reading} was found that gives the true {result}")
    return rig.with_readings(rig.readings | {reading: value})
