"""Suggesting how a table divides: into specimens, by its head columns or by a label, and into steps of repeats."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import groupby

import numpy as np

from hlcore._support.arrays import Floats
from hlcore.lab.starter.column_guesses import (
    HEAD,
    TAP,
    Roles,
    is_varied,
    numbers,
    reading_columns,
    sure_dimension,
    words,
)
from hlcore.lab.table import Heading, Table
from hlcore.lab.table.cell_kinds import Kind, kind_of
from hlcore.lab.table.columns.selection import read_labels

LOSS_WORDS = re.compile(
    r"\b(?:(?:d|δ|∆|delta ?)[hp]|h ?[lf]|head ?loss|pressure (?:drop|loss|difference)|loss|drop)(?![^\W\d])"
)
_ENDS = {
    "h1": re.compile(rf"\b(?:{TAP} ?1|(?:{TAP} ?)?(?:upstream|inlet|in|up))\b"),
    "h2": re.compile(rf"\b(?:{TAP} ?2|(?:{TAP} ?)?(?:downstream|outlet|out|down))\b"),
}
_NO_SPECIMEN = re.compile(
    rf"^(?:{TAP}|m|manometer|tube|sensor|ch(?:annel)?|pt|point|station|[dlxyz]) ?(?:\d*|[a-z])$"
    r"|\b(?:left|right|top|bottom|upper|lower|high|low|min|max|mean|average|avg|meter|level|tank|rise|elevation"
    r"|static|dynamic|velocity|pitot|pump|line|water|mercury|hg|oil|measured|exp\.?|experimental|raw|corrected"
    r"|dia\w*|bore|length|width|height|roughness|position|opening|distance)\b"
)
_SPECIMEN = re.compile(
    r"(?:pipe|tube|duct|fitting|specimen|sample|valve|component|element|device|section|material|config\w*|type|name"
    r"|label|case|rohr|tubo|tuberia|tubería|accesorio|conduite)(?: (?:id|no\.?|name|type|number|opening|position))?"
)
_SETTING = re.compile(r"(?:(?:valve|pipe|nominal|bend) )?(?:opening|angle|size|turns)|dn|group|team|bench|rig")
_REMARK = re.compile(
    r"remark|note|comment|observ|operator|student|group|date|day|time|status|direction|regime|flow|unit"
)
_STEP = re.compile(r"(?:run|step|setting|point|set ?point|test|trial|flow setting)(?: ?(?:id|no\.?|number|#))?")
_MOST_SPECIMENS = 40
_REPEATS_AGREE = 0.15


def head_columns(table: Table, roles: Roles) -> dict[str, Roles]:
    """The head columns of each specimen, by its name, if there are several. Repeats of one head have the name ""."""
    taken = {h for quantity, found in roles.items() if quantity not in ("head_loss", "pressure_drop") for h in found}
    specimens: dict[str, Roles] = {}
    for heading in reading_columns(table):
        text = words(heading)
        dimension = sure_dimension(table, heading)
        is_head = dimension in HEAD or (table.unit_of(heading) is None and LOSS_WORDS.search(text))
        if heading in taken or not is_head:
            continue
        ends = [] if LOSS_WORDS.search(text) else [end for end, pattern in _ENDS.items() if pattern.search(text)]
        loss = "pressure_drop" if dimension == "pressure" else "head_loss"
        quantity = ends[0] if ends else loss
        other_words = _ENDS.get(quantity, LOSS_WORDS).sub(" ", text)
        name = " ".join(re.sub(r"[,:()\[\]]| - ", " ", other_words).split())
        if name and not _NO_SPECIMEN.search(name) and (ends or is_varied(numbers(table, heading))):
            specimens.setdefault(name, {}).setdefault(quantity, []).append(heading)
    whole = {name: found for name, found in specimens.items() if ("h1" in found) == ("h2" in found)}
    heads = {name: _head(table, found) for name, found in whole.items()}
    if not 2 <= len(whole) <= _MOST_SPECIMENS or not _rise_together(list(heads.values())):
        return {}
    chosen = {name: _first_columns(found) for name, found in whole.items()}
    if len({re.sub(r"\d+[a-z]?$", "", name) for name in whole}) == 1 and _agree(np.array(list(heads.values())).T):
        quantities = {quantity for found in chosen.values() for quantity in found}
        return {"": {q: [h for found in chosen.values() for h in found.get(q, [])] for q in sorted(quantities)}}
    return chosen


def label_columns(table: Table, roles: Roles, taken: Collection[Heading]) -> list[Heading]:
    """The columns that may say which specimen each row is of: by their names, or else as labels, settings or bores."""
    named = []
    others = []
    for heading in table.headings:
        labels = read_labels(table, heading)
        counts = Counter(labels)
        if heading in taken or "" in counts or not 2 <= len(counts) <= _MOST_SPECIMENS:
            continue
        is_text = kind_of(table.runs[0].cell(heading.position - 1)) is Kind.TEXT
        is_label = is_text and not _REMARK.search(words(heading))
        is_in_blocks = min(counts.values()) > 2 and _is_in_blocks(labels)
        if _SPECIMEN.fullmatch(words(heading)) and not heading.unit and (is_text or min(counts.values()) > 1):
            if len(counts) < len(labels) or not all(label[-1].isdigit() for label in labels):
                named.append(heading)
        elif is_in_blocks and (is_label or _SETTING.fullmatch(words(heading)) or heading in roles.get("diameter", [])):
            others.append(heading)
    others = [heading for heading in others if not _holds_repeats(table, roles, [heading])]
    if len(others) > 1 and len({tuple(_block_sizes(read_labels(table, heading))) for heading in others}) == 1:
        del others[1:]  # they all divide the rows alike
    return named or others


def step_column(table: Table, roles: Roles, label: Heading | None) -> Heading | None:
    """The column whose value stays the same over the repeats of one flow."""
    found = [
        heading
        for heading in table.headings
        if _STEP.fullmatch(words(heading)) and _holds_repeats(table, roles, [label, heading] if label else [heading])
    ]
    return found[0] if len(found) == 1 else None


def _first_columns(found: Roles) -> Roles:
    """One way to read a specimen's head, where the table has it in several."""
    quantities = ("h1", "h2") if "h1" in found else list(found)[:1]
    return {quantity: found[quantity][:1] for quantity in quantities}


def _head(table: Table, found: Roles) -> Floats:
    first, *second = (numbers(table, headings[0]) for headings in _first_columns(found).values())
    return first - sum(second)


def _rise_together(heads: list[Floats]) -> bool:
    """Whether the columns all grow with the flow, unlike the two legs of a manometer."""
    sizes = np.abs(heads)
    change = np.nan_to_num(np.diff(sizes, axis=1))
    return bool((change @ change[0] >= 0).all())


def _agree(rows: Floats) -> bool:
    """Whether the numbers within each row are close enough to be repeats."""
    rows = rows[np.isfinite(rows).all(axis=1)]
    return bool(len(rows) and np.median(np.ptp(rows, axis=1) - _REPEATS_AGREE * abs(rows).max(axis=1)) <= 0)


def _block_sizes(labels: list[str]) -> list[int]:
    return [len(list(block)) for _, block in groupby(labels)]


def _is_in_blocks(labels: list[str]) -> bool:
    return len(_block_sizes(labels)) == len(set(labels))


def _holds_repeats(table: Table, roles: Roles, headings: list[Heading]) -> bool:
    """Whether these columns divide the rows into blocks, within each of which the flow stays the same."""
    readings = [roles[name][0] for name in ("flow", "velocity", "time", "volume", "mass") if name in roles]
    labels = ["\n".join(parts) for parts in zip(*(read_labels(table, heading) for heading in headings), strict=True)]
    sizes = _block_sizes(labels)
    if not readings or not _is_in_blocks(labels) or len(sizes) < 2 or 3 * len(sizes) > 2 * len(labels):
        return False
    blocks = (block for heading in readings for block in np.split(numbers(table, heading), np.cumsum(sizes)[:-1]))
    return all(_agree(block[None, np.isfinite(block)]) for block in blocks if np.isfinite(block).any())
