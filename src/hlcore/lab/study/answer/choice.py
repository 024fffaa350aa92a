"""Which law a study's rows support, if any, and which rows it rests on."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hlcore.constants import LAMINAR_LIMIT, TURBULENT_ONSET
from hlcore.fits.regression.scatter import LEVEL
from hlcore.lab.study.answer.laws import CONSTANT, LAMINAR, ROUGHNESS, TWO_K, LossLaw
from hlcore.lab.study.answer.objections import TOLERABLE, Objection, objection_to, pooled
from hlcore.lab.study.answer.patterns import Drift, drift, lack_of_fit, mended_by_offset
from hlcore.lab.study.answer.rows import LossFit, Rows
from hlcore.lab.study.answer.screening import Faults, screened

# The p-values at which a 1 / Re term is taken. Each false find costs coverage, and viscosity only makes K fall with Re.
_FALLING_LEVEL, _RISING_LEVEL = 0.03, 0.005
_MENDED = 0.15  # of chi-squared
_HINT_LEVEL = 0.15  # below this, a term that is not taken still widens the constant's interval
# A 1 / Re term that may pass unseen, by its share of K at the lowest Re. Set on the benches of docs/methods.md.
_UNSEEN_U = 0.016  # the most that is allowed for
_WEAK_TERM = 0.04  # an estimate with a u beyond this says little
_ALLOWANCE = 6.0  # times the estimate, which may by chance be far too small
# By how much an offset's chi-squared beats the two-K law's. A true two-K law passes the first in under 2 % of studies.
_LIKELIER, _CLEARLY_BETTER = 4.5, 9.0


class Offset(NamedTuple):
    """A law with an error of zero in the head. It `is_fitted` as the answer if the rows leave no doubt."""

    fit: LossFit
    is_likelier: bool
    is_fitted: bool


@dataclass(frozen=True, eq=False)
class Choice:
    """`best` is the fit that came nearest, and `objection` says why it is no answer. `fits` has the plain laws tried.

    `lack_of_fit` is the root mean square of any pattern in its misses, as a fraction of K or f. It `is_unsettled` if
    that pattern is a 1 / Re term which the rows suggest and cannot prove. `unseen_term` is the u of a K_1 that a
    constant K leaves out. A pipe's `other` choice is that of its regime with fewer rows.
    """

    rows: Rows
    best: LossFit | None = None
    objection: Objection | None = None
    fits: dict[LossLaw, LossFit] = field(default_factory=dict)
    faults: Faults = field(default_factory=Faults)
    lack_of_fit: float = 0.0
    is_unsettled: bool = False
    unseen_term: float = 0.0
    drift: Drift | None = None
    offset: Offset | None = None
    unusable: tuple[int, ...] = ()  # rows with no finite uncertainty
    other: "Choice | None" = None

    @property
    def regimes(self) -> list["Choice"]:
        return [self, self.other] if self.other else [self]

    def fit_of(self, law: LossLaw) -> LossFit | None:
        return next((each.fits[law] for each in self.regimes if law in each.fits), None)


def choose_law(rows: Rows) -> Choice:
    usable = np.isfinite((rows.loss.effects + rows.re.effects).sum(axis=0))
    if not usable.any():
        cause = "a formula is at the edge of its range, as a root is at zero"
        return Choice(rows, objection=Objection("no row has a result with a finite uncertainty", cause))
    re = rows.re.value
    laws = (CONSTANT,) if rows.study.kind == "fitting" else (ROUGHNESS, LAMINAR)
    regimes = {law: usable & (re >= law.re_range[0]) & (re < law.re_range[1]) for law in laws}
    # The viscosity comes from the laminar rows, however few they are.
    first = LAMINAR if rows.study.answer == "viscosity" else max(regimes, key=lambda law: regimes[law].sum())
    choices = {law: _in_regime(law, rows[within]) for law, within in regimes.items() if within.any()}
    main = choices.pop(first, None) or Choice(rows, objection=_no_regime(wants_laminar=first is LAMINAR))
    return replace(main, unusable=tuple(np.flatnonzero(~usable).tolist()), other=next(iter(choices.values()), None))


def _no_regime(*, wants_laminar: bool) -> Objection:
    if wants_laminar:
        cause = "the flows are too high, or the viscosity that is stated for a start is too low"
        return Objection(f"the viscosity needs laminar rows, and none has Re below {LAMINAR_LIMIT:g}", cause)
    reason = f"every row has Re from {LAMINAR_LIMIT:g} to {TURBULENT_ONSET:g}, neither laminar nor turbulent"
    return Objection(reason, "the range of flows is too narrow, so go lower or higher")


def _in_regime(law: LossLaw, rows: Rows) -> Choice:
    faults = screened(law, rows)
    if faults.rows and not rows.study.keeps_outliers:
        rows = rows[~np.isin(rows.index, faults.rows)]
    fits = {law: rows.fitted(law)}
    if law is CONSTANT and len(rows) > 2 and rows.spread_in_re:
        fits[TWO_K] = rows.fitted(TWO_K)
    best = fits[TWO_K] if TWO_K in fits and _needs_two_k(fits[CONSTANT], fits[TWO_K]) else fits[law]
    choice = Choice(rows, best, fits=fits, faults=faults)
    if faults.pooled_by:
        return replace(choice, objection=pooled(faults.pooled_by))
    offset = _offset(fits[law], fits.get(TWO_K), best)
    if offset and offset.is_fitted:
        best = offset.fit
        choice = replace(choice, best=best, fits=fits | {best.law.plain: best})
    pattern = lack_of_fit(best)
    choice = replace(choice, objection=objection_to(best, pattern), lack_of_fit=pattern, offset=offset)
    if best.law is CONSTANT and TWO_K in fits:
        choice = _allowing_for_two_k(choice, best, fits[TWO_K])
    if (in_time := drift(best)) and in_time.size > choice.lack_of_fit:
        choice = replace(choice, lack_of_fit=in_time.size, is_unsettled=False)
    return replace(choice, drift=in_time)


def _needs_two_k(constant: LossFit, two_k: LossFit) -> bool:
    if not two_k.coefficients[1] > 0:
        return two_k.chance_of_last(wary=True) < _RISING_LEVEL
    # Few rows can prove no term. There it is enough that a constant fails, and the term mends nearly all of that.
    mends = constant.scatter.p_value < LEVEL and two_k.scatter.chi_squared < _MENDED * constant.scatter.chi_squared
    return mends or two_k.chance_of_last(wary=True) < _FALLING_LEVEL


def _allowing_for_two_k(choice: Choice, constant: LossFit, two_k: LossFit) -> Choice:
    """A falling term that is not proved may still be there, so the gap between the two laws joins the uncertainty."""
    level, term = float(constant.best_coefficients[0]), float(two_k.best_coefficients[1])
    if term <= 0 or not level:
        return choice
    weights = constant.weights / constant.weights.sum()
    if not choice.lack_of_fit and two_k.chance_of_last(wary=True) < _HINT_LEVEL:
        apart = two_k.best_coefficients @ two_k.scatter.terms - level
        choice = replace(choice, lack_of_fit=math.sqrt(weights @ apart**2) / abs(level), is_unsettled=True)
    inverse_re = 1 / constant.rows.re.value
    per_share = abs(level) / (inverse_re.max() - weights @ inverse_re)
    noise = two_k.gain[1] ** 2 @ (1 / two_k.weights) / (_WEAK_TERM * per_share) ** 2
    return replace(choice, unseen_term=min(_ALLOWANCE * term / (1 + noise), _UNSEEN_U * per_share))


def _offset(plain: LossFit, two_k: LossFit | None, best: LossFit) -> Offset | None:
    if two_k is None:
        mended = mended_by_offset(plain, math.inf)
        return Offset(mended, True, mended.chance_of_last() < LEVEL / 10) if mended else None
    rival = two_k.scatter.stated.chi_squared
    if mended := mended_by_offset(plain, 1.5 * rival + _CLEARLY_BETTER):
        left = mended.scatter.stated.chi_squared
        lead = (rival - left) / max(left / mended.scatter.dof, 1.0)
        if two_k.coefficients[1] < 0:  # no fitting has a negative 1 / Re term
            lead += _CLEARLY_BETTER * (best is two_k)
        if lead > -_LIKELIER:
            return Offset(mended, lead > _LIKELIER, lead > _CLEARLY_BETTER)
    # Three coefficients can follow much, so two-K takes an offset only where it fails badly and is mended wholly.
    is_failing = best is two_k and (lack_of_fit(two_k) > TOLERABLE / 3 or two_k.coefficients[0] < 0)
    if is_failing and (mended := mended_by_offset(two_k, rival)):
        left = mended.scatter.stated.chi_squared
        if left < _MENDED * rival and mended.scatter.p_value > LEVEL and mended.coefficients[:2].min() > 0:
            return Offset(mended, True, True)
    return None
