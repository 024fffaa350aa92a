"""Weighing the explanations of some points: which terms a law needs, how large the noise is, and which points slipped.

An explanation is a set of departures from a linear law, a level of noise, and a set of slips. The law's own
coefficients have flat priors and all else is Gaussian, so each explanation's marginal likelihood has a closed form.
"""

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from hlcore._support.arrays import Floats
from hlcore.fits import priors
from hlcore.fits.priors import Prior
from hlcore.fits.regression.scatter import Noise

Mask = NDArray[np.bool_]

LAW = "the law"  # the name of the law's own terms
_SYSTEMATIC = "the systematic errors"
# These bound the arithmetic and the search, and are no part of the model.
_RESOLUTION = 1e-5  # the least noise, as a share of a point's size, which keeps the normal equations sound
_NOISE_STEP = 1.6  # between the levels of an unstated error, each of which has a tenth of its chance
_STEEP_FALL = 6.5  # in log probability, with one more slip; the search for slips ends there, or at three times that
_MOST_SLIPS = 50


class Departure(NamedTuple):
    """Further terms that the points may need, one to a row, at the size of which the prior's widths are shares."""

    name: str
    terms: Floats
    prior: Prior
    is_mostly_positive: bool = False


def smooth_curves(position: Floats, size: Floats | float) -> Floats:
    """The terms of any gentle curve, for `priors.OTHER_SHAPE`. `position` runs from -1 to 1."""
    return np.asarray(chebyshev.chebvander(position, 3).T[1:] * size, float)


def weigh(
    values: Floats,
    terms: Floats,
    noise: Noise,
    departures: Sequence[Sequence[Departure]] = (),
    *,
    size: Floats | float,
    unstated: Sequence[Floats] = (),
    is_stated: bool = True,
    slip_chance: float = priors.SLIP_CHANCE,
    slipping_together: Sequence[Collection[int]] = (),
) -> "Weighing":
    """Weigh every explanation of the values about a law with these linear terms, one to a row.

    Parameters
    ----------
    values, terms, noise
        The points less a first estimate of the law, the law's terms at them, and what the stated errors do to them.
    departures
        Groups of departures. At most one of a group is there, and the groups are independent.
    size
        That of a sound point's value, by which slips are scaled.
    unstated
        Shapes that an error may have which is not among the stated ones, as positive deviations at any scale.
    is_stated
        Whether the main random errors are among the stated ones.
    slip_chance
        That of each point. Unless it is 0, slips are looked for in up to a third of the points.
    slipping_together
        Sets of points that one fault would spoil at once, as a stuck meter does.
    """
    sizes = np.broadcast_to(abs(np.asarray(size, float)), values.shape)
    model = _Model(values, terms, noise, departures, sizes, unstated, is_stated, slip_chance)
    tried = [model.weighed((), 0)]
    if not slip_chance:
        return tried[0]
    tried += [model.weighed(tuple(points), 1) for points in slipping_together]
    latest = max(tried, key=lambda each: each.log_evidence)
    # One slip may hide another, so the search goes on while the probability falls slowly.
    while len(latest.likeliest_slips) < min(len(values) // 3, len(values) - len(terms) - 1, _MOST_SLIPS):
        (before,) = latest.slip_sets
        further = [model.weighed((*before.slips, point), before.faults + 1) for point in _suspects(latest)]
        tried += further
        least = max(latest.log_evidence - _STEEP_FALL, max(each.log_evidence for each in tried) - 3 * _STEEP_FALL)
        latest = max(further, key=lambda each: each.log_evidence)
        if latest.log_evidence < least:
            break
    return Weighing(model, [each.slip_sets[0] for each in tried], np.concatenate([each.log_weights for each in tried]))


class _SlipSet(NamedTuple):
    """A set of slips that was tried, from so many separate faults, with the weighted sums at each level of noise."""

    slips: tuple[int, ...]
    faults: int
    sums: Floats


@dataclass(frozen=True, eq=False)
class Weighing:
    """The explanations' log weights, on three axes: sets of slips, combinations of departures, and levels of noise.

    A mask on those axes picks explanations, as `has` and `has_slips` give it, for `given` and `probability_of`.
    """

    model: "_Model"
    slip_sets: Sequence[_SlipSet]
    log_weights: Floats

    @cached_property
    def log_evidence(self) -> float:
        top = self.log_weights.max()
        return float(top + np.log(np.exp(self.log_weights - top).sum()))

    @cached_property
    def probabilities(self) -> Floats:
        return np.exp(self.log_weights - self.log_evidence)

    def offers(self, name: str) -> bool:
        """Whether this departure was weighed."""
        return name in self.model.names

    def has(self, *names: str) -> Mask:
        """The explanations with any of these departures."""
        return np.reshape(self.model.widths[:, np.isin(self.model.names, names)].any(axis=1), (1, -1, 1))

    def has_only(self, *names: str) -> Mask:
        """The explanations with just these departures."""
        wanted = np.isin(self.model.names, (LAW, _SYSTEMATIC, *names))
        return np.all((self.model.widths > 0) == wanted, axis=1)[None, :, None]

    def has_slips(self, points: Collection[int], *, only: bool = False) -> Mask:
        """The explanations in which all these points slipped, and if `only`, no others did."""
        found = [set(points) == set(each.slips) if only else set(points) <= set(each.slips) for each in self.slip_sets]
        return np.array(found)[:, None, None]

    def given(self, mask: Mask) -> "Weighing":
        """Some of the explanations, weighed among themselves."""
        return replace(self, log_weights=np.where(mask, self.log_weights, -np.inf))

    def probability_of(self, mask: Mask) -> float:
        return float(np.sum(self.probabilities * mask))

    def probability(self, *names: str) -> float:
        """That any of these departures is there."""
        return self.probability_of(self.has(*names))

    @cached_property
    def likeliest(self) -> tuple[int, int, int]:
        """The place of the likeliest slips and departures at any noise, and then of the likeliest noise with them."""
        slip_set, combination = divmod(int(self.probabilities.sum(axis=2).argmax()), self.log_weights.shape[1])
        return slip_set, combination, int(self.log_weights[slip_set, combination].argmax())

    @property
    def likeliest_slips(self) -> tuple[int, ...]:
        return self.slip_sets[self.likeliest[0]].slips

    @cached_property
    def slips(self) -> tuple[int, ...]:
        """The points that slipped beyond doubt."""
        suspects = sorted(self.likeliest_slips)
        return tuple(point for point in suspects if self.probability_of(self.has_slips([point])) >= priors.BEYOND_DOUBT)

    @property
    def variances(self) -> Floats:
        """Of each point, by the likeliest explanation, had it not slipped."""
        return self.model.variances[self.likeliest[2]]

    def excess_shape(self, stated: Floats, unstated: Sequence[Floats]) -> Floats:
        """The likeliest shape of any variance beyond the `stated` one: that, or the square of one of `unstated`."""
        source = self.model.sources[1 + self.log_weights[self.likeliest[:2]][1:].argmax()]
        return stated if source is None else unstated[source] ** 2

    def coefficients(self, *names: str) -> Floats:
        """Those of the named terms in the likeliest explanation. An absent departure's are 0."""
        return self.posteriors(self.likeliest, names)[0]

    def rivals(self, chosen: "Weighing", *names: str) -> Floats:
        """The mean square distance of the explanations from the likeliest `chosen` one, in these terms' coefficients.

        It is a matrix. A rival counts by how far its estimate lies, and by the variance that its further terms add.
        """
        places = np.nonzero(self.probabilities > 1e-6)
        in_curve = (*names, _SYSTEMATIC)
        means, covariances = self.posteriors(places, in_curve)
        _, without_further_terms = self.posteriors(places, in_curve, among=self.model.widths[chosen.likeliest[1]] > 0)
        distances = means - chosen.coefficients(*in_curve)
        squares = distances[:, :, None] * distances[:, None] + covariances - without_further_terms
        # A fit leaves the systematic errors in its curve and its budget, so they count with the terms they resemble.
        terms, patterns = (
            self.model.rows[self.model.places_of(each)] / chosen.variances**0.5 for each in (names, [_SYSTEMATIC])
        )
        lengths = np.linalg.norm(terms, axis=1, keepdims=True)
        resemblance = np.linalg.lstsq((terms / lengths).T, patterns.T, rcond=1e-3)[0] / lengths
        to_named = np.hstack([np.eye(len(terms)), resemblance])
        squares = to_named @ squares @ to_named.T
        farthest_first = np.argsort(-np.sum(squares * (terms @ terms.T), axis=(1, 2)))
        probabilities = self.probabilities[places][farthest_first]
        within_reach = np.clip(np.cumsum(probabilities) - priors.OUT_OF_REACH, 0.0, probabilities)
        mean_square = np.tensordot(within_reach, squares[farthest_first], 1)
        np.fill_diagonal(mean_square, abs(mean_square.diagonal()))  # rounding may leave a zero just below
        return mean_square

    def posteriors(
        self, places: Sequence[int] | Sequence[NDArray[np.intp]], names: Sequence[str], among: Mask | bool = True
    ) -> tuple[Floats, Floats]:
        """The named terms' mean and covariance in the explanations at these places, with their terms `among` some."""
        slip_set, combination, level = places
        widths = self.model.widths[combination] * among
        equations = self.model.normal_equations(
            np.array([each.sums for each in self.slip_sets])[slip_set, level], widths
        )
        inverse = np.linalg.inv(equations[..., :-1, :-1])
        means = (inverse @ equations[..., :-1, -1:])[..., 0] * widths
        covariances = inverse * widths[..., None] * widths[..., None, :]
        named = self.model.places_of(names)
        return means[..., named], covariances[..., named[:, None], named]


class _Model:
    """All the terms that any explanation may use, their widths in each combination, and the levels of noise."""

    def __init__(
        self,
        values: Floats,
        terms: Floats,
        noise: Noise,
        departures: Sequence[Sequence[Departure]],
        sizes: Floats,
        unstated: Sequence[Floats],
        is_stated: bool,
        slip_chance: float,
    ) -> None:
        self.slip_chance = slip_chance
        named = {LAW: terms, _SYSTEMATIC: noise.patterns}
        named |= {each.name: each.terms for group in departures for each in group}
        counts = [len(each) for each in named.values()]
        self.names = np.repeat(list(named), counts)
        self.rows = np.vstack([*named.values(), values])  # the terms, and then the values

        chances, widths = zip(*_combinations(departures), strict=True)
        is_positive = np.isin(
            self.names, [each.name for group in departures for each in group if each.is_mostly_positive]
        )
        mean, deviation = priors.OF_KNOWN_SIGN
        # Each prior is one more equation: that the term's coefficient, in deviations, equals its mean. The law's terms
        # have none. The values' own row adds 1 to every misfit alike, which keeps that above zero.
        equations = np.diag(np.append(self.names != LAW, 1.0))
        equations[:-1, -1] = is_positive * mean / deviation
        self.prior_sums = equations.T @ equations
        self.widths = np.repeat([[each.get(name, 0.0) for name in named] for each in widths], counts, axis=1)
        self.widths[:, is_positive] *= deviation

        largest = np.maximum(abs(self.rows[len(terms) :]).max(axis=0), sizes)
        stated = np.maximum(noise.variance, np.maximum((_RESOLUTION * largest) ** 2, noise.floor))
        misses = abs(values - np.median(values))
        noise_chances, variances, self.sources = zip(*_noise_levels(stated, unstated, is_stated, misses), strict=True)
        self.variances = np.array(variances)
        self.sums = np.array([self.rows / each @ self.rows.T for each in self.variances])
        self.log_determinants = np.log(self.variances).sum(axis=1)
        self.slip_variances = np.maximum(priors.SLIP_WIDTH * sizes, misses) ** 2
        self.log_priors = np.log(np.outer(chances, noise_chances))

    def places_of(self, names: Sequence[str]) -> NDArray[np.intp]:
        return np.concatenate([np.flatnonzero(self.names == name) for name in names])

    def normal_equations(self, sums: Floats, widths: Floats) -> Floats:
        """Of the terms and then the values. An absent term has a width of 0, and so drops out."""
        scales = np.concatenate([widths, np.ones((*widths.shape[:-1], 1))], axis=-1)
        equations = sums * (scales[..., None] * scales[..., None, :])
        equations += self.prior_sums
        return equations

    def weighed(self, slips: tuple[int, ...], faults: int) -> Weighing:
        """Every explanation with these slips, which so many separate faults have caused."""
        # Only the slips' own parts of the sums change.
        rows, sound = self.rows[:, slips], self.variances[:, slips]
        slipped = sound + self.slip_variances[list(slips)]
        sums = self.sums + (rows * (1 / slipped - 1 / sound)[:, None]) @ rows.T
        of_noise = self.log_determinants + np.log(slipped / sound).sum(axis=1)
        # Every combination has the law's terms and the systematic errors, so those are eliminated once for all.
        common = len(self.places_of((LAW, _SYSTEMATIC)))
        equations = sums.T.copy()
        equations[:common, :common] += self.prior_sums[:common, :common, None]
        of_common, rest = _eliminated(equations, common)
        scales = np.vstack([self.widths.T[common:], np.ones(len(self.widths))])
        equations = np.multiply(rest[:, :, None], (scales * scales[:, None])[..., None], order="C")
        equations += self.prior_sums[common:, common:, None, None]
        of_departures, misfits = _eliminated(equations, len(rest) - 1)
        log_likelihoods = -(of_noise + of_common + of_departures + misfits[0, 0]) / 2
        log_weights = self.log_priors + faults * math.log(self.slip_chance or 1.0) + log_likelihoods
        return Weighing(self, [_SlipSet(slips, faults, sums)], log_weights[None])


def _eliminated(equations: Floats, count: int) -> tuple[Floats, Floats]:
    """Eliminate the first unknowns of many small normal equations, in place. Their matrices are on the first two axes.

    Return the log determinant of those unknowns' block, and the upper triangle of what is left. LAPACK would take the
    matrices one by one, in over twice as long.
    """
    for i in range(count):
        for j, factor in enumerate(equations[i, i + 1 :] / equations[i, i], i + 1):
            equations[j, j:] -= factor * equations[i, j:]
    return np.log(equations[range(count), range(count)]).sum(axis=0), equations[count:, count:]


def _combinations(departures: Sequence[Sequence[Departure]]) -> Iterator[tuple[float, dict[str, float]]]:
    """Each combination's chance, and the widths of what it has. The first is the plain law."""
    options = []
    for group in departures:
        present = [(chance, {each.name: width}) for each in group for chance, width in each.prior]
        options.append([(1 - sum(chance for chance, _ in present), {}), *present])
    for chosen in itertools.product(*options):
        widths = {name: width for _, option in chosen for name, width in option.items()}
        yield math.prod(chance for chance, _ in chosen), widths | {LAW: 1.0, _SYSTEMATIC: 1.0}


def _noise_levels(
    stated: Floats, unstated: Sequence[Floats], is_stated: bool, misses: Floats
) -> Iterator[tuple[float, Floats, int | None]]:
    """Each variance that the points may have, with its chance and any unstated error. The first is as stated."""
    as_stated = priors.STATED_NOISE_CHANCE if is_stated else 1 - priors.STATED_NOISE_CHANCE
    yield as_stated, stated, None
    factors = priors.UNDERSTATED_BY if is_stated or not unstated else ()
    share = (1 - as_stated) / (2 if factors and unstated else 1)
    for factor in factors:
        yield share / len(factors), factor**2 * stated, None
    for source, shape in enumerate(unstated):
        # From where it equals the stated error in the points that it touches most, to beyond every miss.
        least = np.sort(np.sqrt(stated) / shape)[len(shape) // 4]
        steps = math.log(max(np.max(misses / shape) / least, 1.0), _NOISE_STEP)
        for level in least * _NOISE_STEP ** np.arange(steps + 1):
            yield share / len(unstated) / 10, stated + (level * shape) ** 2, source


def _suspects(weighing: Weighing) -> set[int]:
    """The likeliest next slip by the likeliest explanation, and by the plain law, which cannot bend to meet one."""
    return {_likeliest_slip(each) for each in (weighing, weighing.given(weighing.has_only()))}


def _likeliest_slip(weighing: Weighing) -> int:
    model, slips = weighing.model, weighing.likeliest_slips
    terms, values = model.rows[:-1], model.rows[-1]
    mean, covariance = weighing.posteriors(weighing.likeliest, list(dict.fromkeys(model.names)))
    variances = weighing.variances.copy()
    variances[list(slips)] += model.slip_variances[list(slips)]
    leverages = np.sum(terms * (covariance @ terms), axis=0) / variances
    # How far each point misses what the others predict of it, and the variance of that.
    unexplained = np.maximum(1 - leverages, _RESOLUTION**2)
    misses = (values - mean @ terms) / unexplained
    if_sound = variances / unexplained
    if_slipped = if_sound + model.slip_variances
    log_odds = misses**2 * (1 / if_sound - 1 / if_slipped) - np.log(if_slipped / if_sound)
    log_odds[list(slips)] = -np.inf
    return int(np.argmax(log_odds))
