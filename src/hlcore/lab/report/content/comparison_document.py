"""The document of a study with specimens. What they share is said once."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from hlcore._support.text import MISSING, counted, listed, percent, short, span
from hlcore.lab.report.content import figures, findings, method, tables
from hlcore.lab.report.content.joining import joined
from hlcore.lab.report.document import Block, Document, Headline, Remark, Section, Shares, Statement, Table, Weight
from hlcore.lab.study.answer.across.across_result import lead as lead_across
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.answer.statement import degrees_of_freedom, plus_minus, unit_of
from hlcore.lab.study.result.advice import by_source, share_of
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.uncertainty.quoted import Quoted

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
    specimens = _specimens_table(comparison)
    between = [*([] if in_full else [specimens]), *_ratios(comparison)]
    sections = [
        Section("", list(_answer(comparison, results, in_full, depth)), "answer"),
        findings.warnings(notes, results),
        Section(
            "Between the specimens",
            [*between, *(figures.on_moody(results) if depth == Weight.RECORD else [])],
            "comparison",
        ),
        Section("What limits it", list(_limits(results, in_full)), "limits"),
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
        answers = (results[name].answer for name in across.specimens)
        lead = lead_across(across, unit_of(next(answers, comparison.first.answer)))
        yield Headline(across.statement, lead, is_doubtful=not across.headline)
    elif in_full:
        for place, (name, result) in enumerate(results.items()):
            yield from findings.headlines(result, name, figures.colour(place) if depth == Weight.RECORD else "")
    else:
        yield _range_of_answers(results)
    main = [figures.main(comparison)] if depth == Weight.RECORD else []
    facts = list(_advice(results))
    facts.append(Statement(" ".join(findings.said_once(results, findings.fluid)), "Fluid"))
    yield from [*main, *facts] if in_full else [*facts, *main]


def _advice(results: Results) -> Iterator[Block]:
    having: dict[str, list[str]] = {}
    for name, result in results.items():
        if advice := findings.advice(result):
            having.setdefault(advice.source, []).append(name)

    def whose(names: list[str]) -> str:
        if len(names) == len(results):
            return ""
        return f" for {listed(names) if len(names) < _FEW else counted(len(names), 'specimen')}"

    sources = [
        f"the {source}{whose(names)}" for source, names in sorted(having.items(), key=lambda pair: -len(pair[1]))
    ]
    if sources:
        yield Statement(f"Most worth improving: {'; '.join(sources)}.", "Next", is_action=True)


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


def _meaning(figures: Iterable[Quoted], coverage: float) -> list[str]:
    """Of the forms that these figures take, and of no other."""
    forms = {figure.validated for figure in figures if not figure.validated or figure.u > 0}
    meanings = {
        True: f"Each ± is the expanded uncertainty U for {100 * coverage:g} % coverage.",
        False: f"Two ends in brackets are those of the Monte Carlo trials for {100 * coverage:g} % coverage.",
    }
    return [words for form, words in meanings.items() if form in forms]


def _answer_cells(answer: Answer) -> tuple[str, str, str, str]:
    """What it is, its value, its coverage factor and its degrees of freedom."""
    main, unit = answer.headline, unit_of(answer)
    if main is None:
        return "no law fits" if answer.rows else "no answer", MISSING, "", ""
    what = main.name + f" ({unit.symbol})" * bool(unit.symbol)
    if answer.upper_bound is not None:
        return what, f"smooth, below {short(unit.per_si * answer.upper_bound)}" if main.u else "smooth", "", ""
    if not (main.validated and main.u):
        return what, plus_minus(main, unit.per_si), "", ""
    return what, plus_minus(main, unit.per_si), f"{main.coverage_factor:.2f}", degrees_of_freedom(main)


def _specimens_table(comparison: Comparison) -> Table:
    across = comparison.across
    outliers = across.outliers if across else ()
    answers = [
        (name + " *" * (name in outliers), answer)
        for name, result in comparison.specimens.items()
        for answer in filter(None, (result.answer, result.answer.other_regime))
    ]
    rows = [(name, *_answer_cells(answer), span(answer.re_range)) for name, answer in answers]
    columns = list(zip(("Specimen", "Quantity", "Value", "k", "dof", "Re"), *rows, strict=True))
    notes = _on_the_answers([answer for _, answer in answers], comparison.coverage)
    notes += ["k is the coverage factor, and dof the effective degrees of freedom."] * any(columns[3][1:])
    notes += ["* disagrees with the rest."] * bool(outliers)
    is_of_one_quantity = len(set(columns[1][1:])) == 1 and bool(answers[0][1].headline)
    if is_of_one_quantity:
        columns[1:3] = [(columns[1][1], *columns[2][1:])]
    header, *cells = zip(*(column for column in columns if any(column[1:])), strict=True)
    is_long = len(rows) > (_MOST_ON_SCREEN if across else _MOST_LEADING)
    weight = Weight.DETAIL if is_long else Weight.SUMMARY if across else Weight.ESSENTIAL
    return Table("Specimens", header, cells, notes, 1 if is_of_one_quantity else 2, weight=weight)


def _on_the_answers(answers: list[Answer], coverage: float) -> list[str]:
    notes = _meaning((each.headline for each in answers if each.headline and each.upper_bound is None), coverage)
    has_bound = any(each.upper_bound is not None for each in answers)
    return notes + [f"A bound is the upper end of the {tables.coverage_name(coverage)}."] * has_bound


def _ratios(comparison: Comparison) -> Iterator[Block]:
    if comparison.across:
        return
    first, *others = comparison.specimens
    is_whole = len(comparison.specimens) <= _FEW
    alike = (name for name in others if comparison.specimens[name].kind == comparison.first.kind)
    ratios = comparison.ratios if is_whole else [comparison.ratio(first, name) for name in alike]
    if not ratios:
        return
    rows = [
        (ratio.name, plus_minus(ratio), short(float(ratio.reynolds), 6))
        if np.isfinite(ratio.value)
        else (ratio.name, MISSING, MISSING)
        for ratio in ratios
    ]
    notes = _meaning((ratio for ratio in ratios if np.isfinite(ratio.value)), comparison.coverage)
    notes += joined((ratio.name, f"{ratio.caution}.") for ratio in ratios if ratio.caution)
    notes += ["The other pairs are in ratios.csv and the JSON."] * (not is_whole)
    weight = Weight.ESSENTIAL if is_whole else Weight.SUMMARY if len(rows) <= _MOST_ON_SCREEN else Weight.DETAIL
    yield Table("Ratios of K or f", ("Specimens", "Ratio", "At Re"), rows, notes, weight=weight)
    shared = dict.fromkeys(name.split()[0] for names in comparison.shared_errors.values() for name in names)
    words = (
        f"The rig's systematic errors of {', '.join(shared)} are the same for each specimen, and cancel as far as they "
        "act alike."
    )
    yield Remark(words if shared else "The specimens share no systematic error.", weight=Weight.DETAIL)


def _limits(results: Results, in_full: bool) -> Iterator[Block]:
    shares = {
        name: {source: share_of(lines) for source, lines in by_source(r.budget).items()} for name, r in results.items()
    }
    named = dict.fromkeys(source for each in shares.values() for source in each)
    sources = sorted(named, key=lambda source: -sum(abs(each.get(source, 0.0)) for each in shares.values()))
    if sources and in_full:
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
        blocks = [] if in_full else findings.headlines(result)
        blocks += [replace(figures.main(result), size="medium"), *figures.of_fits(result)] if name in drawn else []
        blocks += [replace(table, notes=[note for note in table.notes if note not in shared]) for table in tabled[name]]
        sections.append(Section(name, blocks, is_folded=not in_full))
    return [*([Remark(" ".join(shared))] if shared else []), *sections]
