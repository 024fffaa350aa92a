"""The readings of a synthetic experiment: drawn with the stated errors, and rounded to their resolution."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hlcore._support.notes import Note
from hlcore.lab.study.definition import Study, stated_by_name
from hlcore.lab.study.model.equations import study_problem, varies_by_row
from hlcore.lab.study.model.meanings import meanings
from hlcore.program.expression import Expression, call, name
from hlcore.program.program import Output, Outputs, substituted_outputs
from hlcore.uncertainty.problem import Problem
from hlcore.uncertainty.program_sampler import ProgramSampler, with_outputs


def experiments_of(study: Study, outputs: Outputs, seed: int, random_salt: str = "") -> ProgramSampler:
    """A resolution is not drawn here: it acts by rounding. The other errors get streams of their own."""
    problem, stated = study_problem(study), stated_by_name(study)
    errors = tuple(
        replace(
            error,
            name=f"synthetic {error.name}",
            scale=error.scale * (stated[error.name].shape != "resolution"),
            salt=error.salt if error.shared else error.salt + random_salt,
        )
        for error in problem.errors
    )
    correlation = {(f"synthetic {a}", f"synthetic {b}"): value for (a, b), value in problem.correlation.items()}
    problem = replace(problem, errors=errors, correlation=correlation)
    return ProgramSampler(with_outputs(problem, substituted_outputs(outputs, _as_read(study)), len(study.rows)), seed)


def _as_read(study: Study) -> dict[str, Expression]:
    """Each reading at the nearest mark of its scale. The marks start at the unit's zero, and ignore the offset."""
    rounded: dict[str, Expression] = {}
    for key, given in study.quantities.items():
        zero = given.offset - given.unit.offset
        for step in (error.amount for error in given.errors if error.shape == "resolution" and error.amount):
            rounded[key] = call("round", (rounded.get(key, name(key)) + zero) * (1 / step)) * step - zero
    return rounded


def reading_outputs(study: Study) -> dict[str, Output]:
    """Each of the user's quantities, with whatever hlcore's added inputs do to it."""
    values = study_problem(study).values
    return {
        key: Output((meaning,), by_row=varies_by_row(meaning, values))
        for key, meaning in meanings(study.quantities).items()
        if key in study.quantities and " " not in key
    }


def coarse_scales(study: Study, problem: Problem) -> Iterator[Note]:
    """A warning for each reading whose rounding is its largest error."""
    stated = stated_by_name(study)
    for error in (error for error in problem.errors if stated[error.name].shape == "resolution"):
        others = (e.u**2 for e in problem.errors if e.input == error.input and stated[e.name].shape != "resolution")
        if np.any(sum(others) < error.u**2):
            yield Note.of(
                "coarse-scale",
                "the other errors of {reading} are small beside its resolution, so a run rounds the same way in "
                "most experiments; that shows as bias, and makes its interval hold the truth more or less often",
                reading=error.input,
            )
