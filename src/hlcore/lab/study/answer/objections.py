"""Why the law that came nearest is no answer, and the likeliest cause."""

from typing import NamedTuple

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.text import short
from hlcore.fits.regression.scatter import LEVEL, ROUNDING
from hlcore.lab.study.answer.departures import Step
from hlcore.lab.study.answer.laws import CONSTANT, ROUGHNESS, TWO_K
from hlcore.lab.study.answer.rows import LossFit

SMOOTH_LEVEL = LEVEL / 2
TOLERABLE = 0.03  # a pattern up to this fraction joins the uncertainty; a larger one means another law
_PLAINLY_BELOW = 3.0  # times a row's whole u
_FAR_BELOW = 0.9  # of the smooth pipe's f
_FANNING = (0.2, 0.33)  # the same, for a quarter of a smooth or slightly rough pipe's


class Objection(NamedTuple):
    reason: str
    cause: str


def read_apart(step: Step, levels: Floats) -> Objection:
    if step.is_instruments:
        apart = short(100 * (levels.max() / levels.min() - 1))
        return Objection(
            f"the instruments of {step.name} disagree by {apart} %", "one of them is out of calibration, or misread"
        )
    return Objection(
        f"the rows differ by the column {step.name}, far more than their errors explain",
        f'each {step.name} is a specimen of its own, so add group_by = "{step.name}"',
    )


def objection_to(fit: LossFit, pattern: float) -> Objection | None:
    law = fit.law.plain
    if np.mean(fit.rows.loss.value < 0) > 0.5 and (law is ROUGHNESS or _chance_of_no_loss(fit) < LEVEL):
        return Objection("the loss is negative", "the taps are swapped")
    if law is ROUGHNESS and is_below_smooth(fit):
        reason = "taken together the rows lie below the smooth-pipe curve, by more than their uncertainty"
        return Objection(reason, _why_below_smooth(fit))
    if law is ROUGHNESS and fit.coefficients[0] > fit.points.conditions["bore"].value.min() / 2:
        reason = "f is so high that the roughness would exceed the pipe's radius"
        return Objection(reason, "the bore is smaller than stated, a unit is wrong, or a fitting lies between the taps")
    if law is TWO_K and _chance_below_zero(fit) < LEVEL:
        cause = (
            "the specimen changed with the flow, as a valve's opening does; if a column says so, name it in group_by"
        )
        return Objection("the two-K law would need a negative K_inf, which no fitting has", cause)
    if pattern > TOLERABLE:
        is_pipe = bool(law.regime)
        tried = law.words if is_pipe else f"both {CONSTANT.words} and {TWO_K.words}"
        cause = "the specimen has a law of its own, so give that as a [[fit]], and the fit's number as the answer"
        if is_pipe:
            cause = "the flow is not fully developed between the taps, or a gauge is not linear"
        return Objection(f"the rows depart in a pattern from {tried}, by about {short(100 * pattern)} %", cause)
    return None


def is_below_smooth(fit: LossFit) -> bool:
    """Rows may scatter so wildly that their mean proves nothing, and yet each lie far below the curve."""
    noise = fit.rows.errors.noise(fit.rows.loss.effects, 1.0)
    u = np.sqrt(noise.variance + np.sum(noise.patterns**2, axis=0))
    margin = fit.rows.loss.value - fit.rows.smooth_f
    is_far = (margin < -_PLAINLY_BELOW * u) & (_over_smooth(fit) < _FAR_BELOW)
    return chance_of_smooth(fit) < SMOOTH_LEVEL or is_far.mean() > 0.6


def _over_smooth(fit: LossFit) -> Floats:
    return fit.rows.loss.value / fit.rows.smooth_f


def _why_below_smooth(fit: LossFit) -> str:
    ratio = float(np.median(_over_smooth(fit)))
    fanning = "a Fanning factor, a quarter of Darcy's, was taken for f"
    bore = "the bore is larger than stated"
    if 0 < ratio < 1:
        bore += f", by {short(100 * (ratio**-0.2 - 1))} % or more, since f goes as its fifth power"
    unit = "a unit is wrong"
    first, *others = (bore, fanning, unit)
    if _FANNING[0] < ratio < _FANNING[1]:
        first, *others = (fanning, bore, unit)
    elif ratio <= _FANNING[0]:
        first, *others = (unit, fanning, bore)
    return f"{first}. Otherwise {'; or '.join(others)}"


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
