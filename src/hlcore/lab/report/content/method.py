"""The last section of a report: the method, the inputs as they were understood, and the text for a paper."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from hlcore.lab.report.content import findings, paper
from hlcore.lab.report.document import Block, Excerpt, Remark, Section, Statement, Table, Weight
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.study_result import InputSummary, StudyResult


def section(result: StudyResult | Comparison, runs: Mapping[str, StudyResult], results: Table) -> Section:
    """`runs` are the specimens by name, or the one study under "". The excerpt stands alone, so it repeats the page."""
    to_paste = [
        Remark("The apparatus, the method and the result, with a table. One click selects a whole box."),
        Excerpt([*map(Statement, paper.paragraphs(result, runs)), results]),
    ]
    blocks: list[Block] = [*map(Statement, paper.method(result, runs)), *_shared_inputs(runs)]
    blocks += [Section("For a paper", to_paste, is_folded=True), findings.provenance(result, list(runs.values()))]
    return Section("Method", blocks, "method", weight=Weight.RECORD)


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
