"""The answer's range and headline stand where K was measured."""

import numpy as np
import pytest

from benchmarks.coverage import colebrook
from tests.lab.study.rigs import run, study, table

RE = np.linspace(2e4, 6e4, 8)


@pytest.mark.parametrize("head_error", [{"random": "1 mm"}, {}])
@pytest.mark.parametrize(("kind", "k"), [("fitting", 1.2 + 2e4 / RE), ("pipe", 100 * colebrook(RE, 1e-4))])
def test_a_row_at_rest_sets_neither(kind, k, head_error):
    data = table(np.append(20, RE), np.append(0, k))
    data["h (m)"][1:] += np.random.default_rng(0).normal(0, 0.001, 8)
    answer = run(study(kind, head_loss={"column": "h"} | head_error), data, trials=64).answer
    assert answer.re_range == pytest.approx((2e4, 6e4))
    assert answer.other_regime is None
    assert "at Re 35,000" in answer.statement


def test_the_headline_avoids_a_wide_gap_between_flows():
    re = np.array([4000, 4500, 5000, 5500, 9e4, 1e5, 1.1e5])
    answer = run(study(head_loss={"column": "h", "random": "1 %"}), table(re, 1.2 + 8000 / re), trials=64).answer
    assert answer.headline.name == "K at Re 5,500"
