"""What a law is fitted to: a value in each row, with each error's first-order effect on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.fits.regression.law import Axis
from hlcore.fits.regression.scatter import Noise, least_variance
from hlcore.uncertainty.correlation import Correlation, factor, groups, matrix
from hlcore.uncertainty.linear import Influence, Linear, inverse_dof
from hlcore.uncertainty.problem import Error

Selection = NDArray[np.intp] | NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Measured:
    """A value in each row. `effects` has a row for each error.

    `growth` is each effect's derivative with respect to the value: an error in per cent grows with its reading.
    """

    value: Floats
    effects: Floats
    growth: Floats

    def __getitem__(self, rows: Selection) -> "Measured":
        return Measured(self.value[rows], self.effects[:, rows], self.growth[:, rows])

    def on(self, axis: Axis) -> "Measured":
        if axis is Axis.PLAIN:
            return self
        value, slope = axis.at(self.value)
        return Measured(value, slope * self.effects, self.growth).as_read()

    def as_read(self) -> "Measured":
        """The same, with effects that stay as they are at the rows' own values, wherever a curve lies."""
        return replace(self, growth=np.zeros_like(self.growth))

    def effects_at(self, value: Floats) -> Floats:
        """The effects that the errors would have if the rows had read this value, which is a curve's.

        Weights from the rows' own values would favour the rows that read low. A curve that passes through zero must
        not make a row exact, so no value is taken as less than half the reading.
        """
        at = np.where(abs(value) < abs(self.value) / 2, self.value / 2, value)
        return self.effects + self.growth * (at - self.value)


@dataclass(frozen=True, eq=False)
class Errors:
    """The stated errors, and the Cholesky factors that turn them into independent ones.

    `random @ effects` and `systematic @ effects` are the effects of those independent errors.
    """

    stated: Sequence[Error]
    correlation: Correlation
    random: Floats
    systematic: Floats
    random_groups: Floats  # a row for each correlated group of random errors, with 1 at its members
    random_dof: Floats  # of each group
    systematic_dof: Floats

    @classmethod
    def of(cls, stated: Sequence[Error], correlation: Correlation) -> "Errors":
        place = {error.name: number for number, error in enumerate(stated)}
        mixing = np.zeros((len(stated), len(stated)))
        dof = np.full(len(stated), np.inf)
        membership = np.zeros_like(mixing)
        for group in groups(stated, correlation):
            members = [place[error.name] for error in group]
            membership[members[0], members] = 1.0
            for member, column in zip(members, factor(matrix(group, correlation), group).T, strict=False):
                mixing[member, members] = column
                dof[member] = min(error.dof for error in group)
        shared = np.array([error.shared for error in stated], bool)
        random_groups = membership[~shared][:, ~shared]
        return cls(stated, correlation, mixing[~shared], mixing[shared], random_groups, dof[~shared], dof[shared])

    def linear(self, value: Floats, effects: Floats) -> Linear:
        """The rows' values with these effects, in the form that first-order arithmetic takes."""
        influences = (Influence.of(error, by_row=not error.shared) for error in self.stated)
        return Linear(value, dict(zip(influences, effects[..., None], strict=True)), self.correlation)

    def noise(self, effects: Floats, size: float) -> Noise:
        """What these effects on a curve's residuals amount to. `size` is that of the values that were fitted."""
        squares = (self.random @ effects) ** 2
        variance = squares.sum(axis=0)
        floor = least_variance(size)
        shares = self.random_groups @ (squares / np.maximum(variance, floor)).mean(axis=1)
        inverse = float(inverse_dof(zip(shares, self.random_dof.tolist(), strict=True), np.zeros(())))
        return Noise(variance, self.systematic @ effects, 1 / inverse if inverse else math.inf, floor)
