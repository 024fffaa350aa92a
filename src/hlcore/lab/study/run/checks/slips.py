"""Warnings of the rows that the answer sets aside, with the likely slip."""

import itertools
from collections.abc import Iterator

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore.lab.study.answer.rows import LossFit
from hlcore.lab.study.definition import SYMBOLS, Quantity, Study
from hlcore.lab.study.model.equations import evaluator
from hlcore.lab.study.prepare.rows import shown
from hlcore.lab.study.run.checks.evidence import Evidence
from hlcore.lab.table.interface import line_ranges

_MOST_NAMED = 10
_MENDS = 0.25  # of the miss, which a slip must remove all but
_NEAR = 0.1  # of K or f


def _place(study: Study, index: list[int]) -> str:
    return f"{study.data_label}, {line_ranges(study.lines[index].tolist(), 'line')}"


def _fate(study: Study) -> str:
    if study.keeps_outliers:
        return 'The answer keeps that, as outliers = "keep" asks'
    if isinstance(study.answer, int):
        return "The fits keep that, and so does the answer, which is one of them"
    return 'The answer leaves that out, and the table and the fits do not; outliers = "keep" keeps it'


def stuck_reading(evidence: Evidence) -> Iterator[Note]:
    study = evidence.study
    for name, index in (regime.stuck for regime in evidence.analysis.choice.regimes if regime.stuck):
        yield Note.of(
            "stuck-reading",
            "{place:name}: {name} stays at {reading:name} while the other readings move, as a meter does that is "
            "stuck or at the end of its scale. {fate}",
            place=_place(study, index.tolist()),
            name=name,
            reading=_as_read(study.quantities[name], int(index[0])),
            fate=_fate(study),
        )


def outlier(evidence: Evidence) -> Iterator[Note]:
    study, values, loss = evidence.study, evidence.analysis.values, evidence.result.loss
    for regime in evidence.analysis.choice.regimes:
        found, sound = regime.outliers, regime.fit
        if found and study.keeps_outliers:
            sound = sound.rows[~np.isin(sound.rows.index, regime.faulty)].fitted(sound.law.plain)
        for row in found[:_MOST_NAMED]:
            yield Note.of(
                "outlier",
                "{place:name}: {symbol} is {found:short 3}, where the other rows give {expected:short 3}. "
                "{slip}. {fate}",
                place=_place(study, [row]),
                symbol=SYMBOLS[loss],
                found=values[loss][row],
                expected=_on_law(sound, values["reynolds"][row]),
                slip=_likely_slip(evidence, sound, row),
                fate=_fate(study),
            )
        if more := found[_MOST_NAMED:]:
            template = "{place:name}: these are gross outliers too. {fate}"
            yield Note.of("outlier", template, place=_place(study, more), fate=_fate(study))


def _on_law(fit: LossFit, re: float) -> float:
    conditions = {key: each.value.mean() for key, each in fit.points.conditions.items()}
    return float(fit.law.at(re, dict(zip(fit.law.start, fit.coefficients, strict=True)) | conditions))


def _as_read(given: Quantity, row: int) -> str:
    return shown(given, given.values[row] + given.offset)


def _likely_slip(evidence: Evidence, sound: LossFit, row: int) -> str:
    """Try the usual slips in each of the row's readings, and name the one that brings it nearest to the law."""
    study, analysis = evidence.study, evidence.analysis
    evaluate = evaluator(study, {key: analysis.results[key] for key in ("reynolds", analysis.loss)})

    def miss(changed: dict[str, Floats]) -> float:
        re, loss = (float(values[row]) for values in evaluate(changed).values())
        expected = _on_law(sound, re)
        return abs(loss / expected - 1) if expected and np.isfinite(loss / expected) else np.inf

    readings = {name: given for name, given in study.quantities.items() if given.columns and given.values.ndim}
    tried = []
    for name, given in readings.items():
        number = (given.values[row] + given.offset - given.unit.offset) / given.unit.scale
        for meant, slip in _slips(number):
            values = given.values.copy()
            values[row] = meant * given.unit.scale + given.unit.offset - given.offset
            # A factor of 10 in the flow is one of 100 in the head, so the value should be a usual one for its column.
            others = np.delete(given.values, row)
            is_unusual = not others.min() - np.ptp(others) / 2 <= values[row] <= others.max() + np.ptp(others) / 2
            words = f"{name} reads {_as_read(given, row)}, and {meant:.6g} would fit: {slip}"
            tried.append((miss({name: values}), is_unusual, words))
    allowed = min(_MENDS * miss({}), _NEAR)
    if mended := sorted((is_unusual, left, words) for left, is_unusual, words in tried if left < allowed):
        return f"There {mended[0][2]}"
    if dead := [name for name, given in readings.items() if not given.values[row] + given.offset]:
        return f"There {dead[0]} reads 0: a dead gauge, a shut tap, or a missing reading written as 0"
    if not analysis.values[analysis.loss][row]:
        return "There is no loss at all: a dead gauge, a shut tap, or one reading written twice"
    return "No simple slip explains it: look for a misread scale, air in a tap, or a flow that had not settled"


def _slips(number: float) -> Iterator[tuple[float, str]]:
    """What may have been meant."""
    if not number:
        return
    yield -number, "a wrong sign"
    for places in (1, -1, 2, -2, 3, -3):
        yield number * 10.0**places, "a slipped decimal point" + ", or another unit" * (abs(places) == 3)
    digits = f"{number:.6g}"
    places_of_digits = [place for place, mark in enumerate(digits) if mark.isdigit()] if "e" not in digits else []
    for first, second in itertools.pairwise(places_of_digits[:3]):
        marks = list(digits)
        marks[first], marks[second] = marks[second], marks[first]
        yield float("".join(marks)), "two digits swapped"
