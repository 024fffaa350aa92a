"""The document of a simulation, or of a sweep."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hlcore._support.text import counted, percent, short, with_u
from hlcore.lab.report.content import findings
from hlcore.lab.report.content.joining import joined
from hlcore.lab.report.content.tables import coverage_name
from hlcore.lab.report.document import Block, Document, Headline, Section, Statement, Table
from hlcore.lab.report.outcomes import MEAN_ROUGHNESS, outcomes, relative_spread, sweep_figures, sweep_labels
from hlcore.lab.report.quantity_names import LABELS, formula
from hlcore.lab.study.answer.laws import LAWS, ROUGHNESS
from hlcore.lab.study.definition import LOSS
from hlcore.lab.study.run.planning.simulation import Outcome, Simulation, Sweep

_HEADER = ("Truth", "Bias", "Spread", "Stated u", "Holds truth")
_NO_ANSWER = "No law fits the true readings, so there is no answer to score."


def simulation_document(simulation: Simulation) -> Document:
    what, outcome = _scored(simulation)
    lead = f"{what} spreads by {_spread(simulation)}"
    coverage = percent(float(np.mean(outcome.coverage)), 1)
    holds = f"its {coverage_name(simulation.coverage)} holds the truth in {coverage} of them"
    text = f"{'The ' * what.split()[0].islower()}{lead} from one experiment to the next, and {holds}."
    size = f"{simulation.experiments:,} experiments of {counted(len(simulation.flows), 'run')}"
    gist = f"<Simulation {findings.clipped(simulation.title)!r}: {size}; {lead}, and is covered {coverage}>"
    return _document([simulation], Headline(text, lead), list(_simulation_tables(simulation)), gist)


def sweep_document(sweep: Sweep) -> Document:
    simulations = sweep.simulations
    # The law may change with the runs, and spreads of different quantities cannot be ranked.
    fullest = max(simulations, key=lambda each: (each.answer is not None, len(each.flows)))
    rivals = [place for place, each in enumerate(simulations) if each.headline == fullest.headline]
    best = min(rivals, key=lambda place: np.nan_to_num(np.mean(_scored(simulations[place])[1].spread), nan=math.inf))
    lead = ", ".join(f"{choice} = {values[best]}" for choice, values in sweep.choices.items())
    among = "tried" if len(rivals) == len(simulations) else "that have this answer"
    least = f"the least spread in {_scored(fullest)[0]} of the {len(rivals):,} {among}"
    text = f"{lead} gives {least}: {_spread(simulations[best])}."
    size = counted(len(simulations), "simulation")
    gist = f"<Sweep {findings.clipped(fullest.title)!r}: {size}, by {sweep.choice}>"
    return _document(simulations, Headline(text, lead), list(_sweep_tables(sweep)), gist)


def _document(simulations: Sequence[Simulation], headline: Headline, tables: list[Block], gist: str) -> Document:
    first = simulations[0]
    facts = [
        Statement(f"The truth is {', or '.join(dict.fromkeys(each.law for each in simulations))}.", "Truth"),
        Statement(_on_the_answer(simulations), "Answer"),
        Statement(" ".join(joined(("", findings.fluid(each)[0]) for each in simulations)), "Fluid"),
    ]
    warnings = dict.fromkeys(note for each in simulations for note in each.warnings)
    sections = [
        Section("", [headline, *facts], "answer"),
        findings.warnings(("", note) for note in warnings),
        Section("Tables", tables, "tables"),
    ]
    subtitle = f"{first.experiments:,} synthetic experiments, seed {first.seed}"
    return Document(first.title, subtitle, sections, gist)


def _scored(simulation: Simulation) -> tuple[str, Outcome]:
    if simulation.answer:
        return str(simulation.headline), simulation.answer
    return f"{LABELS[LOSS[simulation.kind]].name} in the runs", simulation.rows


def _spread(simulation: Simulation) -> str:
    """As a share of the truth, unless that is about zero, as a smooth pipe's roughness is."""
    outcome = _scored(simulation)[1]
    share = float(relative_spread(outcome).mean())
    return percent(share, 2) if share < 10 else f"{short(float(np.mean(outcome.spread)))} (SI)"


def _on_the_answer(simulations: Sequence[Simulation]) -> str:
    laws = (LAWS[s.answer_law].words if s.answer_law in LAWS else s.answer_law for s in simulations)
    found = dict.fromkeys(f"{s.headline}, from {law}" for s, law in zip(simulations, laws, strict=True) if law)
    return f"The answer is {' or '.join(found)}." if found else _NO_ANSWER


def _second_roughness(simulations: Sequence[Simulation]) -> str:
    """The name of the rows' mean roughness, if the answer is a roughness too. A report states the answer's alone."""
    return MEAN_ROUGHNESS * any(each.answer_law == ROUGHNESS.name for each in simulations)


def _formulas(simulations: Sequence[Simulation]) -> list[str]:
    requests = {request.number: request for each in simulations for request in each.fit_requests}
    return [f"Fit {number}: {formula(requests[number], simulations[0])}." for number in sorted(requests)]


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


def _simulation_tables(simulation: Simulation) -> Iterator[Block]:
    fitted = sorted(outcomes(simulation), key=lambda named: named[1] is not simulation.answer)
    unsaid = _second_roughness([simulation])
    if rows := [(name, *_cells(outcome, index)) for name, outcome, index in fitted if name != unsaid]:
        yield Table("Fitted results, in SI", ("", *_HEADER), rows, _formulas([simulation]))
    rows = [
        (str(i + 1), short(re, 4), *_cells(simulation.rows, i)) for i, re in enumerate(simulation.reynolds.tolist())
    ]
    note = (
        f"Spread is the standard deviation over the experiments. The last column is how often the stated "
        f"{coverage_name(simulation.coverage)} holds the truth, "
        f"to ± {percent(np.max(simulation.rows.coverage_error), 2)}."
    )
    yield Table(f"{LABELS[LOSS[simulation.kind]].name} at each flow", ("Run", "Re", *_HEADER), rows, [note])


def _sweep_tables(sweep: Sweep) -> Iterator[Block]:
    def cells(shares: Sequence[float], places: int = 2) -> list[str]:
        return ["" if np.isnan(share) else percent(share, places) for share in shares]

    spreads = {name: cells(shares) for name, shares in sweep_figures(sweep).items()}
    spreads.pop(_second_roughness(sweep.simulations), None)
    mean_run, worst_run = list(spreads)[:2]
    columns = {choice: list(map(str, values)) for choice, values in sweep.choices.items()}
    if len({each.headline for each in sweep.simulations}) > 1:
        columns["Answer is"] = [each.headline or "none" for each in sweep.simulations]
    text_columns = len(columns)
    if "answer" in spreads:
        columns |= {"Answer": spreads.pop("answer"), "Holds truth": cells(sweep._answers()["answer_coverage"], 1)}
    columns |= {"Mean run": spreads.pop(mean_run), "Worst run": spreads.pop(worst_run)}
    columns["Runs hold truth"] = cells([float(np.mean(each.rows.coverage)) for each in sweep.simulations], 1)
    note = (
        "A spread is a standard deviation over the experiments. Beside it is how often the stated "
        f"{coverage_name(sweep.simulations[0].coverage)} holds the truth."
    )
    rows = list(zip(*columns.values(), strict=True))
    yield Table(f"Spread over the true value, by {sweep.choice}", list(columns), rows, [note], text_columns)
    if spreads:
        grid = [("", *sweep_labels(sweep)), *((name, *row) for name, row in spreads.items())]
        header, *rows = grid if len(sweep.simulations) <= len(spreads) else zip(*grid, strict=True)
        yield Table("Spread of the fitted results", header, rows, _formulas(sweep.simulations))
