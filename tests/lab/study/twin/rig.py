"""A study's readings and its errors, each of which is a standard draw that moves one reading or several."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hlcore._support.inputs import Floats
from hlcore.reference import draws
from tests.lab.study.twin import copula, model
from tests.lab.study.twin.definition import Study
from tests.lab.study.twin.normals import study_normals

Named = dict[str, Floats]
# A t's is its scale, as the GUM has it.
_STANDARD_U = {"normal": 1.0, "t": 1.0, "uniform": 3**-0.5, "triangular": 6**-0.5, "arcsine": 2**-0.5}
STEP = 1e-3  # of an error's u, in a central difference


@dataclass(frozen=True, eq=False)
class Disturbance:
    """`scales` has what a standard draw of 1 adds to each quantity that it moves, as a column."""

    name: str
    shape: str
    dof: float
    is_random: bool
    scales: Mapping[str, Floats]
    fraction_of: Mapping[str, Floats] = field(default_factory=dict)  # the scales that go with their reading
    is_resolution: bool = False

    @property
    def standard_u(self) -> float:
        return _STANDARD_U[self.shape]

    def scales_at(self, known: model.Known) -> Named:
        return {**self.scales, **{name: fraction * known[name] for name, fraction in self.fraction_of.items()}}


@dataclass(frozen=True, eq=False)
class Rig:
    """Each reading is a column: of one number, or of one for each row. A formula's is 0, to which its errors add."""

    study: Study
    readings: Named
    errors: tuple[Disturbance, ...] = ()
    tare_terms: tuple[model.TareTerm, ...] = ()

    @property
    def rows(self) -> int:
        return max(map(len, self.readings.values()))

    def known(self, readings: Named | None = None) -> model.Known:
        return model.Known(self.study, self.readings if readings is None else readings)

    def with_readings(self, readings: Named) -> "Rig":
        """An error that is a percentage follows its reading."""
        known = self.known(readings)
        errors = tuple(replace(error, scales=error.scales_at(known)) for error in self.errors)
        return replace(self, readings=readings, errors=errors)

    def results(self, readings: Named) -> Named:
        """Each of shape (rows, trials)."""
        shape = np.broadcast_shapes(*(values.shape for values in readings.values()))
        with np.errstate(all="ignore"):
            found = model.row_results(self.known(readings), self.tare_terms)
        return {name: np.broadcast_to(values, shape) for name, values in found.items()}

    @cached_property
    def unperturbed(self) -> Named:
        """The results at the readings, each of shape (rows,)."""
        return {name: values[:, 0] for name, values in self.results(self.readings).items()}

    def perturbed(self, standard: Named) -> Named:
        """The readings, once these errors have these standard draws."""
        readings = dict(self.readings)
        for error in self.errors:
            for name, scale in error.scales.items() if error.name in standard else ():
                readings[name] = readings[name] + scale * standard[error.name]
        return readings

    @cached_property
    def correlations(self) -> Floats:
        """The matrix of all the errors."""
        place = {error.name: index for index, error in enumerate(self.errors)}
        matrix = np.eye(len(place))
        for (first, second), value in self.study.correlations.items():
            matrix[place[first], place[second]] = matrix[place[second], place[first]] = value
        return matrix

    @cached_property
    def groups(self) -> list[list[int]]:
        """The places of errors that a chain of correlations joins."""
        return linked(self.correlations != 0)

    def standard_draws(self, seed: int, trials: int, prefix: str = "") -> Named:
        """Of each error, from the stream of its name: (rows, trials), or (1, trials) if it is systematic."""

        def drawn(error: Disturbance, shape: str) -> Floats:
            is_own = self.study.specimen is not None and error.name not in self.study.shared_errors
            name = prefix + error.name + (f" of {self.study.specimen}" if is_own else "")
            stream = seed, name, self.rows if error.is_random else 1, trials
            if shape == "normal":
                return study_normals(*stream)
            return draws.standard_draws(shape, error.dof if shape == "t" else math.inf, *stream)

        standard: Named = {}
        for places in self.groups:
            group = [self.errors[place] for place in places]
            if len(group) == 1:
                found = [drawn(group[0], group[0].shape)]
            else:
                normals = [drawn(error, "normal") for error in group]
                shapes = [(error.shape, error.dof) for error in group]
                found = copula.correlated(normals, shapes, self.correlations[np.ix_(places, places)])
            standard |= {error.name: z for error, z in zip(group, found, strict=True)}
        return standard


def linked(neighbours: Floats) -> list[list[int]]:
    """The connected parts of a graph, from its adjacency matrix."""
    reach = np.array(neighbours, bool)
    for through in range(len(reach)):
        reach |= np.outer(reach[:, through], reach[through])
    return [list(part) for part in dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in reach)]


def stated_errors(study: Study, readings: Named) -> tuple[Disturbance, ...]:
    known = model.Known(study, readings)
    errors = []
    for (name, given), part in itertools.product(study.quantities.items(), ("random", "systematic")):
        for number, (shape, scale, dof, relative) in enumerate(getattr(given, part), 1):
            is_resolution = shape == "resolution"
            amount = column(scale) / 2 if is_resolution else column(scale)
            errors.append(
                Disturbance(
                    f"{name} {part} {number}",
                    "uniform" if is_resolution else shape,
                    dof,
                    part == "random",
                    {name: amount * known[name] if relative else amount},
                    {name: amount} if relative else {},
                    is_resolution,
                )
            )
    return tuple(errors)


def column(values: object) -> Floats:
    return np.asarray(values, float).reshape(-1, 1)
