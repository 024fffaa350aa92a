"""A study's rows as its answer sees them, and a law fitted to them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.fits.regression.fitting import LawFit, Points, fit_law
from hlcore.fits.regression.measured import Errors, Measured, Selection
from hlcore.fits.regression.refit import TrialPoints
from hlcore.lab.study.answer.laws import LossLaw
from hlcore.lab.study.definition import LOSS, Study
from hlcore.lab.study.model.equations import BORE
from hlcore.lab.study.model.first_order import RowEffects

_CLOSE = 1e-3  # standard deviations
_REACH = 0.2  # of a row's Re
_AMONG_RESULTS = {"bore": BORE}  # a law's conditions that have another name there


@dataclass(frozen=True, eq=False)
class Rows:
    """`index` places them among the study's. `loss` is K or f."""

    effects: RowEffects
    index: NDArray[np.intp]
    re: Measured
    loss: Measured

    @classmethod
    def of(cls, effects: RowEffects) -> "Rows":
        re, loss = map(effects.measured, ("reynolds", LOSS[effects.study.kind]))
        return cls(effects, np.arange(len(re.value)), re, loss)

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: Selection) -> "Rows":
        return Rows(self.effects, self.index[rows], self.re[rows], self.loss[rows])

    @property
    def study(self) -> Study:
        return self.effects.study

    @property
    def errors(self) -> Errors:
        return self.effects.errors

    def measured(self, name: str) -> Measured:
        return self.effects.measured(name)[self.index]

    @property
    def spread_in_re(self) -> bool:
        """Whether the rows are at different flows. At one flow, its errors alone would tie the loss to Re."""
        re = self.re.value
        variance = np.sum((self.errors.random @ self.re.effects) ** 2, axis=0)
        return bool(re.max() > 1.05 * re.min() and re.var() > 25 * variance.mean())

    def fitted(self, law: LossLaw) -> "LossFit":
        conditions = {key: self.measured(among_results(key)) for key in law.conditions}
        points = Points(self.re, self.loss, self.errors, conditions, _REACH * self.re.value)
        return LossFit(**vars(fit_law(law, points, close=_CLOSE)), rows=self)


def among_results(condition: str) -> str:
    return _AMONG_RESULTS.get(condition, condition)


@dataclass(frozen=True, eq=False)
class LossFit(LawFit):
    law: LossLaw
    rows: Rows

    @cached_property
    def best_coefficients(self) -> Floats:
        """Under the weights that hold any excess scatter."""
        if self.law.polynomial:
            return self.coefficients + self.gain @ self.scatter.residuals
        if self.scatter.is_excessive:
            again = fit_law(self.law, self.points, close=_CLOSE, start=self.coefficients, weights=self.weights)
            return again.coefficients
        return self.coefficients

    @property
    def on_curve(self) -> Floats:
        return self.rows.loss.value - self.scatter.residuals

    @property
    def in_trials(self) -> TrialPoints:
        study, results = self.rows.study, self.rows.effects.results
        conditions = {key: results[among_results(key)] for key in self.law.conditions}
        return TrialPoints(results["reynolds"], results[LOSS[study.kind]], conditions, self.rows.index, len(study.rows))
