"""A simulation or a sweep as tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hlcore._support.text import short
from hlcore.report.tables import ReportTable, coverage_name
from hlcore.report.wording import LABELS, formula, percent, with_u
from hlcore.study.definition import LOSS
from hlcore.study.planning.result import Outcome, Simulation, Sweep

_HEADER = ("Truth", "Bias", "Spread", "Stated u", "Holds truth")


def outcomes(simulation: Simulation) -> Iterator[tuple[str, Outcome, Any]]:
    """The name of each result beyond the rows, its outcome, and its element there."""
    for number, outcome in simulation.fits.items():
        for j in range(len(outcome.truth)):
            yield f"fit {number} c{j}", outcome, j
    if simulation.roughness:
        yield "roughness (m)", simulation.roughness, ()


def _cells(outcome: Outcome, index: Any) -> tuple[str, ...]:
    truth, bias, error, spread, stated, coverage = (
        float(np.asarray(figure)[index])
        for figure in (
            outcome.truth,
            outcome.bias,
            outcome.bias_error,
            outcome.spread,
            outcome.stated_u,
            outcome.coverage,
        )
    )
    return short(truth, 4), with_u(bias, error), short(spread, 3), short(stated, 3), percent(coverage, 1)


def simulation_tables(simulation: Simulation) -> Iterator[ReportTable]:
    rows = [
        (str(i + 1), short(re, 4), *_cells(simulation.rows, i)) for i, re in enumerate(simulation.reynolds.tolist())
    ]
    note = (
        f"Spread is the standard deviation over the experiments. The last column is how often the stated "
        f"{coverage_name(simulation.coverage)} holds the truth, "
        f"to ± {percent(np.max(simulation.rows.coverage_error), 2)}."
    )
    yield ReportTable(f"{LABELS[LOSS[simulation.kind]].name} at each flow", ("Run", "Re", *_HEADER), rows, [note])
    if others := [(name, *_cells(outcome, index)) for name, outcome, index in outcomes(simulation)]:
        formulas = [
            f"Fit {request.number}: {formula(request, simulation.units)}" for request in simulation.fit_requests
        ]
        yield ReportTable("Fitted results", ("", *_HEADER), others, formulas)


def relative_spread(outcome: Outcome) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.asarray(outcome.spread) / abs(np.asarray(outcome.truth))


def sweep_figures(sweep: Sweep) -> dict[str, list[float]]:
    """For each result, its spread over its true value at each value of the sweep."""
    symbol = LABELS[LOSS[sweep.simulations[0].kind]].name
    found = [
        {
            f"{symbol}, mean of the runs": relative_spread(s.rows).mean(),
            f"{symbol}, worst run": relative_spread(s.rows).max(),
        }
        | {name: relative_spread(outcome)[index] for name, outcome, index in outcomes(s)}
        for s in sweep.simulations
    ]
    return {name: [float(entry.get(name, np.nan)) for entry in found] for name in found[0]}


def sweep_table(sweep: Sweep) -> ReportTable:
    rows = [(name, *(percent(share, 2) for share in shares)) for name, shares in sweep_figures(sweep).items()]
    rows.append(("Interval holds the truth", *(percent(s.rows.coverage.mean(), 1) for s in sweep.simulations)))
    first = sweep.simulations[0]
    notes = [f"Fit {request.number}: {formula(request, first.units)}" for request in first.fit_requests]
    return ReportTable(f"Spread over the true value, by {sweep.choice}", ("", *map(str, sweep.values)), rows, notes)
