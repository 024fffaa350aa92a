"""A document as one HTML file with no script and nothing to fetch, or as a piece of a notebook."""

import base64
import itertools
from collections.abc import Callable, Sequence
from html import escape
from importlib import resources
from typing import TYPE_CHECKING

from hlcore._support.text import percent, printable
from hlcore.lab.report.document import (
    Block,
    Caution,
    Document,
    Excerpt,
    Figure,
    Headline,
    Remark,
    Section,
    Shares,
    Statement,
    Table,
    Weight,
)
from hlcore.lab.report.render import markup

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Drawing

_HEAD = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
"""
_ROWS_UNBROKEN = 16  # a shorter table is printed on one sheet

AsSvg = Callable[["Drawing"], bytes]


def as_page(document: Document, as_svg: AsSvg) -> str:
    style = resources.files(__package__).joinpath("style.css").read_text("utf-8")
    header = _tag("header", _words("h1", document.title) + _words("p", document.subtitle, "note"))
    body = _Writer(as_svg).blocks(document.sections, 2)
    head = f"{_HEAD}{_words('title', document.title)}\n<style>\n{style}</style>\n</head>"
    return f"{head}\n<body>\n{header}\n{body}\n</body>\n</html>\n"


def as_notebook(document: Document) -> str:
    """It takes the notebook's own style, and has no headings."""
    blocks = [block for section in document.down_to(Weight.PREVIEW).sections for block in section.blocks]
    heading = _tag("p", f"{_words('strong', document.title)}<br>{_words('small', document.subtitle)}")
    # A notebook typesets what lies between two dollar signs, unless they are in different elements.
    return _tag("div", heading + _Writer(None).blocks(blocks, 4)).replace("$", "<span>$</span>")


def _text(text: str) -> str:
    return escape(printable(text), quote=False)


def _tag(name: str, inner: str, kind: str = "", **attributes: str) -> str:
    """`inner` is HTML already, and `kind` is the element's class."""
    given = "".join(f' {key}="{escape(value)}"' for key, value in {"class": kind, **attributes}.items() if value)
    return f"<{name}{given}>{inner}</{name}>"


def _words(name: str, text: str, kind: str = "", **attributes: str) -> str:
    return _tag(name, _text(text), kind, **attributes) if text else ""


def _run_of(block: Block) -> tuple[str, str]:
    """The element and class that hold this block together with its like neighbours."""
    if isinstance(block, Statement) and block.label:
        return "dl", ""
    if isinstance(block, Section) and block.is_folded:
        return "div", "folds"
    return ("div", "panels") if isinstance(block, Figure) and block.size == "panel" else ("", "")


class _Writer:
    """Without `as_svg` it writes for a notebook, where there are no figures and no style sheet."""

    def __init__(self, as_svg: AsSvg | None) -> None:
        self.as_svg = as_svg

    def blocks(self, blocks: Sequence[Block], level: int) -> str:
        for place, block in enumerate(blocks):
            if place and isinstance(block, Figure) and block.size == "main":
                columns = (_tag("div", self.blocks(side, level)) for side in (blocks[:place], blocks[place:]))
                return _tag("div", "".join(columns), "first")
        runs = []
        for (name, kind), run in itertools.groupby(blocks, _run_of):
            inner = "".join(f"\n{self.block(block, level)}" for block in run)
            runs.append(_tag(name, f"{inner}\n", kind) if name and self.as_svg else inner)
        return "".join(runs)

    def block(self, block: Block, level: int) -> str:
        heading = f"h{min(level, 4)}"
        match block:
            case Section():
                inner = self.blocks(block.blocks, level + 1)
                if block.is_folded:
                    return _tag("details", _words("summary", block.title) + inner)
                return _tag("section" if level == 2 else "div", _words(heading, block.title) + inner, id=block.key)
            case Headline():
                return _headline(block)
            case Statement() if block.label and self.as_svg:
                inner = _words("code", block.text) if block.is_code else _text(block.text)
                return _words("dt", block.label) + _tag("dd", inner)
            case Statement():
                return _words("p", block.text)
            case Remark():
                return _words("p", block.text, "note")
            case Caution():
                return (
                    _caution(block)
                    if self.as_svg
                    else _tag("p", f"<b>Warning:</b> {_text(block.text)} [{_text(block.code)}]")
                )
            case Shares():
                return _words(heading, block.title) + _tag(
                    "ul", "".join(_share(*part) for part in block.parts), "sources"
                )
            case Table():
                return _table(block, heading)
            case Figure() if self.as_svg:
                source = f"data:image/svg+xml;base64,{base64.b64encode(self.as_svg(block.drawing)).decode()}"
                image = f'<img alt="{escape(printable(block.caption))}" src="{source}">'
                return _tag("figure", image + _words("figcaption", block.caption), block.size)
            case Excerpt():
                sources = {"Markdown": markup.as_markdown(block.blocks), "LaTeX": markup.as_latex(block.blocks)}
                boxes = (
                    _words("figcaption", name) + _words("pre", text, id=name.lower()) for name, text in sources.items()
                )
                return _tag("div", "".join(_tag("figure", box) for box in boxes), "paste")
        return ""


def _headline(block: Headline) -> str:
    before, lead, after = block.parts()
    lead = lead.replace(" %", "\N{NO-BREAK SPACE}%")
    sentence = " ".join(filter(None, [_text(before), _words("strong", lead, "headline"), _text(after)]))
    kind = "card" + " several" * bool(block.name) + " doubtful" * block.is_doubtful
    style = f"border-color: {block.colour}" * bool(block.colour)
    return _tag("div", _words("b", block.name, "name") + _tag("p", sentence), kind, style=style)


def _caution(block: Caution) -> str:
    inner = _words("code", block.code) + "".join(_words("p", text) for text in block.joined)
    if list(block.each) != list(block.joined):
        each = "".join(_words("p", text, "note") for text in block.each)
        inner += _tag("details", _words("summary", "One by one") + each)
    return _tag("div", inner, "warning")


def _share(name: str, share: float, words: str) -> str:
    bar = _tag("span", _tag("span", "", style=f"width: {100 * min(abs(share), 1):.1f}%"), "bar")
    parts = [_words("b", name), bar, _words("span", percent(share), "share"), _words("small", words, "note")]
    return _tag("li", " ".join(parts))


def _table(table: Table, heading: str) -> str:
    head = _tag("thead", _tag("tr", "".join(_tag("th", _text(cell)) for cell in table.header)))
    body = "\n".join(f"<tr><td>{'</td><td>'.join(map(_text, row))}</td></tr>" for row in table.rows)
    kind = "words" if table.text_columns == len(table.header) else f"text-{table.text_columns}"
    grid = _tag("div", _tag("table", head + _tag("tbody", body), kind), "scroll")
    notes = _words("p", " ".join(table.notes), "note")
    return _tag(
        "div", _words(heading, table.title) + grid + notes, "table" + " short" * (len(table.rows) < _ROWS_UNBROKEN)
    )
