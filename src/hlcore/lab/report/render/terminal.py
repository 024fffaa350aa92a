"""A document on standard output. Users' text is printed as text: no markup, no control characters."""

from rich.console import Console
from rich.text import Text

from hlcore.lab.report.document import Document
from hlcore.lab.report.render.text import HEIGHT, WIDTH, Line, in_full, one_screen

_STYLES = {"": "", "strong": "bold", "faint": "dim", "warning": "yellow"}


def print_screen(document: Document, hint: str, spare_lines: int) -> None:
    """The hint goes under the heading, and so many lines are left for what is printed next."""
    console = Console(highlight=False)
    title, subtitle, *rest = one_screen(document, max(_width(console), WIDTH), HEIGHT - 1 - spare_lines)
    _print(console, [title, subtitle, Line(hint, "faint"), *rest])


def print_in_full(document: Document) -> None:
    _print(Console(highlight=False), in_full(document))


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
