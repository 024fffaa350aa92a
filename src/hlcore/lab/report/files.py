"""Writing a result's files into a folder: all of them or none, and never over an input or a user's file."""

from __future__ import annotations

import functools
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hlcore._support.folder import digest_of, replace_set
from hlcore.errors import InputError
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.load import read_results
from hlcore.lab.study.result.study_result import StudyResult, as_json
from hlcore.lab.study.run.planning.simulation import Simulation, Sweep

STUDY_FILES = ("results.csv", "fits.csv", "results.json", "figure.png", "report.html", "figure.svg")
COMPARISON_FILES = (*STUDY_FILES[:-1], "ratios.csv", "answers.csv", "figure.svg")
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
    """Write a result's report, figures, spreadsheets and JSON into a folder, as ``--out`` does.

    The files replace those of an earlier run, all together or not at all. Any other file of the same name is kept
    under another, with a warning. The figures do not depend on Matplotlib's style.

    Parameters
    ----------
    result : StudyResult, Comparison, Simulation or Sweep
        What `run_study`, `load_results`, `simulate` or `sweep` returned.
    folder : str or path
        It is made if it does not exist.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Raises
    ------
    InputError
        If the folder cannot be written to, or one of the files would replace an input of the run.

    Examples
    --------
    After ``hlcore example elbows``:

    >>> import hlcore as hl
    >>> result = hl.run_study("elbows.toml", trials=2000)
    >>> [path.name for path in hl.write_report(result, "results")]
    ['results.csv', 'fits.csv', 'results.json', 'figure.png', 'report.html', 'figure.svg']
    """
    import matplotlib.style

    with matplotlib.style.context("default"):
        contents = _contents(result)
    inputs = (result.simulations[0] if isinstance(result, Sweep) else result).input_files
    check_folder(Path(folder), contents, inputs)
    paths = [Path(folder, name) for name in contents]
    _write(result, Path(folder), contents, inputs)
    return paths


def _contents(result: StudyResult | Comparison | Simulation | Sweep) -> dict[str, bytes]:
    import tomli_w

    from hlcore.lab.report import spreadsheets
    from hlcore.lab.report.charts import images, sweep_figure
    from hlcore.lab.report.document import Figure, Weight
    from hlcore.lab.report.render.html import as_page
    from hlcore.lab.report.views import document_of

    saved = as_json_text(result).encode()
    if isinstance(result, Sweep):
        picture = images.png(result.simulations[0].title, sweep_figure.sweep_figure(result))
        return dict(zip(SWEEP_FILES, [spreadsheets.sweep_csv(result), saved, picture], strict=True))
    if isinstance(result, Simulation):
        columns, study = result.experiment()
        study_file = tomli_w.dumps({"data": "synthetic.csv", **study}).encode()
        contents = [spreadsheets.simulation_csv(result), saved, spreadsheets.columns_csv(columns), study_file]
        return dict(zip(SIMULATION_FILES, contents, strict=True))
    document, as_svg = document_of(result, Weight.RECORD), functools.cache(images.svg)
    figures = [b for part in document.sections if part.key != "tables" for b in part.blocks if isinstance(b, Figure)]
    main, *panels = (figure.drawing for figure in figures if figure.size in ("main", "panel"))
    contents = [spreadsheets.results_csv(result), spreadsheets.fits_csv(result), saved]
    contents += [images.png(result.title, main, panels), as_page(document, as_svg).encode(errors="replace")]
    if isinstance(result, StudyResult):
        return dict(zip(STUDY_FILES, [*contents, as_svg(main)], strict=True))
    contents += [spreadsheets.ratios_csv(result), spreadsheets.answers_csv(result), as_svg(main)]
    return dict(zip(COMPARISON_FILES, contents, strict=True))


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
            if _essence(read_results(main)) == _essence(result):  # it was loaded from here, so that file stays
                inputs = (main,)
                del contents[main.name]
    replace_set(main, contents, lambda path: _is_among(path, inputs), lambda: written_with(main))


def _essence(result: StudyResult | Comparison) -> object:
    """All that a result holds but its ratios, which follow from the rest and are slow to find."""
    if isinstance(result, StudyResult):
        return result.to_dict()
    specimens = [(name, each.to_dict()) for name, each in result.specimens.items()]
    return result.title, specimens, dict(result.shared_errors), as_json(result.across)
