"""A planned experiment: a study's instruments, at chosen flows, with the readings that a known truth would give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlcore._support.arrays import Floats
from hlcore._support.text import suggestion
from hlcore.errors import InputError
from hlcore.lab.study.definition import Study
from hlcore.lab.study.model.equations import at_readings
from hlcore.lab.study.model.meanings import evaluated
from hlcore.lab.study.prepare.repeats.errors import measured_scatter, with_pairs
from hlcore.lab.study.prepare.repeats.pairs import Pairs
from hlcore.lab.study.prepare.tare import with_tare
from hlcore.lab.study.read import entries
from hlcore.lab.study.read.file import StudySource
from hlcore.lab.study.read.handbook import without_handbook
from hlcore.lab.study.read.specimens import load_one
from hlcore.lab.study.read.usable_rows import refuse_impossible
from hlcore.lab.study.run.planning import true_readings
from hlcore.lab.study.run.planning.synthetic_readings import experiments_of, reading_outputs
from hlcore.program.expression import names_in, substituted


@dataclass(frozen=True, eq=False)
class Plan:
    """`study` has the user's quantities alone. Any tare is taken to be truly the curve that was fitted to it."""

    study: Study
    pairs: Sequence[Pairs]
    truth: true_readings.Truth

    def planned(self, flows: ArrayLike | None, runs: object, choices: Mapping[str, object] = {}) -> "Plan":
        """With the true readings at these flows."""
        planned = true_readings.planned_flows(self.study, flows, runs)
        study = true_readings.at_flows(self.study, planned)
        for choice, value in choices.items():
            study = _with_choice(study, choice, value)
        return replace(self, study=true_readings.true_study(study, self.truth, planned, fixed=choices))

    def as_analysed(self) -> Study:
        """With the inputs that carry the errors of paired repeats, and of measuring the tare anew."""
        return with_tare(with_pairs(self.study, self.pairs))[0]

    def first_experiment(self, seed: int) -> list[tuple[Study, dict[str, Floats]]]:
        """The study with its readings, and then any tare with its own, from the same instruments."""
        found = [(self.study, _first_readings(self.as_analysed(), seed))]
        if self.study.tare:
            tare = true_readings.true_tare(self.study, at_readings(self.study.tare)["flow"])
            found.append((tare, _first_readings(with_pairs(tare, self.pairs), seed, " of the tare")))
        return found


def load_bench(
    source: StudySource, data: Any, specimen: str | None, k: true_readings.KLaw | None, roughness: float | None
) -> Plan:
    """It still has the readings that were taken."""
    study, pairs = measured_scatter(without_handbook(load_one(source, data, specimen)))
    if curve := with_tare(study)[0].tare_head:
        unmoved = {added: 0.0 for added in names_in(curve) if added != "flow"}
        study = replace(study, tare_head=substituted(curve, unmoved))
    return Plan(study, pairs, true_readings.truth_of(study, k, roughness))


def _first_readings(study: Study, seed: int, random_salt: str = "") -> dict[str, Floats]:
    sampler = experiments_of(study, reading_outputs(study), seed, random_salt)
    return {name: values[..., 0] for name, values in sampler.outputs(1).items()}


def _with_choice(study: Study, choice: str, value: object) -> Study:
    choices = ["runs", *(f"{name}{part}" for name in study.quantities for part in ("", ".random", ".systematic"))]
    if choice not in choices:
        raise InputError(f"this study has no such choice; {suggestion(choice, choices)}")
    name, _, part = choice.partition(".")
    given = study.quantities[name]
    if part:
        kept = tuple(error for error in given.errors if error.part != part)
        given = replace(given, errors=kept + entries.stated_errors(part, value, given.unit, given.full_scale))
    else:
        if given.formula:
            raise InputError(f"{name} is a formula; choose one of the quantities that it uses")
        number, unit = entries.constant(name, value)
        if unit.dimension != given.unit.dimension:
            raise InputError(f"{name} is a {given.unit.dimension} in this study, and {value!r} is not")
        if (unit.datum or "absolute") != (given.unit.datum or "absolute"):
            raise InputError(f'{name} is in "{given.unit.text}" in this study, so give {value!r} in a like unit')
        given = replace(given, values=np.asarray(number + given.unit.offset * (unit.datum == "gauge")))
    tare = _with_choice(study.tare, choice, value) if study.tare and part else study.tare  # the same instrument
    changed = replace(study, quantities=evaluated({**study.quantities, name: given}), tare=tare)
    refuse_impossible(changed)
    return changed
