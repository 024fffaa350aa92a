"""What is most worth improving, from the answer's budget."""

import math
from dataclasses import dataclass

from hlcore._support.text import percent
from hlcore.lab.study.answer.budget import AnswerBudget, BudgetLine
from hlcore.lab.study.answer.finding import CHOICE, EXCESS_SCATTER, FITTED_OFFSET, LACK_OF_FIT
from hlcore.lab.study.definition import role_of
from hlcore.uncertainty.linear import CORRELATION

_SMALLEST_SHARE = 0.005
_REMEDIES = {
    EXCESS_SCATTER.name: "Find its cause, or take more rows.",
    LACK_OF_FIT.name: "Find what changed among the rows.",
    FITTED_OFFSET.name: "Read the gauge with no flow.",
    CHOICE.name: "Widen the range of flows, or read the gauge with no flow and state its error of zero.",
}


@dataclass(frozen=True)
class Advice:
    """The source of error that is most worth improving.

    Attributes
    ----------
    source : str
        The instrument or other cause with the largest share of the answer's variance.
    share : float
        That share, from 0 to 1.
    gain : float
        The fraction by which the answer's uncertainty would fall if this error were halved.
    statement : str
        The advice in words.

    Examples
    --------
    >>> import hlcore as hl
    >>> hl.run_study("t-strainer.toml", trials=2000).advice.source
    'diameter'
    """

    source: str
    share: float
    gain: float
    statement: str


def share_of(lines: list[BudgetLine]) -> float:
    return sum(line.share for line in lines)


def by_source(budget: AnswerBudget) -> dict[str, list[BudgetLine]]:
    """The lines of each instrument or other cause: largest first, and without those that round to nothing."""
    groups: dict[str, list[BudgetLine]] = {}
    for line in budget.lines:
        groups.setdefault(role_of(line.quantity).source if line.quantity else line.name, []).append(line)
    notable = (group for group in groups.items() if abs(share_of(group[1])) >= _SMALLEST_SHARE)
    return dict(sorted(notable, key=lambda group: -share_of(group[1])))


def source_name(source: str, budget: AnswerBudget) -> str:
    """As people read it. The data's key for every head gauge is "manometer", even for one that reads a pressure."""
    units = {line.unit for line in budget.lines if line.quantity and role_of(line.quantity).source == source}
    return "pressure gauge" if source == "manometer" and "Pa" in units else source


def advice_from(budget: AnswerBudget, has_law: bool) -> Advice | None:
    sources = by_source(budget)
    source = next((name for name in sources if name != CORRELATION), None)
    if source is None:
        return None
    share = share_of(sources[source])
    systematic = share_of([line for line in sources[source] if line.part == "systematic"])
    gain = 1 - math.sqrt(1 - 0.75 * min(share, 1.0))
    statement = _statement(source_name(source, budget), gain, systematic / share, has_law)
    return Advice(source, share, gain, statement)


def _statement(source: str, gain: float, systematic: float, has_law: bool) -> str:
    """`systematic` is the part of the source's variance that all rows share."""
    if source in _REMEDIES:
        remedy = _REMEDIES[source]
    elif systematic > 0.9:
        remedy = "It is systematic, so more rows would not help."
    else:
        remedy = "More rows would help too." * (has_law and systematic < 0.5)
    halving = (
        f"Halving {'it' if source in _REMEDIES else 'its error'} would cut the uncertainty by about {percent(gain)}."
    )
    return f"Most worth improving: the {source}. {halving} {remedy}".strip()
