"""`hlcore study`."""

from pathlib import Path
from typing import Annotated

import typer

from hlcore.cli.console import progress_bar
from hlcore.cli.run_options import (
    Coverage,
    Data,
    Full,
    Json,
    Scheduler,
    Seed,
    StudyFile,
    StudyFolder,
    count,
    deliver,
    executor_at,
)


def study(
    file: StudyFile,
    trials: Annotated[int, typer.Option(parser=count, metavar="N", help="Monte Carlo trials.")] = 1_000_000,
    seed: Seed = 0,
    out: StudyFolder = None,
    full: Full = False,
    as_json: Json = False,
    coverage: Coverage = 0.95,
    digits: Annotated[int | None, typer.Option(help="Stop when this many digits of u are stable.")] = None,
    sobol: Annotated[bool, typer.Option("--sobol", help="Add Sobol indices, at several times the cost.")] = False,
    outputs: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="Tally only these row results, as in reynolds,k.")
    ] = None,
    data: Data = None,
    scheduler: Scheduler = None,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save progress here, and resume from it.")
    ] = None,
) -> None:
    """Turn a study's readings into K or f, with Monte Carlo uncertainty."""
    from hlcore.lab.report import files
    from hlcore.lab.study.read.specimens import Specimens, load_study
    from hlcore.lab.study.run.study import analyse
    from hlcore.uncertainty.engine import Settings

    settings, loaded = Settings(trials, seed, coverage, digits), load_study(file, data)
    names = None if outputs is None else " ".join(outputs).replace(",", " ").split()
    if out is not None:
        outcome = files.COMPARISON_FILES if isinstance(loaded, Specimens) else files.STUDY_FILES
        files.check_folder(out, outcome, (*loaded.input_files, *([checkpoint] if checkpoint else [])))
    with executor_at(scheduler) as executor, progress_bar("Trials") as progress:
        result = analyse(
            loaded, settings, sobol=sobol, executor=executor, checkpoint=checkpoint, progress=progress, outputs=names
        )
    deliver(result, out, full=full, as_json=as_json)
