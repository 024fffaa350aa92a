"""What to improve, in words."""

from hlcore._support.text import percent
from hlcore.lab.study.answer.finding import EXCESS_SCATTER, LACK_OF_FIT

_REMEDIES = {
    EXCESS_SCATTER.name: "Find its cause, or take more rows.",
    LACK_OF_FIT.name: "Take more rows, or quote a narrower range of Re.",
}


def statement(source: str, gain: float, systematic: float, has_law: bool) -> str:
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
