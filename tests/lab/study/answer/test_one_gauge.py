"""One gauge has one zero, whatever regimes and specimens were read on it."""

import numpy as np
import pytest

from benchmarks.coverage import colebrook
from tests.lab.study.rigs import run, study, table, warnings_of

GAUGES = {"flow": {"column": "Q", "random": "0.5 %"}, "head_loss": {"column": "h", "random": "1 mm"}}
K = {"a": 0.9, "b": 1.3, "c": 2.0, "d": 3.1, "e": 4.5, "f": 7.0}


def fittings(offsets, re):
    rng = np.random.default_rng(3)
    tables = [table(re, k) for k in K.values()]
    heads = [rng.normal(each["h (m)"] + offset, 0.001) for each, offset in zip(tables, offsets, strict=True)]
    flows = [each["Q (m3/s)"] * rng.normal(1, 0.005, len(re)) for each in tables]
    data = {"Q (m3/s)": np.concatenate(flows), "h (m)": np.concatenate(heads), "part": np.repeat(list(K), len(re))}
    return run(study(**GAUGES) | {"group_by": "part"}, data, trials=64).specimens


def test_six_fittings_over_a_narrow_range_show_their_gauges_zero():
    offsets = set()
    for name, result in fittings([0.3] * 6, np.linspace(4e4, 5.2e4, 6)).items():
        low, high = result.answer.band(4.6e4).interval
        assert low < K[name] < high
        assert "possible-offset" in warnings_of(result)
        offsets.add(result.answer.related[-1].value)
    (offset,) = offsets
    assert offset == pytest.approx(0.3, rel=0.1)


def test_a_zero_error_in_one_specimen_alone_is_its_own():
    found = fittings([0, 0, 0.03, 0, 0, 0], np.linspace(1e4, 6e4, 10))
    assert [name for name, result in found.items() if "possible-offset" in warnings_of(result)] == ["c"]


def test_both_regimes_of_a_pipe_get_one_offset():
    re = np.array([600, 1000, 1400, 2000, 6e3, 1e4, 2e4, 4e4])
    data = table(re, 100 * np.where(re < 2300, 64 / re, colebrook(re, 1e-4)))
    data["h (m)"] += 0.002
    answer = run(study("pipe", head_loss={"column": "h", "random": "0.02 mm"}), data, trials=64).answer
    assert answer.related[-1].value == answer.other_regime.related[-1].value == pytest.approx(0.002, rel=1e-4)
    assert answer.band(1000).value == pytest.approx(0.064, rel=1e-4)


def test_a_stated_zero_earns_a_narrower_interval():
    data = table(np.linspace(2e4, 5e4, 8), 1.2 + 8000 / np.linspace(2e4, 5e4, 8))
    stated = {"head_loss": GAUGES["head_loss"] | {"systematic": "0.1 mm"}}
    wide, narrow = (run(study(**GAUGES | each), data, trials=64).answer.headline.u for each in ({}, stated))
    assert narrow < 0.7 * wide
