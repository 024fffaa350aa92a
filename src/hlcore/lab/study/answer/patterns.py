"""Patterns in a law's misses, which unlike scatter do not average out: with the flow, in time, or from an offset."""

import math
from typing import NamedTuple

import numpy as np

from hlcore._support.text import short
from hlcore.fits.regression.scatter import LEVEL
from hlcore.lab.study.answer.laws import PER_OFFSET, ROUGHNESS, TWO_K, with_offset
from hlcore.lab.study.answer.rows import LossFit
from hlcore.lab.study.definition import LOSS, Study
from hlcore.lab.study.model.equations import head_gauge
from hlcore.lab.units import Unit
from hlcore.program.derivative import derivative
from hlcore.uncertainty.significance import f_tail

_PATTERN_LEVEL = 0.002
_MOSTLY = 0.6  # of chi-squared
_IN_STEP = 0.9  # a correlation of the flows' ranks with their order, beyond which the two cannot be told apart
_BEYOND_MENDING = 5.0  # times the stated scatter
_MENDED = 0.15  # of chi-squared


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


class Drift(NamedTuple):
    change: float  # from the first row to the last, as a fraction of K or f
    chance: float

    @property
    def size(self) -> float:
        """Its root mean square."""
        return abs(self.change) / math.sqrt(12)


def drift(fit: LossFit) -> Drift | None:
    """A trend of the misses with the order of the rows, beside any with their flow."""
    rows, scatter = fit.rows, fit.scatter
    if scatter.dof < 4 or not scatter.is_excessive:
        return None
    order = (rows.index - rows.index.mean()) / np.ptp(rows.index)
    terms = [order]
    if rows.spread_in_re:
        if abs(np.corrcoef(order, rows.re.value.argsort().argsort())[0, 1]) > _IN_STEP:
            return None
        terms.insert(0, np.log(fit.true_x / fit.true_x.mean()))
    with_order = scatter.with_terms(fit.on_curve * np.array(terms))
    chance = with_order.chance_of_last(wary=True)
    return Drift(with_order.stated.last, chance) if chance < _PATTERN_LEVEL else None


def mended_by_offset(fit: LossFit, to_beat: float) -> LossFit | None:
    """The law with an error of zero in the head, if that leaves no pattern, and a chi-squared below about `to_beat`."""
    rows, scatter = fit.rows, fit.scatter
    gauge = head_gauge(rows.study)
    if gauge is None or scatter.dof < 2 or not scatter.is_excessive or not rows.spread_in_re:
        return None
    # An offset's effect goes nearly as 1 / Re squared, which spares most studies the true fit.
    roughly = scatter.with_terms((fit.true_x[None] / fit.true_x.min()) ** -2)
    if (
        roughly.stated.chi_squared > max(to_beat, scatter.stated.chi_squared / 100)
        or roughly.chance_of_last() > 5 * LEVEL
    ):
        return None
    if PER_OFFSET not in rows.effects.results:
        rows.effects.add({PER_OFFSET: derivative(rows.effects.results[LOSS[rows.study.kind]], gauge)})
    rate = rows.measured(PER_OFFSET)
    if not np.isfinite(rate.value + rate.effects.sum(axis=0)).all() or not rate.value.any():
        return None
    mended = rows.fitted(with_offset(fit.law))
    left = mended.scatter
    if not mended.chance_of_last() < LEVEL / 2 or lack_of_fit(mended):
        return None
    if left.ratio > _BEYOND_MENDING and left.chi_squared > _MENDED * scatter.chi_squared:
        return None
    further = 1 / mended.true_x if len(fit.law.coefficients) == 1 and not fit.law.regime else np.log(mended.true_x)
    return None if left.with_terms(further[None]).chance_of_last() < LEVEL else mended


def gauge_and_unit(study: Study) -> tuple[str, Unit]:
    gauge = str(head_gauge(study))
    return gauge, study.quantities[gauge].unit


def with_the_offset(fit: LossFit) -> str:
    """What the law would be."""
    if fit.law.plain is ROUGHNESS:
        return "one roughness would fit every row"
    if fit.law.plain is TWO_K:
        return "the two-K law would fit every row"
    return f"{fit.law.coefficients[0]} would be a constant {short(fit.coefficients[0], 3)}"
