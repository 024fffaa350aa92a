"""The ways in which a bench's rows may depart from their law, and the weighing of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.fits import priors
from hlcore.fits.explanations import LAW, Departure, Weighing, smooth_curves, weigh
from hlcore.fits.priors import Prior
from hlcore.fits.regression.law import Tangent
from hlcore.fits.regression.scatter import Noise
from hlcore.lab.study.answer.laws import CONSTANT, LAMINAR, ROUGHNESS, TWO_K, LossLaw, re_position, re_scale
from hlcore.lab.study.answer.rows import Rows
from hlcore.lab.study.model.equations import has_random_errors

VISCOUS_TERM = "a 1 / Re term"
RARE_TERM = "a rarer term"
CORRECTION = "a correction"
OTHER_SHAPE = "another shape"
ZERO_ERROR = "an error of zero"
DRIFT = "a drift"

_IN_STEP = 0.9  # a correlation of the flows with their order, beyond which a drift is only another shape
_MOST_GROUPS = 30
_MOVES = 0.05  # the share by which readings must differ, to be at different flows or losses


@dataclass(frozen=True, eq=False)
class Step:
    """Rows in groups that may read apart: by the instrument that read a quantity, or else by a column of the table."""

    name: str
    labels: tuple[str, ...]
    members: NDArray[np.bool_]  # a row for each group
    is_instruments: bool


@dataclass(frozen=True, eq=False)
class Linearised:
    """A regime's rows about the present estimate of their law. The `telling` ones are sound, and show K or f."""

    rows: Rows
    law: LossLaw
    coefficients: Floats
    telling: NDArray[np.bool_]

    @cached_property
    def re_range(self) -> tuple[float, float]:
        re = self.rows.re.value[self.telling]
        return float(re.min()), float(re.max())

    @property
    def curve(self) -> Floats:
        return self._at_rows.value

    @cached_property
    def size(self) -> float:
        """Of K or f."""
        return float(np.median(abs(self.rows.loss.value[self.telling]))) or 1.0

    @cached_property
    def sizes(self) -> Floats:
        """Of each row's K or f, had it been sound."""
        return np.maximum(abs(self.curve), self.size / 2)

    @cached_property
    def lowest(self) -> int:
        """The row with the lowest flow."""
        return int(np.argmin(np.where(self.telling, self.rows.re.value, np.inf)))

    @cached_property
    def least_head(self) -> float:
        """In the gauge's own terms, and as it was read."""
        rows, rate = self.rows, self.rows.per_offset
        assert rate is not None
        as_read = rows.loss.value[self.lowest] + rows.offset * rate[self.lowest]
        return float(max(abs(as_read), self.sizes[self.lowest]) / abs(rate[self.lowest]))

    @cached_property
    def noise(self) -> Noise:
        effects = self.rows.loss.effects_at(self.curve) - self._at_rows.slope * self.rows.re.effects
        return self.rows.errors.noise(effects, self.size)

    @cached_property
    def is_spread(self) -> bool:
        return self.rows[self.telling].spread_in_re

    def tangent(self, re: Floats, bore: Floats | None = None) -> Tangent:
        """The law at any Re, and by default at the mean bore."""
        conditions = {"bore": self.rows.bore.mean() if bore is None else bore}
        return self.law.tangent(re, dict(zip(self.law.start, self.coefficients, strict=True)) | conditions)

    @cached_property
    def _at_rows(self) -> Tangent:
        return self.tangent(self.rows.re.value, self.rows.bore)

    def shapes(self, re: Floats) -> dict[str, Floats]:
        """The terms that make up the true curve, by name, at any Re."""
        curve, _, terms, *_ = self.tangent(re)
        if not self.is_spread:
            return {LAW: terms[:1]}
        other = smooth_curves(re_position(re, *re_scale(*self.re_range)), self.size)
        inverse = self.re_range[0] / re[None]
        if self.law.plain is ROUGHNESS:  # the whole curve may be off, as with a wrong bore, or only its low end
            return {LAW: terms, CORRECTION: curve * np.vstack([inverse**0, inverse**0.5]), OTHER_SHAPE: other}
        if self.law is LAMINAR:  # a loss at the entrance adds a constant to f
            return {LAW: terms, CORRECTION: self.size * inverse**0, OTHER_SHAPE: other}
        at_lowest = max(abs(self.rows.loss.value[self.lowest]), self.size)
        viscous, rare = at_lowest * inverse, at_lowest * np.sqrt(inverse)
        return {LAW: terms[:1], VISCOUS_TERM: viscous, RARE_TERM: rare, OTHER_SHAPE: other}

    def weighed(self, zero_prior: Prior) -> Weighing:
        """Without a `zero_prior`, the rows' own offset is taken as right."""
        rows, rate = self.rows, self.rows.per_offset
        shapes = self.shapes(rows.re.value)
        values = rows.loss.value - (self.coefficients[0] if self.law is TWO_K else self.curve)

        def offered(*names_and_priors: tuple[str, Prior]) -> list[Departure]:
            falling = (VISCOUS_TERM, RARE_TERM)
            return [
                Departure(name, shapes[name], prior, name in falling)
                for name, prior in names_and_priors
                if name in shapes
            ]

        departures = [
            offered((VISCOUS_TERM, priors.USUAL_TERM), (RARE_TERM, priors.RARE_TERM), (CORRECTION, priors.CORRECTION)),
            offered((OTHER_SHAPE, priors.OTHER_SHAPE)),
            list(self.changes.values()),
        ]
        if zero_prior and rate is not None and self.is_spread:
            values = values + rows.offset * rate
            departures.append([Departure(ZERO_ERROR, self.least_head * rate[None], zero_prior)])
        return weigh(
            values,
            shapes[LAW],
            self.noise,
            departures,
            size=self.sizes,
            unstated=rows.unstated_errors(self.curve),
            is_stated=has_random_errors(rows.study),
            slipping_together=list(self.stuck_candidates),
        )

    @cached_property
    def changes(self) -> dict[str, Departure]:
        """What may set rows apart other than their flow. Each term has a mean of zero, to leave the curve alone."""
        found = {each.name: each for each in self._drift()}
        for step in self.steps:
            heights = [max(np.median(self.rows.loss.value[each] / self.sizes[each]), 1.0) for each in step.members]
            terms = (step.members - step.members.mean(axis=1, keepdims=True)) * np.c_[heights] * self.sizes
            found[step.name] = Departure(step.name, terms, priors.STEP if step.is_instruments else priors.POOLED)
        return found

    def _drift(self) -> Iterator[Departure]:
        index, re = self.rows.index, self.rows.re.value
        if len(index) < 3 or (self.is_spread and abs(np.corrcoef(index, re.argsort().argsort())[0, 1]) > _IN_STEP):
            return
        order = (index - index.mean()) / np.ptp(index)
        yield Departure(DRIFT, order[None] * self.sizes, priors.DRIFT)

    @cached_property
    def steps(self) -> list[Step]:
        rows, study = self.rows, self.rows.study

        def grouped(name: str, cells: NDArray[np.str_], is_instruments: bool) -> Iterator[Step]:
            labels = np.unique(cells[rows.index])
            if 1 < len(labels) <= min(len(rows) / 2, _MOST_GROUPS):
                yield Step(name, tuple(labels.tolist()), cells[rows.index] == labels[:, None], is_instruments)

        read_on = {name: given.read_on for name, given in study.quantities.items() if given.read_on is not None}
        found = [step for name, cells in read_on.items() for step in grouped(name, cells, True)]
        by_column = (step for column, cells in study.cells.items() for step in grouped(column, cells, False))
        # The steps of a logger are groups too, but each is at one flow.
        spanning = [step for step in by_column if step.name not in read_on and self._spans_flows(step)]
        # Each group is a term of its own, so only the column whose groups lie farthest apart is weighed, if any do.
        return found + [step for step in sorted(spanning, key=self._f_ratio)[-1:] if self._f_ratio(step) > 1.5]

    def _spans_flows(self, step: Step) -> bool:
        return bool(np.median([np.ptp(np.log(self.rows.re.value[each])) for each in step.members]) > 2 * _MOVES)

    def _f_ratio(self, step: Step) -> float:
        """The mean square between the groups over the whole variance. By chance it is about 1.

        It is the larger for the misses and for the loss as read, since a law may have bent to follow the groups.
        """
        counts, ratios = step.members.sum(axis=1), []
        for values in ((self.rows.loss.value - self.curve) / self.sizes, self.rows.less(0.0).loss.value):
            between = (step.members @ (values - values.mean())) ** 2 @ (1 / counts) / (len(counts) - 1)
            ratios.append(float(between / (values.var() or 1.0)))
        return max(ratios)

    @cached_property
    def stuck_candidates(self) -> dict[tuple[int, ...], str]:
        """Rows that share a reading, at an end of its scale or in a run, while their loss moves; and its name."""
        rows, found = self.rows, {}
        for name, given in rows.study.quantities.items():
            if not (given.columns and given.values.ndim):
                continue
            readings = given.values[rows.index]
            runs = np.cumsum(np.diff(readings, prepend=np.nan) != 0)
            for same in (readings == readings.max(), readings == readings.min(), runs == np.bincount(runs).argmax()):
                if same.sum() <= len(rows) - 3 and np.ptp(rows.loss.value[same]) > _MOVES * self.size:
                    found[tuple(np.flatnonzero(same).tolist())] = name
        return found


def at_the_median(law: LossLaw, rows: Rows) -> Linearised:
    """A first estimate that no slip can spoil."""
    values = {
        CONSTANT: rows.loss.value,
        LAMINAR: rows.loss.value * rows.re.value,
        ROUGHNESS: np.nan_to_num(rows.effects.values.get("implied_roughness", rows.loss.value)[rows.index]),
    }
    median = float(np.median(values[law]))
    if law is ROUGHNESS:
        median = float(np.clip(median, 0.0, rows.bore.min() / 2))
    coefficients = np.array([median])
    if law is CONSTANT and len(rows) > 5 and rows.spread_in_re:
        # Where K plainly falls, the line through the medians of the two halves saves a round of weighing.
        halves = np.array_split(np.argsort(rows.re.value), 2)
        (low_re, low), (high_re, high) = (np.median([rows.re.value[i], rows.loss.value[i]], axis=1) for i in halves)
        if low > (1 + 2 * _MOVES) * high > 0 and high_re > low_re:
            term = (low - high) / (1 / low_re - 1 / high_re)
            law, coefficients = TWO_K, np.array([high - term / high_re, term])
    first = Linearised(rows, law, coefficients, np.ones(len(rows), bool))
    return Linearised(rows, law, coefficients, telling(first.noise.variance, first.size))


def telling(variance: Floats, size: float) -> NDArray[np.bool_]:
    """A row says nothing of K or f if its error is as large as that, and far beyond those of the others."""
    return np.asarray(variance <= max(size**2, 100 * np.median(variance)))
