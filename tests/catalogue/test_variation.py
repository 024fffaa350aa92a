import math

import pytest

from hlcore.catalogue.variation import Variation, offset_of_sum, within


@pytest.mark.parametrize(
    ("ks", "variations", "ends"),
    [
        ([2, 7], [within(40), None], [-0.76, 0.76]),
        ([1], [Variation(below=80, above=200)], [-0.76, 1.9]),
        ([4, 2], [within(25), within(50)], [-2 + 2 * math.sqrt(0.05), 2 - 2 * math.sqrt(0.05)]),  # a triangle
        ([4 * math.sqrt(3)] * 4, [within(25)] * 4, [-3.8794, 3.8794]),  # JCGM 101, 9.2.3
        ([4, 1e-9], [within(25), within(50)], [-0.95, 0.95]),
    ],
)
def test_quantiles_of_a_sum(ks, variations, ends):
    assert [offset_of_sum(ks, variations, p) for p in (0.025, 0.975)] == pytest.approx(ends, abs=5e-4)
