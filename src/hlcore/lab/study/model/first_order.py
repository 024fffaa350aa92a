"""Each error's first-order effect on the rows' results.

A row's results depend on its own readings alone, so one evaluation of the derivatives serves every row at once.
"""

from collections.abc import Collection

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.text import name_rows
from hlcore.errors import InputError
from hlcore.fits.regression.measured import Errors, Measured
from hlcore.lab.study.definition import Study
from hlcore.lab.study.model.equations import Named, at_readings
from hlcore.program.derivative import ZERO, derivatives
from hlcore.uncertainty.linear import Linear
from hlcore.uncertainty.problem import Problem

_OVER_VELOCITY_HEAD = ("k", "f")


def with_rates(study: Study, results: Named, readings: Collection[str]) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The results in each row, and their rates of change, with a first axis of these readings."""
    wanted = dict(results)
    for reading in readings:
        rates = zip(results, derivatives(list(results.values()), {reading: 1.0}), strict=True)
        wanted |= {f"{name}/{reading}": rate for name, rate in rates if rate is not ZERO}
    found = at_readings(study, wanted)
    none = np.zeros(len(study.rows))
    by_name = {name: [found.get(f"{name}/{reading}", none) for reading in readings] for name in results}
    shape = len(readings), len(study.rows)
    return {name: found[name] for name in results}, {name: np.reshape(each, shape) for name, each in by_name.items()}


class RowEffects:
    """`values` has the results at the readings, and `effects[name]` one of them as a first-order value."""

    def __init__(self, study: Study, problem: Problem, results: Named) -> None:
        self.study = study
        self.problem = problem
        self.errors = Errors.of(problem.errors, problem.correlation)
        self.results = dict(results)
        errors, rows = problem.errors, study.rows
        readings = list(dict.fromkeys(error.input for error in errors))
        self.values, rates = with_rates(study, results, readings)
        places = [readings.index(error.input) for error in errors]
        u = np.reshape([np.broadcast_to(error.u, rows.shape) for error in errors], (-1, len(rows)))
        self._effects: dict[str, Floats] = {}
        for name, value in self.values.items():
            effects = np.multiply(rates[name][places], u, out=np.zeros_like(u), where=u != 0)
            effects[:, np.isnan(value)] = np.nan
            self._effects[name] = effects

    def require_finite(self, *names: str) -> None:
        if (lost := ~np.isfinite([self.values[name] for name in names]).all(axis=0)).any():
            rows = name_rows(self.study.rows[lost])
            raise InputError(f"{self.study.label}: the readings of {rows} give no finite result")

    def __getitem__(self, name: str) -> Linear:
        return self.errors.linear(self.values[name], self._effects[name])

    def measured(self, name: str) -> Measured:
        """An effect grows in step with its result, or through the velocity head, or not at all."""
        value, effects = self.values[name], self._effects[name]
        with np.errstate(all="ignore"):
            shares = effects[:, value != 0] / value[value != 0] if value.any() else effects
            in_step = np.ptp(shares, axis=1, keepdims=True) < 1e-3 * abs(shares[:, :1])
            otherwise = np.zeros_like(effects)
            if name in _OVER_VELOCITY_HEAD:
                otherwise = -2 * self._effects["velocity"] / self.values["velocity"]
        return Measured(value, effects, np.where(in_step, shares[:, :1], otherwise))
