"""Statements and tables as Markdown and as LaTeX. Everything given is text, and stays text."""

import re
import unicodedata
from collections.abc import Callable, Iterable

from hlcore._support.text import printable
from hlcore.lab.report.document import Statement, Table

_MARKDOWN_ACTIVE = re.compile(r"[\\`*_\[\]|~$#@^{}!]|:(?=/)|(?<=www)\.")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': "''",
    # After a row's \\, these would be read as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    **{
        sign: f"${math}$"
        for sign, math in zip("±−×≈≤≥", [r"\pm", r"-", r"\times", r"\approx", r"\leq", r"\geq"], strict=True)
    },
    **{raised: f"$^{digit}$" for digit, raised in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{lowered: f"$_{digit}$" for digit, lowered in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "°": r"$^\circ$",
    "µ": r"$\mu$",
    **{
        letter: f"$\\{(name.title() if letter.isupper() else name).replace('amda', 'ambda')}$"
        for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
        for name in [unicodedata.name(letter).split()[-1].lower()]
    },
}


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())


def _markdown(text: str) -> str:
    return _MARKDOWN_ACTIVE.sub(r"\\\g<0>", _one_line(text)).translate(_ENTITIES)


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in _one_line(text))
    # A figure stays with its per cent sign, and a negative one gets a minus for its hyphen.
    escaped = re.sub(r"(?<![\w)-])-(?=\d)", "$-$", escaped.replace(r" \%", r"~\%"))
    return re.sub("-(?=-)", "-{}", escaped)


def as_markdown(blocks: Iterable[Statement | Table]) -> str:
    return _written(blocks, _markdown, _markdown_table)


def as_latex(blocks: Iterable[Statement | Table]) -> str:
    """It needs no package."""
    return _written(blocks, _latex, _latex_table)


def _written(
    blocks: Iterable[Statement | Table], paragraph: Callable[[str], str], table: Callable[[Table], str]
) -> str:
    return "\n\n".join(table(block) if isinstance(block, Table) else paragraph(block.text) for block in blocks) + "\n"


def _markdown_table(table: Table) -> str:
    rule = ["---" if place < table.text_columns else "--:" for place in range(len(table.header))]
    header, *rows = ([_markdown(cell) for cell in row] for row in (table.header, *table.rows))
    grid = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    return f"Table: {_markdown(_caption(table))}\n\n{grid}"


def _latex_table(table: Table) -> str:
    header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in (table.header, *table.rows))
    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    grid = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"]
    caption = rf"\caption{{{_latex(_caption(table))}}}"
    return "\n".join([r"\begin{table}[htbp]", r"\centering", caption, *grid, r"\end{table}"])


def _caption(table: Table) -> str:
    return " ".join([f"{table.title}.", *table.notes])
