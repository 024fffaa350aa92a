"""`hlcore report`."""

from pathlib import Path
from typing import Annotated

import typer

from hlcore.cli._run_options import Full, StudyFolder, saved


def report(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A study's results.json, or its folder.")],
    out: StudyFolder = None,
    full: Full = False,
) -> None:
    """Print a saved result again, or write its report, without a new run."""
    from hlcore.lab.report.views import show
    from hlcore.lab.study.result.load import load_results

    result = load_results(file)
    with saved(result, out) as written:
        show(result, full=full, written=written)
