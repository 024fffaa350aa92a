"""The result of a simulation or a sweep, and its JSON form."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hlcore._support.arrays import FloatOrArray, Floats
from hlcore._support.notes import Note
from hlcore._support.version import __version__
from hlcore.study.definition import LOSS, FitRequest, Study
from hlcore.study.planning.study_writer import as_table_and_study
from hlcore.study.prepare.fluid import Fluid, fluid_used
from hlcore.study.result.study_result import FORMAT, as_json, by_element


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a result behaves over the experiments. The `_error` figures are standard errors of the simulation.

    `spread` is the result's standard deviation, `stated_u` the mean u that the experiments state, and `coverage`
    the share of them whose stated interval holds `truth`. `invalid` counts those that gave no result.
    """

    truth: FloatOrArray
    bias: FloatOrArray
    bias_error: FloatOrArray
    spread: FloatOrArray
    stated_u: FloatOrArray
    coverage: FloatOrArray
    coverage_error: FloatOrArray
    invalid: Any


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """`rows` is the outcome of K or f at each flow, and `fits` that of each fit's coefficients, by its number."""

    title: str
    kind: str
    law: str
    experiments: int
    seed: int
    coverage: float
    flows: Floats
    reynolds: Floats
    rows: Outcome
    fits: dict[int, Outcome]
    roughness: Outcome | None
    warnings: tuple[Note, ...]
    _study: Study = field(repr=False)
    _readings: dict[str, Floats] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `hlcore simulate --json` prints."""
        rows = by_element({"flow": self.flows, "reynolds": self.reynolds, LOSS[self.kind]: self.rows}, len(self.flows))
        fits = [
            as_json(request) | {"coefficients": by_element(self.fits[request.number], request.degree + 1)}
            for request in self.fit_requests
        ]
        heading = {key: getattr(self, key) for key in ("title", "kind", "law", "experiments", "seed", "coverage")}
        ending = as_json({"fluid": self.fluid, "roughness": self.roughness, "warnings": self.warnings})
        return {"format": FORMAT, "version": __version__, **heading, "rows": rows, "fits": fits, **ending}

    def experiment(self) -> tuple[dict[str, Floats], dict[str, Any]]:
        """The first synthetic experiment as a table and a study, for `run_study(study, data=table)`."""
        return as_table_and_study(self._study, self._readings)

    @property
    def fluid(self) -> Fluid:
        return fluid_used(self._study)

    @property
    def input_files(self) -> tuple[Path, ...]:
        return self._study.input_files

    @property
    def units(self) -> dict[str, str]:
        return {name: formula.unit for name, formula in self._study.results.items()}

    @property
    def fit_requests(self) -> list[FitRequest]:
        return [request for request in self._study.fits if request.number in self.fits]


@dataclass(frozen=True, eq=False)
class Sweep:
    """One simulation for each value of a choice."""

    choice: str
    values: tuple[Any, ...]
    simulations: tuple[Simulation, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `hlcore simulate --sweep ... --json` prints."""
        simulations = [simulation.to_dict() for simulation in self.simulations]
        return {"format": FORMAT, "choice": self.choice, "values": list(self.values), "simulations": simulations}
