"""A document as plain text, whole or fitted to one screen. Users' text is printed with no markup or control codes."""

import functools
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from hlcore._support.text import percent, printable
from hlcore.lab.report.document import (
    Block,
    Caution,
    Document,
    Headline,
    Remark,
    Section,
    Shares,
    Statement,
    Table,
    Weight,
)

HEIGHT, WIDTH = 40, 80
_MOST_SHARES = 4  # on one screen
_MOST_ROWS, _END_ROWS = 200, 20

Style = Literal["", "strong", "faint", "warning"]
_STYLES = {"": "", "strong": "bold", "faint": "dim", "warning": "yellow"}


class Line(NamedTuple):
    """One that `runs_on` ends the sentence of the line before. A table's line is not wrapped."""

    body: str = ""
    style: Style = ""
    hanging: int = 0
    runs_on: bool = False
    wraps: bool = True

    @property
    def text(self) -> str:
        return printable(self.body.replace("\n", " "))

    def wrapped(self, width: int) -> list[str]:
        if not self.wraps:
            return [self.text]
        # A figure stays on one line with its uncertainty and its per cent sign.
        text = self.text.replace(" ± ", "\0±\0").replace(" %", "\0%")
        lines = textwrap.wrap(text, width, subsequent_indent=" " * self.hanging, break_on_hyphens=False)
        return [line.replace("\0", " ") for line in lines] or [""]


def as_text(document: Document) -> str:
    return "\n".join(row for line in _one_screen(document) for row in line.wrapped(WIDTH))


def _in_full(document: Document) -> list[Line]:
    """The detail comes first, so that the summary is what stays in view."""
    lines = [Line(document.title, "strong"), Line(document.subtitle, "faint")]
    sections = document.down_to(Weight.DETAIL).sections
    for section in (each for each in sections if each.weight == Weight.DETAIL):
        lines += _lines(section, is_full=True)
    lines += _spaced([_leaves(each) for each in sections if each.weight < Weight.DETAIL], is_full=True)
    return [line for line, before in zip(lines, [Line("start"), *lines], strict=False) if line.body or before.body]


def _one_screen(document: Document, width: int = WIDTH, height: int = HEIGHT) -> list[Line]:
    """Nothing is cut short. What does not fit goes whole: blank lines, lesser blocks, and last the mildest warnings."""
    title = textwrap.shorten(document.title, 2 * width - 20, placeholder=" …")
    heading = [Line(title if len(document.title) > width else document.title, "strong")]
    heading.append(Line(document.subtitle, "faint"))
    groups = [_leaves(section) for section in document.down_to(Weight.SUMMARY).sections]
    blocks = [block for group in groups for block in group]
    lesser = [block for block in blocks if block.weight == Weight.SUMMARY]
    spare = [*reversed(lesser), *reversed([block for block in blocks if isinstance(block, Caution)][1:])]

    rows_of = functools.cache(lambda line: len(line.wrapped(width)))

    def fits(lines: list[Line]) -> bool:
        return sum(map(rows_of, lines)) <= height + document.extra_lines

    if fits(lines := [*heading, *_spaced(groups)]):
        return lines
    for count in range(len(spare) + 1):
        gone = spare[:count]
        kept = [block for block in blocks if not any(block is each for each in gone)]
        if codes := [f"[{block.code}]" for block in reversed(gone) if isinstance(block, Caution)]:
            kept.append(Caution("", [f"--full has {len(codes)} more: {' '.join(codes)}"], ()))
        if fits(lines := [*heading, *(line for line in _spaced([kept]) if line.body)]):
            break
    return lines


def _leaves(block: Block) -> list[Block]:
    return [leaf for each in block.blocks for leaf in _leaves(each)] if isinstance(block, Section) else [block]


def _spaced(groups: Sequence[Sequence[Block]], is_full: bool = False) -> list[Line]:
    """A blank line before each group. What to do next comes last, beside the prompt."""
    actions: list[Block] = [
        block for group in groups for block in group if isinstance(block, Statement) and block.is_action
    ]
    lines: list[Line] = []
    others = [[block for block in group if block not in actions] for group in groups]
    for group in [*others, actions]:
        for place, block in enumerate(group):
            stands_apart = place == 0 or any(isinstance(each, (Headline, Table)) for each in (block, group[place - 1]))
            lines += [*[Line()] * stands_apart, *_lines(block, is_full)]
    return lines


def _lines(block: Block, is_full: bool) -> Iterator[Line]:
    match block:
        case Section():
            yield from (Line(), Line(block.title, "strong"), Line("=" * min(cell_len(block.title), WIDTH), "faint"))
            for each in block.blocks:
                yield from (Line(), *_lines(each, is_full))
        case Headline():
            before, lead, after = block.parts()
            name = f"{block.name}: " * bool(block.name)
            parts: list[tuple[str, Style]] = [(name + before, ""), (lead, "strong"), (after, "")]
            if not before:
                parts[:2] = [((name + lead).strip(), "strong")]
            shown = [part for part in parts if part[0]]
            yield from (Line(text, style, runs_on=place > 0) for place, (text, style) in enumerate(shown))
        case Statement():
            yield Line(block.text, "strong" if block.is_action else "")
        case Remark():
            yield Line(block.text, "faint")
        case Caution():
            for text in block.each if is_full else [block.text]:
                yield Line(f"warning: {text}" + f" [{block.code}]" * bool(block.code), "warning", 2)
        case Shares():
            largest = sorted(block.parts, key=lambda part: -abs(part[1]))[: None if is_full else _MOST_SHARES]
            room = max(cell_len(name) for name, _, _ in largest)
            yield Line(f"{block.title}:")
            for name, share, words in largest:
                yield Line(f"  {_padded(name, room, True)} {percent(share):>6}  {words}".rstrip(), hanging=room + 11)
        case Table():
            yield from _table(block)


def _padded(cell: str, width: int, is_text: bool) -> str:
    gap = " " * (width - cell_len(cell))
    return cell + gap if is_text else gap + cell


def _table(table: Table) -> Iterator[Line]:
    rows, notes = list(table.rows), list(table.notes)
    if len(rows) > _MOST_ROWS:
        notes.insert(0, f"{len(rows) - 2 * _END_ROWS:,} rows are not shown; --out and --json give them all.")
        rows[_END_ROWS:-_END_ROWS] = [["…"] * len(table.header)]
    header, *cells = ([Line(cell).text for cell in row] for row in (table.header, *rows))
    widths = [max(map(cell_len, column)) for column in zip(header, *cells, strict=True)]

    def line(row: Iterable[str], style: Style = "") -> Line:
        padded = (_padded(cell, widths[place], place < table.text_columns) for place, cell in enumerate(row))
        return Line(f"  {'  '.join(padded)}".rstrip(), style, wraps=False)

    yield from (Line(table.title, "strong"), line(header, "faint"), *map(line, cells))
    if notes:
        yield Line(" ".join(notes), "faint")


def print_screen(document: Document, hint: str, spare_lines: int) -> None:
    """The hint goes under the heading, and so many lines are left for what is printed next."""
    console = Console(highlight=False)
    title, subtitle, *rest = _one_screen(document, max(_width(console), WIDTH), HEIGHT - 1 - spare_lines)
    _print(console, [title, subtitle, Line(hint, "faint"), *rest])


def print_in_full(document: Document) -> None:
    _print(Console(highlight=False), _in_full(document))


def _width(console: Console) -> int:
    return max(console.width, 40) if console.is_terminal else WIDTH


def _print(console: Console, lines: list[Line]) -> None:
    """Warnings go to standard error. A pipe gets each statement as one line, for grep."""
    errors = Console(highlight=False, stderr=True)
    for line, following in zip(lines, [*lines[1:], Line()], strict=True):
        stream = errors if line.style == "warning" else console
        text = "\n".join(line.wrapped(_width(console))) if stream.is_terminal else line.text
        end = " " if following.runs_on and not stream.is_terminal else "\n"
        stream.print(Text(text, _STYLES[line.style]), soft_wrap=True, end=end)
