"""A simulation or a sweep as tables."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from hlcore._support.text import short
from hlcore.report.summary.findings import clipped, counted
from hlcore.report.tables import ReportTable, coverage_name
from hlcore.report.wording import LABELS, formula, percent, with_u
from hlcore.study.answer.laws import LAWS
from hlcore.study.definition import LOSS
from hlcore.study.planning.result import Outcome, Simulation, Sweep

_HEADER = ("Truth", "Bias", "Spread", "Stated u", "Holds truth")


def outcomes(simulation: Simulation) -> Iterator[tuple[str, Outcome, int | tuple[()]]]:
    """The name of each result beyond the rows, its outcome, and its element there."""
    for request in simulation.fit_requests:
        for j, name in enumerate(request.names):
            yield f"fit {request.number} {name}", simulation.fits[request.number], j
    if simulation.roughness:
        yield "roughness (m)", simulation.roughness, ()
    if simulation.answer:
        yield "answer", simulation.answer, ()


def _cells(outcome: Outcome, index: int | tuple[()]) -> tuple[str, ...]:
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
        yield ReportTable("Fitted results", ("", *_HEADER), others, [*formulas, *_answer_notes([simulation])])


def _answer_notes(simulations: Sequence[Simulation]) -> list[str]:
    names = (
        f"{s.headline}, from {LAWS[s.answer_law].words if s.answer_law in LAWS else s.answer_law}"
        for s in simulations
        if s.answer_law
    )
    found = " or ".join(dict.fromkeys(names))
    return [f"Answer: {found}, in SI" if found else "No law fits the true readings, so there is no answer to score."]


def simulation_line(simulation: Simulation) -> str:
    what, outcome = simulation.headline, simulation.answer
    if outcome is None:
        what, outcome = f"{LABELS[LOSS[simulation.kind]].name} in the runs", simulation.rows
    spread, coverage = percent(float(relative_spread(outcome).mean()), 2), percent(float(np.mean(outcome.coverage)), 1)
    size = f"{simulation.experiments:,} experiments of {counted(len(simulation.flows), 'run')}"
    return f"<Simulation {clipped(simulation.title)!r}: {size}; {what} spreads by {spread}, and is covered {coverage}>"


def sweep_line(sweep: Sweep) -> str:
    title = clipped(sweep.simulations[0].title)
    return f"<Sweep {title!r}: {counted(len(sweep.simulations), 'simulation')}, by {sweep.choice}>"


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


def sweep_table(sweep: Sweep) -> ReportTable:
    def cells(shares: Sequence[float], places: int) -> list[str]:
        return ["" if np.isnan(share) else percent(share, places) for share in shares]

    rows = [(name, *cells(shares, 2)) for name, shares in sweep_figures(sweep).items()]
    rows.append(("Interval holds the truth", *cells([float(np.mean(s.rows.coverage)) for s in sweep.simulations], 1)))
    rows.append(("The answer's holds it", *cells(sweep._answers()["answer_coverage"], 1)))
    requests = {request.number: request for each in sweep.simulations for request in each.fit_requests}
    notes = [f"Fit {number}: {formula(requests[number], sweep.simulations[0].units)}" for number in sorted(requests)]
    notes += _answer_notes(sweep.simulations)
    return ReportTable(f"Spread over the true value, by {sweep.choice}", ("", *sweep_labels(sweep)), rows, notes)
