"""Warnings of the rows that the answer sets aside, with the cause where the readings single one out."""

import cmath
import itertools
import math
from collections.abc import Iterator

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.notes import Note
from hlcore.fits import priors
from hlcore.lab.study.answer.rows import LossFit
from hlcore.lab.study.definition import SYMBOLS, Quantity, Study, shown
from hlcore.lab.study.model.equations import evaluator
from hlcore.lab.study.run.checks.evidence import Evidence
from hlcore.lab.table.interface import line_ranges

_MOST_NAMED = 10
_LEAST_SCATTER = 0.003  # of K or f, which the rounding of a reading gives
_USUAL = 5.0  # the factor by which a reading may lie beyond the rest of its column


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
                "{place:name}: {symbol} is {found:short 3}, where the other rows give {expected:short 3}. {slip}{fate}",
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
    """A sentence on the one slip that would bring the row onto the law, if that is unlikely to be a coincidence."""
    study, analysis = evidence.study, evidence.analysis
    readings = {name: given for name, given in study.quantities.items() if given.columns and given.values.ndim}
    if dead := [name for name, given in readings.items() if not given.values[row] + given.offset]:
        return f"There {dead[0]} reads 0, as a dead gauge or a missing reading would. "
    evaluate = evaluator(study, {key: analysis.results[key] for key in ("reynolds", analysis.loss)})

    def miss(changed: dict[str, Floats]) -> float:
        """The size of the logarithm of the row's loss over the law's."""
        re, loss = (float(values[row]) for values in evaluate(changed).values())
        expected = _on_law(sound, re)
        return abs(cmath.log(loss / expected)) if loss and expected and math.isfinite(loss / expected) else math.inf

    nearest = np.argmin(abs(sound.rows.re.value - analysis.values["reynolds"][row]))
    scatter = math.hypot(sound.weights[nearest] ** -0.5 / (sound.on_curve[nearest] or 1.0), _LEAST_SCATTER)
    # Each explanation's prior chance, times the probability density that it gives to the row's miss. A misreading's
    # miss is spread evenly over five factors of e, either way.
    weights = {"": priors.MISREAD / (10 * miss({}) or 1.0)}
    for name, given in readings.items():
        for words, chance, values in _undone_slips(name, given, row):
            density = math.exp(-((miss({name: values}) / scatter) ** 2) / 2) / (scatter * math.sqrt(2 * math.pi))
            weights[words] = chance / len(readings) * density
    likeliest = max(weights, key=weights.__getitem__)
    return likeliest if weights[likeliest] >= priors.SINGLED_OUT * sum(weights.values()) else ""


def _undone_slips(name: str, given: Quantity, row: int) -> Iterator[tuple[str, float, Floats]]:
    """Each slip that this reading may have had: its words, its chance, and the column without it."""
    if given.repeats or len(given.columns) > 1:  # nobody wrote a mean down
        return
    as_written = (given.values + given.offset - given.unit.offset) / given.unit.scale
    others = abs(np.delete(as_written, row))
    for meant, slip, chance in _slips(float(as_written[row])):
        # A factor of 10 in the flow is one of 100 in the head, and only the rest of the column tells them apart.
        if others.min() / _USUAL <= abs(meant) <= others.max() * _USUAL:
            values = given.values.copy()
            values[row] += (meant - as_written[row]) * given.unit.scale
            yield f"There {name} reads {_as_read(given, row)}, and {meant:.6g} would fit: {slip}. ", chance, values


def _slips(number: float) -> Iterator[tuple[float, str, float]]:
    """What may have been meant, the slip, and its chance."""
    yield -number, "a wrong sign", priors.WRONG_SIGN
    for places in (1, -1, 2, -2, 3, -3):
        chance = priors.POINT_BY_ONE_PLACE if abs(places) == 1 else priors.POINT_BY_MORE_PLACES
        yield number * 10.0**places, "a slipped decimal point" + ", or another unit" * (abs(places) == 3), chance
    digits = f"{number:.6g}"
    places_of_digits = [place for place, mark in enumerate(digits) if mark.isdigit()] if "e" not in digits else []
    for first, second in itertools.pairwise(places_of_digits[:3]):
        marks = list(digits)
        marks[first], marks[second] = marks[second], marks[first]
        yield float("".join(marks)), "two digits swapped", priors.TWO_DIGITS_SWAPPED
