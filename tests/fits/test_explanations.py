"""The weighing of explanations, against SciPy's multivariate normal."""

import numpy as np
import pytest
from scipy import stats

from hlcore.fits import priors
from hlcore.fits.common_size import common_size
from hlcore.fits.explanations import LAW, Departure, weigh
from hlcore.fits.regression.scatter import Noise

X = np.linspace(0, 1, 9)
LEVEL = np.ones((1, 9))
U = 0.01
PATTERN = 0.02 * X**2
NOISE = Noise(np.full(9, U**2), PATTERN[None], np.inf, 1e-20)


def likelihood(y, covariance, mean=0.0):
    """With a level whose prior is so wide that it is flat, and summed over the levels of noise."""
    wide = 30.0**2 * LEVEL.T @ LEVEL + np.outer(PATTERN, PATTERN) + covariance
    chances = {1: priors.STATED_NOISE_CHANCE} | dict.fromkeys(priors.UNDERSTATED_BY, 0.15 / 4)
    return sum(
        chance * stats.multivariate_normal.pdf(y - mean, cov=wide + (factor * U) ** 2 * np.eye(9))
        for factor, chance in chances.items()
    )


@pytest.mark.parametrize("is_mostly_positive", [False, True])
@pytest.mark.parametrize("slope", [-0.04, 0.0, 0.03, 0.06])
def test_a_departures_probability_is_bayess(slope, is_mostly_positive):
    y = np.random.default_rng(0).normal(slope * X, U)
    mean, deviation = priors.OF_KNOWN_SIGN if is_mostly_positive else (0, 1)
    there = sum(
        chance * likelihood(y, (deviation * width) ** 2 * np.outer(X, X), mean * width * X)
        for chance, width in priors.USUAL_TERM
    )
    departure = Departure("slope", X[None], priors.USUAL_TERM, is_mostly_positive)
    weighing = weigh(y, LEVEL, NOISE, [[departure]], size=1.0, slip_chance=0)
    assert weighing.probability("slope") == pytest.approx(there / (there + 0.5 * likelihood(y, 0.0)), rel=1e-4)


def test_a_slips_probability_is_bayess():
    y = np.zeros(9)
    y[4] = 0.07
    slipped = priors.SLIP_CHANCE * likelihood(y, np.diag(priors.SLIP_WIDTH**2 * (np.arange(9) == 4)))
    weighing = weigh(y, LEVEL, NOISE, size=1.0)
    odds = [weighing.probability_of(weighing.has_slips(slips, only=True)) for slips in ([4], [])]
    assert odds[0] / odds[1] == pytest.approx(slipped / likelihood(y, 0.0), rel=1e-4)


def test_slips_that_hide_each_other_are_all_found():
    y = np.random.default_rng(1).normal(0, U, 9) + 9 * np.isin(range(9), [0, 3, 4])
    weighing = weigh(y, LEVEL, NOISE, size=1.0, unstated=[np.ones(9)], is_stated=False)
    assert weighing.slips == (0, 3, 4)
    assert abs(weighing.coefficients(LAW)[0]) < 2 * U


def test_the_rivals_distance_is_that_of_the_mixture():
    """The slope is about as likely as not. All of its rival but the farthest 5 % counts."""
    centred = X - X.mean()
    noise = Noise(np.full(9, U**2), np.empty((0, 9)), np.inf, 1e-20)
    weighing = weigh(0.025 * centred, LEVEL, noise, [[Departure("slope", centred[None], ((0.5, 0.1),))]], size=1.0)
    weighing = weighing.given(weighing.has_slips([], only=True) & (np.arange(5) == 0))
    variance = 1 / (centred @ centred / U**2 + 1 / 0.1**2)
    mean = 0.025 * centred @ centred / U**2 * variance
    within_reach = weighing.probability("slope") - priors.OUT_OF_REACH
    distance = weighing.rivals(weighing.given(weighing.has_only()), LAW, "slope")
    assert distance[1, 1] == pytest.approx(within_reach * (mean**2 + variance))


def test_sets_that_share_a_departure_weigh_as_one_set_does():
    prior, rng = ((0.2, 0.1),), np.random.default_rng(2)
    noise = Noise(np.full(9, U**2), np.empty((0, 9)), np.inf, 1e-20)
    ys = [rng.normal(0.02 * X, U) for _ in range(3)]
    weighings = [weigh(y, LEVEL, noise, [[Departure("slope", X[None], prior)]], size=1.0, slip_chance=0) for y in ys]
    as_stated = [each.given(np.arange(5) == 0) for each in weighings]
    plain = 30.0**2 * np.kron(np.eye(3), LEVEL.T @ LEVEL) + U**2 * np.eye(27)
    there, absent = (
        stats.multivariate_normal.pdf(np.concatenate(ys), cov=plain + width**2 * np.outer(*[np.tile(X, 3)] * 2))
        for width in (0.1, 0.0)
    )
    found = common_size(as_stated, "slope", [1.0] * 3, prior)
    assert found.probability == pytest.approx(0.2 * there / (0.2 * there + 0.8 * absent), rel=0.01)
