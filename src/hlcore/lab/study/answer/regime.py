"""The likeliest explanation of the rows in one regime of flow, and the fit that follows from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.fits import priors
from hlcore.fits.common_size import common_size
from hlcore.fits.explanations import Weighing
from hlcore.fits.priors import BEYOND_DOUBT, LIKELY, OUT_OF_REACH, Prior
from hlcore.fits.regression.least_squares import solve
from hlcore.lab.study.answer.departures import (
    CORRECTION,
    DRIFT,
    OTHER_SHAPE,
    RARE_TERM,
    VISCOUS_TERM,
    ZERO_ERROR,
    Linearised,
    Step,
    telling,
)
from hlcore.lab.study.answer.laws import CONSTANT, TWO_K
from hlcore.lab.study.answer.objections import TOLERABLE, Objection, objection_to, read_apart
from hlcore.lab.study.answer.rows import LossFit
from hlcore.lab.study.definition import Study
from hlcore.lab.study.model.equations import PER_OFFSET, has_stated_zero

_MOST_ROUNDS = 5
_MOST_STEPS = 20


class Offset(NamedTuple):
    """What the head gauge reads with no flow, in SI."""

    size: float
    u: float


class Stuck(NamedTuple):
    quantity: str
    rows: NDArray[np.intp]  # among the study's


@dataclass(frozen=True, eq=False)
class Regime:
    """`fit` is that of the `chosen` explanation, to the sound rows less any `offset`."""

    about: Linearised
    weighing: Weighing
    chosen: Weighing
    slips: tuple[int, ...]  # among the regime's rows
    fit: LossFit
    offset: Offset | None = None

    @property
    def faulty(self) -> list[int]:
        """The rows with a slip or a stuck reading, among the study's."""
        return self.about.rows.index[list(self.slips)].tolist()

    @cached_property
    def stuck(self) -> Stuck | None:
        candidates = self.about.stuck_candidates
        rows = max((rows for rows in candidates if set(rows) <= set(self.slips)), key=len, default=None)
        return Stuck(candidates[rows], self.about.rows.index[list(rows)]) if rows else None

    @property
    def outliers(self) -> list[int]:
        return [row for row in self.faulty if not (self.stuck and row in self.stuck.rows)]

    @cached_property
    def _change(self) -> tuple[str, Floats]:
        """A drift or a step that the rows show, and what it adds to each as a share of K or f."""
        for name, departure in self.about.changes.items():
            if self.weighing.probability(name) >= (LIKELY if departure.prior is priors.STEP else BEYOND_DOUBT):
                sizes = self.weighing.given(self.weighing.has(name)).coefficients(name)
                return name, sizes @ departure.terms / self.about.sizes
        return "", np.zeros(1)

    @property
    def drift(self) -> float:
        """The change from the first row to the last, as a share of K or f; or 0."""
        name, shares = self._change
        return float(shares[-1] - shares[0]) if name == DRIFT else 0.0

    @property
    def step(self) -> tuple[Step, Floats] | None:
        """Groups of rows that read apart, and the level of each over the mean of all."""
        name, shares = self._change
        steps = (step for step in self.about.steps if step.name == name)
        return next(((step, 1 + shares[step.members.argmax(axis=1)]) for step in steps), None)

    @property
    def change_among_rows(self) -> float:
        """The root mean square of a drift or a step, as a share of K or f."""
        return math.sqrt(np.mean(self._change[1] ** 2))

    @cached_property
    def pattern(self) -> float:
        """The root mean square of a smooth curve by which the rows miss the law, as a share of K or f; or 0."""
        if self.weighing.probability(RARE_TERM, CORRECTION, OTHER_SHAPE) < BEYOND_DOUBT:
            return 0.0
        shapes, weights = self.about.shapes(self.fit.rows.re.value), self.fit.scatter.noise.weights
        curve = self.weighing.coefficients(*shapes) @ np.vstack(list(shapes.values()))
        return math.sqrt(solve(self.fit.scatter.terms, curve, weights).chi_squared / (weights @ self.fit.on_curve**2))

    @cached_property
    def objection(self) -> Objection | None:
        if self.step and self.change_among_rows > TOLERABLE:
            return read_apart(*self.step)
        return objection_to(self.fit, self.pattern)

    @cached_property
    def rival_offset(self) -> "Regime | None":
        """The plain law with an error of zero, if that was not chosen and yet would explain the rows."""
        alone = self.weighing.has_only(ZERO_ERROR) & self.weighing.has_slips(self.chosen.likeliest_slips)
        if self.offset or not self.weighing.offers(ZERO_ERROR) or self.weighing.probability_of(alone) < OUT_OF_REACH:
            return None
        given = self.weighing.given(alone)
        size, variance = given.posteriors(given.likeliest, [ZERO_ERROR])
        # An offset within two standard deviations of zero is no other explanation.
        return _chosen(self.about, given, has_offset=True) if size.item() ** 2 > 4 * variance.item() else None


def zero_prior(study: Study) -> Prior:
    return priors.ZERO_ERROR_BEYOND_STATED if has_stated_zero(study) else priors.ZERO_ERROR


def explained(about: Linearised, prior_of_zero: Prior, *, may_fit_offset: bool = True) -> Regime:
    """Weigh, fit the likeliest explanation, and weigh again about that fit, until the explanation stays the same."""
    before = about.law.expression, False, about.telling.tolist()
    for _ in range(_MOST_ROUNDS):
        weighing = about.weighed(prior_of_zero)
        regime = _chosen(about, weighing, has_offset=may_fit_offset and weighing.probability(ZERO_ERROR) >= LIKELY)
        fit, chosen = regime.fit, regime.chosen
        is_telling = telling(chosen.variances, about.size)
        is_telling[list(chosen.likeliest_slips)] = False
        about = Linearised(about.rows.less(fit.rows.offset), fit.law, fit.best_coefficients, is_telling)
        now = fit.law.expression, regime.offset is not None, is_telling.tolist()
        if now == before:
            break
        before = now
    return regime


def _chosen(about: Linearised, weighing: Weighing, *, has_offset: bool) -> Regime:
    """Leave out the slips, choose the law among the explanations that agree on the offset, and fit it."""
    slips = weighing.slips
    left_out = () if about.rows.study.keeps_outliers else slips
    if slips and not left_out:
        weighing = weighing.given(weighing.has_slips((), only=True))
    alike = weighing.given(weighing.has_slips(left_out) & (weighing.has(ZERO_ERROR) == has_offset))
    law, departures = about.law.plain, {ZERO_ERROR} if has_offset else set()
    if law in (CONSTANT, TWO_K):
        # Two-K is the nearer law to any shape but a constant.
        law = TWO_K if alike.probability(VISCOUS_TERM, RARE_TERM, OTHER_SHAPE) >= priors.NEEDS_TERM else CONSTANT
        departures |= {VISCOUS_TERM} if law is TWO_K else set()
    on_law = alike.given(weighing.has_only(*departures))
    just_those_slips = weighing.has_slips(left_out, only=True)
    chosen = on_law.given(just_those_slips) if just_those_slips.any() else on_law

    rows = about.rows.less(0.0) if weighing.offers(ZERO_ERROR) and not has_offset else about.rows
    rows = replace(rows, weighing=weighing)
    fit = rows[~np.isin(np.arange(len(rows)), left_out)].fitted(law)
    regime = Regime(about, weighing, chosen, slips, fit)
    return _with_offset([regime])[0] if has_offset else regime


def _with_offset(regimes: Sequence[Regime]) -> list[Regime]:
    """Fit the one offset that suits all their rows best, by Gauss-Newton steps."""
    fits = [each.fit for each in regimes]
    size = fits[0].rows.offset
    for _ in range(_MOST_STEPS):
        solutions = [
            solve(
                np.vstack([fit.scatter.terms, fit.rows.measured(PER_OFFSET).value]), fit.scatter.residuals, fit.weights
            )
            for fit in fits
        ]
        precisions = np.array([each.r[-2, -2] ** 2 for each in solutions])
        step = float(precisions @ np.nan_to_num([each.last for each in solutions]) / precisions.sum())
        u = float(precisions.sum() ** -0.5)
        if not abs(step) > 1e-4 * u:
            break
        size += step
        fits = [fit.rows.less(size).fitted(fit.law.plain) for fit in fits]
    return [replace(each, fit=fit, offset=Offset(size, u)) for each, fit in zip(regimes, fits, strict=True)]


def on_one_gauge(specimens: Sequence[Sequence[Regime]]) -> list[Regime]:
    """One gauge has one zero, so what some rows show of it bears on the others. Each specimen has its regimes."""
    regimes = [each for specimen in specimens for each in specimen]
    witnesses = [each for each in regimes if each.weighing.offers(ZERO_ERROR)]
    if len(regimes) < 2 or not witnesses:
        return regimes
    weighings, scales = [each.weighing for each in witnesses], [each.about.least_head for each in witnesses]
    zero = common_size(weighings, ZERO_ERROR, scales, zero_prior(regimes[0].fit.rows.study))
    if len(specimens) > 1 and not zero.is_common:  # the gauge was zeroed anew, or there were several
        return [each for specimen in specimens for each in on_one_gauge([specimen])]
    if zero.probability < LIKELY:
        prior_of = dict(zip(witnesses, zero.priors, strict=True))
        return [explained(each.about, prior_of.get(each, ()), may_fit_offset=False) for each in regimes]
    corrected = (replace(each.about, rows=each.about.rows.less(zero.size)) for each in regimes)
    return _with_offset([explained(about, ()) for about in corrected])
