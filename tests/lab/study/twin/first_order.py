"""What each error does to the rows' results, to first order, by central differences."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hlcore._support.inputs import Floats
from tests.lab.study.twin.rig import STEP, Named, Rig


@dataclass(frozen=True, eq=False)
class Series:
    """A result in each row. `effects` is (errors, rows), for one u of each, and `growth` their rate with the result."""

    value: Floats
    effects: Floats
    growth: Floats

    def of_rows(self, chosen: NDArray[np.bool_]) -> "Series":
        return Series(self.value[chosen], self.effects[:, chosen], self.growth[:, chosen])

    def mapped(self, value: Floats, rate: Floats) -> "Series":
        """A function of it, with this derivative. Its effects are taken as they are, wherever the curve lies."""
        return Series(value, self.effects * rate, np.zeros_like(self.growth))

    def effects_at(self, value: Floats) -> Floats:
        """Had the rows read this, or half their own if that is larger: a curve through 0 makes no row exact."""
        at = np.where(abs(value) < abs(self.value) / 2, self.value / 2, value)
        return self.effects + self.growth * (at - self.value)


def series(rig: Rig, results_of: Callable[[Named], Named]) -> dict[str, Series]:
    """A row depends on its own readings alone, so one step moves them all. Each step is taken as a trial."""
    count = len(rig.errors)
    steps = STEP * np.hstack([np.zeros((count, 1)), np.eye(count), -np.eye(count)])
    standard = {error.name: error.standard_u * step[None] for error, step in zip(rig.errors, steps, strict=True)}
    found = {}
    for name, values in results_of(rig.perturbed(standard)).items():
        by_step = np.broadcast_to(values, (rig.rows, 1 + 2 * count)).T
        up, down = np.split(by_step[1:], 2)
        with np.errstate(invalid="ignore"):
            effects = (up - down) / (2 * STEP)
        found[name] = Series(by_step[0], effects, np.zeros_like(effects))
    return {name: replace(found[name], growth=_growth(name, found)) for name in found}


def _growth(name: str, found: dict[str, Series]) -> Floats:
    """An effect that is one share of every row grows with the result. So does any through the velocity head."""
    own = found[name]
    with np.errstate(all="ignore"):
        shares = own.effects / own.value
        is_one_share = np.ptp(shares, axis=1, keepdims=True) < 1e-3 * abs(shares[:, :1])
        through_velocity = -2 * found["velocity"].effects / found["velocity"].value if name in ("k", "f") else 0.0
    return np.where(is_one_share, shares[:, :1], through_velocity) + np.zeros_like(shares)


def first_order_u(rig: Rig, outputs_of: Callable[[Named], Named], readings: Named) -> Named:
    """The GUM's u of each output at each trial's own readings, by moving one error in one row at a time."""
    known = rig.known(readings)
    variances = dict.fromkeys(outputs_of(readings), np.zeros(()))
    one_row = np.eye(rig.rows)[:, :, None]
    for group in rig.groups:
        correlations = rig.correlations[np.ix_(group, group)]
        for moved_rows in one_row if rig.errors[group[0]].is_random else np.ones((1, 1, 1)):
            effects = []
            for error in (rig.errors[place] for place in group):
                scales = error.scales_at(known)
                steps = {name: STEP * error.standard_u * scale * moved_rows for name, scale in scales.items()}
                up = outputs_of(readings | {name: readings[name] + step for name, step in steps.items()})
                down = outputs_of(readings | {name: readings[name] - step for name, step in steps.items()})
                effects.append({name: (up[name] - down[name]) / (2 * STEP) for name in up})
            for name in variances:
                stacked = np.array([effect[name] for effect in effects])
                variances[name] = variances[name] + np.einsum("i...,ij,j...->...", stacked, correlations, stacked)
    return {name: np.sqrt(variance) for name, variance in variances.items()}
