"""Intervals of an output that takes one value in many trials."""

import numpy as np
import pytest
from scipy import stats

import hlcore


def propagated(model, mean, trials=200_000):
    return hlcore.propagate(model, {"x": stats.norm(mean, 33)}, trials=trials, seed=1)


@pytest.mark.parametrize("trials", [3000, 200_000])
@pytest.mark.parametrize(
    ("model", "mean", "value"),
    [
        (lambda x: np.minimum(x, 700), 790, 700),
        (lambda x: np.maximum(x, 0.1), -80, 0.1),
        (lambda x: np.maximum(x, 0), -90, 0),
        (lambda x: np.where(abs(x) < 90, 5.3, x), 0, 5.3),
    ],
)
def test_nearly_always_one_value(model, mean, value, trials):
    found = propagated(model, mean, trials)
    assert (*found.interval, *found.shortest_interval) == (value,) * 4


@pytest.mark.parametrize("mean", [700, 740, 759])
def test_an_interval_that_ends_at_a_clip_holds_it(mean):
    found = propagated(lambda x: np.minimum(x, 700), mean)
    assert found.interval[1] == found.shortest_interval[1] == 700
    assert found.interval[0] == pytest.approx(stats.norm.ppf(0.025, mean, 33), abs=0.7)


def test_whole_numbers_at_the_ends_are_inside():
    low, high = propagated(lambda x: np.round(x / 33), 0).interval
    assert -2.01 < low <= -2
    assert 2 <= high < 2.01
