"""`hlcore report`."""

from pathlib import Path
from typing import Annotated

import typer

from hlcore.cli.run_options import Full, StudyFolder, deliver


def report(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A study's results.json, or its folder.")],
    out: StudyFolder = None,
    full: Full = False,
) -> None:
    """Print a saved result again, or write its report, without a new run."""
    from hlcore.lab.study.result.load import load_results

    deliver(load_results(file), out, full=full)
