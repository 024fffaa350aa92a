"""The one shape of a check."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from hlcore._support.notes import Note
from hlcore.lab.study.answer.analysis import Analysis
from hlcore.lab.study.definition import Study
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.uncertainty.engine import Run


@dataclass(frozen=True, eq=False)
class Evidence:
    """`result` has every row result, and no warnings yet."""

    study: Study
    analysis: Analysis
    run: Run
    result: StudyResult


Check = Callable[[Evidence], Iterator[Note]]
