"""Running specimens one after another. Draws are keyed by an error's name, so the rig's are the same in each run."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from hlcore._support.text import suggestion
from hlcore.errors import InputError
from hlcore.lab.study.answer.across.build import across
from hlcore.lab.study.answer.analysis import Analysis
from hlcore.lab.study.definition import LOSS, Study, result_names
from hlcore.lab.study.read.specimens import Specimens
from hlcore.lab.study.result.comparison import Comparison
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.uncertainty.engine import Progress, part_of


def compare(
    specimens: Specimens,
    analyse: Callable[..., StudyResult],
    checkpoint: str | Path | None,
    progress: Progress | None,
    outputs: Iterable[str] | None,
) -> Comparison:
    studies = specimens.studies
    wanted = None if outputs is None else asked(list(studies.values()), outputs)
    for study in studies.values():  # a fault in the last should not wait for the others' trials
        Analysis(study)

    results = {}
    for number, (name, study) in enumerate(studies.items()):
        own = wanted and ([each for each in wanted if each in result_names(study)] or [LOSS[study.kind]])
        result = analyse(
            study,
            checkpoint=_numbered(checkpoint, number),
            progress=part_of(progress, number, len(studies)),
            outputs=own,
        )
        results[name] = replace(result, study_file=specimens.label)
    shared = {name: tuple(sorted(study.shared_errors)) for name, study in studies.items()}
    comparison = Comparison(specimens.title, results, shared)
    if request := next(iter(studies.values())).across:
        answers = {name: result.answer for name, result in results.items()}
        return replace(comparison, across=across(request, studies, answers, comparison.seed))
    return comparison


def asked(studies: list[Study], outputs: Iterable[str] | None) -> list[str]:
    """The row results among `outputs`, or all of them."""
    known = list(dict.fromkeys(name for study in studies for name in result_names(study)))
    if outputs is None:
        return known
    names = [outputs] if isinstance(outputs, str) else list(outputs)
    for name in (name for name in names if name not in known):
        raise InputError(f"outputs: this study has no row result {name!r:.60}; {suggestion(name, known)}")
    if not names:
        raise InputError(f"outputs is empty; choose from {', '.join(known)}")
    return [name for name in known if name in names]


def _numbered(checkpoint: str | Path | None, number: int) -> Path | None:
    """run.npz for the first specimen, run.2.npz for the second."""
    if checkpoint is None:
        return None
    path = Path(checkpoint)
    return path.with_suffix(f".{number + 1}{path.suffix}") if number else path
