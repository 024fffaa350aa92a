"""Saying like sentences once. They are alike if their words are the same, and only their facts differ."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from hlcore._support.notes import Fact, Note, Sentence
from hlcore._support.text import listed
from hlcore.lab.report.document import Caution

Said = Iterable[tuple[str, Sentence | str]]

_MOST_NAMED = 8  # specimens or places in one sentence
_MOST_IN_TURN = 4  # more figures than these become a range
_MOST_UNLIKE = 4  # sentences in the summary of one code's warnings
# These say that the readings may be misread, which matters more than how well a curve fits them.
_GRAVEST = ("implausible", "negative-loss", "possible-offset", "compressible", "length-ambiguous")
_MILDEST = ("excess-scatter", "plateau-slopes", "fit-turns-round", "fit-skipped")


def joined(said: Said, everyone: Collection[str] = ()) -> list[str]:
    """`said` has pairs of a specimen's name, or "", and a sentence. What is true of `everyone` needs no names."""
    return [whose + text for whose, texts in by_specimens(said, everyone).items() for text in texts]


def by_specimens(said: Said, everyone: Collection[str], most_in_turn: int = _MOST_IN_TURN) -> dict[str, list[str]]:
    """The joined sentences, under the words that say whose they are, such as "For a and b: "."""
    alike: dict[tuple[bool, str], dict[tuple[str, str], Sentence]] = {}
    for name, given in said:
        sentence = Sentence((given,)) if isinstance(given, str) else given
        pattern = [(part.name, part.form) if isinstance(part, Fact) else part for part in sentence.parts]
        alike.setdefault((bool(name), repr(pattern)), {})[name, str(sentence)] = sentence
    found: dict[str, list[str]] = {}
    for group in alike.values():
        whose, text = _as_one([name for name, _ in group], list(group.values()), everyone, most_in_turn)
        found.setdefault(whose, []).append(text)
    return found


def cautions(warnings: Iterable[tuple[str, Note]], everyone: Collection[str] = ()) -> list[Caution]:
    """One for each code, with the gravest first."""
    by_code: dict[str, list[tuple[str, Note]]] = {}
    for name, note in sorted(warnings, key=lambda pair: (pair[1].code in _MILDEST) - (pair[1].code in _GRAVEST)):
        by_code.setdefault(note.code, []).append((name, note))
    found = []
    for code, notes in by_code.items():
        summary = joined(((name, note.sentence) for name, note in notes), everyone)
        if len(summary) > _MOST_UNLIKE:
            summary[_MOST_UNLIKE - 1 :] = [f"There are {len(summary) - _MOST_UNLIKE + 1} more of this kind."]
        having: dict[str, list[str]] = {}
        for name, note in notes:
            having.setdefault(note.message, []).append(name)
        each = [_whose(names, everyone, len(names)) + message for message, names in having.items()]
        found.append(Caution(code, summary, each))
    return found


def _whose(names: Sequence[str], everyone: Collection[str], most_named: int = _MOST_NAMED) -> str:
    names = list(dict.fromkeys(filter(None, names)))
    others = [name for name in everyone if name not in names]
    if not names or (everyone and not others and len(names) > 1):
        return ""
    if 0 < 2 * len(others) < len(names) - 2 and len(others) <= most_named:
        return f"For all but {listed(others)}: "
    return f"For {listed(names) if len(names) <= most_named else f'{len(names):,} of the specimens'}: "


def _as_one(
    names: list[str], sentences: list[Sentence], everyone: Collection[str], most_in_turn: int
) -> tuple[str, str]:
    """A few sentences have their facts listed in turn. Many, or any that differ in a range, have them as ranges."""
    columns = list(zip(*(sentence.parts for sentence in sentences), strict=True))
    differing = {
        place: [part for part in column if isinstance(part, Fact)]
        for place, column in enumerate(columns)
        if len(set(map(str, column))) > 1
    }
    owners = len(set(names))
    has_range = any(fact.is_range for facts in differing.values() for fact in facts)
    in_turn = len(names) <= most_in_turn and owners in (1, len(names)) and not has_range
    words = [str(column[0]) for column in columns]
    for place, facts in differing.items():
        words[place] = _in_turn(facts) if in_turn else _gathered(facts)
    opening = f"For {listed(names)} in turn: " if in_turn and differing and owners > 1 else _whose(names, everyone)
    return opening, "".join(words)


def _in_turn(facts: list[Fact]) -> str:
    words = list(map(str, facts))
    if facts[0].form.startswith("counted"):
        words[:-1] = [word.split()[0] for word in words[:-1]]
    return " / ".join(words) if facts[0].form == "rows" or any(", " in word for word in words) else listed(words)


def _gathered(facts: list[Fact]) -> str:
    first, values = facts[0], list(dict.fromkeys(value for fact in facts for value in fact.values))
    if first.form == "rows":
        return f"one or more of {replace(first, values=tuple(sorted(values)))}"
    if first.form == "name":
        more = f" and {len(values) - _MOST_IN_TURN} more" * (len(values) > _MOST_IN_TURN)
        return " / ".join(map(str, values[:_MOST_IN_TURN])) + more
    low, high = first.written(min(values)), first.written(max(values))
    if first.form.startswith("counted"):
        low = low.split()[0]
    return " to ".join(_to_one_place(low, high))


def _to_one_place(*ends: str) -> Sequence[str]:
    """Put back the zero that 15.0 has lost beside 23.2. Ends of unlike size were rounded to unlike places."""
    if not all(end.replace(".", "").isdigit() for end in ends) or len({f"{float(end):e}"[-3:] for end in ends}) > 1:
        return ends
    decimals = max(len(end.partition(".")[2]) for end in ends)
    return [f"{float(end):.{decimals}f}" for end in ends]
