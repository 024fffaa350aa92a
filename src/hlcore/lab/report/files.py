"""Writing a result's files into a folder: all of them or none, and never over an input or a user's file."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hlcore._support.folder import digest_of, replace_set
from hlcore.errors import InputError
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.load import read_results
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.lab.study.run.planning.simulation import Simulation, Sweep

STUDY_FILES = ("results.csv", "fits.csv", "results.json", "figure.png", "report.html")
COMPARISON_FILES = (*STUDY_FILES, "ratios.csv", "answers.csv")
SIMULATION_FILES = ("simulation.csv", "simulation.json", "synthetic.csv", "synthetic.toml")
SWEEP_FILES = ("sweep.csv", "sweep.json", "sweep.png")


def as_json_text(result: StudyResult | Comparison | Simulation | Sweep) -> str:
    return json.dumps(result.to_dict(), allow_nan=False)


def check_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse a folder that cannot take these files. It is worth asking before a long run."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{folder} cannot hold the results: {existing} is not a folder that can be written to")
    kept = list(inputs)
    for target in (folder / name for name in names):
        if _is_among(target, kept):
            raise _input_in_the_way(target)


def _is_among(target: Path, paths: Iterable[Path]) -> bool:
    return any(
        target.resolve() == p.resolve() or (target.exists() and p.exists() and target.samefile(p)) for p in paths
    )


def _input_in_the_way(target: Path) -> InputError:
    return InputError(f"{target} is an input of this run and would be overwritten; choose another folder")


def write_report(result: StudyResult | Comparison | Simulation | Sweep, folder: str | os.PathLike[str]) -> list[Path]:
    """Write what `--out` writes for a study, a simulation or a sweep, and return the paths.

    They replace an earlier run's files. Any other file of the same name is kept under another, with a warning.
    """
    import tomli_w

    from hlcore.lab.report import spreadsheets
    from hlcore.lab.report.charts import images, sweep_figure
    from hlcore.lab.report.document import Figure, Weight
    from hlcore.lab.report.render.html import as_page
    from hlcore.lab.report.views import document_of

    as_json = as_json_text(result).encode()
    names: tuple[str, ...]
    if isinstance(result, (StudyResult, Comparison)):
        names, inputs = STUDY_FILES, result.input_files
        document = document_of(result, Weight.RECORD)
        figures = [
            b for part in document.sections if part.key != "tables" for b in part.blocks if isinstance(b, Figure)
        ]
        main, *panels = (figure.drawing for figure in figures if figure.size in ("main", "panel"))
        contents = [spreadsheets.results_csv(result), spreadsheets.fits_csv(result), as_json]
        contents += [images.png(result.title, main, panels), as_page(document, images.svg).encode(errors="replace")]
        if isinstance(result, Comparison):
            names = COMPARISON_FILES
            contents += [spreadsheets.ratios_csv(result), spreadsheets.answers_csv(result)]
    elif isinstance(result, Simulation):
        names, inputs = SIMULATION_FILES, result.input_files
        columns, study = result.experiment()
        contents = [spreadsheets.simulation_csv(result), as_json, spreadsheets.columns_csv(columns)]
        contents.append(tomli_w.dumps({"data": "synthetic.csv", **study}).encode())
    else:
        names, inputs = SWEEP_FILES, result.simulations[0].input_files
        picture = images.png(result.simulations[0].title, sweep_figure.sweep_figure(result))
        contents = [spreadsheets.sweep_csv(result), as_json, picture]
    check_folder(Path(folder), names, inputs)
    _write(result, Path(folder), dict(zip(names, contents, strict=True)), inputs)
    return [Path(folder, name) for name in names]


def _write(
    result: StudyResult | Comparison | Simulation | Sweep,
    folder: Path,
    contents: dict[str, bytes],
    inputs: tuple[Path, ...],
) -> None:
    from hlcore.lab.report.unrecorded_files import written_with

    main = folder / next(name for name in contents if name.endswith(".json"))
    if isinstance(result, (StudyResult, Comparison)) and not inputs:
        # A loaded result knows the files that it came from only by their content.
        runs = result.specimens.values() if isinstance(result, Comparison) else [result]
        sources = {digest for run in runs for digest in (run.data_sha256, run.study_sha256) if digest}
        for target in (folder / name for name in contents if digest_of(folder / name) in sources):
            raise _input_in_the_way(target)
        with suppress(InputError, OSError):
            if read_results(main).to_dict() == result.to_dict():  # it was loaded from here, so that file stays
                inputs = (main,)
                del contents[main.name]
    replace_set(main, contents, lambda path: _is_among(path, inputs), lambda: written_with(main))
