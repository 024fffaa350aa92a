"""The document of one study."""

from collections.abc import Iterator

import numpy as np

from hlcore._support.text import counted, listed, span
from hlcore.lab.report.content import figures, findings, method, tables
from hlcore.lab.report.document import Block, Document, Remark, Section, Statement, Weight
from hlcore.lab.report.quantity_names import label
from hlcore.lab.study.definition import SYMBOLS
from hlcore.lab.study.result.study_result import StudyResult

_SUBJECTS = {"fitting": "Loss coefficient K of a fitting", "pipe": "Darcy friction factor f of a pipe"}
_FEW_ROWS = {Weight.SUMMARY: 5, Weight.PREVIEW: 10}


def study_document(result: StudyResult, depth: Weight) -> Document:
    result = result._whole()
    rows = counted(len(result.row_numbers), "row")
    sections = [
        Section("", list(_answer(result, depth)), "answer"),
        findings.warnings(("", note) for note in result.warnings),
        Section("What limits it", list(_limits(result)), "limits"),
    ]
    if depth in _FEW_ROWS and (depth == Weight.PREVIEW or not result.answer.law):
        sections.insert(1 if depth == Weight.SUMMARY else 3, Section("", [tables.few_rows(result, _FEW_ROWS[depth])]))
    if depth == Weight.RECORD:
        sections.append(Section("Against the Moody diagram", figures.on_moody({result.title: result}), "comparison"))
        sections.append(Section("The fits that the study asks for", figures.of_fits(result), "fits"))
    if depth >= Weight.DETAIL:
        lesser = figures.lesser(result) if depth == Weight.RECORD else []
        blocks = [*tables.of_study(result, tables.MOST_ROWS, depth), *lesser]
        sections.append(Section("Tables", blocks, "tables", weight=Weight.DETAIL))
    if depth == Weight.RECORD:
        sections.append(method.section(result, {"": result}, tables.for_a_paper(result)))
    counts = f"{rows}, {counted(len(result.warnings), 'warning')}"
    gist = f"<StudyResult {findings.clipped(result.title)!r}: {findings.gist(result)}; {counts}>"
    return Document(result.title, findings.subtitle(result, f"{_SUBJECTS[result.kind]}: {rows}"), sections, gist)


def _answer(result: StudyResult, depth: Weight) -> Iterator[Block]:
    yield from findings.headlines(result, depth)
    own = [label(name, result) for name in result.units]
    spans = [f"{each.name} {span(each.shown(result[each.name].value), 4)} {each.unit}".strip() for each in own]
    if spans:
        yield Statement(f"Your own results, over the rows: {'; '.join(spans)}.", "Results")
    if depth >= Weight.DETAIL and (precision := _precision(result)):
        yield Statement(precision, "Precision", weight=Weight.DETAIL)
    if codes := dict.fromkeys(f"[{note.code}]" for note in findings.faults(result)):
        yield Statement(
            f"Check the bench before improving any instrument: see {listed(list(codes))}.", "Next", is_action=True
        )
    elif advice := findings.advice(result):
        yield Statement(advice.statement, "Next", is_action=True)
    yield Statement(result.fluid.statement, "Fluid")
    if depth == Weight.RECORD:
        yield figures.main(result)


def _precision(result: StudyResult) -> str | None:
    """The half-width of the law's band over its range, or else of the rows' intervals, as a share of K or f."""
    answer = result.answer
    found = answer.band(np.geomspace(*answer.re_range, 9)) if answer._gives_loss else result[result.loss]
    with np.errstate(all="ignore"):
        shares = np.asarray(50 * np.subtract(*found.interval[::-1]) / abs(found.value))
    if not (np.any(np.asarray(found.u) > 0) and np.isfinite(shares).any()):
        return None
    subject = (
        f"The law's {100 * result.coverage:g} % band"
        if answer._gives_loss
        else f"Each row's {tables.coverage_name(result.coverage)}"
    )
    return f"{subject} has a half-width of {span(shares, 2)} % of {SYMBOLS[result.loss]}."


def _limits(result: StudyResult) -> Iterator[Block]:
    yield from findings.shares(result, Weight.SUMMARY)
    yield from (Remark(note.message, weight=Weight.SUMMARY) for note in result.assumptions)
    if handbook := result.handbook:
        yield Remark(f"The handbook's entry: {handbook.description}. {handbook.basis}", weight=Weight.DETAIL)
