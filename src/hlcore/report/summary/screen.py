"""A result on one screen, as lines of plain text."""

import textwrap
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hlcore._support.notes import Note
from hlcore._support.text import printable, short
from hlcore.report.statements.answer import plus_minus
from hlcore.report.summary import findings
from hlcore.report.summary.findings import counted
from hlcore.report.summary.joined_warnings import joined
from hlcore.study.definition import SYMBOLS
from hlcore.study.result.comparison import Comparison
from hlcore.study.result.study_result import StudyResult
from hlcore.uncertainty import notation

HEIGHT, WIDTH = 40, 80
_MOST_SOURCES, _MOST_ROWS, _MOST_RATIOS = 4, 5, 6


class Line(NamedTuple):
    """`style` is "strong", "faint" or "warning". Only `body` may be cut short to fit the screen."""

    body: str = ""
    style: str = ""
    ending: str = ""
    indent: int = 0

    @property
    def text(self) -> str:
        return " " * self.indent + printable(self.body.replace("\n", " ") + self.ending)

    def wrapped(self, width: int) -> list[str]:
        hanging = " " * (self.indent + 2 * (self.style == "warning" or self.indent > 0))
        # A figure stays on one line with its uncertainty and its per cent sign.
        text = self.text.replace(" ± ", "\0±\0").replace(" %", "\0%")
        lines = textwrap.wrap(text, width, subsequent_indent=hanging, break_on_hyphens=False)
        return [line.replace("\0", " ") for line in lines] or [""]

    def within(self, rows: int, width: int) -> "Line":
        line, body = self, self.body[: rows * width]
        while len(line.wrapped(width)) > rows and body:
            body = body[: max(body.rfind(" "), len(body) - 20, 0)]
            line = self._replace(body=f"{body} …")
        return line


def warning_lines(warnings: Iterable[Note]) -> list[Line]:
    return [Line(f"warning: {note.message}", "warning", f" [{note.code}]") for note in warnings]


def as_text(lines: Iterable[Line]) -> str:
    return "\n".join(row for line in lines for row in line.wrapped(WIDTH))


def heading(result: StudyResult | Comparison, counts: str) -> list[Line]:
    stable = {None: "", True: ", stable to the digits asked for", False: ", not yet stable"}[result.converged]
    return [
        Line(result.title, "strong"),
        Line(f"{counts}, {result.trials:,} trials{stable}, seed {result.seed}", "faint"),
    ]


def study_heading(result: StudyResult) -> list[Line]:
    fits = f", {counted(len(result.fits), 'fit')}" * bool(result.fits)
    return heading(result, counted(len(result.row_numbers), "row") + fits)


def study_screen(result: StudyResult, width: int = WIDTH, height: int = HEIGHT) -> list[Line]:
    return _fitted([*study_heading(result), *study_lines(result, joined(result.warnings))], width, height)


def study_lines(result: StudyResult, warnings: Iterable[Note]) -> list[Line]:
    result = result._whole()
    advice = findings.advice(result)
    blocks = [
        [*_answer(result), *_own_results(result)],
        [Line(result.fluid.statement), *(Line(note.message, "faint") for note in result.assumptions)],
        list(_sources(result)),
        warning_lines(warnings),
        [Line(advice, "strong")] if advice else [],
    ]
    return [line for block in blocks if block for line in (Line(), *block)]


def _answer(result: StudyResult) -> Iterator[Line]:
    yield Line(findings.headline(result), "strong")
    yield Line(result.answer.statement)
    if not result.answer.law:
        yield from _some_rows(result)


def _some_rows(result: StudyResult) -> Iterator[Line]:
    re, loss = result["reynolds"].value, result[result.loss]
    picked = findings.spread_over_re(result, _MOST_ROWS)
    which = "The rows" if len(picked) == len(re) else f"{len(picked)} of the rows"
    yield Line(f"{which}, with ± the standard uncertainty u:" if loss.u.any() else f"{which}:")
    for index in picked:
        value, u = float(loss.value[index]), float(loss.u[index])
        figure = notation.with_u(value, u) if u > 0 else short(value, 5)
        where = f"row {result.row_numbers[index]}"
        yield Line(f"{where:<8} Re {short(re[index], 4):<8} {SYMBOLS[result.loss]} = {figure}", indent=2)


def _own_results(result: StudyResult) -> Iterator[Line]:
    spans = [f"{name} {findings.span(result[name].value, 4)} {unit}".strip() for name, unit in result.units.items()]
    if spans:
        yield Line(f"Your own results, over the rows: {'; '.join(spans)}.")


def _sources(result: StudyResult) -> Iterator[Line]:
    if largest := sorted(findings.sources(result), key=lambda source: -abs(source.share))[:_MOST_SOURCES]:
        yield Line(f"Largest shares of the variance of {result.budget.of}:")
        room = max(len(source.name) for source in largest)
        for source in largest:
            yield Line(f"{source.name:<{room}} {100 * source.share:>4.0f} %  {source.detail}".rstrip(), indent=2)


def comparison_heading(comparison: Comparison) -> list[Line]:
    return heading(comparison, counted(len(comparison.specimens), "specimen"))


def comparison_screen(comparison: Comparison, width: int = WIDTH, height: int = HEIGHT) -> list[Line]:
    """Three specimens fit the screen, and more get room in proportion."""
    lines = [*comparison_heading(comparison), *comparison_lines(comparison, joined(comparison.warnings))]
    return _fitted(lines, width, max(height, 10 + 10 * len(comparison.specimens) - HEIGHT + height))


def comparison_lines(comparison: Comparison, warnings: Iterable[Note]) -> list[Line]:
    results = {name: result._whole() for name, result in comparison.specimens.items()}
    lines = list(_across(comparison))
    for name, result in () if comparison.across else results.items():
        lines += [Line(), Line(f"{name}: {findings.headline(result)}", "strong"), Line(result.answer.statement)]
        if largest := [f"{source.name} {100 * source.share:.0f} %" for source in findings.sources(result)[:3]]:
            lines.append(Line(f"Largest shares of the variance: {', '.join(largest)}.", "faint"))
    blocks = [
        list(_ratios(comparison)),
        [Line(text) for text in findings.each_once(comparison, lambda result: [result.fluid.statement])],
        warning_lines(warnings),
        [Line(text, "strong") for text in findings.each_once(comparison, findings.worth_improving)],
    ]
    return lines + [line for block in blocks if block for line in (Line(), *block)]


def _across(comparison: Comparison) -> Iterator[Line]:
    """The one result, and then a line for each specimen."""
    if comparison.across:
        yield from (
            Line(),
            Line(findings.headline_across(comparison), "strong"),
            Line(comparison.across.statement),
            Line(),
        )
        for name, result in comparison.specimens.items():
            yield Line(f"{name}: {findings.headline(result._whole())}", indent=2)


def _ratios(comparison: Comparison) -> Iterator[Line]:
    ratios = comparison.ratios
    if len(ratios) > _MOST_RATIOS:
        ratios = tuple(ratio for ratio in ratios if ratio.numerator == ratios[0].numerator)
    if ratios:
        yield Line(f"Ratios, with ± the expanded uncertainty U for {100 * comparison.coverage:g} % coverage:")
    for ratio in ratios:
        figure = f"{plus_minus(ratio)} at Re {short(float(ratio.reynolds), 6)}"
        words = [figure] * bool(np.isfinite(ratio.value)) + [ratio.caution or ""]
        yield Line(f"{ratio.name}: {'; '.join(filter(None, words))}", indent=2)


def _fitted(lines: list[Line], width: int, height: int) -> list[Line]:
    """Cut the longest warnings and remarks until all fits; then drop the blank lines, and list warnings by code."""

    def fits(these: list[Line]) -> bool:
        return sum(len(line.wrapped(width)) for line in these) <= height

    lines = [lines[0].within(2, width), *lines[1:]]
    for most in (8, 6, 5, 4, 3, 2, 1):
        cut = [
            line.within(most, width) if line.style in ("warning", "faint") or line.indent else line for line in lines
        ]
        for candidate in (cut, [line for line in cut if line.body])[: 1 + (most <= 3)]:
            if fits(candidate):
                return candidate
    warnings = [line for line in candidate if line.style == "warning"]
    kept = [line.within(6, width) for line in candidate if line.style not in ("warning", "faint")]
    codes = Line("warning: see --full for", "warning", "".join(line.ending for line in warnings))
    return [*kept[:-1], *[codes] * bool(warnings), kept[-1]]


def study_text(result: StudyResult) -> str:
    return as_text(study_screen(result))


def comparison_text(comparison: Comparison) -> str:
    return as_text(comparison_screen(comparison))


def study_line(result: StudyResult) -> str:
    counts = f"{counted(len(result.row_numbers), 'row')}, {counted(len(result.warnings), 'warning')}"
    return f"<StudyResult {findings.clipped(result.title)!r}: {findings.headline(result._whole())}; {counts}>"


def comparison_line(comparison: Comparison) -> str:
    names = findings.clipped(", ".join(map(repr, comparison.specimens)), 100)
    return f"<Comparison {findings.clipped(comparison.title)!r}: specimens {names}>"
