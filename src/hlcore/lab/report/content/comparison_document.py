"""The document of a study with specimens. What they share is said once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hlcore._support.text import MISSING, counted, listed, percent, short, span
from hlcore.lab.report.content import figures, findings, method, tables
from hlcore.lab.report.content.joining import joined
from hlcore.lab.report.document import Block, Document, Headline, Remark, Section, Shares, Statement, Table, Weight
from hlcore.lab.study.answer.across.across_result import Across
from hlcore.lab.study.answer.across.across_result import lead as lead_across
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.answer.ratios import Ratio
from hlcore.lab.study.answer.statement import (
    ShownUnit,
    degrees_of_freedom,
    interval_in_words,
    meaning,
    plus_minus,
    re_span,
    unit_of,
)
from hlcore.lab.study.result.advice import by_source, share_of, source_name
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.uncertainty.quoted import Quoted, stated_ends

Results = Mapping[str, StudyResult]
_FEW = 4  # specimens, each of which is stated in full and has every pair's ratio
_MOST_DRAWN = 8  # specimens with figures of their own
_MOST_ON_SCREEN = 12  # lines of a table that does not lead
_MOST_LEADING = 40  # and of one that does
_LINES_EACH = 10  # of the screen, for each specimen stated in full beyond three
_LEAST_ROWS = 10  # of each specimen's tables


def comparison_document(comparison: Comparison, depth: Weight) -> Document:
    results = {name: result._whole() for name, result in comparison.specimens.items()}
    across = comparison.across
    in_full = not across and len(results) <= _FEW
    notes = [("", note) for note in (across.warnings if across else ())]
    notes += [(name, note) for name, result in results.items() for note in result.warnings]
    specimens = _specimens_table(comparison, depth)
    between = [*([] if in_full else [specimens]), *_ratios(comparison, depth)]
    sections = [
        Section("", list(_answer(comparison, results, in_full, depth)), "answer"),
        findings.warnings(notes, results),
        Section(
            "Between the specimens",
            [*between, *(figures.on_moody(results) if depth == Weight.RECORD else [])],
            "comparison",
        ),
        Section("What limits it", list(_limits(comparison, results, in_full)), "limits"),
    ]
    if depth >= Weight.DETAIL:
        blocks = _each_specimen(comparison, results, in_full, depth)
        sections.append(Section("Each specimen", blocks, "tables", weight=Weight.DETAIL))
    if depth == Weight.RECORD:
        sections.append(method.section(comparison, results, replace(specimens, title=comparison.title)))
    names = findings.clipped(", ".join(map(repr, results)), 100)
    return Document(
        comparison.title,
        findings.subtitle(comparison, counted(len(results), "specimen")),
        sections,
        f"<Comparison {findings.clipped(comparison.title)!r}: specimens {names}>",
        _LINES_EACH * max(len(results) - 3, 0)
        if in_full
        else _LINES_EACH + len(specimens.rows) * (specimens.weight <= Weight.SUMMARY),
    )


def _answer(comparison: Comparison, results: Results, in_full: bool, depth: Weight) -> Iterator[Block]:
    if across := comparison.across:
        yield _across(across, [results[name].answer for name in across.specimens or results], depth)
        yield from (Statement(words, "Law") for words in findings.unit_in_the_law(comparison))
    elif in_full:
        for place, (name, result) in enumerate(results.items()):
            yield from findings.headlines(result, depth, name, figures.colour(place) if depth == Weight.RECORD else "")
    else:
        yield _range_of_answers(results)
    main = [figures.main(comparison)] if depth == Weight.RECORD else []
    facts = list(_advice(comparison))
    facts.append(Statement(" ".join(findings.said_once(results, findings.fluid)), "Fluid"))
    yield from [*main, *facts] if in_full else [*facts, *main]


def _across(across: Across, answers: list[Answer], depth: Weight) -> Headline:
    text, unit = across.statement, unit_of(answers[0])
    if across.headline and depth < Weight.DETAIL:
        ends = [end for answer in answers for end in answer.re_range]
        tested = re_span(replace(answers[0], re_range=(min(ends), max(ends))))
        in_plain_words = f". {interval_in_words(across.headline, unit, across.coverage)}"
        text = text.replace(f", where {meaning(across.headline, across.coverage)}.", in_plain_words)
        text += f" The specimens have readings {tested}."
    return Headline(text, lead_across(across, unit), is_doubtful=not across.headline)


def _advice(comparison: Comparison) -> Iterator[Block]:
    """A bench with a fault is named first, and has no say in which instrument to improve."""
    results, across = comparison.specimens, comparison.across
    odd = across.outliers if across and not across.x else ()
    faulty = [name for name, result in results.items() if name in odd or findings.faults(result)]
    having: dict[str, list[str]] = {}
    for name, result in results.items():
        if name not in faulty and (advice := findings.advice(result)):
            having.setdefault(source_name(advice.source, result.budget), []).append(name)
    if across and across.shares:
        having = {source_name(next(iter(across.shares)), comparison.first.budget): list(results)}

    def whose(names: list[str]) -> str:
        return f" for {listed(names) if len(names) < _FEW else counted(len(names), 'specimen')}"

    by_count = sorted(having.items(), key=lambda pair: -len(pair[1]))
    sources = [f"the {source}{whose(names) * (len(having) > 1)}" for source, names in by_count]
    words = [f"Check the bench first{whose(faulty)}."] * bool(faulty)
    words += [f"Most worth improving: {'; '.join(sources)}."] * (bool(sources) and len(faulty) < len(results))
    if words:
        yield Statement(" ".join(words), "Next", is_action=True)


def _range_of_answers(results: Results) -> Headline:
    values: dict[tuple[str, str], list[float]] = {}
    for answer in (result.answer for result in results.values()):
        if answer.headline:
            unit = unit_of(answer)
            values.setdefault((answer.headline.name, unit.symbol), []).append(
                unit.per_si * float(answer.headline.value)
            )
    kinds = sorted(values.items(), key=lambda kind: -len(kind[1]))
    parts = [(f"{name} {findings.extent(found)} {unit}".strip(), len(found)) for (name, unit), found in kinds]
    if lawless := len(results) - sum(count for _, count in parts):
        parts.append(("No law fits", lawless))
    text = " ".join(f"{words} for {counted(count, 'specimen')}." for words, count in parts)
    return Headline(text, parts[0][0], is_doubtful=not values)


def _in_one_form(figures: Sequence[Quoted], coverage: float, depth: Weight) -> tuple[list[Quoted], list[str]]:
    """The figures of a table, and a note on them. If any has to be written by its two ends, all are."""
    interval = tables.coverage_name(coverage)
    if not all(figure.validated for figure in figures):
        by_ends = [replace(figure, interval=stated_ends(figure), validated=False) for figure in figures]
        return by_ends, [f"Two ends in brackets are those of the {interval}."]
    plain = f"Each ± gives the {interval}."
    exact = f"Each ± is the expanded uncertainty U for {100 * coverage:g} % coverage."
    return list(figures), [plain if depth < Weight.DETAIL else exact] * any(figure.u > 0 for figure in figures)


def _answer_cells(answer: Answer, figure: Quoted | None) -> tuple[str, str, str, str]:
    """What it is, its value as the table writes this `figure`, its coverage factor and its degrees of freedom."""
    main, unit = answer.headline, unit_of(answer)
    if main is None:
        return "no law fits" if answer.rows else "no answer", MISSING, "", ""
    what = main.name + f" ({unit.symbol})" * bool(unit.symbol)
    if figure is None:
        bound = short(unit.per_si * (answer.upper_bound or 0.0))
        return what, f"smooth, below {bound}" if main.u else "smooth", "", ""
    if not (main.validated and main.u):
        return what, plus_minus(figure, unit.per_si), "", ""
    return what, plus_minus(figure, unit.per_si), f"{main.coverage_factor:.2f}", degrees_of_freedom(main)


def _specimens_table(comparison: Comparison, depth: Weight) -> Table:
    across = comparison.across
    outliers = across.outliers if across else ()
    answers = [
        (name + " *" * (name in outliers), answer)
        for name, result in comparison.specimens.items()
        for answer in filter(None, (result.answer, result.answer.other_regime))
    ]
    quoted = {answer: answer.headline for _, answer in answers if answer.headline and answer.upper_bound is None}
    in_one_form, notes = _in_one_form(list(quoted.values()), comparison.coverage, depth)
    written = dict(zip(quoted, in_one_form, strict=True))
    rows = [(name, *_answer_cells(answer, written.get(answer)), span(answer.re_range)) for name, answer in answers]
    columns = list(zip(("Specimen", "Quantity", "Value", "k", "dof", "Re"), *rows, strict=True))
    if any(answer.upper_bound is not None for _, answer in answers):
        notes.append(f"A bound is the upper end of the {tables.coverage_name(comparison.coverage)}.")
    if depth >= Weight.DETAIL and any(columns[3][1:]):
        notes.append("k is the coverage factor, and dof the effective degrees of freedom.")
    else:
        del columns[3:5]
    notes += ["* disagrees with the rest."] * bool(outliers)
    is_of_one_quantity = len(set(columns[1][1:])) == 1 and bool(answers[0][1].headline)
    if is_of_one_quantity:
        columns[1:3] = [(columns[1][1], *columns[2][1:])]
    header, *cells = zip(*columns, strict=True)
    is_long = len(rows) > (_MOST_ON_SCREEN if across else _MOST_LEADING)
    weight = Weight.DETAIL if is_long else Weight.SUMMARY if across else Weight.ESSENTIAL
    return Table("Specimens", header, cells, notes, 1 if is_of_one_quantity else 2, weight=weight)


def _ratios(comparison: Comparison, depth: Weight) -> Iterator[Block]:
    """Those that cannot be had are left out of the table, and share one line."""
    if comparison.across:
        return
    first, *others = comparison.specimens
    is_whole = len(comparison.specimens) <= _FEW
    alike = (name for name in others if comparison.specimens[name].kind == comparison.first.kind)
    ratios = comparison.ratios if is_whole else [comparison.ratio(first, name) for name in alike]
    found = [ratio for ratio in ratios if np.isfinite(ratio.value)]
    weight = Weight.ESSENTIAL if is_whole else Weight.SUMMARY if len(found) <= _MOST_ON_SCREEN else Weight.DETAIL
    if found:
        quoted, notes = _in_one_form(found, comparison.coverage, depth)
        rows = [(r.name, plus_minus(each), short(float(r.reynolds), 6)) for r, each in zip(found, quoted, strict=True)]
        notes += joined((ratio.name, f"{ratio.caution}.") for ratio in found if ratio.caution)
        notes += ["The other pairs are in ratios.csv and the JSON."] * (not is_whole)
        yield Table("Ratios of K or f", ("Specimens", "Ratio", "At Re"), rows, notes, weight=weight)
        yield Remark(_on_shared_errors(comparison), weight=Weight.DETAIL)
    if lacking := [ratio for ratio in ratios if ratio not in found]:
        yield Remark(_why_no_ratio(comparison, lacking), weight=weight)


def _on_shared_errors(comparison: Comparison) -> str:
    shared = ", ".join(dict.fromkeys(name.split()[0] for names in comparison.shared_errors.values() for name in names))
    words = (
        f"The rig's systematic errors of {shared} are the same for each specimen, and cancel as far as they act alike."
    )
    return words if shared else "The specimens share no systematic error."


def _why_no_ratio(comparison: Comparison, lacking: list[Ratio]) -> str:
    lawless = [name for name, result in comparison.specimens.items() if not result.answer._gives_loss]
    whose = listed(lawless) if len(lawless) <= _FEW else counted(len(lawless), "specimen")
    causes = [f"no law of K or f fits the rows of {whose}"] * bool(lawless)
    causes += [str(r.caution) for r in lacking if not {r.numerator, r.denominator} & {*lawless}]
    which = lacking[0].name if len(lacking) == 1 else counted(len(lacking), "pair")
    return f"There is no ratio for {which}: {'; '.join(dict.fromkeys(causes))}."


def _limits(comparison: Comparison, results: Results, in_full: bool) -> Iterator[Block]:
    shares = {
        name: {source_name(source, r.budget): share_of(lines) for source, lines in by_source(r.budget).items()}
        for name, r in results.items()
    }
    named = dict.fromkeys(source for each in shares.values() for source in each)
    sources = sorted(named, key=lambda source: -sum(abs(each.get(source, 0.0)) for each in shares.values()))
    if (across := comparison.across) and across.headline and across.shares:
        parts = [(source_name(source, comparison.first.budget), share, "") for source, share in across.shares.items()]
        yield Shares(f"Shares of the variance of {across.headline.name}", parts, weight=Weight.SUMMARY)
    elif sources and in_full:
        rows = [(source, *(percent(each.get(source, 0.0)) for each in shares.values())) for source in sources]
        yield Table("Shares of the variance of each answer", ("", *results), rows, weight=Weight.SUMMARY)
    elif sources:
        parts = [_mean_share(source, [each.get(source, 0.0) for each in shares.values() if each]) for source in sources]
        yield Shares("Mean shares of the variance of a specimen's answer", parts, weight=Weight.SUMMARY)
    yield from (Remark(text, weight=Weight.SUMMARY) for text in findings.said_once(results, findings.assumptions))
    yield from (Remark(text, weight=Weight.DETAIL) for text in findings.said_once(results, findings.handbook_basis))


def _mean_share(source: str, shares: list[float]) -> tuple[str, float, str]:
    least, most = percent(min(shares)), percent(max(shares))
    return source, float(np.mean(shares)), f"from {least} to {most}" * (least != most)


def _each_specimen(comparison: Comparison, results: Results, in_full: bool, depth: Weight) -> list[Block]:
    """Of many, only those that disagree are drawn. A note that every specimen's table has comes once, before them."""
    most_rows = max(tables.MOST_ROWS // len(results), _LEAST_ROWS)
    odd = comparison.across.outliers if comparison.across else ()
    drawn = (list(results) if len(results) <= _MOST_DRAWN else odd[:_MOST_DRAWN]) if depth == Weight.RECORD else ()
    own_inputs = method.own_inputs(results) if depth == Weight.RECORD else {}
    tabled = {
        name: [*tables.of_study(result, most_rows, depth), *own_inputs.get(name, ())]
        for name, result in results.items()
    }
    notes = [[note for table in each for note in table.notes] for each in tabled.values()]
    shared = [
        note for note in dict.fromkeys(notes[0]) if note in tables.GENERAL_NOTES and all(note in each for each in notes)
    ]
    sections: list[Block] = []
    for name, result in results.items():
        blocks = [] if in_full else list(_own_findings(comparison, name, depth))
        blocks += [replace(figures.main(result), size="medium"), *figures.of_fits(result)] if name in drawn else []
        blocks += [replace(table, notes=[note for note in table.notes if note not in shared]) for table in tabled[name]]
        sections.append(Section(name, blocks, is_folded=not in_full))
    return [*([Remark(" ".join(shared))] if shared else []), *sections]


def _own_findings(comparison: Comparison, name: str, depth: Weight) -> Iterator[Block]:
    """What one group of a class is told: any fault, its answer, where that stands, and what to improve."""
    result, across = comparison.specimens[name], comparison.across
    faults = [f"{note.message.removesuffix('.')}." for note in findings.faults(result, "outlier")]
    if across and not across.x and name in across.outliers:
        faults.append("its answer disagrees with the rest.")
    if faults:
        yield Headline(f"Check the bench first: {' Also, '.join(faults)}", "Check the bench first", is_doubtful=True)
    yield from findings.headlines(result, depth)
    if across and across.headline and (own := (across.values or {}).get(name, result.answer.headline)):
        yield Statement(_standing(across, name, own, unit_of(result.answer)), "Standing")
    if not faults and result.answer.law and (advice := findings.advice(result)):
        yield Statement(advice.statement, "Next")


def _standing(across: Across, name: str, own: Quoted, unit: ShownUnit) -> str:
    rest = across._curve.band("", np.asarray((across.points or {}).get(name, 0.0)), across.coverage)
    with np.errstate(all="ignore"):
        gap = float(np.divide(own.value - rest.value, abs(rest.value)))
    size = f"{short(1 + gap)} times" if gap > 1 else f"{short(100 * abs(gap))} % {'below' if gap < 0 else 'above'}"
    what = f"{across.y} at Re {across.reynolds:,.7g}" if across.reynolds else across.y
    value, of_rest = (f"{plus_minus(each, unit.per_si)} {unit.symbol}".strip() for each in (own, rest))
    verdict = "disagrees with the rest" if name in across.outliers else "does not stand out from the rest"
    if name not in across.specimens:
        verdict = f"{verdict}, and is left out" if name in across.outliers else "is left out"
    return (
        f"Its {what} is {value}, which is {size} the {'law' if across.x else 'consensus'} of {of_rest}. It {verdict}."
    )
