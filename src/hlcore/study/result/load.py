"""`load_results`."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hlcore.errors import InputError
from hlcore.study.definition import LOSS, FitRequest
from hlcore.study.fits.result import Curve, StudyFit
from hlcore.study.fits.trend import Trend
from hlcore.study.result import first_release
from hlcore.study.result.comparison import Comparison
from hlcore.study.result.restore import by_column, restored
from hlcore.study.result.study_result import FORMAT, StudyResult
from hlcore.uncertainty.estimate import Estimate, first_order_estimate
from hlcore.uncertainty.linear import Budget
from hlcore.uncertainty.sensitivity import SobolIndices


def load_results(path: str | os.PathLike[str]) -> StudyResult | Comparison:
    """Read a study's `results.json`, or the folder that holds it, to print, plot or report without a new run.

    The result is the one that was saved, but for any kept draws. A file from before studies had an answer has none.
    """
    file = Path(path, "results.json") if Path(path).is_dir() else Path(path)
    stored = _read(file)
    try:
        if "specimens" not in stored:
            return _study(stored)
        results = {each["name"]: _study(each) for each in stored["specimens"]}
        shared = {each["name"]: tuple(each["shared_errors"]) for each in stored["specimens"]}
        return Comparison(str(stored["title"]), results, shared)
    except KeyError as error:
        raise InputError(f"{file} is not a whole result: it lacks {error!s:.60}; run the study again") from None
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        raise InputError(f"{file} is not as hlcore wrote it ({error!s:.100}); run the study again") from None


def _read(file: Path) -> dict[str, Any]:
    hint = "give the results.json that `hlcore study --out` writes, or what `--json` prints"
    try:
        stored = json.loads(file.read_bytes())  # in any of the encodings that a shell's > may choose
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not JSON ({error!s:.80}): {hint}") from None
    if not isinstance(stored, dict) or "format" not in stored or not (stored.get("specimens") or "data_file" in stored):
        raise InputError(f"{file} is not a study's result: {hint}")
    if stored["format"] != FORMAT:
        raise InputError(f"{file} has format {stored['format']!r:.20}, and this hlcore reads {FORMAT}: upgrade it")
    return stored


def _study(stored: Mapping[str, Any]) -> StudyResult:
    run = {key: stored[key] for key in ("trials", "coverage", "converged")}
    table = by_column(stored["rows"])
    numbers, lines = np.array(table.pop("row")), np.array(table.pop("line"))
    columns = {name: _estimates(column, run) for name, column in table.items()}
    untallied = {name: _first_order(each, stored["coverage"]) for name, each in stored.get("untallied", {}).items()}
    whole, loss = columns | untallied, LOSS[stored["kind"]]
    fitted = {f"fit {fit['number']}": by_column(fit["coefficients"]) for fit in stored["fits"]}
    parts = {loss: stored.get("untallied", {}).get(loss) or table[loss], **fitted, "answer": stored.get("answer", {})}
    sobol = {name: restored(SobolIndices, part["sobol"], run) for name, part in parts.items() if "sobol" in part}
    known = {
        **run,
        "row_numbers": numbers,
        "lines": lines,
        "columns": columns,
        "fits": tuple(_fit(fit, numbers, whole, run) for fit in stored["fits"]),
        "sobol": sobol or None,
        "correlations": {tuple(each["between"]): each["value"] for each in stored["correlations"]},
        "_untallied": untallied,
    }
    if "answer" not in stored:
        known |= first_release.what_it_lacks(stored, whole)
    return restored(
        StudyResult, {"roughness": None, "mean_absolute_deviation": None, "handbook": None, **stored}, known
    )


def _estimates(stored: Mapping[str, Any], known: Mapping[str, Any]) -> Estimate:
    """The first release did not test for heavy tails."""
    return restored(Estimate, {"heavy_tailed": [False] * len(stored["value"]), **stored}, known)


def _first_order(stored: Mapping[str, Any], coverage: float) -> Estimate:
    value, u, dof = (np.array(stored[key], float) for key in ("value", "u", "dof"))
    found = first_order_estimate(value, Budget({}, u, np.where(np.isnan(dof), np.inf, dof)), coverage)
    return replace(found, budget={source: np.array(share, float) for source, share in stored["budget"].items()})


def _fit(stored: Mapping[str, Any], numbers: Any, columns: Mapping[str, Estimate], run: Mapping[str, Any]) -> StudyFit:
    cov = np.array(stored["cov"], float)
    coefficients = _estimates(by_column(stored["coefficients"]), {**run, "cov": cov})
    ends = stored["range"] and zip(stored["range"], (-math.inf, math.inf), strict=True)
    limits: Any = ends and tuple(unbounded if end is None else end for end, unbounded in ends)
    request = FitRequest(stored["number"], stored["model"], len(cov) - 1, stored["x"], stored["y"], limits)
    request = replace(request, intercept=stored.get("intercept", True), start=stored.get("start"))
    rows = np.flatnonzero(np.isin(numbers, stored["rows"]))
    trend = Trend.on_rows(request, rows, np.asarray(columns[request.x].value)).about(np.asarray(coefficients.value))
    known = {"coefficients": coefficients, "range": limits, "_trend": trend}
    if "curve" in stored:
        known["_curve"] = restored(Curve, stored["curve"], {})
    else:
        known |= first_release.what_a_fit_lacks(stored, trend, coefficients, columns)
    return restored(StudyFit, stored, known)
