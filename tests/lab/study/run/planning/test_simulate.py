import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hlcore as hl
from benchmarks import cases
from hlcore.lab.study.answer.analysis import Analysis
from hlcore.lab.study.answer.laws import TWO_K
from hlcore.lab.study.read.specimens import Specimens, load_study
from hlcore.uncertainty.quoted import Quoted
from tests.lab.study.rigs import run, study, table


def test_the_stated_interval_holds_the_truth_95_times_in_100():
    content = cases.strainer_study() | {"fit": [{"model": "two-k"}]}
    found = hl.simulate(content, k=lambda re: 9 + 1.3e5 / re, runs=10, experiments=200_000)
    assert_allclose(found.rows.truth, 9 + 1.3e5 / found.reynolds, rtol=1e-10)
    assert_allclose(found.fits[1].truth, [9, 1.3e5], rtol=1e-9)
    for outcome in (found.rows, found.fits[1]):
        assert_allclose(outcome.coverage, 0.95, atol=4 * np.sqrt(2 * 0.95 * 0.05 / 200_000))
        assert_allclose(outcome.stated_u, outcome.spread, rtol=0.01)


@pytest.mark.slow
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


NOISY = {
    "flow": {"column": "Q", "random": "0.5 %"},
    "head_loss": {"column": "h", "random": "1 mm", "systematic": "0.2 %"},
}
ROWS = table(np.linspace(12e3, 6e4, 6), 1.2)


def on_its_law(analysis, re):
    """K at this Re by a whole study's two-K fit, as if it had no rivals."""
    fit = replace(analysis.choice.regime.about.rows.less(0.0), weighing=analysis.choice.regime.weighing).fitted(TWO_K)
    terms = np.array([1, 1 / re])
    return Quoted.of("K", fit.with_scatter(terms @ fit.gain, terms @ fit.best_coefficients), 0.95)


@pytest.mark.slow
def test_the_answer_is_scored_as_whole_studies_of_its_experiments_would_be():
    plan = hl.simulate(study(**NOISY), data=ROWS, k=lambda re: 1.2 + 3e4 / re, experiments=100, draws=True)
    assert (plan.answer_law, plan.headline) == ("two-k", "K at Re 27,000")
    assert plan.answer.truth == pytest.approx(1.2 + 3e4 / 27e3)
    bands = [
        on_its_law(Analysis(load_study(study(**NOISY), {"Q (m3/s)": flow, "h (m)": head})), 27e3)
        for flow, head in zip(plan.draws["flow"].T, plan.draws["head_loss"].T, strict=True)
    ]
    assert_allclose(plan.draws["answer"], [band.value for band in bands], atol=0.5 * plan.answer.spread)
    assert plan.answer.stated_u == pytest.approx(np.mean([band.u for band in bands]), rel=0.04)
    held = [abs(band.value - plan.answer.truth) <= band.expanded for band in bands]
    assert plan.answer.coverage == pytest.approx(np.mean(held), abs=0.021)


def test_an_answer_with_a_rough_bore_is_covered_as_algebra_says():
    """K's interval is a fixed multiple of K, about (1 - 0.098) ** 4 to (1 + 0.098) ** 4."""
    content = study(diameter={"value": "20 mm", "systematic": "5 %"})
    low, high = 1 / (1 + 0.05 * stats.norm.ppf([0.975, 0.025]))
    expected = stats.norm(1, 0.05).cdf(high) - stats.norm(1, 0.05).cdf(low)
    assert hl.simulate(content, data=ROWS, k=1.2).answer.coverage == pytest.approx(expected, abs=0.004)


@pytest.mark.slow
def test_the_same_bits_on_any_threads_or_workers():
    def simulated(**options):
        return hl.simulate(study(**NOISY), data=ROWS, experiments=100_000, **options).to_dict()

    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert simulated(executor=pool) == simulated()


def test_a_tare_is_measured_anew_in_each_experiment(tmp_path):
    empty = table(np.linspace(1e4, 7e4, 8), 0.8)
    data = ROWS | {"h (m)": ROWS["h (m)"] * 2 / 1.2}
    plain, tared = (hl.simulate(study(**NOISY) | more, data=data, k=1.2) for more in ({}, {"tare": empty}))
    assert_allclose(tared.rows.truth, 1.2)
    assert tared.answer.spread > 1.3 * plain.answer.spread
    assert_allclose(tared.rows.coverage, 0.95, atol=0.005)
    hl.write_report(tared, tmp_path)
    found = run(tmp_path / "synthetic.toml")
    assert "tare" in [note.code for note in found.assumptions]
    assert found.answer.headline.value == pytest.approx(1.2, abs=4 * tared.answer.spread)


def test_the_synthetic_study_keeps_weights_and_intercept():
    fit = {"model": "polynomial", "x": "flow", "y": "head_loss", "degree": 2, "weights": "errors", "intercept": False}
    assert hl.simulate(study(fits=[fit], **NOISY), data=ROWS, experiments=2).experiment()[1]["fit"] == [fit]


def test_a_frame_and_a_repr():
    plan = hl.simulate(study(**NOISY), data=ROWS, k=1.2, experiments=1000)
    assert_allclose(plan.to_dataframe()[["reynolds", "truth"]].T, [np.linspace(12e3, 6e4, 6), [1.2] * 6])
    assert "1,000 experiments of 6 runs; K spreads by 0.5" in repr(plan)


def test_a_sweep_tries_every_combination_and_outlives_a_fit_without_rows(tmp_path):
    content = study(fits=[{"model": "polynomial", "degree": 2}], head_loss={"column": "h", "random": "1 %"})
    choices = {"head_loss.random": ["1 %", "2 %"], "runs": np.array([2, 8])}
    swept = hl.sweep(content, choices, data=ROWS, k=1.0, experiments=20_000)
    frame = swept.to_dataframe()
    assert frame[list(choices)].to_numpy().tolist() == [["1 %", 2], ["1 %", 8], ["2 %", 2], ["2 %", 8]]
    assert_allclose(frame["answer_spread"], np.array([0.01, 0.01, 0.02, 0.02]) / np.sqrt([2, 8, 2, 8]), rtol=0.02)
    assert [note.code for note in swept.simulations[0].warnings] == ["fit-skipped"]
    hl.write_report(swept, tmp_path)
    assert pd.read_csv(tmp_path / "sweep.csv")["relative spread of fit 1 c0"].isna().tolist() == [True, False] * 2


@pytest.mark.parametrize("arguments", [("runs",), ({"runs": [3]}, [3]), ({},), ({"runs": 3},), ("flow.random", "1 %")])
def test_a_sweep_without_lists_of_values_is_refused(arguments):
    with pytest.raises(hl.InputError, match="values"):
        hl.sweep(study(**NOISY), *arguments, data=ROWS)


STUDY_FILES = [
    *sorted((Path(hl.__file__).parent / "examples").glob("*.toml")),
    *sorted((Path(__file__).parents[4] / "benches").glob("*.toml")),
]


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.stem not in ("control-valve", "capillary")))
        for path in STUDY_FILES
    ],
)
def test_the_synthetic_study_gives_the_first_experiment_and_keeps_the_answer(path, tmp_path):
    loaded, specimen = load_study(path, None), None
    if isinstance(loaded, Specimens):
        specimen, loaded = next(iter(loaded.studies.items()))
    truth = {"roughness": 1e-5} if loaded.kind == "pipe" else {}
    found = hl.simulate(path, specimen=specimen, experiments=2, draws=True, **truth)
    hl.write_report(found, tmp_path)
    assert load_study(tmp_path / "synthetic.toml", None).answer == loaded.answer
    result = hl.run_study(tmp_path / "synthetic.toml", trials=100)
    assert_allclose(result[result.loss].value, found.draws[result.loss][:, 0], rtol=1e-8)


@pytest.mark.parametrize(
    "absurd", [{"k": 1e300}, {"k": lambda re: re**80}, {"flows": [1e200, 2e200]}, {"flows": [1e-200, 2e-200]}]
)
def test_an_absurd_truth_is_refused(absurd, examples):
    with warnings.catch_warnings(action="error"), pytest.raises(hl.InputError, match=r"1e\+30"):
        hl.simulate(examples / "elbows.toml", experiments=10, **absurd)


def test_some_draws_are_kept(examples):
    def kept(draws):
        return hl.simulate(examples / "elbows.toml", experiments=3000, draws=draws).draws

    whole, first, named = kept(True), kept(700), kept(["k", "answer"])
    assert (first.keys(), list(named)) == (whole.keys(), ["k", "answer"])
    for key in named:
        assert_allclose(first[key], whole[key][..., :700], rtol=1e-12)
        assert_allclose(named[key], whole[key], rtol=1e-12)
    with pytest.raises(hl.InputError, match="did you mean 'answer'"):
        kept(["answers"])
