"""The outcomes of a simulation or a sweep, by the names that its tables, spreadsheet and figure share."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from hlcore.lab.report.quantity_names import LABELS
from hlcore.lab.study.definition import LOSS
from hlcore.lab.study.run.planning.simulation import Outcome, Simulation, Sweep

MEAN_ROUGHNESS = "roughness (m)"


def outcomes(simulation: Simulation) -> Iterator[tuple[str, Outcome, int | tuple[()]]]:
    """The name of each result beyond the rows, its outcome, and its element there."""
    for request in simulation.fit_requests:
        for j, name in enumerate(request.names):
            yield f"fit {request.number} {name}", simulation.fits[request.number], j
    if simulation.roughness:
        yield MEAN_ROUGHNESS, simulation.roughness, ()
    if simulation.answer:
        yield "answer", simulation.answer, ()


def sweep_labels(sweep: Sweep) -> list[str]:
    return [", ".join(map(str, values)) for values in zip(*sweep.choices.values(), strict=True)]


def relative_spread(outcome: Outcome) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.asarray(outcome.spread) / abs(np.asarray(outcome.truth))


def sweep_figures(sweep: Sweep) -> dict[str, list[float]]:
    """For each result, its spread over its true value in each simulation, or NaN where that has no such result."""
    symbol = LABELS[LOSS[sweep.simulations[0].kind]].name
    found = [
        {
            f"{symbol}, mean of the runs": relative_spread(s.rows).mean(),
            f"{symbol}, worst run": relative_spread(s.rows).max(),
        }
        | {name: relative_spread(outcome)[index] for name, outcome, index in outcomes(s)}
        for s in sweep.simulations
    ]
    return {name: [float(entry.get(name, np.nan)) for entry in found] for name in dict.fromkeys(chain(*found))}
