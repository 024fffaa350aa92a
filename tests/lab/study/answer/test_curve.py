import numpy as np
import pytest

from hlcore.lab.study.answer.curve import interval_ends


@pytest.mark.parametrize("lost", [0, 960, 3960])
def test_the_ends_are_the_order_statistics_of_the_valid_trials(lost):
    draws = np.array([np.arange(4000.0)] * 2)
    valid = 4000 - lost
    draws[1, valid:] = np.nan
    ends, _ = interval_ends(np.random.default_rng(0).permuted(draws, axis=1), 0.95)
    assert ends.T.tolist() == [[100, 3899], [valid / 40, valid - 1 - valid / 40]]
