"""A study's rows as its answer sees them, and a law fitted to them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.fits.explanations import Weighing
from hlcore.fits.regression.fitting import LawFit, Points, fit_law
from hlcore.fits.regression.measured import Errors, Measured, Selection
from hlcore.fits.regression.refit import TrialPoints
from hlcore.lab.study.answer.laws import BELOW_SMOOTH, PER_ROUGHNESS, ROUGHNESS, LossLaw
from hlcore.lab.study.definition import LOSS, Study
from hlcore.lab.study.model.equations import BORE, PER_OFFSET
from hlcore.lab.study.model.first_order import RowEffects

_CLOSE = 1e-3  # standard deviations
_REACH = 0.2  # of a row's Re
_AMONG_RESULTS = {"bore": BORE}  # a law's conditions that have another name there


@dataclass(frozen=True, eq=False)
class Rows:
    """`index` places them among the study's. `loss` is K or f, less what the head gauge's `offset` adds.

    Their `weighing` says what shape any scatter has that the stated errors miss.
    """

    effects: RowEffects
    index: NDArray[np.intp]
    re: Measured
    loss: Measured
    offset: float = 0.0
    weighing: Weighing | None = None

    @classmethod
    def of(cls, effects: RowEffects) -> "Rows":
        re, loss = map(effects.measured, ("reynolds", LOSS[effects.study.kind]))
        return cls(effects, np.arange(len(re.value)), re, loss)

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: Selection) -> "Rows":
        return replace(self, index=self.index[rows], re=self.re[rows], loss=self.loss[rows])

    @property
    def study(self) -> Study:
        return self.effects.study

    @property
    def errors(self) -> Errors:
        return self.effects.errors

    def measured(self, name: str) -> Measured:
        return self.effects.measured(name)[self.index]

    @property
    def bore(self) -> Floats:
        return self.effects.values[BORE][self.index]

    @property
    def smooth_f(self) -> Floats:
        """That of a smooth pipe at each row's Re."""
        return (self.effects.values["f"] - self.effects.values["above_smooth"])[self.index]

    @property
    def per_offset(self) -> Floats | None:
        """The rate of K or f with the head gauge's reading, if one gauge gives a finite rate in every row."""
        rate = self.effects.values.get(PER_OFFSET)
        return rate[self.index] if rate is not None and np.all(abs(np.log(abs(rate[self.index]))) < np.inf) else None

    def unstated_errors(self, curve: Floats) -> list[Floats]:
        """The shapes of an error in proportion to the readings, in the flow's own unit, and in the head's."""
        sizes = np.maximum(abs(curve), abs(curve).mean() / 10) if curve.any() else np.ones_like(curve)
        rate = self.per_offset
        return [sizes, sizes / self.re.value, sizes if rate is None else abs(rate)]

    def less(self, offset: float) -> "Rows":
        """The same rows, had the head gauge read so much with no flow."""
        if offset == self.offset:
            return self
        rate, change = self.measured(PER_OFFSET), offset - self.offset
        value, effects = self.loss.value - change * rate.value, self.loss.effects - change * rate.effects
        return replace(self, loss=replace(self.loss, value=value, effects=effects), offset=offset)

    @property
    def spread_in_re(self) -> bool:
        """Whether the rows are at different flows. At one flow, its errors alone would tie the loss to Re."""
        re = self.re.value
        variance = np.sum((self.errors.random @ self.re.effects) ** 2, axis=0)
        return bool(re.max() > 1.05 * re.min() and re.var() > 25 * variance.mean())

    def fitted(self, law: LossLaw) -> "LossFit":
        conditions = {key: self.measured(among_results(key)) for key in law.conditions}
        points = Points(self.re, self.loss, self.errors, conditions, _REACH * self.re.value)
        fit = fit_law(law, points, close=_CLOSE)
        if self.weighing:
            noise, curve = fit.scatter.noise, self.loss.value - fit.scatter.residuals
            shape = self.weighing.excess_shape(1 / noise.weights, self.unstated_errors(curve))
            fit = replace(fit, scatter=replace(fit.scatter, noise=replace(noise, excess_shape=shape)))
        found = LossFit(**vars(fit), rows=self)
        if law is not ROUGHNESS or found.best_coefficients[0] >= 0:
            return found
        at_smooth = law.tangent(self.re.value, {"roughness": 0.0, "bore": 1.0})
        rate = np.average(at_smooth.terms[0] / at_smooth.value, weights=found.weights)
        return self.fitted(replace(BELOW_SMOOTH, constants={PER_ROUGHNESS: float(rate)}))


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
        loss = results[LOSS[study.kind]]
        if self.rows.offset:
            loss -= self.rows.offset * results[PER_OFFSET]
        return TrialPoints(results["reynolds"], loss, conditions, self.rows.index, len(study.rows))
