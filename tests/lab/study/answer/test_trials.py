"""The answer's intervals, against Monte Carlo runs in plain NumPy."""

import json

import numpy as np
import pytest
from scipy import optimize

import hlcore as hl
from benchmarks.coverage import colebrook
from tests.lab.study.rigs import run, study, table
from tests.processes import ROOT

BENCHES = ROOT / "tests/benches"
ANSWERS = json.loads((BENCHES / "answers.json").read_text())
RE = np.linspace(1e4, 6e4, 8)
GAUGE = {"head_loss": {"column": "h", "random": "0.02 %"}}
BY_RULE = GAUGE | {"diameter": {"value": "20 mm", "systematic": "1 mm"}}
BORES = 1 + 0.05 * np.random.default_rng(0).standard_normal((2, 400_000))


def assert_ends(interval, expected):
    assert np.all(abs(np.subtract(interval, expected)) <= 0.02 * np.ptp(expected, axis=0))


def ends(draws):
    return np.quantile(draws, [0.025, 0.975], axis=0)


def reloaded(result, folder):
    (folder / "results.json").write_text(json.dumps(result.to_dict(), allow_nan=False))
    return hl.load_results(folder)


@pytest.mark.parametrize(("bench", "words"), [("bore-by-rule", "too large"), ("bore-to-a-step", "not normal")])
def test_a_rough_bore_gives_both_ends_and_says_why(bench, words):
    answer = run(BENCHES / f"{bench}.toml", trials=200_000).answer
    low, high = ANSWERS[bench]["interval"]
    assert_ends(answer.headline.interval, (low, high))
    assert f"K = 1.20 ({low:.2f} to {high:.2f})" in answer.statement
    assert words in answer.statement
    assert "of diameter" in answer.statement


@pytest.mark.parametrize("seed", range(4))
def test_the_t_strainers_statement_stands_whatever_the_seed(examples, seed):
    first, again = (run(examples / "t-strainer.toml", trials=64, seed=s, outputs=["k"]).answer for s in (4, seed))
    assert again.statement == first.statement
    assert all(figure.validated for figure in (again.headline, *again.coefficients))


@pytest.mark.parametrize("value", ["0.8", "1"])
def test_correlated_student_errors(value, tmp_path):
    text = (BENCHES / "correlated-gauges.toml").read_text().replace("value = 0.8", f"value = {value}")
    (tmp_path / "study.toml").write_text(text)
    result = run(tmp_path / "study.toml", BENCHES / "correlated-gauges.csv")
    low, high = result.answer.headline.interval
    assert 0.96 * 1.2 < low < 1.2 < high < 1.04 * 1.2
    assert result.answer.headline.coverage_factor < 2.78  # that of the errors' own 4 degrees of freedom
    hl.write_report(result, tmp_path / "out")
    assert hl.load_results(tmp_path / "out").answer.band(3e4).interval == result.answer.band(3e4).interval


def test_a_two_k_band_and_its_coefficients_are_the_trials_also_when_reloaded(tmp_path):
    result = run(study(**BY_RULE), table(RE, 2 + 3e4 / RE), trials=200_000)
    at, bore = np.array([1e4, 1.5e4, 4e4, 6e4]), BORES[0][:, None]
    for answer in (result.answer, reloaded(result, tmp_path).answer):
        assert_ends(answer.band(at).interval, ends(2 * bore**4 + 3e4 * bore**3 / at))
        assert_ends(answer.coefficients[1].interval, ends(3e4 * BORES[0] ** 3))


def test_a_roughness_is_refitted():
    f = colebrook(RE, 2e-4)
    answer = run(study("pipe", **BY_RULE), table(RE, 100 * f), trials=200_000).answer

    def refitted(bore):
        return optimize.minimize_scalar(
            lambda mm: np.sum((colebrook(RE / bore, 1e-3 * mm / bore) / f - bore**5) ** 2), bounds=(0, 2)
        ).x

    assert_ends(answer.headline.interval, [1e-3 * max(refitted(bore), 0) for bore in ends(BORES[0])])


def test_excess_scatter_still_widens_it():
    k = np.array([1.7, 2.3, 2.3, 1.7] * 2)
    tidy, wild = (run(study(**BY_RULE), table(RE, each)).answer.headline for each in (2.0, k))
    assert np.ptp(wild.interval) > 1.03 * np.ptp(tidy.interval) * wild.value / tidy.value


@pytest.mark.parametrize("is_shared", [False, True])
def test_a_ratio_is_the_trials_also_when_reloaded(is_shared, tmp_path):
    own = {} if is_shared else {"quantities": {"diameter": BY_RULE["diameter"]}}
    content = study(**BY_RULE) | {"specimen": [{"name": name} | own for name in "ab"]}
    result = run(content, table(RE, 2.0))
    for ratio in (result.ratio("a", "b"), reloaded(result, tmp_path).ratio("a", "b", np.geomspace(1e4, 6e4, 50))):
        if is_shared:
            assert np.all(np.ptp(ratio.interval, axis=0) < 1e-3)
        else:
            assert_ends(np.reshape(ratio.interval, (2, -1)), ends((BORES[0] / BORES[1]) ** 4)[:, None])
            assert not ratio.validated


def test_answers_of_separate_runs_share_what_they_are_told_to():
    top, bottom = (run(study(**BY_RULE), table(RE, 2.0), seed=seed).answer for seed in (0, 1))
    assert np.ptp(top.ratio_to(bottom, 2e4).interval) < 1e-3
    assert_ends(top.ratio_to(top, 2e4, shared=()).interval, ends((BORES[0] / BORES[1]) ** 4))


def test_the_bias_of_noisy_flows_is_not_added_twice():
    """Here the trials' mean lies 3 u**2, or half a standard deviation, above the value."""
    headline = run(study(flow={"column": "Q", "random": "3 %"}), table(np.linspace(1e4, 6e4, 120), 2.0)).answer.headline
    assert headline.validated
    assert np.mean(headline.interval) == pytest.approx(2.0, abs=0.1 * headline.u)


def test_sobol_indices_of_the_answer(tmp_path):
    quantities = {"head_loss": {"column": "h", "random": "1 %"}, "diameter": {"value": "20 mm", "systematic": "0.1 %"}}
    result = run(study(**quantities), table(RE, 2.0), trials=100_000, sobol=True)
    share = 0.004**2 / (0.004**2 + 0.01**2 / len(RE))
    for indices in (result.sobol["answer"], reloaded(result, tmp_path).sobol["answer"]):
        for shares in (indices.first, indices.total):
            assert shares == pytest.approx({"diameter": share, "manometer": 1 - share}, abs=0.015)
