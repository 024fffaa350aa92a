"""A study's rows as a law sees them: their results, and each error's first-order effect on those."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import STANDARD_GRAVITY
from hlcore.regression.fitting import Moved
from hlcore.regression.scatter import Sources
from hlcore.study.definition import LOSS, Study
from hlcore.study.first_order import StudyEffects


@dataclass(frozen=True, eq=False)
class Rows:
    """`index` places them in the study. `loss` is K or f, and `bore` a pipe's hydraulic diameter."""

    index: NDArray[np.intp]
    sources: Sources
    re: Moved
    loss: Moved
    bore: Moved

    @classmethod
    def of(cls, study: Study, effects: StudyEffects) -> "Rows":
        re, loss = effects.moved("reynolds"), effects.moved(LOSS[study.kind])
        none = np.zeros_like(re.effects)
        bore = Moved(np.zeros_like(re.value), none, none)
        if study.kind == "pipe":  # the length in f's definition, whatever the section's shape
            velocity, gradient = effects.moved("velocity"), effects.moved("unit_head_loss")
            gravity = study.quantities["gravity"].values if "gravity" in study.quantities else STANDARD_GRAVITY
            with np.errstate(all="ignore"):
                value = loss.value * velocity.value**2 / (2 * gravity * gradient.value)
                bore = Moved(value, value * (loss.shares + 2 * velocity.shares - gradient.shares), none)
        return cls(np.arange(len(re.value)), effects.sources, re, loss, bore)

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: Any) -> "Rows":
        return Rows(self.index[rows], self.sources, self.re[rows], self.loss[rows], self.bore[rows])

    @property
    def usable(self) -> NDArray[np.bool_]:
        return np.isfinite(self.bore.value + (self.loss.effects + self.re.effects).sum(axis=0))

    @property
    def spread_in_re(self) -> bool:
        """Whether the rows are at different flows. At one flow, its errors alone would tie the loss to Re."""
        re, variance = self.re.value, np.sum((self.sources.random @ self.re.effects) ** 2, axis=0)
        return bool(re.max() > 1.05 * re.min() and re.var() > 25 * variance.mean())
