"""Reading a saved result, of this release or an earlier one."""

from __future__ import annotations

import json
import math
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore._support.folder import disorder
from hlcore.errors import InputError
from hlcore.fits.regression.least_squares import solve
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.answer.budget import AnswerBudget, BudgetLine
from hlcore.lab.study.definition import LOSS, SYMBOLS, FitRequest
from hlcore.lab.study.model.trend import Trend
from hlcore.lab.study.read.fluid import Fluid
from hlcore.lab.study.result import consistency
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.fit import CurveAtNodes, StudyFit
from hlcore.lab.study.result.restore import KeyFault, by_column, field_of, of_type, restored, under
from hlcore.lab.study.result.study_result import FORMAT, StudyResult
from hlcore.uncertainty.estimate import Estimate, first_order_estimate
from hlcore.uncertainty.linear import Budget
from hlcore.uncertainty.quoted import Quoted
from hlcore.uncertainty.sensitivity import SobolIndices

T = TypeVar("T")
_NO_ANSWER = "This result was saved before studies had an answer. Run the study again to get one."
_PROPERTIES = ("temperature", "density", "viscosity", "kinematic_viscosity")
_WORST_CANCELLATION = 1e12


def load_results(path: str | os.PathLike[str]) -> StudyResult | Comparison:
    """Open a saved result, to print, plot or report it without a new run.

    Neither the study file nor its table is needed. Files of every earlier release open, but one from before studies
    had an answer has none.

    Parameters
    ----------
    path : str or path
        A study's ``results.json``, or the folder that holds it.

    Returns
    -------
    StudyResult or Comparison
        The result that was saved, but for any kept draws.

    Raises
    ------
    InputError
        If the file is not a study's result, or its parts disagree. The message names the key at fault.

    Examples
    --------
    After ``hlcore example elbows``:

    >>> import hlcore as hl
    >>> paths = hl.write_report(hl.run_study("elbows.toml", trials=2000), "results")
    >>> hl.load_results("results").title
    'Forty-four 90 degree elbows'
    """
    file = Path(path, "results.json") if Path(path).is_dir() else Path(path)
    doubt = disorder(file)
    if doubt and not file.exists():
        raise InputError(f"{file} is missing, since {doubt}: run the study again")
    result = read_results(file)
    if doubt:
        warnings.warn(f"{doubt}: run the study again, or write this result's report there", stacklevel=2)
    return result


def read_results(file: Path) -> StudyResult | Comparison:
    """The result in one file, whatever lies beside it."""
    stored = _read(file)
    try:
        with under():
            return _comparison(stored) if "specimens" in stored else _study(stored)
    except KeyFault as fault:
        raise InputError(f"{file} is not as hlcore wrote it: {fault}; run the study again") from None


def _comparison(stored: Mapping[str, Any]) -> Comparison:
    results, shared = {}, {}
    for place, each in enumerate(stored["specimens"]):
        with under("specimens", place):
            given, errors = of_type(dict, each)["name"], each["shared_errors"]
            with under("name"):
                name = of_type(str, given)
            results[name] = _study(each)
            with under("shared_errors"):
                shared[name] = tuple(of_type(str, error) for error in of_type(list, errors))
    comparison = restored(Comparison, stored, {"specimens": results, "shared_errors": shared})
    consistency.check_comparison(comparison, stored)
    return comparison


def _read(file: Path) -> dict[str, Any]:
    hint = "give the results.json that `hlcore study --out` writes, or what `--json` prints"
    try:
        stored = json.loads(file.read_bytes())  # in any of the encodings that a shell's > may choose
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not JSON ({error!s:.80}): {hint}") from None
    if not isinstance(stored, dict):
        raise InputError(f"{file} is not a study's result: {hint}")
    for key in ("format", "specimens" if "specimens" in stored else "data_file"):
        if stored.get(key) in (None, []):
            raise InputError(f"{file} is not a study's result, since it has no {key}: {hint}")
    if stored["format"] != FORMAT:
        raise InputError(f"{file} has format {stored['format']!r:.20}, and this hlcore reads {FORMAT}: upgrade it")
    return stored


def _study(stored: Mapping[str, Any]) -> StudyResult:
    run = {key: field_of(StudyResult, key, stored, {}) for key in ("trials", "coverage", "converged")}
    consistency.check_run(stored)
    rows, listed_fits, pairs = stored["rows"], stored["fits"], stored["correlations"]
    with under("rows"):
        table = of_type(dict, by_column(rows))
        numbers, lines = (_whole_numbers(key, table.pop(key)) for key in ("row", "line"))
        columns = _each(table, lambda column: _estimates(column, run))
    with under("untallied"):
        untallied = _each(stored.get("untallied", {}), lambda each: _first_order(each, stored["coverage"]))
    whole, loss = columns | untallied, LOSS[stored["kind"]]
    consistency.check_rows(stored, numbers.tolist(), whole)
    fits, fitted = [], {}
    for place, fit in enumerate(listed_fits):
        with under("fits", place):
            fits.append(_fit(of_type(dict, fit), numbers, whole, run))
            fitted[f"fit {fit['number']}"] = by_column(fit["coefficients"])
    parts = {loss: stored.get("untallied", {}).get(loss) or table[loss], **fitted, "answer": stored.get("answer")}
    with under("sobol"):
        indices = {name: part["sobol"] for name, part in parts.items() if isinstance(part, dict) and "sobol" in part}
        sobol = _each(indices, lambda each: restored(SobolIndices, each, run))
    with under("correlations"):
        correlations = {tuple(each["between"]): float(each["value"]) for each in of_type(list, pairs)}
    known = {
        **run,
        "row_numbers": numbers,
        "lines": lines,
        "columns": columns,
        "fits": tuple(fits),
        "sobol": sobol or None,
        "correlations": correlations,
        "_untallied": untallied,
    }
    if "answer" not in stored:
        known |= _what_the_first_release_lacks(stored, whole)
    absent = {"roughness": None, "mean_absolute_deviation": None, "handbook": None}
    result = restored(StudyResult, {**absent, **stored}, known)
    consistency.check_result(result)
    return result


def _each(stored: object, restore: Callable[[Mapping[str, Any]], T]) -> dict[str, T]:
    found = {}
    for name, part in of_type(dict, stored).items():
        with under(name):
            found[name] = restore(of_type(dict, part))
    return found


def _whole_numbers(key: str, column: list[object]) -> NDArray[np.int64]:
    with under(key):
        return np.array([of_type(int, number) for number in column], np.int64)


def _estimates(stored: Mapping[str, Any], known: Mapping[str, Any]) -> Estimate:
    """The first release did not test for heavy tails."""
    return restored(Estimate, {"heavy_tailed": [False] * len(stored["value"]), **stored}, known)


def _first_order(stored: Mapping[str, Any], coverage: float) -> Estimate:
    value, u, dof = (np.array(stored[key], float) for key in ("value", "u", "dof"))
    found = first_order_estimate(value, Budget({}, u, np.where(np.isnan(dof), np.inf, dof)), coverage)
    return replace(found, budget={source: np.array(share, float) for source, share in stored["budget"].items()})


def _fit(stored: Mapping[str, Any], numbers: Any, columns: Mapping[str, Estimate], run: Mapping[str, Any]) -> StudyFit:
    cov, listed = field_of(StudyFit, "cov", stored, run), stored["coefficients"]
    with under("coefficients"):
        coefficients = _estimates(by_column(listed), {**run, "cov": cov})
    consistency.check_fit(stored, cov, columns)
    ends = stored["range"] and zip(stored["range"], (-math.inf, math.inf), strict=True)
    limits: Any = ends and tuple(unbounded if end is None else end for end, unbounded in ends)
    request = FitRequest(stored["number"], stored["model"], len(cov) - 1, stored["x"], stored["y"], limits)
    request = replace(request, intercept=stored.get("intercept", True), start=stored.get("start"))
    rows = np.flatnonzero(np.isin(numbers, stored["rows"]))
    trend = Trend.on_rows(request, rows, np.asarray(columns[request.x].value)).about(np.asarray(coefficients.value))
    known = {"coefficients": coefficients, "range": limits, "_trend": trend}
    if "curve" in stored:
        with under("curve"):
            known["_curve"] = restored(CurveAtNodes, of_type(dict, stored["curve"]), {})
    else:
        known |= _what_its_fit_lacks(stored, trend, coefficients, columns)
    return restored(StudyFit, stored, known)


def _what_the_first_release_lacks(stored: Mapping[str, Any], columns: Mapping[str, Estimate]) -> dict[str, Any]:
    """An answer that rests on no rows, the middle row's budget, and the fluid as it was read."""
    name, re = LOSS[stored["kind"]], np.asarray(columns["reynolds"].value)
    middle = int(np.argsort(re)[len(re) // 2])
    loss: Any = columns[name][middle]
    lines = tuple(BudgetLine(source, share) for source, share in sorted(loss.budget.items(), key=lambda s: -s[1]))
    of = f"{SYMBOLS[name]} in row {stored['rows'][middle]['row']}"
    return {
        "answer": Answer(None, _NO_ANSWER, stored["coverage"], (float(re.min()), float(re.max())), ()),
        "budget": AnswerBudget(of, loss.value, loss.first_order.u, lines),
        "assumptions": (),
        "fluid": _fluid({given["name"]: given["reading"] for given in stored["inputs"]}),
    }


def _fluid(readings: Mapping[str, str]) -> Fluid:
    name, source = ("water", "built in") if "temperature" in readings else (None, "stated")
    figures = ", ".join(f"{key.replace('_', ' ')} {readings[key]}" for key in _PROPERTIES if key in readings)
    return Fluid(name, source, False, None, None, None, None, math.nan, f"The fluid is {name or 'unnamed'}: {figures}.")


def _what_its_fit_lacks(
    stored: Mapping[str, Any], trend: Trend, coefficients: Any, columns: Mapping[str, Estimate]
) -> dict[str, Any]:
    """Its curve is fitted again to the saved rows, and its band comes from the coefficients' covariance."""
    x, _ = trend.law.x_axis.at(np.asarray(columns[trend.request.x].value)[trend.rows])
    y, _ = trend.law.y_axis.at(np.asarray(columns[trend.request.y].value)[trend.rows])
    solution = solve(trend.terms(x), y, np.ones_like(y))
    dof = len(y) - len(trend.nodes)
    scatter = math.sqrt(solution.chi_squared / dof) if dof else math.nan
    value = solution.gain @ y @ trend.terms(trend.nodes)
    cov = _covariance_at_nodes(trend, coefficients.cov)
    u, widths = np.sqrt(np.diag(cov)), np.subtract(*coefficients.interval[::-1])
    factor = widths.sum() and np.mean(widths[widths > 0] / coefficients.u[widths > 0]) / 2
    scatter_root = scatter * solution.covariance_root
    unknown = np.full(len(value), math.nan)
    return {
        "weights": "equal",
        "intercept": True,
        "with_scatter": Quoted("coefficients", coefficients.value, unknown, unknown, unknown, unknown, (unknown,) * 2),
        "_curve": CurveAtNodes(value, value, u, (value - factor * u, value + factor * u), cov, scatter_root),
    }


def _covariance_at_nodes(trend: Trend, cov: Floats) -> Floats:
    """NaN where the coefficients' covariance cannot give it: for a power law, and where rounding would swamp it."""
    powers = np.vander(trend.nodes, len(cov), increasing=True)
    found, largest = powers @ cov @ powers.T, abs(powers) @ abs(cov) @ abs(powers).T
    is_sound = not trend.is_in_logs and np.all(np.diag(largest) <= _WORST_CANCELLATION * np.diag(found))
    return found if is_sound else np.full(found.shape, math.nan)
