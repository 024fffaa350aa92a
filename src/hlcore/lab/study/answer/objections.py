"""Why the law that came nearest is no answer, and the cause where the rows single one out."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.text import short
from hlcore.fits.regression.scatter import LEVEL, ROUNDING
from hlcore.lab.study.answer.departures import Step
from hlcore.lab.study.answer.laws import CONSTANT, LAMINAR, ROUGHNESS, TWO_K
from hlcore.lab.study.answer.rows import LossFit
from hlcore.lab.study.definition import Study, in_role
from hlcore.lab.study.model.equations import LAMINAR_THEORY, at_readings, flow_and_head

SMOOTH_LEVEL = LEVEL / 2
TOLERABLE = 0.03  # a pattern up to this fraction joins the uncertainty; a larger one means another law
_PLAINLY_BELOW = 3.0  # times a row's whole u
_FAR_BELOW = 0.9  # of the smooth pipe's f


class Objection(NamedTuple):
    """A `cause` is named only if undoing it would reconcile the rows, and no other would."""

    reason: str
    cause: str = ""
    remedy: str = ""


def read_apart(step: Step, levels: Floats) -> Objection:
    if step.is_instruments:
        apart = short(100 * (levels.max() / levels.min() - 1))
        return Objection(f"the instruments of {step.name} disagree by {apart} %")
    return Objection(
        f"the rows differ by the column {step.name}, far more than their errors explain",
        f'each {step.name} is a specimen of its own, so add group_by = "{step.name}"',
    )


def objection_to(fit: LossFit, pattern: float) -> Objection | None:
    """Its reason has each fact that rules the law out, the largest first."""
    law = fit.law.plain
    if np.mean(fit.rows.loss.value < 0) > 0.5 and (law is ROUGHNESS or _chance_of_no_loss(fit) < LEVEL):
        return negative_loss(fit.rows.study, fit.rows.effects.values["head_loss"])
    facts = dict(_misfits(fit, pattern))
    if facts and law is LAMINAR and (factor := over_theory(fit)) > 0 and abs(math.log(factor)) > pattern:
        facts[Objection(f"f Re is {short(factor)} times theory")] = abs(math.log(factor))
    ordered = sorted(facts, key=facts.__getitem__, reverse=True)
    return ordered[0]._replace(reason=", and ".join(each.reason for each in ordered)) if ordered else None


def _misfits(fit: LossFit, pattern: float) -> Iterator[tuple[Objection, float]]:
    """Each with its size, as a share of K or f."""
    law = fit.law.plain
    if law is ROUGHNESS:
        ratio = float(np.median(over_smooth(fit)))
        size = abs(math.log(abs(ratio) or ROUNDING))
        if is_below_smooth(fit):
            reason = f"f is {ratio:#.2g} of a smooth pipe's, and below the smooth-pipe curve beyond its uncertainty"
            yield (
                Objection(reason),
                size,
            )
        if fit.coefficients[0] > fit.points.conditions["bore"].value.min() / 2:
            reason = f"f is {short(ratio)} times a smooth pipe's, so the roughness would exceed the pipe's radius"
            yield (
                Objection(reason),
                size,
            )
    if law is TWO_K and _chance_below_zero(fit) < LEVEL:
        remedy = "If a column shows a setting that changed with the flow, such as an opening, name it in group_by."
        yield Objection("the two-K law would need a negative K_inf, which no fitting has", remedy=remedy), math.inf
    if pattern > TOLERABLE:
        tried = law.words if law.regime else f"both {CONSTANT.words} and {TWO_K.words}"
        remedy = "If the specimen has a law of its own, give that as a [[fit]], and the fit's number as the answer."
        reason = f"the rows depart in a pattern from {tried}, by about {short(100 * pattern)} %"
        yield Objection(reason, remedy="" if law.regime else remedy), pattern


def negative_loss(study: Study, head_loss: Floats) -> Objection:
    """For rows most of which have one. Swapped taps change the sign of the measured head, and of no correction."""
    measured = at_readings(study, flow_and_head(study))["head_loss"]
    count = study.quantities["count"].values if "count" in in_role(study.quantities) else 1.0
    corrections = measured - count * head_loss
    if study.tare is None and np.median(-measured - corrections) <= 0:
        figures = f"{short(1e3 * np.median(measured), 3)} mm of head, and the corrections for the pipe and its outlet"
        return Objection(
            f"the loss is negative: a middle row has {figures} take off {short(1e3 * np.median(corrections), 3)} mm"
        )
    return Objection("the loss is negative", "the taps are swapped" if np.median(measured) < 0 else "")


def is_below_smooth(fit: LossFit) -> bool:
    """Rows may scatter so wildly that their mean proves nothing, and yet each lie far below the curve."""
    noise = fit.rows.errors.noise(fit.rows.loss.effects, 1.0)
    u = np.sqrt(noise.variance + np.sum(noise.patterns**2, axis=0))
    margin = fit.rows.loss.value - fit.rows.smooth_f
    is_far = (margin < -_PLAINLY_BELOW * u) & (over_smooth(fit) < _FAR_BELOW)
    return chance_of_smooth(fit) < SMOOTH_LEVEL or is_far.mean() > 0.6


def over_smooth(fit: LossFit) -> Floats:
    return fit.rows.loss.value / fit.rows.smooth_f


def over_theory(fit: LossFit) -> float:
    """The f Re of laminar rows, over what theory gives for their section."""
    return float(fit.best_coefficients[0] / fit.rows.effects.values[LAMINAR_THEORY][fit.rows.index].mean())


def _chance_below_zero(fit: LossFit) -> float:
    """That of so negative a first coefficient, if it were 0."""
    first = fit.coefficients[0] + fit.gain[0] @ fit.scatter.residuals
    return fit.chance_of(fit.gain[0], first) / 2 if first < 0 else 1.0


def chance_of_smooth(fit: LossFit) -> float:
    """The chance that a smooth pipe's rows would lie so far below its curve."""
    if fit.coefficients[0] >= -ROUNDING * fit.points.conditions["bore"].value.max():
        return 1.0
    return _chance_below_zero(fit)


def _chance_of_no_loss(fit: LossFit) -> float:
    """The chance of so negative a mean, if there were no loss at all."""
    weights = fit.weights
    mean = weights @ fit.rows.loss.value / weights.sum()
    return fit.chance_of(weights / weights.sum(), mean) / 2 if mean < 0 else 1.0
