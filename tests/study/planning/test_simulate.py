import numpy as np
import pytest
from numpy.testing import assert_allclose

import hlcore as hl
from benchmarks import cases
from tests.study.rigs import run, study, table


def test_the_stated_interval_holds_the_truth_95_times_in_100():
    content = cases.strainer_study() | {"fit": [{"model": "two-k"}]}
    found = hl.simulate(content, k=lambda re: 9 + 1.3e5 / re, runs=10, experiments=200_000)
    assert_allclose(found.rows.truth, 9 + 1.3e5 / found.reynolds, rtol=1e-10)
    assert_allclose(found.fits[1].truth, [9, 1.3e5], rtol=1e-9)
    for outcome in (found.rows, found.fits[1]):
        assert_allclose(outcome.coverage, 0.95, atol=4 * np.sqrt(2 * 0.95 * 0.05 / 200_000))
        assert_allclose(outcome.stated_u, outcome.spread, rtol=0.01)


def test_whole_studies_of_saved_experiments_hold_the_truth_as_often():
    """The long way round, with nothing of the simulation's own reckoning of coverage."""
    content, held = study(flow={"column": "Q", "random": "2 %"}, head_loss={"column": "h", "random": "1 %"}), []
    for seed in range(4):
        found = hl.simulate(content, data=table([2e4, 3e4], 2.0), k=3.0, runs=100, experiments=2, seed=seed)
        readings, saved = found.experiment()
        low, high = run(saved, readings, 5000)["k"].interval
        held.append((low < 3) & (high > 3))
    assert np.mean(held) == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / 400))


def test_bias_and_spread_by_algebra():
    content = study(flow={"column": "Q", "random": "3 %"})
    rows = hl.simulate(content, data=table([2e4], 1.0), k=2.0, experiments=400_000).rows
    # K goes as 1 / Q**2, whose mean is high by 3 u**2 + 15 u**4.
    assert_allclose(rows.bias, 2 * (3 * 0.03**2 + 15 * 0.03**4), atol=4 * rows.bias_error[0])
    assert_allclose(rows.spread, 2 * 0.06, rtol=0.015)


def test_readings_are_rounded_to_their_resolution():
    content = study(head_loss={"column": "h", "random": {"resolution": "0.1 m"}})
    found = hl.simulate(content, data=table([2e4], 1.0), k=2.0, experiments=100)
    true_head = table([2e4], 2.0)["h (m)"]
    assert_allclose([found.rows.bias, found.rows.spread], [2 * (0.1 / true_head - 1), [0]], atol=1e-12)
    assert [warning.code for warning in found.warnings] == ["coarse-scale"]


def test_a_pipe_recovers_its_roughness():
    content = study("pipe", head_loss={"column": "h", "random": "1 %"})
    found = hl.simulate(content, data=table([2e4, 4e4, 8e4], 3.0), roughness=2e-4, experiments=20_000)
    assert_allclose(found.rows.truth, hl.reference.colebrook(found.reynolds, 0.01), rtol=1e-10)
    assert found.roughness.truth == pytest.approx(2e-4)
    assert abs(found.roughness.bias) < 0.2 * found.roughness.spread


@pytest.mark.parametrize(
    ("choice", "values", "pick"),
    [
        ("volume", ["5 L", "20 L"], lambda s: s.rows.spread),
        ("time.random", ["0.4 s", "0.1 s"], lambda s: s.rows.spread),
        ("runs", [25, 400], lambda s: s.fits[1].spread),
    ],
)
def test_a_sweep_that_should_quarter_the_spread(choice, values, pick):
    timed = {"flow": None, "volume": "10 L", "time": {"column": "t", "random": "0.2 s"}}
    content, data = study(fits=[{"model": "polynomial", "degree": 0}], **timed), {"t (s)": [50, 51], "h (m)": [1, 1]}
    worse, better = hl.sweep(content, choice, values, data=data, k=2.0, experiments=10_000).simulations
    assert_allclose(pick(worse) / pick(better), 4, rtol=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"roughness": 1e-4}, "is a fitting"), ({"flows": [-1]}, "positive"), ({"k": lambda re: np.nan}, "finite")],
)
def test_a_bad_plan_is_refused(options, message):
    with pytest.raises(hl.InputError, match=message):
        hl.simulate(cases.strainer_study(), **options)
