"""A paragraph and a table as Markdown and as LaTeX. Everything given is text, and stays text."""

import re
import unicodedata

from hlcore._support.text import printable
from hlcore.report.tables import ReportTable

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


def as_markdown(paragraph: str, table: ReportTable) -> str:
    rule = ["---" if place < table.text_columns else "--:" for place in range(len(table.header))]
    header, *rows = ([_markdown(cell) for cell in row] for row in (table.header, *table.rows))
    grid = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    return f"{_markdown(paragraph)}\n\nTable: {_markdown(_caption(table))}\n\n{grid}\n"


def as_latex(paragraph: str, table: ReportTable) -> str:
    """It needs no package."""
    header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in (table.header, *table.rows))
    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    grid = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"]
    floating = [r"\begin{table}[htbp]", r"\centering", rf"\caption{{{_latex(_caption(table))}}}", *grid, r"\end{table}"]
    return "\n".join([_latex(paragraph), "", *floating, ""])


def _caption(table: ReportTable) -> str:
    return " ".join([f"{table.title}.", *table.notes])
