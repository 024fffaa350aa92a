"""Short arrays take shorter ways to the kernels, which must change nothing."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hlcore as hl

RE, ROUGHNESS = np.geomspace(500, 1e8, 40), np.geomspace(1e-6, 0.05, 40)
FUNCTIONS = [hl.colebrook, hl.friction_factor, hl.loss_coefficient]


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize(
    "pair",
    [
        (RE, ROUGHNESS),
        (RE, 1e-4),
        (RE, 1),
        (1e5, ROUGHNESS),
        (RE, ROUGHNESS[:1]),
        (RE[:1], ROUGHNESS),
        (RE[::2], ROUGHNESS[:20]),
        (RE, ROUGHNESS[::-1]),
        (RE.astype(np.int64), ROUGHNESS),
        (RE, ROUGHNESS.astype(">f8")),
        (RE[:, None], ROUGHNESS[:3]),
        (RE[:0], 1e-4),
    ],
)
def test_the_bits_are_those_of_a_long_array(function, pair):
    first, second = np.broadcast_arrays(*pair)
    long = function(np.tile(first.ravel(), 1000), np.tile(second.ravel(), 1000))
    assert_array_equal(function(*pair), long[: first.size].reshape(first.shape), strict=True)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_faults_are_still_told(function):
    with pytest.warns(hl.DomainWarning, match="1 of 3") as caught:
        found = function(np.array([1e5, np.nan, 0.0]), np.array([1e-4, 1e-4, 0.0]))
    assert np.isnan(found).tolist() == [False, True, True]
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.raises(ValueError, match="broadcast"):
        function(RE, ROUGHNESS[:39])
