"""What stands in for the keys that format 1 gained after its first release."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.fits.regression.least_squares import solve
from hlcore.lab.study.answer.budget import AnswerBudget, BudgetLine
from hlcore.lab.study.answer.result import Answer
from hlcore.lab.study.definition import LOSS, SYMBOLS
from hlcore.lab.study.model.trend import Trend
from hlcore.lab.study.prepare.fluid import Fluid
from hlcore.lab.study.result.fit import Curve
from hlcore.uncertainty.estimate import Estimate
from hlcore.uncertainty.quoted import Quoted

_NO_ANSWER = "This result was saved before studies had an answer. Run the study again to get one."
_PROPERTIES = ("temperature", "density", "viscosity", "kinematic_viscosity")
_WORST_CANCELLATION = 1e12


def what_it_lacks(stored: Mapping[str, Any], columns: Mapping[str, Estimate]) -> dict[str, Any]:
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


def what_a_fit_lacks(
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
        "_curve": Curve(value, value, u, (value - factor * u, value + factor * u), cov, scatter_root),
    }


def _covariance_at_nodes(trend: Trend, cov: Floats) -> Floats:
    """NaN where the coefficients' covariance cannot give it: for a power law, and where rounding would swamp it."""
    powers = np.vander(trend.nodes, len(cov), increasing=True)
    found, largest = powers @ cov @ powers.T, abs(powers) @ abs(cov) @ abs(powers).T
    is_sound = not trend.is_in_logs and np.all(np.diag(largest) <= _WORST_CANCELLATION * np.diag(found))
    return found if is_sound else np.full(found.shape, math.nan)
