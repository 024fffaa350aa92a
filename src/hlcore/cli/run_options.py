"""The options that `study`, `simulate` and `report` share, and how they hand over a result."""

import sys
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hlcore._support.text import printable
from hlcore.cli.console import warn

if TYPE_CHECKING:
    from hlcore.lab.report.views import Result

StudyFile = Annotated[Path, typer.Argument(metavar="FILE", help="The study file.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same digits.")]
Coverage = Annotated[float, typer.Option(help="The probability that an interval covers.")]
Data = Annotated[Path | None, typer.Option(metavar="TABLE", help="Read this table in place of the study's own.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone, in SI.")]
Full = Annotated[bool, typer.Option("--full", help="Print every table and warning, not one screen.")]
StudyFolder = Annotated[Path | None, typer.Option(metavar="DIR", help="Write CSV, JSON, a figure and a report here.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]


def count(text: str) -> int:
    """A whole number, also as 1e6 or 1_000_000."""
    with suppress(ValueError):
        if float(text).is_integer():
            return int(float(text))
    raise typer.BadParameter(f"{text!r} is not a whole number such as 100000 or 1e6")


def executor_at(scheduler: str | None) -> AbstractContextManager[Any]:
    from hlcore.uncertainty.executors import dask_executor

    return nullcontext() if scheduler is None else dask_executor(scheduler)


def deliver(result: "Result", folder: Path | None, *, full: bool, as_json: bool = False) -> None:
    """Write the result's files, and print it. It is printed even if the files cannot be written."""
    from hlcore.lab.report import files

    written = []
    try:
        written = [] if folder is None else files.write_report(result, folder)
    finally:
        if as_json:
            _print_json(result, written)
        else:
            from hlcore.lab.report.views import show

            show(result, full=full, written=written)


def _print_json(result: "Result", written: list[Path]) -> None:
    from hlcore.lab.report.files import as_json_text

    notes = dict.fromkeys(note for each in getattr(result, "simulations", [result]) for note in each.warnings)
    warn(*(f"{note.message} [{note.code}]" for note in notes))
    for path in written:
        print(printable(f"wrote {path}"), file=sys.stderr)
    print(as_json_text(result))
