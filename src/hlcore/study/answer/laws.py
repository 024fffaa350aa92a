"""The laws that a study's answer may follow, and their weighted fit to its rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.hydraulics.friction import colebrook
from hlcore.regression.fitting import CurveFit, Tangent, fit_curve
from hlcore.study.answer.rows import Rows

_ROUGHEST = 0.9  # of the bore
_STEP = 1e-7


def curve(law: str, coefficients: Any, re: Floats) -> tuple[Floats, Floats, Floats]:
    """K or f, its slope with Re, and its gradient in the coefficients. A roughness's second one is the bore."""
    if law == "roughness":
        return _colebrook_curve(coefficients[0], coefficients[1], re)
    powers = {"constant": [0.0], "two-k": [0.0, -1.0], "laminar": [-1.0]}[law]
    gradient = re ** np.array(powers)[:, None]
    return np.dot(coefficients, gradient), np.multiply(coefficients, powers) @ gradient / re, gradient


def _colebrook_curve(roughness: float, bore: Any, re: Floats) -> tuple[Floats, Floats, Floats]:
    """It carries on straight below zero roughness, so that errors about a smooth pipe average out."""
    relative = np.broadcast_to(roughness / bore, re.shape)
    within = np.clip(relative, 0.0, _ROUGHEST)
    step = _STEP * (within + 100 / re)
    f, faster, rougher = colebrook(np.array([re, re * (1 + _STEP), re]), np.array([within, within, within + step]))
    response = (rougher - f) / step
    gradient = np.array([response, -response * relative]) / bore
    return f + response * (relative - within), (faster - f) / (_STEP * re), gradient


@dataclass(frozen=True, eq=False)
class LawFit(CurveFit):
    law: str
    rows: Rows

    def best_coefficients(self) -> Floats:
        """Those that `gain` gives. A roughness is followed by its bore."""
        if self.law != "roughness":
            return self.coefficients + self.gain @ self.scatter.residuals
        weights = self.scatter.widened.noise.weights
        best = fit_law(self.law, self.rows, self.coefficients, weights) if self.scatter.is_excessive else self
        return np.append(best.coefficients, self.rows.bore.value.mean())

    def on_scale(self) -> Floats:
        """The change in each coefficient if every row's K or f were to rise by its own size."""
        change = self.gain @ (self.rows.loss.value - self.scatter.residuals)
        return np.append(change, 0.0) if self.law == "roughness" else change

    def on_coefficients(self) -> Floats:
        """Each error's effect on each coefficient through each row, in that order of axes."""
        through_rows = self.gain * self.effects[:, None]
        if self.law != "roughness":
            return through_rows
        return np.concatenate([through_rows, self.rows.bore.effects[:, None] / len(self.rows)], axis=1)


def fit_law(law: str, rows: Rows, start: Floats | None = None, weights: Floats | None = None) -> LawFit:
    def tangent(coefficients: Floats, re: Floats) -> Tangent:
        if law != "roughness":
            return Tangent(*curve(law, coefficients, re))
        f, slope, gradient = _colebrook_curve(coefficients[0], rows.bore.value, re)
        return Tangent(f, slope, gradient[:1], gradient[1] * rows.bore.effects)

    start = np.zeros(2 if law == "two-k" else 1) if start is None else start
    fit = fit_curve(
        tangent, start, rows.re, rows.loss, rows.sources, close=1e-3, reach=0.2 * rows.re.value, weights=weights
    )
    return LawFit(**vars(fit), law=law, rows=rows)
