"""How a table may divide into specimens: by columns that are named for fittings, or by a column of labels."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import groupby

from hlcore.lab.starter.column_guesses import (
    HEAD,
    LOSS_WORDS,
    NO_HEAD,
    TAP,
    Candidate,
    Candidates,
    is_varied,
    numbers,
    reading_columns,
    sure_dimension,
    words,
)
from hlcore.lab.table import Heading, Table
from hlcore.lab.table.cell_kinds import Kind, kind_of
from hlcore.lab.table.columns.selection import read_labels

_FITTING = re.compile(
    r"\b(?:elbow|bend|mit(?:re|er)|tee|valve|gate|globe|ball|strainer|filter|orifice|venturi|nozzle|union|coupling"
    r"|expan\w+|enlarge\w*|contract\w+|reduc\w+|diffuser|pipe|codo|curva|joelho|coude|v[aá]lvula|vanne|\w*ventil"
    r"|\w*bogen|krümmer|knie)s?(?![^\W\d])"
)
_TAPS = {
    "h1": re.compile(rf"\b(?:{TAP} ?1|(?:{TAP} ?)?(?:upstream|inlet|in|up))\b"),
    "h2": re.compile(rf"\b(?:{TAP} ?2|(?:{TAP} ?)?(?:downstream|outlet|out|down))\b"),
}
_LABEL_OF_SPECIMENS = re.compile(
    r"(?:pipe|tube|duct|fitting|specimen|valve|component|element|device|material|config\w*"
    r"|rohr|tubo|tuberia|tubería|accesorio|conduite)(?: (?:id|no\.?|name|type|number|opening|position))?"
)
_SETTING = re.compile(
    r"(?:(?:valve|pipe|nominal|bend|flow) )?(?:opening|angle|size|turns|dn|group|team|bench|rig|sample|section|type"
    r"|name|label|case|run|step|setting|point|set ?point|test|trial)(?: ?(?:id|no\.?|number|#))?"
)
_REMARK = re.compile(r"remark|note|comment|observ|operator|date|day|time|status|direction|regime|flow|unit")
_MOST_SPECIMENS = 40


def fittings_in_columns(table: Table) -> dict[str, Candidates]:
    """The head columns of each specimen, by its name, where the headings name different fittings."""
    specimens: dict[str, Candidates] = {}
    for heading in reading_columns(table):
        text = words(heading)
        if quantity := _FITTING.search(text) and not NO_HEAD.search(text) and _head_in(table, heading):
            other_words = _TAPS.get(quantity, LOSS_WORDS).sub(" ", text)
            name = " ".join(re.sub(r"[,:()\[\]]| - ", " ", other_words).split())
            specimens.setdefault(name, {}).setdefault(quantity, []).append(Candidate(quantity, (heading,)))
    # "valve 1" and "valve 2" may as well be two taps, two gauges or two repeats.
    kinds = {tuple(_FITTING.findall(name)) for name in specimens}
    return specimens if len(kinds) > 1 and len(specimens) <= _MOST_SPECIMENS else {}


def _head_in(table: Table, heading: Heading) -> str | None:
    """The quantity that a fitting's column holds, if it is one of its taps or its loss."""
    text, dimension = words(heading), sure_dimension(table, heading)
    is_loss = LOSS_WORDS.search(text)
    if dimension not in HEAD and not (is_loss and table.unit_of(heading) is None):
        return None
    loss = "pressure_drop" if dimension == "pressure" else "head_loss"
    taps = (tap for tap, pattern in _TAPS.items() if not is_loss and pattern.search(text))
    return next(taps, loss if is_varied(numbers(table, heading)) else None)


def label_columns(table: Table, bores: Collection[Heading]) -> tuple[list[Heading], bool]:
    """The columns that may divide the rows into groups, and whether there is one whose name says that it does."""
    named, others = [], []
    for heading in table.headings:
        labels = read_labels(table, heading)
        counts = Counter(labels)
        if "" in counts or not 2 <= len(counts) <= _MOST_SPECIMENS:
            continue
        name = words(heading)
        is_text = kind_of(table.runs[0].cell(heading.position - 1)) is Kind.TEXT
        is_repeated = min(counts.values()) > 1
        is_in_blocks = is_repeated and len(list(groupby(labels))) == len(counts)
        if _LABEL_OF_SPECIMENS.fullmatch(name) and not heading.unit and (is_text or is_repeated):
            named.append(heading)
        elif is_in_blocks and ((is_text and not _REMARK.search(name)) or _SETTING.fullmatch(name) or heading in bores):
            others.append(heading)
    return named or others, len(named) == 1
