"""Which law a study's rows support, if any."""

import math
from dataclasses import dataclass

import numpy as np

from hlcore._support.text import short
from hlcore.hydraulics.friction import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.regression.scatter import LEVEL, ROUNDING
from hlcore.study.answer.laws import CONSTANT, LAMINAR, ROUGHNESS, TWO_K, LossLaw
from hlcore.study.answer.rows import LossFit, Rows
from hlcore.uncertainty.significance import f_tail

# The p-values at which a 1 / Re term is taken. Each false find costs coverage, and viscosity only makes K fall with Re.
_FALLING_LEVEL, _RISING_LEVEL = 0.03, 0.005
_MENDED = 0.15  # of chi-squared
_HINT_LEVEL = 0.15  # below this, a term that is not taken still widens the constant's interval
SMOOTH_LEVEL = LEVEL / 2
_PATTERN_LEVEL = 0.002
_MOSTLY = 0.6  # of chi-squared
_TOLERABLE = 0.03  # a pattern up to this fraction joins the uncertainty; a larger one means another law


@dataclass(frozen=True, eq=False)
class Choice:
    """`best` is the fit that came nearest, and `objection` says why it is no answer. `fits` has each one tried.

    `lack_of_fit` is the root mean square of any pattern in its misses, as a fraction of K or f. It
    `is_unsettled` if that pattern is a 1 / Re term which the rows suggest and cannot prove.
    """

    best: LossFit | None
    objection: str | None
    fits: dict[LossLaw, LossFit]
    lack_of_fit: float = 0.0
    is_unsettled: bool = False


def choose_law(rows: Rows) -> Choice:
    if not (usable := rows.usable).any():
        return Choice(None, "no row has a result with a finite uncertainty", {})
    rows = rows if usable.all() else rows[usable]
    fits = _fitting_laws(rows) if rows.kind == "fitting" else _pipe_laws(rows)
    if not fits:
        cause = f"every row has Re from {LAMINAR_LIMIT:g} to {TURBULENT_ONSET:g}, neither laminar nor turbulent"
        return Choice(None, cause, {})
    best = max(fits.values(), key=lambda fit: len(fit.rows))
    if two_k := fits.get(TWO_K):
        chance = two_k.chance_of_last(wary=True)
        falls = two_k.coefficients[1] > 0
        # Few rows can prove no term. There it is enough that a constant fails, and the term mends nearly all of that.
        mends = best.scatter.p_value < LEVEL and two_k.scatter.chi_squared < _MENDED * best.scatter.chi_squared
        if chance < (_FALLING_LEVEL if falls else _RISING_LEVEL) or (falls and mends):
            best = two_k
        elif falls and chance < _HINT_LEVEL and not lack_of_fit(best):
            return Choice(best, _objection(best, 0.0), fits, _gap(two_k, best), is_unsettled=True)
    pattern = lack_of_fit(best)
    return Choice(best, _objection(best, pattern), fits, pattern)


def _gap(two_k: LossFit, constant: LossFit) -> float:
    """The root mean square between the two laws over the rows, as a fraction of K."""
    level = float(constant.parameters[0])
    apart = two_k.parameters @ two_k.scatter.terms - level
    weights = constant.weights
    return math.sqrt(weights @ apart**2 / weights.sum()) / abs(level) if level else 0.0


def _fitting_laws(rows: Rows) -> dict[LossLaw, LossFit]:
    fits = {CONSTANT: rows.fitted(CONSTANT)}
    if len(rows) > 2 and rows.spread_in_re:
        fits[TWO_K] = rows.fitted(TWO_K)
    return fits


def _pipe_laws(rows: Rows) -> dict[LossLaw, LossFit]:
    re = rows.re.value
    regimes = {law: (re >= law.re_range[0]) & (re < law.re_range[1]) for law in (ROUGHNESS, LAMINAR)}
    return {law: rows[within].fitted(law) for law, within in regimes.items() if within.any()}


def _objection(fit: LossFit, pattern: float) -> str | None:
    if np.mean(fit.rows.loss.value < 0) > 0.5 and (fit.law is ROUGHNESS or _chance_of_no_loss(fit) < LEVEL):
        return "the loss is negative"
    if fit.law is ROUGHNESS and chance_of_smooth(fit) < SMOOTH_LEVEL:
        return "taken together the rows lie below the smooth-pipe curve, by more than their uncertainty"
    if fit.law is ROUGHNESS and fit.coefficients[0] > fit.rows.bore.value.min() / 2:
        return "f is so high that the roughness would exceed the pipe's radius"
    if pattern > _TOLERABLE:
        law = fit.law.words if fit.rows.kind == "pipe" else f"both {CONSTANT.words} and {TWO_K.words}"
        return f"the rows depart in a pattern from {law}, by about {short(100 * pattern)} %"
    return None


def chance_of_smooth(fit: LossFit) -> float:
    """The chance that a smooth pipe's rows would lie so far below its curve."""
    if fit.coefficients[0] >= -ROUNDING * fit.rows.bore.value.max():
        return 1.0
    return fit.chance_of(fit.gain[0], fit.coefficients[0] + fit.gain[0] @ fit.scatter.residuals) / 2


def _chance_of_no_loss(fit: LossFit) -> float:
    """The chance of so negative a mean, if there were no loss at all."""
    weights = fit.weights
    mean = weights @ fit.rows.loss.value / weights.sum()
    return fit.chance_of(weights / weights.sum(), mean) / 2 if mean < 0 else 1.0


def lack_of_fit(fit: LossFit) -> float:
    """The size of a smooth curve through the misses, if they are beyond the errors and it takes most of them; or 0.

    Misses that follow no curve are scatter, which averages out.
    """
    scatter = fit.scatter
    count = min(scatter.dof - 1, 4 - len(scatter.terms), max(scatter.dof // 2, 2))
    if count < 1 or not scatter.is_excessive or scatter.p_value > _PATTERN_LEVEL or not fit.rows.spread_in_re:
        return 0.0
    position = np.log(fit.true_x / math.sqrt(fit.true_x.min() * fit.true_x.max()))
    if len(np.unique(np.round(position, 2))) < len(scatter.terms) + count:
        return 0.0
    curved = scatter.with_terms(scatter.terms[0] * position ** np.arange(1, count + 1)[:, None])
    taken = curved.stated.drops[-count:].sum()
    if taken < _MOSTLY * scatter.stated.chi_squared:
        return 0.0
    size = math.sqrt(taken / (scatter.noise.weights @ fit.rows.loss.value**2))
    # Few rows can prove little. But misses of a tenth, and ten times the stated errors, need less proof.
    is_gross = scatter.chi_squared > 100 * scatter.dof and size > 0.1
    if is_gross and f_tail(taken / count / max(curved.stated.chi_squared / curved.dof, 1), count, curved.dof) < 0.1:
        return size
    return size if curved.chance_of_last(count, wary=True) < _PATTERN_LEVEL else 0.0
