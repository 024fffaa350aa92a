"""Looking over a regime's rows before a law is chosen: for pooled specimens, stuck readings and gross outliers.

A fault would spoil the weights of a true fit. So these tests take each row's errors as it was read, and stand a few
linear terms in for the law.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.fits.regression.least_squares import solve
from hlcore.fits.regression.outliers import outlying
from hlcore.fits.regression.scatter import LEVEL, Noise, Scatter
from hlcore.lab.study.answer.laws import LAMINAR, ROUGHNESS, LossLaw
from hlcore.lab.study.answer.rows import Rows

_GROSS_SHARE = 0.05  # of K or f: no slip is smaller
_STUCK = 4.0  # standard deviations
_FEWEST_SOUND = 3  # rows
_MOST_GROUPS = 30
_GROUPS_APART = 0.06  # of K or f; less is scatter, and joins the uncertainty
_LEFT_BY_GROUPS = 0.1  # of chi-squared
_GROUP_LEVEL = 1e-4


class Stuck(NamedTuple):
    quantity: str
    rows: NDArray[np.intp]  # among the study's


class Faults(NamedTuple):
    """`pooled_by` is a column of the table whose values split the rows into different specimens."""

    pooled_by: str | None = None
    stuck: tuple[Stuck, ...] = ()
    outliers: tuple[int, ...] = ()  # among the study's rows

    @property
    def rows(self) -> list[int]:
        return sorted([*self.outliers, *(int(row) for each in self.stuck for row in each.rows)])


def screened(law: LossLaw, rows: Rows) -> Faults:
    if len(rows) < _FEWEST_SOUND:
        return Faults()
    curve = _Curve(law, rows)
    if not curve.scatter(len(curve.own), curve.everywhere).p_value > LEVEL:
        if column := _pooled_by(curve):
            return Faults(pooled_by=column)
        stuck = tuple(_stuck(curve))
        sound = rows[~np.isin(rows.index, Faults(stuck=stuck).rows)]
        return Faults(None, stuck, _outliers(_Curve(law, sound)))
    return Faults()


class _Curve:
    """The law's `own` terms, and `rivals` for what else is smooth: another law, or an offset."""

    def __init__(self, law: LossLaw, rows: Rows) -> None:
        self.rows = rows
        self.everywhere = np.ones(len(rows), bool)
        self.noise = rows.errors.noise(rows.loss.effects, float(np.median(abs(rows.loss.value))))
        x = rows.re.value / np.median(rows.re.value)
        if law is ROUGHNESS:
            smooth = rows.loss.value - rows.effects.values["above_smooth"][rows.index]
            own, rivals = [smooth, x**0], [x**-2, smooth * np.log(x)]
        elif law is LAMINAR:
            own, rivals = [1 / x], [x**-2, x**0]
        else:
            own, rivals = [x**0], [1 / x, x**-2]
        flows = len(np.unique(np.round(np.log(x) / 0.05))) if rows.spread_in_re else 1
        self.terms = np.array([*own, *rivals][:flows])
        self.own = self.terms[: len(own)]
        self.rivals = self.terms[len(own) :]

    def scatter(self, count: int, among: NDArray[np.bool_]) -> Scatter:
        noise = Noise(self.noise.variance[among], np.empty((0, among.sum())), self.noise.dof, self.noise.floor)
        return Scatter.about(self.terms[:count, among], self.rows.loss.value[among], noise)

    def misses(self, sound: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        """Every row's miss of the plainest curve that suits the sound ones, and the standard deviation of that."""
        count = min(len(self.own), sound.sum() - 1)
        while count < min(len(self.terms), sound.sum() - 1) and self._needs_more(count, sound):
            count += 1
        loss, weights = self.rows.loss.value, self.noise.weights
        solution = solve(self.terms[:count, sound], loss[sound], weights[sound])
        of_curve = np.sum((self.terms[:count].T @ solution.covariance_root) ** 2, axis=1)
        scale = max(solution.chi_squared / (sound.sum() - count), 1.0)
        return loss - solution.gain @ loss[sound] @ self.terms[:count], np.sqrt(scale * (1 / weights + of_curve))

    def _needs_more(self, count: int, sound: NDArray[np.bool_]) -> bool:
        return not self.scatter(count, sound).p_value > 5 * LEVEL


def _outliers(curve: _Curve) -> tuple[int, ...]:
    found = outlying(curve.scatter(len(curve.own), curve.everywhere), curve.rivals)
    if not found.size:
        return ()
    misses, _ = curve.misses(~np.isin(np.arange(len(curve.rows)), found))
    is_gross = abs(misses) > _GROSS_SHARE * abs(curve.rows.loss.value - misses)
    return tuple(curve.rows.index[found[is_gross[found]]].tolist())


def _stuck(curve: _Curve) -> Iterator[Stuck]:
    """Rows that share one reading, and that miss the others' curve all one way and by different amounts."""
    rows = curve.rows
    sound = curve.everywhere.copy()
    for name, given in rows.study.quantities.items():
        if not (given.columns and given.values.ndim):
            continue
        for alike in _alike(given.values[rows.index]):
            if not sound[alike].all() or (sound & ~alike).sum() < _FEWEST_SOUND:
                continue
            misses, deviations = (figure[alike] for figure in curve.misses(sound & ~alike))
            plain = misses[abs(misses) > _STUCK * deviations]
            is_one_way = len(plain) >= max(2, alike.sum() / 2) and abs(np.sign(plain).sum()) == len(plain)
            if is_one_way and np.ptp(misses) > _STUCK * deviations.min():
                sound &= ~alike
                yield Stuck(name, rows.index[alike])


def _alike(readings: Floats) -> Iterator[NDArray[np.bool_]]:
    """Rows at the top or the bottom of a scale, and the longest run of one reading."""
    runs = np.cumsum(np.diff(readings, prepend=np.nan) != 0)
    for same in (readings == readings.max(), readings == readings.min(), runs == np.bincount(runs).argmax()):
        if same.sum() > 1:
            yield same


def _pooled_by(curve: _Curve) -> str | None:
    rows = curve.rows
    found = {}
    for column, cells in rows.study.cells.items():
        groups = np.unique(cells[rows.index], return_inverse=True)[1]
        members = groups == np.arange(min(groups.max(), _MOST_GROUPS) + 1)[:, None]
        # The steps of a logger are groups too, but each is at one flow.
        spans_flows = [np.ptp(np.log(rows.re.value[each])) > 0.1 for each in members]
        if not 1 < len(members) <= min(len(rows) / 2, _MOST_GROUPS) or np.mean(spans_flows) < 0.75:
            continue
        together = curve.scatter(min(len(curve.terms), len(rows) - len(members) - 1), curve.everywhere)
        levels = [np.median((rows.loss.value / curve.own[0])[each]) for each in members]
        shapes = curve.terms[: 2 if len(rows) >= 4 * len(members) else 1]
        shapes = shapes[: len(together.terms)]
        more = np.concatenate([members[1:] * shape for shape in shapes])
        apart = together.with_terms(more)
        is_plain = apart.stated.chi_squared < _LEFT_BY_GROUPS * together.stated.chi_squared
        is_large = np.ptp(levels) > _GROUPS_APART * np.mean(np.abs(levels))
        if is_plain and is_large and apart.chance_of_last(len(more)) < _GROUP_LEVEL:
            found[column] = apart.stated.chi_squared / apart.dof
    return min(found, key=found.__getitem__, default=None)
