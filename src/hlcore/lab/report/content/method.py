"""How a result was found, in the words of a paper."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from hlcore._support.notes import Sentence
from hlcore._support.text import counted, listed
from hlcore.lab.report.content import findings
from hlcore.lab.report.document import Block, Excerpt, Remark, Section, Statement, Table, Weight
from hlcore.lab.study.answer.laws import LAWS
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.study_result import InputSummary, StudyResult

_MOST_STATED = 8  # specimens whose answers a paragraph holds; its table has them all
_DEFINITIONS = {
    "fitting": "The loss coefficient K is the head loss over the velocity head at the inlet.",
    "pipe": "The Darcy friction factor f is the head lost over one diameter of length, over the velocity head.",
}
_FITTED = {
    "fitting": "A constant K and the two-K law were tried by weighted least squares.",
    "pipe": "Colebrook's equation was fitted to any turbulent rows, and a constant f Re to any laminar ones, by "
    "weighted least squares.",
}
_CORRECTIONS = {
    "length": "The friction of the straight pipe between the taps was subtracted.",
    "outlet_diameter": "The change in velocity head was allowed for.",
    "count": "The loss was divided among the identical fittings between the taps.",
}


def section(result: StudyResult | Comparison, runs: Mapping[str, StudyResult], results: Table) -> Section:
    """`runs` are the specimens by name, or the one study under "". The excerpt stands alone, so it repeats the page."""
    propagation = (
        f"The stated errors were propagated to each row by the Monte Carlo method of JCGM 101:2008, in "
        f"{result.trials:,} trials (hlcore {next(iter(runs.values())).version}, seed {result.seed}), with each "
        "systematic error drawn once a trial for all rows."
    )
    measured, analysed = findings.said_once(runs, _measurement), [propagation, *findings.said_once(runs, _fitting)]
    paragraph = [
        *_specimens(result),
        *measured,
        *findings.said_once(runs, findings.fluid),
        *findings.said_once(runs, findings.assumptions),
        *findings.said_once(runs, _errors),
        *analysed,
    ]
    paragraph += [*_answers(result), *findings.said_once(runs, findings.handbook_basis)]
    to_paste = [
        Remark("The method with the answer, and a table of results. One click selects a whole box."),
        Excerpt([Statement(" ".join(paragraph)), results]),
    ]
    blocks: list[Block] = [Statement(" ".join([*measured, *analysed])), *_shared_inputs(runs)]
    blocks += [Section("For a paper", to_paste, is_folded=True), findings.provenance(result, list(runs.values()))]
    return Section("Method", blocks, "method", weight=Weight.RECORD)


def _specimens(result: StudyResult | Comparison) -> list[str]:
    if len(result.specimens) > _MOST_STATED:
        return [f"There were {counted(len(result.specimens), 'specimen')}."]
    return [f"The specimens were {listed(list(result.specimens))}."] if result.specimens else []


def _answers(result: StudyResult | Comparison) -> list[str]:
    if isinstance(result, StudyResult):
        return [result.answer.statement] * bool(result.answer.rows)
    if result.across and result.across.headline:
        return [result.across.statement]
    each = [f"For {name}: {specimen.answer.statement}" for name, specimen in result.specimens.items()]
    return each if len(each) <= _MOST_STATED else []


def _measurement(result: StudyResult) -> Iterator[Sentence | str]:
    yield Sentence.of("The head loss and the flow were measured in {runs:counted run}.", runs=len(result.row_numbers))
    yield _DEFINITIONS[result.kind]
    if result.kind == "fitting":
        yield from (_CORRECTIONS[given.name] for given in result.inputs if given.name in _CORRECTIONS)


def _errors(result: StudyResult) -> Iterator[str]:
    for part in ("random", "systematic"):
        having: dict[str, list[str]] = {}
        for given in result.inputs:
            if errors := getattr(given, part):
                having.setdefault("; ".join(errors), []).append(given.name.replace("_", " "))
        stated = [f"{listed(names)} ({errors})" for errors, names in having.items()]
        yield f"{part.title()} errors were assigned to {listed(stated)}." if stated else f"No {part} error was stated."
    for (one, other), value in result.correlations.items():
        yield f"The errors {one} and {other} were given a correlation of {value:g}."


def _fitting(result: StudyResult) -> Iterator[str]:
    if result.answer.law and result.answer.law not in LAWS:
        yield f"The answer is that of the study's own {result.answer.law}, by least squares."
    elif result.answer.rows:
        yield _FITTED[result.kind]
    if result.answer.law:
        yield (
            "The fitted law's uncertainty was propagated to first order. It holds the stated errors and any scatter "
            "beyond them, and its coverage factor is Student's t at the Welch-Satterthwaite degrees of freedom."
        )
    if result.answer.headline and not result.answer.headline.validated:
        yield "The trials did not bear first order out, so the interval is theirs, widened by any such scatter."


def _input_row(given: InputSummary) -> tuple[str, ...]:
    errors = ("; ".join(each) or "none" for each in (given.random, given.systematic))
    return given.name, given.reading, ", ".join(given.columns) or "study file", *errors


def _inputs(title: str, rows: Sequence[Sequence[str]], notes: Sequence[str]) -> Table:
    return Table(title, ("Quantity", "Reading", "From", "Random", "Systematic"), rows, notes, 5)


def _shared_rows(runs: Mapping[str, StudyResult]) -> list[tuple[str, ...]]:
    """Of the inputs that every specimen takes alike, but perhaps for its readings."""
    readings: dict[tuple[str, ...], list[str]] = {}
    for name, reading, *rest in (_input_row(given) for run in runs.values() for given in run.inputs):
        readings.setdefault((name, *rest), []).append(reading)
    return [
        (name, each[0] if len(set(each)) == 1 else "each specimen's own", *rest)
        for (name, *rest), each in readings.items()
        if len(each) == len(runs)
    ]


def _shared_inputs(runs: Mapping[str, StudyResult]) -> list[Table]:
    notes = [
        "A random error is drawn anew for each row. A systematic one is drawn once a trial and shared by all rows."
    ]
    correlations = dict.fromkeys(pair for run in runs.values() for pair in run.correlations.items())
    notes += [f"Correlation of {a} and {b}: {value:g}." for (a, b), value in correlations]
    rows = _shared_rows(runs)
    return [_inputs("Inputs as they were understood", rows, notes)] if rows else []


def own_inputs(runs: Mapping[str, StudyResult]) -> dict[str, list[Table]]:
    """The inputs of each specimen that the table of shared ones leaves unsaid."""
    common = {row[0]: row for row in _shared_rows(runs)}
    found = {}
    for name, run in runs.items():
        own = [row for row in map(_input_row, run.inputs) if row != common.get(row[0])]
        rows = [(*row[:2], "", "", "") if row[0] in common else row for row in own]
        table = _inputs("Its own inputs", rows, ())
        if all(row[0] in common for row in own):
            table = replace(table, header=table.header[:2], rows=[row[:2] for row in rows], text_columns=2)
        found[name] = [table] if rows else []
    return found
