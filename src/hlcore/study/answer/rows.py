"""A study's rows as its answer sees them, and a law fitted to them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.program.expression import Expression, sum_over_rows
from hlcore.regression.fitting import LawFit, Points, fit_law
from hlcore.regression.measured import Errors, Measured, Selection
from hlcore.regression.refit import Pilot, TrialPoints, refit
from hlcore.study.answer.laws import LossLaw
from hlcore.study.definition import LOSS
from hlcore.study.first_order import RowEffects
from hlcore.study.model import Named
from hlcore.uncertainty.linear import Linear

BORE = "the bore"  # among the rows' results; no result of a user's has a space
_CLOSE = 1e-3  # standard deviations
_REACH = 0.2  # of a row's Re


@dataclass(frozen=True, eq=False)
class Rows:
    """`index` places them among the study's `count`. `loss` is K or f, and `bore` the hydraulic diameter."""

    kind: str
    count: int
    index: NDArray[np.intp]
    errors: Errors
    re: Measured
    loss: Measured
    bore: Measured

    @classmethod
    def of(cls, kind: str, effects: RowEffects) -> "Rows":
        re, loss, bore = map(effects.measured, ("reynolds", LOSS[kind], BORE))
        return cls(kind, len(re.value), np.arange(len(re.value)), effects.errors, re, loss, bore)

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: Selection) -> "Rows":
        return replace(self, index=self.index[rows], re=self.re[rows], loss=self.loss[rows], bore=self.bore[rows])

    @property
    def usable(self) -> NDArray[np.bool_]:
        return np.isfinite((self.loss.effects + self.re.effects).sum(axis=0))

    @property
    def spread_in_re(self) -> bool:
        """Whether the rows are at different flows. At one flow, its errors alone would tie the loss to Re."""
        re = self.re.value
        variance = np.sum((self.errors.random @ self.re.effects) ** 2, axis=0)
        return bool(re.max() > 1.05 * re.min() and re.var() > 25 * variance.mean())

    def fitted(self, law: LossLaw) -> "LossFit":
        conditions = dict.fromkeys(law.conditions, self.bore)
        points = Points(self.re, self.loss, self.errors, conditions, _REACH * self.re.value)
        return LossFit(**vars(fit_law(law, points, close=_CLOSE)), rows=self)


@dataclass(frozen=True, eq=False)
class LossFit(LawFit):
    """An answer's coefficients are the law's parameters: its coefficients, then the mean of each condition."""

    law: LossLaw
    rows: Rows

    @cached_property
    def parameters(self) -> Floats:
        """Under the weights that hold any excess scatter."""
        if self.law.polynomial:
            found = self.coefficients + self.gain @ self.scatter.residuals
        elif self.scatter.is_excessive:
            again = fit_law(self.law, self.points, close=_CLOSE, start=self.coefficients, weights=self.weights)
            found = again.coefficients
        else:
            found = self.coefficients
        return np.append(found, [each.value.mean() for each in self.points.conditions.values()])

    @cached_property
    def parameter_gain(self) -> Floats:
        """The change in each parameter for a change in each row's K or f."""
        return np.pad(self.gain, ((0, len(self.law.conditions)), (0, 0)))

    def as_stated(self) -> Linear:
        """The parameters, with the stated errors alone."""
        errors = self.rows.errors
        moved = self.parameter_gain @ errors.linear(self.scatter.residuals, self.effects)
        for place, condition in enumerate(self.points.conditions.values(), len(self.law.start)):
            mean = np.zeros_like(self.parameter_gain)
            mean[place] = 1 / len(self.rows)
            moved += mean @ errors.linear(condition.value, condition.effects)
        return moved.through(self.parameters)

    def in_trials(self, results: Named) -> TrialPoints:
        rows = self.rows
        conditions = dict.fromkeys(self.law.conditions, results[BORE])
        return TrialPoints(results["reynolds"], results[LOSS[rows.kind]], conditions, rows.index, rows.count)

    def refitted(self, results: Named, pilot: Pilot) -> list[Expression]:
        """The parameters in a trial."""
        points = self.in_trials(results)
        coefficients = refit(self, self.weights, points, pilot).coefficients[-len(self.law.start) :]
        evenly = points.on_all_rows(np.full(len(self.rows), 1 / len(self.rows)))
        return [*coefficients, *(sum_over_rows(each, evenly) for each in points.conditions.values())]
