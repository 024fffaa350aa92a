"""Choosing the specimens that `[across]` can use, and what they give."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hlcore._support.notes import Note
from hlcore.lab.study.answer.across.across_result import CONSENSUS, Across, on_outliers, sentences
from hlcore.lab.study.answer.across.specimen_fit import Specimen, SpecimenFit
from hlcore.lab.study.answer.answer import Answer
from hlcore.lab.study.answer.finding import round_middle
from hlcore.lab.study.answer.statement import unit_of
from hlcore.lab.study.definition import FitRequest, Study
from hlcore.lab.study.model.trend import can_take


def across(request: FitRequest, studies: Mapping[str, Study], answers: Mapping[str, Answer], seed: int) -> Across:
    """A request without an x asks for the consensus."""
    headlines = {name: answer.headline.name for name, answer in answers.items() if answer.headline}
    found = Across(
        model=request.model if request.x else CONSENSUS,
        statement="",
        coverage=next(iter(answers.values())).coverage,
        x=request.x or None,
        degree=request.degree if request.x and request.model == "polynomial" else None,
        intercept=request.intercept,
        start=request.start,
        warnings=tuple(_doubts_of_headlines(answers, headlines)),
    )
    kinds = {title.partition(" at ")[0]: name for name, title in headlines.items()}
    if len(kinds) != 1:
        unlike = " and ".join(f"{name} gives {kind}" for kind, name in kinds.items())
        return _without_result(found, unlike or "no specimen has an answer")
    specimens = [Specimen.of(studies[name], answers[name], found.x, seed) for name in headlines]
    points = {each.name: float(each.x.value) for each in specimens} if found.x else None
    keeps_outliers = any(study.keeps_outliers for study in studies.values())
    found = _with_law(replace(found, y=next(iter(kinds)), points=points), request, specimens, keeps_outliers)
    if found.headline is None:
        return found
    statement = " ".join(sentences(found, request, unit_of(answers[found.specimens[0]])))
    return replace(found, statement=statement, warnings=(*found.warnings, *_doubts_of_fit(found, request)))


def _doubts_of_headlines(answers: Mapping[str, Answer], headlines: Mapping[str, str]) -> Iterator[Note]:
    if lawless := ", ".join(name for name in answers if name not in headlines):
        yield Note("specimen-left-out", f"[across] leaves out {lawless}, whose rows fit no law")
    if len(places := {title for title in headlines.values() if " at " in title}) > 1:
        examples = " and ".join(sorted(places)[:2])
        yield Note("unlike-headlines", f"[across] takes headlines that are not at one place, such as {examples}")


def _with_law(found: Across, request: FitRequest, everyone: Sequence[Specimen], keeps_outliers: bool) -> Across:
    low, high = request.range or (-np.inf, np.inf)
    specimens = [each for each in everyone if not (each.x.value < low or each.x.value > high)]
    if cause := _why_not(request, specimens) or (fitted := SpecimenFit(request, specimens)).fault:
        return _without_result(found, cause)
    outliers = tuple(fitted.outliers())
    # A point that misses a law may as well show that the law is wrong, so it stays in.
    if outliers and not request.x and not keeps_outliers:
        fitted = SpecimenFit(request, [each for each in specimens if each.name not in outliers])
    return _with_figures(replace(found, outliers=outliers), fitted)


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


def _with_figures(found: Across, fitted: SpecimenFit) -> Across:
    middle = round_middle(float(fitted.x.min()), float(fitted.x.max()))
    (*coefficients, headline), curve, invalid = fitted.quoted(middle, found.coverage)
    title = f"{found.y} at {found.x} {middle:,.7g}" if found.x else str(found.y)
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
        invalid=invalid,
        curve=curve,
    )


def _doubts_of_fit(found: Across, request: FitRequest) -> Iterator[Note]:
    if found.outliers:
        yield Note("outlier", f"of the specimens, {on_outliers(found)}")
    if request.weights != found.weights:
        yield Note("equal-weights", "a specimen has no uncertainty of its own, so [across] took equal weights")
    if found.invalid:
        template = "[across] did not converge, or had no value, in {lost:,} trials, which are left out"
        yield Note.of("invalid-draws", template, lost=found.invalid)
