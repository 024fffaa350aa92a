"""How a result was found, in the words of a paper."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from hlcore._support.text import counted, listed
from hlcore.lab.report.content import findings, inputs
from hlcore.lab.report.content.joining import joined
from hlcore.lab.report.document import Block, Excerpt, Remark, Section, Statement, Table, Weight
from hlcore.lab.study.answer.laws import LAWS
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.study_result import StudyResult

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

    def said(sentences_of: Callable[[StudyResult], Iterable[str]]) -> list[str]:
        sentences = [(name, text) for name, run in runs.items() for text in sentences_of(run)]
        return joined(sentences, runs) if len(runs) > 1 else [text for _, text in sentences]

    propagation = (
        f"The stated errors were propagated to each row by the Monte Carlo method of JCGM 101:2008, in "
        f"{result.trials:,} trials (hlcore {next(iter(runs.values())).version}, seed {result.seed}), with each "
        "systematic error drawn once a trial for all rows."
    )
    measured, analysed = said(_measurement), [propagation, *said(_fitting)]
    paragraph = [*_specimens(result), *measured, *said(_conditions), *said(_errors), *analysed]
    paragraph += [*_answers(result), *said(_handbook)]
    to_paste = [
        Remark("The method with the answer, and a table of results. One click selects a whole box."),
        Excerpt([Statement(" ".join(paragraph)), results]),
    ]
    blocks: list[Block] = [Statement(" ".join([*measured, *analysed])), *inputs.shared(runs)]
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


def _conditions(result: StudyResult) -> list[str]:
    return [result.fluid.statement, *(note.message for note in result.assumptions)]


def _measurement(result: StudyResult) -> Iterator[str]:
    yield f"The head loss and the flow were measured in {counted(len(result.row_numbers), 'run')}."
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


def _handbook(result: StudyResult) -> list[str]:
    return [result.handbook.basis] if result.handbook else []
