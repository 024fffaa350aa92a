"""A paragraph of method and a table of results, in the words of a paper."""

from collections.abc import Iterator

import numpy as np

from hlcore._support.text import MISSING, short
from hlcore.report.statements.answer import degrees_of_freedom, plus_minus, unit_of
from hlcore.report.summary import findings
from hlcore.report.summary.findings import counted, listed
from hlcore.report.tables import ReportTable, coverage_name, figures_of
from hlcore.report.wording import LABELS, interval
from hlcore.study.result.comparison import Comparison
from hlcore.study.result.study_result import StudyResult

_MOST_ROWS = 40  # which fill a page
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


def method(result: StudyResult | Comparison) -> str:
    def said(sentences_of: findings.Sentences) -> list[str]:
        return findings.each_once(result, sentences_of) if isinstance(result, Comparison) else [*sentences_of(result)]

    if isinstance(result, Comparison):
        first = result.first
        opening = f"The specimens were {listed(list(result.specimens))}."
        answers = [f"For {name}: {each.answer.statement}" for name, each in result.specimens.items()]
        answers = [result.across.statement] if result.across and result.across.headline else answers
    else:
        first, opening, answers = result, "", [result.answer.statement] * bool(result.answer.rows)
    propagation = (
        f"The stated errors were propagated to each row by the Monte Carlo method of JCGM 101:2008, in "
        f"{result.trials:,} trials (hlcore {first.version}, seed {result.seed}), with each systematic error drawn "
        "once a trial for all rows."
    )
    parts = [opening, *said(_measurement), *said(_errors), propagation, *said(_fitting), *answers, *said(_handbook)]
    return " ".join(filter(None, parts))


def _measurement(result: StudyResult) -> Iterator[str]:
    yield f"The head loss and the flow were measured in {counted(len(result.row_numbers), 'run')}."
    yield _DEFINITIONS[result.kind]
    if result.kind == "fitting":
        yield from (_CORRECTIONS[given.name] for given in result.inputs if given.name in _CORRECTIONS)
    yield result.fluid.statement
    yield from (note.message for note in result.assumptions)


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
    if result.answer.rows:
        yield _FITTED[result.kind]
    if result.answer.law:
        yield (
            "The fitted law's uncertainty was propagated to first order. It holds the stated errors and any scatter "
            "beyond them, and its coverage factor is Student's t at the Welch-Satterthwaite degrees of freedom."
        )


def _handbook(result: StudyResult) -> list[str]:
    return [result.handbook.basis] if result.handbook else []


def results(result: StudyResult | Comparison) -> ReportTable:
    return _specimens(result) if isinstance(result, Comparison) else _rows(result._whole())


def _rows(result: StudyResult) -> ReportTable:
    picked, names = findings.spread_over_re(result, _MOST_ROWS), ("flow", "head_loss", "reynolds", result.loss)
    intervals = [interval(*ends) for ends in np.transpose(result[result.loss].interval)[picked]]
    rows = list(
        zip(
            map(str, result.row_numbers[picked]),
            *(figures_of(result, n, picked) for n in names),
            intervals,
            strict=True,
        )
    )
    header = ("Run", *(str(LABELS[name]) for name in names), coverage_name(result.coverage))
    notes = [f"Each ± is a standard uncertainty, and the interval is that of {LABELS[result.loss].name}."]
    if len(picked) < len(result.row_numbers):
        notes.append(f"These are {len(picked)} of the {len(result.row_numbers):,} runs, spread over the range of Re.")
    return ReportTable(result.title, header, rows, notes)


def _specimens(comparison: Comparison) -> ReportTable:
    rows = []
    for name, result in comparison.specimens.items():
        figures = "no law fits", MISSING, MISSING, MISSING
        if main := result.answer.headline:
            unit, scale = unit_of(result.answer)
            what = f"{main.name} ({unit})" if unit else main.name
            figures = what, plus_minus(main, scale), f"{main.coverage_factor:.2f}", degrees_of_freedom(main)
        rows.append((name, *figures, " to ".join(dict.fromkeys(short(re, 3) for re in result.answer.re_range))))
    note = (
        f"Each ± is the expanded uncertainty U for {100 * comparison.coverage:g} % coverage, k is its coverage factor, "
        "and dof its effective degrees of freedom."
    )
    return ReportTable(comparison.title, ("Specimen", "Quantity", "Value ± U", "k", "dof", "Re"), rows, [note], 2)
