"""Each way of looking at a result: its document, down to some weight, through one renderer."""

import sys
from collections.abc import Sequence
from pathlib import Path

from hlcore._support.text import listed, printable
from hlcore.lab.report.content.comparison_document import comparison_document
from hlcore.lab.report.content.simulation_document import simulation_document, sweep_document
from hlcore.lab.report.content.study_document import study_document
from hlcore.lab.report.document import Document, Weight
from hlcore.lab.report.render import html, terminal
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.lab.study.run.planning.simulation import Simulation, Sweep

Result = StudyResult | Comparison | Simulation | Sweep


def document_of(result: Result, depth: Weight) -> Document:
    """Tables and figures that lie deeper than `depth` are never built."""
    if isinstance(result, StudyResult):
        document = study_document(result, depth)
    elif isinstance(result, Comparison):
        document = comparison_document(result, depth)
    else:
        document = simulation_document(result) if isinstance(result, Simulation) else sweep_document(result)
    return document.down_to(depth)


def as_line(result: Result) -> str:
    return document_of(result, Weight.ESSENTIAL).gist


def as_screen(result: Result) -> str:
    return terminal.as_text(document_of(result, Weight.SUMMARY))


def as_notebook(result: Result) -> str:
    return html.as_notebook(document_of(result, Weight.PREVIEW))


def show(result: Result, *, full: bool = False, written: Sequence[Path] = ()) -> None:
    """Print one screen, or with `full` every table and warning; and then name the files that were written."""
    if full:
        terminal.print_in_full(document_of(result, Weight.DETAIL))
    else:
        hint = "--full shows every table and warning."
        terminal.print_screen(document_of(result, Weight.SUMMARY), hint, spare_lines=2 * bool(written))
    if written:
        page, *others = sorted(written, key=lambda path: path.suffix != ".html")
        print(printable(f"wrote {page}, with {listed([path.name for path in others])}"), file=sys.stderr)
