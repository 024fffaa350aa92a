"""The result of a simulation or a sweep, and its JSON form."""

from __future__ import annotations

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
from hlcore.lab.study.read.fluid import Fluid, fluid_used
from hlcore.lab.study.result import frames
from hlcore.lab.study.result.display import Displayed
from hlcore.lab.study.result.study_result import FORMAT, as_json, by_element
from hlcore.lab.study.run.planning.plan import Plan
from hlcore.lab.study.run.planning.study_writer import as_table_and_study

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Outcome:
    """How one result behaves over the synthetic experiments. Its figures are in SI, and are arrays if it is one.

    Attributes
    ----------
    truth : float or ndarray
        The result of perfect readings.
    bias : float or ndarray
        The mean of the experiments' results, less the truth.
    spread : float or ndarray
        The standard deviation of their results.
    stated_u : float or ndarray
        The mean of the standard uncertainties that they state. The answer is fitted on its true law, and has only the
        doubt over that law which perfect readings leave. A real study's choice of explanation is often larger.
    coverage : float or ndarray
        The share of them whose stated interval holds the truth.
    bias_error, coverage_error : float or ndarray
        The standard errors of the bias and of the coverage, which more experiments make smaller.
    invalid : int or ndarray
        The experiments that gave no result.

    Examples
    --------
    After ``hlcore example t-strainer``:

    >>> import hlcore as hl
    >>> rows = hl.simulate("t-strainer.toml", k=15, runs=5, experiments=50_000).rows
    >>> print(rows.coverage.round(2))
    [0.95 0.95 0.95 0.95 0.95]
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
    """What `simulate` finds. Printing it gives a report, and `write_report` saves it with one synthetic experiment.

    Attributes
    ----------
    title, kind : str
        Those of the study.
    law : str
        The true law, in words.
    experiments, seed : int
        The number of synthetic experiments, and their seed.
    coverage : float
        The probability that each experiment claims for its intervals.
    flows, reynolds : ndarray
        The true flow of each run in m³/s, and its Reynolds number.
    rows : Outcome
        That of K or f in each run.
    fits : dict of Outcome
        That of each fit's coefficients, by the fit's number.
    roughness : Outcome or None
        That of the mean roughness of a pipe's turbulent rows, in m.
    answer : Outcome or None
        That of the answer's headline. It is None if no law fits the true readings.
    answer_law, headline : str or None
        The law that the true readings take, which every experiment fits, and the name of its headline.
    warnings : tuple of Note
        Each has a `code` and a `message`.
    draws : dict or None
        The experiments that were kept, on a last axis: each quantity as it was read, ``"k"`` or ``"f"``, ``"fit 1"``
        and so on, and ``"answer"``.

    Examples
    --------
    After ``hlcore example t-strainer``:

    >>> import hlcore as hl
    >>> plan = hl.simulate("t-strainer.toml", k=15, runs=8, experiments=1000, draws=["k"])
    >>> plan.law, plan.draws["k"].shape
    ('K = 15', (8, 1000))
    >>> table, study = plan.experiment()
    >>> hl.run_study(study, data=table, trials=1000)["k"].value.shape
    (8,)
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

    def to_dataframe(self) -> DataFrame:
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
        """The fluid, and the properties that were used for it."""
        return fluid_used(self._plan.study)

    @property
    def input_files(self) -> tuple[Path, ...]:
        """The study file and its tables."""
        return self._plan.study.input_files

    @property
    def units(self) -> dict[str, str]:
        """The SI unit of each of the study's own results."""
        return {name: formula.unit for name, formula in self._plan.study.results.items()}

    @property
    def fit_requests(self) -> list[FitRequest]:
        """The fits that were simulated, as the study asks for them."""
        return [request for request in self._plan.study.fits if request.number in self.fits]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Displayed):
    """What `sweep` finds: one simulation for each value of a choice, or for each combination of several.

    Attributes
    ----------
    choice : str
        What was varied. Several choices are listed with commas.
    values : tuple
        The value in each simulation. With several choices each is a tuple.
    simulations : tuple of Simulation
        In the order of the values.

    Examples
    --------
    After ``hlcore example t-strainer``:

    >>> import hlcore as hl
    >>> tried = hl.sweep("t-strainer.toml", "runs", [6, 12], k=15, experiments=1000)
    >>> tried.choices
    {'runs': [6, 12]}
    >>> list(tried.to_dataframe())
    ['runs', 'answer_bias', 'answer_spread', 'answer_stated_u', 'answer_coverage']
    """

    choice: str
    values: tuple[Any, ...]
    simulations: tuple[Simulation, ...]

    @property
    def choices(self) -> dict[str, list[object]]:
        """The value of each choice in each simulation."""
        names = self.choice.split(", ")
        by_choice = zip(*self.values, strict=True) if len(names) > 1 else [self.values]
        return dict(zip(names, map(list, by_choice), strict=True))

    def to_dataframe(self) -> DataFrame:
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
