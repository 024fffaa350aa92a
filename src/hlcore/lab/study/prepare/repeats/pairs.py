"""Paired repeats: those of several quantities that rise and fall together, as flow and head do when a pump surges.

Their scatter largely cancels in the loss coefficient, and what is left cannot be found as a difference of large
variances. So the scatter is measured on as many "series" as there are readings: the loss itself, repeat by repeat, then
the flow or the head, and then single readings. It becomes independent inputs, of which the readings are linear sums.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.lab.study.definition import LOSS, Quantity, StatedError, Study
from hlcore.lab.study.model.equations import at_readings, row_results
from hlcore.lab.study.model.first_order import with_rates
from hlcore.lab.study.prepare.repeats.growth import Growth, fitted_scatter
from hlcore.lab.study.prepare.repeats.samples import Samples, Spread
from hlcore.lab.units import parse_unit
from hlcore.uncertainty.significance import f_tail

_LEVEL = 0.05  # of the test for correlation
_LEAST_SINE = 0.1  # of the angle between a further series and those already chosen, below which it adds too little


class Responses:
    """A study's results at its readings, and their rates of change with them."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.results = at_readings(study)

    def size(self, name: str) -> Floats:
        """What a series' scatter may be proportional to. A tap's height has an arbitrary zero, so the head serves."""
        if name in ("the loss", "the head", "h1", "h2"):
            return self.results["head_loss"]
        return self.results["flow"] if name == "the flow" else self._study.quantities[name].values

    def rates(self, names: Sequence[str]) -> dict[str, Floats]:
        """The derivatives of each possible series in the named readings, each of shape (rows, names)."""
        results = row_results(self._study)
        wanted = {key: results[key] for key in (LOSS[self._study.kind], "flow", "head_loss")}
        _, rates = with_rates(self._study, wanted, names)
        loss, flow, head = (np.nan_to_num(rate.T) for rate in rates.values())
        own = {name: np.broadcast_to(unit, loss.shape) for name, unit in zip(names, np.eye(len(names)), strict=True)}
        # Times the velocity squared, the loss scatters as a head does.
        return own | {"the loss": loss * self.results["velocity"][:, None] ** 2, "the flow": flow, "the head": head}


@dataclass(frozen=True, eq=False)
class Pairs:
    """`effects[row, series, input]` is the scale of an independent input's effect on that row's mean of a series."""

    names: tuple[str, ...]
    series: tuple[str, ...]
    flow: Floats
    effects: Floats
    dof: tuple[int, ...]

    def added_to(self, study: Study) -> Study:
        """The study may have other rows than those measured, whose scatter is then interpolated by flow."""
        responses = Responses(study)
        effects = self.effects
        quantities = dict(study.quantities)
        if (flow := responses.results["flow"]).shape != self.flow.shape or not np.allclose(flow, self.flow, 1e-8, 0):
            order = np.argsort(self.flow)
            effects = np.apply_along_axis(lambda own: np.interp(flow, self.flow[order], own[order]), 0, effects)
        rates = responses.rates(self.names)
        loadings = np.linalg.solve(np.stack([rates[name] for name in self.series], axis=1), effects)
        for part, dof in enumerate(self.dof):
            key = f"repeats {1 + sum(name.startswith('repeats ') for name in quantities)}"
            text = f"scatter of the paired repeats of {', '.join(self.names)}, part {part + 1}, with {dof} dof"
            error = StatedError("random", "t", 1.0, False, text, dof)
            quantities[key] = Quantity(np.zeros(len(flow)), parse_unit(""), (error,), only_in_formulas=True)
            for name, loading in zip(self.names, loadings[:, :, part].T, strict=True):
                quantities[name] = replace(quantities[name], follows={**quantities[name].follows, key: loading.copy()})
        return replace(study, quantities=quantities)


def scatter_of(spread: Spread, names: Sequence[str], responses: Responses) -> list[Growth]:
    """The standard deviation of each named series, row by row."""
    flow = responses.results["flow"]
    return [
        fitted_scatter(spread.products[:, k, k], spread.dof, responses.size(name), flow) for k, name in enumerate(names)
    ]


def are_paired(spread: Spread, scatter: Sequence[Growth]) -> bool:
    """Whether any two series are correlated.

    Pairing is right for independent readings too, but it takes away their own lines in the budget.
    """
    if (dof := spread.dof.sum()) < 2:
        return bool(dof)
    correlation = _correlation(spread, scatter)
    squares = [min(correlation[pair] ** 2, 1 - 1e-15) for pair in combinations(range(len(scatter)), 2)]
    chance = f_tail(max(squares) / (1 - max(squares)) * (dof - 1), 1, dof - 1)
    return bool(chance * len(squares) < max(_LEVEL, 0.4 / dof))


def paired(samples: Samples, serial: bool, names: Sequence[str], responses: Responses) -> Pairs:
    rates = responses.rates(names)
    series = _series(samples, names, rates, responses)
    spread = samples.combined(np.stack([rates[name] for name in series], axis=1)).spread(serial)
    scatter = scatter_of(spread, series, responses)
    # A triangular root, so that the first series has one input and so an exact t distribution.
    variances, axes = np.linalg.eigh(_correlation(spread, scatter))
    root = np.linalg.qr((axes * np.sqrt(np.maximum(variances, 0))).T).R.T
    root *= np.where(np.diag(root) < 0, -1, 1)
    used = np.flatnonzero(abs(root).max(axis=0) > 1e-6)
    of_means = np.column_stack([each.deviation for each in scatter]) / np.sqrt(np.maximum(samples.counts, 1))[:, None]
    effects, dof = of_means[:, :, None] * root[:, used], tuple(scatter[part].dof for part in used)
    return Pairs(tuple(names), tuple(series), responses.results["flow"], effects, dof)


def _correlation(spread: Spread, scatter: Sequence[Growth]) -> Floats:
    """The series' correlation matrix, pooled over the rows. A series with no scatter has zeros."""
    deviations = np.column_stack([np.where(each.deviation > 0, each.deviation, 1.0) for each in scatter])
    pooled = np.sum(spread.products / deviations[:, :, None] / deviations[:, None, :], axis=0)
    sizes = np.sqrt(np.where(np.diag(pooled) > 0, np.diag(pooled), 1.0))
    return pooled / np.outer(sizes, sizes)


def _series(samples: Samples, names: Sequence[str], rates: Mapping[str, Floats], responses: Responses) -> list[str]:
    """Choose linearly independent series, by Gram and Schmidt's method.

    The steadier of flow and head comes first, since the other then follows from it and the loss without cancellation.
    """
    readings = scatter_of(samples.spread(False), names, responses)
    units = np.column_stack([each.deviation + (not each.deviation.any()) for each in readings])
    flow, head = samples.combined(np.stack([rates["the flow"], rates["the head"]], axis=1)).values.T
    of_flow = 2 * flow * (responses.results["head_loss"] / responses.results["flow"])[samples.row]
    chosen: dict[str, Floats] = {}

    def orthogonal_part(name: str) -> Floats:
        direction = rates[name] * units
        direction /= np.maximum(np.linalg.norm(direction, axis=1, keepdims=True), 1e-300)
        return direction - sum(axis * np.sum(axis * direction, axis=1, keepdims=True) for axis in chosen.values())

    def sine(name: str) -> float:
        return float(np.linalg.norm(orthogonal_part(name), axis=1).min())

    steadier_first = ("the flow", "the head") if of_flow @ of_flow < head @ head else ("the head", "the flow")
    results = ("the loss", *steadier_first)
    while len(chosen) < len(names):
        best = next((name for name in results if sine(name) > _LEAST_SINE), None) or max(names, key=sine)
        chosen[best] = orthogonal_part(best) / np.linalg.norm(orthogonal_part(best), axis=1, keepdims=True)
    return list(chosen)
