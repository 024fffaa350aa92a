"""Choosing the specimens that `[across]` can use, and what they give."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hlcore._support.notes import Note
from hlcore._support.text import listed
from hlcore.lab.study.answer.across.across_result import CONSENSUS, WRONG_SHAPE, Across, on_outliers, sentences
from hlcore.lab.study.answer.across.specimen import Answered, Specimen
from hlcore.lab.study.answer.across.specimen_fit import SpecimenFit
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.answer.finding import axis_unit, in_unit, round_middle
from hlcore.lab.study.answer.prediction import outside
from hlcore.lab.study.answer.statement import unit_of
from hlcore.lab.study.definition import FitRequest, Study
from hlcore.lab.study.model.trend import can_take
from hlcore.uncertainty.quoted import Quoted

_MEASURES_OF_FLOW = ("reynolds", "flow", "velocity")


def across(request: FitRequest, answered: Mapping[str, Answered], seed: int) -> Across:
    """A request without an x asks for the consensus."""
    answers = {name: each.answer for name, each in answered.items()}
    headlines = {name: answer.headline.name for name, answer in answers.items() if answer.headline}
    found = Across(
        model=request.model if request.x else CONSENSUS,
        statement="",
        coverage=next(iter(answers.values())).coverage,
        x=request.x or None,
        degree=request.degree if request.x and request.model == "polynomial" else None,
        intercept=request.intercept,
        start=request.start,
        reynolds=_common_re(request, [answers[name] for name in headlines]),
    )
    found = replace(found, warnings=tuple(_doubts_of_headlines(found, answers, headlines)))
    kinds = {title.partition(" at ")[0]: name for name, title in headlines.items()}
    if len(kinds) != 1:
        unlike = " and ".join(f"{name} gives {kind}" for kind, name in kinds.items())
        return _without_result(found, unlike or "no specimen has an answer")
    specimens = [Specimen.of(answered[name], found.x, found.reynolds, seed) for name in headlines]
    found = replace(
        found,
        y=next(iter(kinds)),
        points={each.name: float(each.x.value) for each in specimens} if found.x else None,
        values={each.name: _value(each, answers[each.name], found.reynolds) for each in specimens},
    )
    found = _with_law(found, request, specimens, answered)
    if found.headline is None:
        return found
    statement = " ".join(sentences(found, request, unit_of(answers[found.specimens[0]])))
    return replace(found, statement=statement, warnings=(*found.warnings, *_doubts_of_fit(found, request)))


def _common_re(request: FitRequest, answers: Sequence[Answer]) -> float | None:
    """Where headlines depend on Re, a round one that as many of the specimens reach as can.

    The specimens of a law may differ in Re by design, as a valve's openings do, so there they must all reach it.
    """
    depend_on_re = any(answer.headline and " at Re " in answer.headline.name for answer in answers)
    if not depend_on_re or request.x in _MEASURES_OF_FLOW or not all(answer._gives_loss for answer in answers):
        return None
    lows, highs = np.transpose([answer.re_range for answer in answers])
    reaching = max(((lows <= low) & (low <= highs) for low in np.sort(lows)), key=np.count_nonzero)
    return None if request.x and not reaching.all() else round_middle(lows[reaching].max(), highs[reaching].min())


def _falls_short(answer: Answer, re: float | None) -> bool:
    return bool(re and answer.law and outside(np.array([re]), [answer.re_range]))


def _value(specimen: Specimen, answer: Answer, re: float | None) -> Quoted:
    assert answer.headline
    return Quoted.of(specimen.name, specimen.y, answer.coverage) if re else replace(answer.headline, name=specimen.name)


def _doubts_of_headlines(found: Across, answers: Mapping[str, Answer], headlines: Mapping[str, str]) -> Iterator[Note]:
    if lawless := ", ".join(name for name in answers if name not in headlines):
        yield Note("specimen-left-out", f"[across] leaves out {lawless}, whose rows fit no law")
    if short := [name for name, answer in answers.items() if _falls_short(answer, found.reynolds)]:
        yield Note.of(
            "unlike-headlines",
            "the specimens are compared at Re {re:,.7g}, which the rows of {names} do not reach; {laws} extrapolated",
            re=found.reynolds,
            names=listed(short),
            laws="their laws are" if short[1:] else "its law is",
        )
    if not found.reynolds and len(places := {title for title in headlines.values() if " at " in title}) > 1:
        examples = " and ".join(sorted(places)[:2])
        yield Note("unlike-headlines", f"[across] takes headlines that are not at one place, such as {examples}")


def _with_law(
    found: Across, request: FitRequest, everyone: Sequence[Specimen], answered: Mapping[str, Answered]
) -> Across:
    low, high = request.range or (-np.inf, np.inf)
    specimens = [each for each in everyone if not (each.x.value < low or each.x.value > high)]
    if cause := _why_not(request, specimens) or (fitted := SpecimenFit(request, specimens)).fault:
        return _without_result(found, cause)
    apart = fitted.outliers()
    keeps_outliers = any(each.analysis.study.keeps_outliers for each in answered.values())
    # A point that misses a law may as well show that the law is wrong, so it stays in.
    if apart and not request.x and not keeps_outliers:
        fitted = SpecimenFit(request, [each for each in specimens if each.name not in apart])
    # A value that was extrapolated may differ for that reason alone, so its specimen is not said to disagree.
    outliers = tuple(name for name in apart if not _falls_short(answered[name].answer, found.reynolds))
    if unsure := listed([name for name in apart if name not in outliers and not keeps_outliers]):
        note = Note.of(
            "specimen-left-out", "[across] leaves out {names}: so extrapolated, it is far from the rest", names=unsure
        )
        found = replace(found, warnings=(*found.warnings, note))
    return _with_figures(replace(found, outliers=outliers), fitted, answered[specimens[0].name].analysis.study)


def _why_not(request: FitRequest, specimens: Sequence[Specimen]) -> str | None:
    x = np.array([each.x.value for each in specimens], float)
    y = np.array([each.y.value for each in specimens], float)
    if wrong := [
        each.name for each, is_usable in zip(specimens, can_take(request, x, y), strict=True) if not is_usable
    ]:
        return f"the law cannot take the {request.x} or the answer of {', '.join(wrong)}"
    needed = len(request.names) - (not request.intercept)
    if (distinct := len(np.unique(x[request.intercept | (x != 0)]))) < needed:
        return f"the law needs {needed} specimens with different {request.x}, and has {distinct}"
    return None


def _without_result(found: Across, cause: str) -> Across:
    warnings = (*found.warnings, Note("fit-skipped", f"[across] is left out: {cause}"))
    return replace(found, statement=f"There is no result across the specimens: {cause}.", warnings=warnings)


def _with_figures(found: Across, fitted: SpecimenFit, study: Study) -> Across:
    unit = axis_unit(study, found.x or "reynolds")
    middle = (
        round_middle(*((end - unit.offset) / unit.scale for end in fitted.trend.x_range)) * unit.scale + unit.offset
    )
    (*coefficients, headline), curve, invalid = fitted.quoted(middle, found.coverage)
    title = f"{found.y} at {found.x} {in_unit(middle, unit)}" if found.x else str(found.y)
    title += f" at Re {found.reynolds:,.7g}" if found.reynolds and not found.x else ""
    names = fitted.trend.request.names if found.x else (title,)
    scatter, excess = fitted.scatter()
    return replace(
        found,
        weights="errors" if fitted.is_weighted else "equal",
        specimens=tuple(each.name for each in fitted.specimens),
        headline=replace(headline, name=title),
        coefficients=tuple(replace(each, name=name) for each, name in zip(coefficients, names, strict=True)),
        scatter=scatter,
        excess_scatter=excess,
        p_value=fitted.fit.scatter.p_value,
        has_wrong_shape=fitted.has_wrong_shape(),
        shares=fitted.shares(middle, found.coverage),
        invalid=invalid,
        curve=curve,
    )


def _doubts_of_fit(found: Across, request: FitRequest) -> Iterator[Note]:
    if found.outliers:
        yield Note("outlier", f"of the specimens, {on_outliers(found)}")
    if found.has_wrong_shape:
        yield Note("excess-scatter", f"[across]: {WRONG_SHAPE}")
    if request.weights != found.weights:
        yield Note("equal-weights", "a specimen has no uncertainty of its own, so [across] took equal weights")
    if found.invalid:
        template = "[across] did not converge, or had no value, in {lost:,} trials, which are left out"
        yield Note.of("invalid-draws", template, lost=found.invalid)
