"""`hlcore pipe --measured`: a study's answer as a fitting of a line."""

from collections import Counter
from pathlib import Path

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.notes import at
from hlcore._support.text import short, suggestion
from hlcore.catalogue.variation import MeasuredVariation, Variation
from hlcore.errors import InputError
from hlcore.hydraulics.lines import COVERAGE, MeasuredFitting
from hlcore.lab.study.answer import prediction
from hlcore.lab.study.model.equations import AREA, BORE
from hlcore.lab.study.result.load import load_results
from hlcore.lab.study.result.study_result import StudyResult
from hlcore.uncertainty.significance import coverage_factor

_SAME_BORE = 1e-3
_FARTHEST = 1e3  # times beyond the tested Re, from where K is held, so that a search may try any flow


def read_measured(entries: list[str]) -> dict[MeasuredFitting, int]:
    """One that is given twice is two of that fitting, with the same error."""
    found = {}
    for entry, count in Counter(entries).items():
        with at(f"--measured {entry}"):
            found[_as_fitting(*_result(entry))] = count
    return found


def _result(entry: str) -> tuple[StudyResult, str]:
    # A path may hold a colon, and so may a name.
    cuts = [len(entry), *(place for place, mark in reversed(list(enumerate(entry))) if mark == ":")]
    cut = next((cut for cut in cuts if cut and Path(entry[:cut]).exists()), len(entry))
    path, name = entry[:cut], entry[cut + 1 :]
    result = load_results(path)
    if isinstance(result, StudyResult):
        if name:
            raise InputError(f"that study has no specimens, so leave out :{name}")
        return result, path
    if name not in result.specimens:
        raise InputError(f"name one of its specimens, as in {path}:NAME; {suggestion(name, result.specimens)}")
    return result.specimens[name], path


def _as_fitting(result: StudyResult, source: str) -> MeasuredFitting:
    if result.kind != "fitting":
        raise InputError("that is a pipe's study; give its roughness as --roughness")
    answer = result.answer
    nominal = answer._test_piece().nominal
    bore, (low, high) = nominal[BORE], answer.re_range
    if abs(nominal[AREA] / (np.pi / 4 * bore**2) - 1) > _SAME_BORE:
        raise InputError("it was measured in a duct that is not round, so its K does not apply to a pipe")

    def k(re: Floats) -> Floats:
        return np.maximum(answer.curve(np.clip(re, low / _FARTHEST, high * _FARTHEST))[0], 0.0)

    def is_test_piece(diameter: float) -> bool:
        return abs(diameter / bore - 1) < _SAME_BORE

    def variation(re: float, diameter: float) -> Variation | None:
        """In the bore that was tested it is the test piece itself, and that bore's error cancels."""
        loss = answer._loss_of_piece(np.array(re), False) if is_test_piece(diameter) else answer._band(np.array(re))
        if not (loss.u > 0 and loss.value > 0):
            return None
        to_usual = coverage_factor(loss.dof, COVERAGE) / coverage_factor(loss.dof, answer.coverage)
        below, above = (float(100 * to_usual * abs(end / loss.value - 1)) for end in loss.interval)
        return MeasuredVariation(below, above)

    def doubts(re: float, diameter: float) -> list[tuple[str, str]]:
        found = []
        if beyond := prediction.outside(np.array([re]), [answer.re_range]):
            found.append(("outside-tested-range", f"for {result.title}, {beyond}"))
        if not is_test_piece(diameter):
            tested = f"{result.title} was measured in a bore of {short(1e3 * bore, 4)} mm"
            found.append(("other-bore", f"{tested}, and is taken to have the same K in this one"))
        return found

    return MeasuredFitting(result.title, source, k, variation, doubts)
