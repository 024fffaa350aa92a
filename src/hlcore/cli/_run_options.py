"""What `study` and `simulate` have in common."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from hlcore._support.text import printable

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
    try:
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise typer.BadParameter(f"{text!r} is not a whole number such as 100000 or 1e6")


def executor_at(scheduler: str | None) -> AbstractContextManager[Any]:
    from hlcore.uncertainty.executors import dask_executor

    return nullcontext() if scheduler is None else dask_executor(scheduler)


@contextmanager
def saved(result: Any, folder: Path | None) -> Iterator[list[Path]]:
    """Yield the files written. If writing fails, the block still shows the results, and the error comes after."""
    from hlcore.lab.report.files import write_report

    try:
        written = [] if folder is None else write_report(result, folder)
    except Exception:
        yield []
        raise
    yield written


def tell(warnings: Iterable[Any], written: Iterable[Path]) -> None:
    for warning in warnings:
        print(printable(f"warning: {warning.message} [{warning.code}]"), file=sys.stderr)
    for path in written:
        print(printable(f"wrote {path}"), file=sys.stderr)
