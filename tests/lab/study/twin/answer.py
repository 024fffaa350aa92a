"""The answer: a given law of K or f against Re, weighted by the stated errors and by any scatter beyond them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hlcore._support.inputs import Floats
from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.reference.friction_laws import colebrook_root
from tests.lab.study.twin.first_order import Series
from tests.lab.study.twin.regression import (
    Law,
    LinearLaw,
    adjust,
    least_squares,
    misfit,
    systematic_covariance,
    widened_variance,
)
from tests.lab.study.twin.rig import Named, Rig

_LINEAR_LAWS = {
    "constant": LinearLaw([np.ones_like]),
    "two-k": LinearLaw([np.ones_like, np.reciprocal]),
    "laminar": LinearLaw([np.reciprocal]),
}
_RE_RANGES = {"roughness": (TURBULENT_ONSET, math.inf), "laminar": (0.0, LAMINAR_LIMIT)}
BORE = "hydraulic diameter"  # beside the rows' results


def _colebrook(re: Floats, roughness: Floats, bore: Floats) -> tuple[Floats, Floats]:
    """f and its rate with the roughness. Below zero it carries on along its tangent."""
    relative = np.maximum(roughness / bore, 0.0)
    f = colebrook_root(re, relative)
    # From differentiating 1 / sqrt(f) = -2 log10(relative / 3.7 + 2.51 / (Re sqrt(f))).
    rate = 2 * f**1.5 / 3.7 / (math.log(10) / 2 * (relative / 3.7 + 2.51 / (re * np.sqrt(f))) + 2.51 / re) / bore
    return f + rate * np.minimum(roughness, 0.0), rate


@dataclass(frozen=True)
class _RoughPipe:
    bore: Series

    def tangent(self, coefficients: Floats, x: Floats) -> tuple[Floats, Floats]:
        f, rate = _colebrook(x, coefficients, self.bore.value)
        return f, rate[None]

    def effects(self, coefficients: Floats, x: Floats) -> Floats:
        """A wider bore is relatively smoother."""
        rate = _colebrook(x, coefficients, self.bore.value)[1]
        return -rate * coefficients * self.bore.effects / self.bore.value


class Answer:
    """The rows, weights and shifts that the readings give a law, with which every trial refits it.

    `u` is the headline's to first order, with any excess scatter and no lack of fit.
    """

    def __init__(self, law: str, rig: Rig, results: Mapping[str, Series]) -> None:
        self._law = law
        self._loss = rig.study.loss
        low, high = _RE_RANGES.get(law, (0.0, math.inf))
        self._rows = (low <= results["reynolds"].value) & (results["reynolds"].value < high)
        re, loss, bore = (results[name].of_rows(self._rows) for name in ("reynolds", self._loss, BORE))

        self._re = re.value[:, None]

        curve: Law = _RoughPipe(bore) if law == "roughness" else _LINEAR_LAWS[law]
        fit = adjust(rig, curve, np.zeros(2 if law == "two-k" else 1), re, loss, reach=re.value / 5)
        shared = systematic_covariance(rig, fit)
        self.scatter_ratio = math.sqrt(misfit(fit, fit.variance, shared)[0] / fit.dof) if fit.dof else math.nan
        on_curve = loss.value - fit.residuals
        per_head = loss.value / results["head_loss"].value[self._rows]
        deviations = {"alike": 1.0, "loss": on_curve, "flow": on_curve / re.value, "head": per_head}
        excess = fit.variance if rig.study.excess == "stated" else deviations[rig.study.excess] ** 2
        self._weights = 1 / widened_variance(fit, shared, excess)
        gain = self.headline(least_squares(fit.terms[..., None], np.eye(len(shared)), self._weights))
        self.u = math.sqrt(gain**2 @ (1 / self._weights) + gain @ shared @ gain)

        if law == "roughness":
            fit = adjust(rig, curve, fit.coefficients, re, loss, reach=re.value / 5, weights=self._weights)
        self._start = fit.coefficients
        self._true_re = fit.true_x[:, None]
        self._loss_shift = fit.y_shift[:, None]

    def refit(self, results: Named) -> Floats:
        """The coefficients, as (coefficients, trials). A roughness is followed by the mean bore."""
        re, loss, bore = (results[name][self._rows] for name in ("reynolds", self._loss, BORE))
        loss = loss + self._loss_shift
        if self._law != "roughness":
            re = 1 / (1 / re + 1 / self._true_re - 1 / self._re)
            return least_squares(_LINEAR_LAWS[self._law].basis(re), loss, self._weights)
        re = re + self._true_re - self._re
        roughness = np.full(re.shape[1], self._start[0])
        for _ in range(50):
            f, rate = _colebrook(re, roughness, bore)
            (step,) = least_squares(rate[None], loss - f, self._weights)
            roughness = roughness + step
            if not np.any(abs(step) > 1e-13 * bore):
                break
        return np.array([roughness, bore.mean(axis=0)])

    def headline(self, coefficients: Floats) -> Floats:
        """The first coefficient; but for two-K, K at a round Re in mid-range."""
        if self._law != "two-k":
            return coefficients[0]
        low, high = self._re.min(), self._re.max()
        digits = 2 if high > 1.3 * low else 3
        return coefficients[0] + coefficients[1] / float(f"{math.sqrt(low * high):.{digits}g}")
