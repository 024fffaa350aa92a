"""What to write down, how far to trust it, and what to improve, each in a few words."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from hlcore._support.text import short
from hlcore.report.statements import across
from hlcore.report.statements.answer import lead, unit_of
from hlcore.study.answer.budget import BudgetLine
from hlcore.study.definition import SYMBOLS, role_of
from hlcore.study.result.comparison import Comparison
from hlcore.study.result.study_result import StudyResult
from hlcore.uncertainty.linear import CORRELATION

Sentences = Callable[[StudyResult], Iterable[str]]
_SMALLEST_SHARE = 0.005
_WITHOUT_INPUT = {
    "excess scatter": ("scatter of the rows that no stated error explains", "Find its cause, or take more rows."),
    "lack of fit": ("a pattern in the rows about the law", "Take more rows, or quote a narrower range of Re."),
    CORRELATION: ("between the errors above", ""),
}


class Source(NamedTuple):
    """An instrument or other cause, its errors as they were stated, and its share of the answer's variance."""

    name: str
    detail: str
    share: float
    systematic_share: float


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def clipped(text: str, most: int = 50) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def span(values: np.ndarray, digits: int = 3) -> str:
    finite = values[np.isfinite(values)]
    ends = (finite.min(), finite.max()) if finite.size else (math.nan,)
    return " to ".join(dict.fromkeys(short(float(end), digits) for end in ends))


def spread_over_re(result: StudyResult, most: int) -> list[int]:
    """The places of all the rows, or of so many from the lowest Re to the highest."""
    order = np.argsort(result["reynolds"].value, kind="stable")
    if len(order) <= most:
        return list(range(len(order)))
    return order[np.linspace(0, len(order) - 1, most).round().astype(int)].tolist()


def each_once(comparison: Comparison, sentences_of: Sentences) -> list[str]:
    """A sentence that is not true of every specimen comes after the names of those it is true of."""
    having: dict[str, list[str]] = {}
    for name, result in comparison.specimens.items():
        for sentence in sentences_of(result):
            having.setdefault(sentence, []).append(name)
    count = len(comparison.specimens)
    return [
        text if len(names) == count else f"For {listed(names)}, {_continued(text)}" for text, names in having.items()
    ]


def _continued(sentence: str) -> str:
    return sentence if sentence.startswith(("K ", "Colebrook")) else sentence[0].lower() + sentence[1:]


def headline(result: StudyResult) -> str:
    """Any ± here is the expanded uncertainty."""
    answer, main = result.answer, result.answer.headline
    if main is None:
        values = span(result[result.loss].value)
        extent = f"{SYMBOLS[result.loss]} {'runs from' if ' to ' in values else 'is'} {values}"
        return f"No law fits: {extent}" if answer.rows else extent
    return lead(answer)


def headline_across(comparison: Comparison) -> str:
    assert comparison.across
    answers = (comparison.specimens[name].answer for name in comparison.across.specimens)
    return across.lead(comparison.across, unit_of(next(answers, comparison.first.answer)))


def precision(result: StudyResult) -> str | None:
    """The half-width of the law's band over its range, or else of the rows' intervals, as a share of K or f."""
    answer, rows = result.answer, result[result.loss]
    found = answer.band(np.geomspace(*answer.re_range, 9)) if answer._gives_loss else rows
    with np.errstate(all="ignore"):
        shares = np.asarray(50 * np.subtract(*found.interval[::-1]) / abs(found.value))
    return f"± {span(shares, 2)} %" if np.any(np.asarray(found.u) > 0) and np.isfinite(shares).any() else None


def sources(result: StudyResult) -> list[Source]:
    """Largest first, without those that round to nothing."""
    groups: dict[str, list[BudgetLine]] = {}
    for line in result.budget.lines:
        groups.setdefault(role_of(line.quantity).source if line.quantity else line.name, []).append(line)
    found = [
        Source(
            name,
            _WITHOUT_INPUT[name][0] if name in _WITHOUT_INPUT else _stated(result, lines),
            sum(line.share for line in lines),
            sum(line.share for line in lines if line.part == "systematic"),
        )
        for name, lines in groups.items()
    ]
    return sorted((source for source in found if abs(source.share) >= _SMALLEST_SHARE), key=lambda s: -s.share)


def _stated(result: StudyResult, lines: list[BudgetLine]) -> str:
    """Such as "h1 and h2, random: normal, u 1 mm"."""
    inputs, having = {given.name: given for given in result.inputs}, dict[tuple[str, str], dict[str, None]]()
    for line in lines:
        if line.quantity in inputs and line.part and line.share >= lines[0].share / 20:
            errors = "; ".join(getattr(inputs[line.quantity], line.part))
            having.setdefault((line.part, errors), {})[line.quantity] = None
    return "; ".join(f"{listed(list(names))}, {part}: {errors}" for (part, errors), names in having.items())


def worst_source(result: StudyResult) -> Source | None:
    return next((source for source in sources(result) if source.name != CORRELATION), None)


def worth_improving(result: StudyResult) -> list[str]:
    return [f"Most worth improving: the {worst.name}."] if (worst := worst_source(result)) else []


def advice(result: StudyResult) -> str | None:
    if (worst := worst_source(result)) is None:
        return None
    gain = 1 - math.sqrt(1 - 0.75 * min(worst.share, 1.0))
    if worst.name in _WITHOUT_INPUT:
        remedy = _WITHOUT_INPUT[worst.name][1]
    elif worst.systematic_share > 0.9 * worst.share:
        remedy = "It is systematic, so more rows would not help."
    else:
        remedy = "More rows would help too." * bool(result.answer.law and worst.systematic_share < worst.share / 2)
    halved = "it" if worst.name in _WITHOUT_INPUT else "its error"
    return (
        f"Most worth improving: the {worst.name}. Halving {halved} would cut the uncertainty by about "
        f"{100 * gain:.0f} %. {remedy}"
    ).strip()
