"""The result of a study, and its JSON form."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hlcore._support.notes import Note
from hlcore._support.text import suggestion
from hlcore._support.version import __version__
from hlcore.lab.study.answer.agreement import Agreement
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.answer.budget import AnswerBudget
from hlcore.lab.study.answer.roughness import Roughness
from hlcore.lab.study.definition import LOSS
from hlcore.lab.study.read.fluid import Fluid
from hlcore.lab.study.result import frames
from hlcore.lab.study.result.advice import Advice
from hlcore.lab.study.result.display import Displayed
from hlcore.lab.study.result.fit import StudyFit
from hlcore.lab.units import Unit
from hlcore.uncertainty.estimate import Estimate
from hlcore.uncertainty.sensitivity import SobolIndices

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
_NOT_IN_JSON = {"trials", "coverage", "converged", "cov", "draws", "input_draws"}


@dataclass(frozen=True)
class InputSummary:
    """One of a study's quantities, as it was understood.

    Attributes
    ----------
    name : str
        Its key in ``[quantities]``.
    columns : tuple of str
        The columns that it was read from, if any.
    reading : str
        Its value or its range, in the user's unit.
    least, most : float
        The ends of that range, in SI.
    random, systematic : tuple of str
        Its errors of each kind, in words.
    only_in_formulas : bool
        Whether it only serves the user's formulas, and plays no role of its own.

    Examples
    --------
    >>> import hlcore as hl
    >>> result = hl.run_study("elbows.toml", trials=2000)
    >>> {given.name: given.reading for given in result.inputs}["diameter"]
    '36.5 mm'
    """

    name: str
    columns: tuple[str, ...]
    reading: str
    least: float
    most: float
    random: tuple[str, ...]
    systematic: tuple[str, ...]
    only_in_formulas: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(Displayed):
    """The result of a study of one fitting or one pipe.

    Start from `answer`. ``result["k"]`` gives one result in every row, and ``print(result)`` shows one screen.
    All figures are in SI, but for Kv in m³/h and Cv in US gal/min.

    Attributes
    ----------
    title : str
        The study's title.
    kind : {"fitting", "pipe"}
        What was tested.
    trials : int
        How many Monte Carlo trials were run.
    seed : int
        The seed of those trials.
    coverage : float
        The coverage probability of every interval, such as 0.95.
    converged : bool or None
        Whether the figures became stable to the ``digits`` that were asked for. None if none were.
    row_numbers : ndarray of int
        Each row's number among the table's rows of data.
    lines : ndarray of int
        Each row's line in the file.
    columns : mapping of str to Estimate
        Each result over the rows, such as "flow", "reynolds", and "k" or "f".
    answer : Answer
        The law that the rows support, and the one figure to quote.
    budget : AnswerBudget
        The answer's uncertainty, error by error.
    fluid : Fluid
        The properties that were used.
    handbook : Agreement or None
        The comparison with the handbook's K, if the study names an entry.
    assumptions : tuple of Note
        What was taken for granted because the study does not say.
    fits : tuple of StudyFit
        One for each ``[[fit]]`` of the study.
    roughness : Roughness or None
        For a pipe, the mean of the roughnesses that its rows imply.
    mean_absolute_deviation : Estimate or None
        For a pipe with a stated roughness, the rows' mean distance from Colebrook's f.
    sobol : mapping of str to SobolIndices, or None
        If they were asked for, the indices of "k" or "f", of "fit 1" and so on, and of "answer".
    advice : Advice or None
        The source of error that is most worth improving.
    warnings : tuple of Note
        The doubts about the readings and the fits.
    inputs : tuple of InputSummary
        Each quantity as it was understood.
    correlations : mapping of (str, str) to float
        The stated correlations between errors.
    study_file, data_file : str
        The names of the study file and of the table.
    study_sha256, data_sha256 : str or None
        Their digests, where each was a file.
    input_files : tuple of pathlib.Path
        The files that the run read. A loaded result has none.
    data_replaced : bool
        Whether the readings came from another table than the one that the study names.
    units : mapping of str to str
        The SI unit of each result that the study file defines.
    version : str
        The version of hlcore that ran the study.
    given_units : mapping of str to Unit
        For those results that are the user's own quantities, the unit in which each was given. Reports use it.

    Examples
    --------
    After ``hlcore example t-strainer``:

    >>> import hlcore as hl
    >>> result = hl.run_study("t-strainer.toml", trials=2000)
    >>> result.answer.law
    'two-k'
    >>> result["k"].value[:3].round(2)
    array([25.62, 25.9 , 23.98])
    """

    title: str
    kind: str
    trials: int
    seed: int
    coverage: float
    converged: bool | None
    row_numbers: NDArray[np.int64]
    lines: NDArray[np.int64]
    columns: Mapping[str, Estimate]
    answer: Answer
    budget: AnswerBudget
    fluid: Fluid
    handbook: Agreement | None
    assumptions: tuple[Note, ...]
    fits: tuple[StudyFit, ...]
    roughness: Roughness | None
    mean_absolute_deviation: Estimate | None
    sobol: Mapping[str, SobolIndices] | None
    advice: Advice | None
    warnings: tuple[Note, ...]
    inputs: tuple[InputSummary, ...]
    correlations: Mapping[tuple[str, str], float]
    study_file: str
    study_sha256: str | None
    data_file: str
    data_sha256: str | None
    input_files: tuple[Path, ...] = field(default=())
    data_replaced: bool = False
    units: Mapping[str, str] = field(default_factory=dict)
    version: str = __version__
    given_units: Mapping[str, Unit] = field(default_factory=dict)
    _untallied: Mapping[str, Estimate] = field(default_factory=dict)  # to first order, for warnings and reports

    def __getitem__(self, name: str) -> Estimate:
        if name not in self.columns:
            raise KeyError(f"this study has no {name!r}; {suggestion(name, self.columns)}")
        return self.columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def to_dataframe(self) -> DataFrame:
        """A pandas DataFrame in SI, with a row for each row and columns such as k, k_u, k_low and k_high."""
        columns: dict[str, ArrayLike] = {"row": self.row_numbers, "line": self.lines}
        for name, estimate in self.columns.items():
            low, high = estimate.interval
            columns |= {name: estimate.value, f"{name}_u": estimate.u, f"{name}_low": low, f"{name}_high": high}
        return frames.frame(columns)

    @property
    def loss(self) -> str:
        """The name of what this kind of study measures: "k" or "f"."""
        return LOSS[self.kind]

    @property
    def specimens(self) -> Mapping[str, StudyResult]:
        """An empty mapping, so that a loop over the specimens serves a `Comparison` and a single study alike."""
        return {}

    def _whole(self) -> StudyResult:
        """With every row result. Those that `outputs` left out have no trials."""
        return replace(self, columns={**self.columns, **self._untallied}, _untallied={})

    def to_dict(self) -> dict[str, Any]:
        """What `hlcore study --json` prints: plain Python in SI, with None for what is not finite."""
        columns = {name: by_element(estimate, len(self.row_numbers)) for name, estimate in self.columns.items()}
        for entry, indices in zip(columns.get(self.loss, ()), self._sobol(self.loss), strict=False):
            entry["sobol"] = indices
        places = zip(self.row_numbers.tolist(), self.lines.tolist(), strict=True)
        summary = {"roughness": self.roughness, "mean_absolute_deviation": self.mean_absolute_deviation}
        return {
            "format": FORMAT,
            "version": self.version,
            **{key: getattr(self, key) for key in ("title", "kind", "trials", "seed", "coverage", "converged")},
            "row_count": len(self.row_numbers),
            "rows": [
                {"row": row, "line": line, **{name: entries[i] for name, entries in columns.items()}}
                for i, (row, line) in enumerate(places)
            ],
            **({"units": dict(self.units)} if self.units else {}),
            **({"given_units": as_json(self.given_units)} if self.given_units else {}),
            "answer": as_json(self.answer) | self._sobol_of_answer(),
            **{key: as_json(getattr(self, key)) for key in ("budget", "assumptions", "fluid")},
            **({"handbook": as_json(self.handbook)} if self.handbook else {}),
            "fits": [self._fit(fit) for fit in self.fits],
            **(as_json(summary) if self.kind == "pipe" else {}),
            "warnings": as_json(self.warnings),
            "advice": as_json(self.advice),
            "inputs": as_json(self.inputs),
            "correlations": [{"between": list(pair), "value": value} for pair, value in self.correlations.items()],
            **{key: getattr(self, key) for key in ("study_file", "study_sha256", "data_file", "data_sha256")},
            **({"data_replaced": True} if self.data_replaced else {}),
            **({"untallied": self._untallied_as_json()} if self._untallied else {}),
        }

    def _untallied_as_json(self) -> dict[str, Any]:
        """What `load_results` needs to report the row results that `outputs` left out."""
        found = {
            name: as_json({"value": each.value, "u": each.u, "dof": each.first_order.dof, "budget": each.budget})
            for name, each in self._untallied.items()
        }
        if self.sobol and self.loss in found:
            found[self.loss]["sobol"] = as_json(self.sobol[self.loss])
        return found

    def _fit(self, fit: StudyFit) -> dict[str, Any]:
        coefficients = by_element(fit.coefficients, len(fit.cov))
        for entry, indices in zip(coefficients, self._sobol(f"fit {fit.number}"), strict=False):
            entry["sobol"] = indices
        return as_json(fit) | {"coefficients": coefficients, "curve": as_json(fit._curve)}

    def _sobol_of_answer(self) -> dict[str, Any]:
        return {"sobol": as_json(self.sobol["answer"])} if self.sobol and "answer" in self.sobol else {}

    def _sobol(self, name: str) -> list[dict[str, Any]]:
        if not self.sobol:
            return []
        indices = as_json(self.sobol[name], tuple)
        del indices["trials"]
        return _transposed(indices, len(indices["invalid"]))


def as_json(item: Any, pair: type = list) -> Any:
    """`pair` is what a tuple of arrays becomes."""
    if isinstance(item, np.ndarray):
        is_finite = np.isfinite(item)
        return (item if is_finite.all() else np.where(is_finite, item.astype(object), None)).tolist()  # type: ignore[call-overload]
    if isinstance(item, float):
        return float(item) if math.isfinite(item) else None
    if isinstance(item, (tuple, list)):
        return (pair if item and isinstance(item[0], np.ndarray) else list)(as_json(part, pair) for part in item)
    if isinstance(item, Mapping):
        return {key: as_json(value, pair) for key, value in item.items()}
    if is_dataclass(item):
        skipped = _NOT_IN_JSON if isinstance(item, Estimate) else {"draws"}
        return {
            f.name: as_json(getattr(item, f.name), pair)
            for f in fields(item)
            if f.name[0] != "_" and f.name not in skipped
        }
    return item


def by_element(item: Any, count: int) -> list[Any]:
    """The JSON form of something whose arrays are all `count` long, as one entry for each element."""
    return _transposed(as_json(item, tuple), count)


def _transposed(item: Any, count: int) -> list[Any]:
    """From dicts and pairs of lists, to a list of dicts and pairs."""
    if isinstance(item, list):
        return item
    parts = [_transposed(part, count) for part in (item.values() if isinstance(item, dict) else item)]
    rows = zip(*parts, strict=True) if parts else [()] * count
    return [dict(zip(item, row, strict=True)) if isinstance(item, dict) else list(row) for row in rows]
