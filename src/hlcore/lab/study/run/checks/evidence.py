"""What a check is given. It yields a note for each thing that it finds."""

from dataclasses import dataclass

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
