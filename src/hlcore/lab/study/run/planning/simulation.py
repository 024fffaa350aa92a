"""The result of a simulation or a sweep, and its JSON form."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import FloatOrArray, Floats
from hlcore._support.notes import Note
from hlcore._support.version import __version__
from hlcore.lab.study.definition import LOSS, FitRequest
from hlcore.lab.study.prepare.fluid import Fluid, fluid_used
from hlcore.lab.study.result import frames
from hlcore.lab.study.result.display import Displayed
from hlcore.lab.study.result.study_result import FORMAT, as_json, by_element
from hlcore.lab.study.run.planning.plan import Plan
from hlcore.lab.study.run.planning.study_writer import as_table_and_study

if TYPE_CHECKING:
    from pandas import DataFrame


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
    invalid: int | NDArray[np.int64]


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Displayed):
    """`rows` is the outcome of K or f at each flow, and `fits` that of each fit's coefficients, by its number.

    `answer` is that of the headline, under the law `answer_law` that the true readings take; `headline` is its name.
    `draws`, if they were asked for, has each quantity, "k" or "f", "fit 1" and so on, and "answer", with the
    experiments on the last axis.
    """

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
    answer: Outcome | None
    answer_law: str | None
    headline: str | None
    draws: dict[str, Floats] | None
    _plan: Plan = field(repr=False)

    def to_dataframe(self) -> "DataFrame":
        """A pandas DataFrame in SI, with a row for each run: its flow and Re, and the outcome of K or f there."""
        runs = {"run": self._plan.study.rows, "flow": self.flows, "reynolds": self.reynolds}
        return frames.frame(runs | vars(self.rows))

    def to_dict(self) -> dict[str, Any]:
        """What `hlcore simulate --json` prints."""
        rows = by_element({"flow": self.flows, "reynolds": self.reynolds, LOSS[self.kind]: self.rows}, len(self.flows))
        fits = [
            as_json(request) | {"coefficients": by_element(self.fits[request.number], len(request.names))}
            for request in self.fit_requests
        ]
        heading = {key: getattr(self, key) for key in ("title", "kind", "law", "experiments", "seed", "coverage")}
        answer = self.answer and {"law": self.answer_law, "name": self.headline, **vars(self.answer)}
        ending = as_json(
            {"answer": answer, "fluid": self.fluid, "roughness": self.roughness, "warnings": self.warnings}
        )
        return {"format": FORMAT, "version": __version__, **heading, "rows": rows, "fits": fits, **ending}

    def experiment(self) -> tuple[dict[str, Floats], dict[str, Any]]:
        """The first synthetic experiment as a table and a study, for `run_study(study, data=table)`."""
        return as_table_and_study(self._plan.first_experiment(self.seed))

    @property
    def fluid(self) -> Fluid:
        return fluid_used(self._plan.study)

    @property
    def input_files(self) -> tuple[Path, ...]:
        return self._plan.study.input_files

    @property
    def units(self) -> dict[str, str]:
        return {name: formula.unit for name, formula in self._plan.study.results.items()}

    @property
    def fit_requests(self) -> list[FitRequest]:
        return [request for request in self._plan.study.fits if request.number in self.fits]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Displayed):
    """One simulation for each value of a choice. With several, `choice` lists them and each value is a tuple."""

    choice: str
    values: tuple[Any, ...]
    simulations: tuple[Simulation, ...]

    @property
    def choices(self) -> dict[str, list[object]]:
        """The value of each choice in each simulation."""
        names = self.choice.split(", ")
        by_choice = zip(*self.values, strict=True) if len(names) > 1 else [self.values]
        return dict(zip(names, map(list, by_choice), strict=True))

    def to_dataframe(self) -> "DataFrame":
        """A pandas DataFrame with a row for each simulation: its choices, and the outcome of its answer in SI."""
        return frames.frame({**self.choices, **self._answers()})

    def _answers(self) -> dict[str, list[float]]:
        """The figures of each simulation's answer, which the report shows too."""
        return {
            f"answer_{figure}": [getattr(each.answer, figure, math.nan) for each in self.simulations]
            for figure in ("bias", "spread", "stated_u", "coverage")
        }

    def to_dict(self) -> dict[str, Any]:
        """What `hlcore simulate --sweep ... --json` prints."""
        simulations = [simulation.to_dict() for simulation in self.simulations]
        return {"format": FORMAT, "choice": self.choice, "values": as_json(self.values), "simulations": simulations}
