"""A study's one answer, against algebra, SciPy and published cases."""

import json

import fluids
import numpy as np
import pytest
from scipy import stats

import hlcore as hl
from tests.lab.study.rigs import DIAMETER, G, run, study, table, u_on_its_law, warnings_of

RE = np.linspace(1e4, 6e4, 12)
GAUGE = {"head_loss": {"column": "h", "random": "1 %"}}
WHOLE_RIG = GAUGE | {"diameter": {"value": "20 mm", "systematic": "0.1 %"}}


def answer_to(content, data, **options):
    return run(content, data, trials=64, **options).answer


def pipe_k(re, relative_roughness):
    return 100 * np.array([fluids.friction.Clamond(each, relative_roughness) for each in re])


def test_a_small_head_does_not_decide_k():
    heads = np.array([0.003, 0.1, 0.4, 1.0])
    data = table(np.sqrt(2 * G * heads / 1.2) * DIAMETER / 1e-6, 1.2)
    data["h (m)"][0] += 0.001
    result = run(study(head_loss={"column": "h", "random": "1 mm"}), data, trials=64)
    assert result.answer.law == "constant"
    assert result.answer.headline.value == pytest.approx(1.2, abs=5e-5)
    assert u_on_its_law(result) == pytest.approx(1.2e-3 / np.sqrt(heads @ heads), rel=1e-4)


def test_the_statement_is_a_certificates():
    """At one flow, so that there is no other law to allow for."""
    answer = answer_to(study(**WHOLE_RIG), table(np.full(12, 1e4), 2.0))
    random, systematic = 0.02**2 / 12, (2 * 4 * 0.001) ** 2
    dof = 11 * (1 + systematic / random) ** 2
    assert answer.headline.dof == pytest.approx(dof, rel=1e-4)
    assert answer.headline.expanded == pytest.approx(stats.t.ppf(0.975, dof) * np.sqrt(random + systematic), rel=1e-5)
    assert answer.statement == (
        "K = 2.000 ± 0.020 at Re 10,000, where ± is the expanded uncertainty U for 95 % coverage "
        "(coverage factor k = 1.99, 94 effective degrees of freedom)."
    )


def test_the_coverage_is_the_studys():
    answer = answer_to(study(**GAUGE), table(RE, 2.0), coverage=0.99)
    assert answer.headline.coverage_factor == pytest.approx(stats.t.ppf(0.995, 11))
    assert "99 % coverage" in answer.statement


def test_excess_scatter_is_mandel_and_paules():
    """Kacker (2004), Metrologia 41, 132. One flow throughout, so that K is the head times a constant."""
    k = np.array([61, 61.4, 62.21, 62.3, 62.34, 62.6, 62.7, 62.84, 65.9])
    u = np.array([0.45, 1.1, 0.3, 0.45, 0.62, 0.75, 0.26, 0.15, 1.35])
    data = table(np.full(9, 1e4), k)
    data["u (m)"] = data["h (m)"] * u / k
    result = run(study(head_loss={"column": "h", "random": {"column": "u"}}), data, trials=64)
    answer = result.answer
    assert (answer.headline.value, u_on_its_law(result)) == pytest.approx((62.407620, 0.338031), abs=2e-6)
    assert "times as much as stated, and the interval holds that" in answer.statement


def test_with_no_stated_error_the_interval_is_students():
    k = np.array([2.0, 2.1, 1.9, 2.05, 1.97])
    answer = answer_to(study(), table(np.full(5, 1e4), k))
    assert answer.headline.interval == pytest.approx(stats.t.interval(0.95, 4, k.mean(), stats.sem(k)), rel=1e-6)


def test_the_two_k_band_is_that_of_weighted_least_squares():
    k = 9.3 + 128_000 / RE
    answer, at = answer_to(study(**GAUGE), table(RE, k)), np.array([1e4, 3e4, 6e4])
    design, wanted = (np.vander(1 / re, 2) for re in (RE, at))
    cov = np.linalg.inv(design.T / (0.01 * k) ** 2 @ design)
    assert answer.law == "two-k"
    assert answer.band(at).value == pytest.approx(9.3 + 128_000 / at)
    stated = np.array(answer.monte_carlo.stated_cov)[1::-1, 1::-1]
    assert stated == pytest.approx(cov, rel=1e-5)
    # So plain a law leaves its rivals next to nothing.
    widening = answer.band(at).u / np.sqrt(np.diag(wanted @ cov @ wanted.T))
    assert np.all((widening >= 1) & (widening < 1.01))
    assert isinstance(answer.band(2e4).u, float)
    assert np.isnan(answer.band([0, -1, np.nan]).value).all()


def test_a_rough_pipe_gives_its_roughness():
    answer = answer_to(study("pipe", **WHOLE_RIG), table(RE, pipe_k(RE, 0.005)))
    assert (answer.law, answer.upper_bound) == ("roughness", None)
    assert answer.headline.value == pytest.approx(1e-4, rel=1e-5)
    assert answer.band(2e5).value == pytest.approx(fluids.friction.Clamond(2e5, 0.005), rel=1e-5)


@pytest.mark.parametrize("factor", [0.997, 1.0, 1.003])
def test_a_smooth_pipe_gives_an_upper_bound(factor):
    answer = answer_to(study("pipe", **WHOLE_RIG), table(RE, factor * pipe_k(RE, 0)))
    assert answer.law == "roughness"
    assert 0 <= answer.headline.value < answer.upper_bound < 1e-5
    assert "cannot be told from smooth" in answer.statement


def test_a_laminar_pipe_gives_f_re_and_leaves_out_the_critical_zone():
    re = np.array([400, 800, 1200, 2000, 3000])
    answer = answer_to(study("pipe", **GAUGE), table(re, 6400 / re * [1, 1, 1, 1, 2]))
    assert (answer.law, answer.rows) == ("laminar", (1, 2, 3, 4))
    assert (answer.headline.value, answer.headline.u) == pytest.approx((64, 0.32), rel=1e-5)
    assert "4 laminar rows of the 5" in answer.statement


@pytest.mark.parametrize(
    ("kind", "data", "words"),
    [
        ("fitting", table(RE, 2 + (RE / 3e4 - 1) ** 2), "in a pattern"),
        ("fitting", table(RE, -2.0), "the loss is negative"),
        ("pipe", table(RE, 0.9 * pipe_k(RE, 0)), "below the smooth-pipe curve"),
        ("pipe", table(RE, 100.0), "exceed the pipe's radius"),
        ("pipe", table([2500, 3000, 3500], 4.0), "neither laminar nor turbulent"),
    ],
)
def test_it_says_when_no_law_fits(kind, data, words):
    answer = answer_to(study(kind, **GAUGE), data)
    assert (answer.law, answer.headline) == (None, None)
    assert answer.statement.startswith("No law fits")
    assert words in answer.statement
    assert np.isnan(answer.band(2e4).interval).all()


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_a_few_rows_have_an_answer(rows):
    result = run(study(**GAUGE), table(RE[:rows], 2.0), trials=64)
    assert (result.answer.headline.value, u_on_its_law(result)) == pytest.approx((2, 0.02 / np.sqrt(rows)), rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "k"), [("fitting", 2.0), ("fitting", 2 + 3e4 / RE), ("fitting", -2.0), ("pipe", pipe_k(RE, 0.005))]
)
def test_json_restores_it(kind, k, tmp_path):
    result = run(study(kind, **WHOLE_RIG), table(RE, k), trials=64)
    (tmp_path / "results.json").write_text(json.dumps(result.to_dict(), allow_nan=False))
    restored = hl.load_results(tmp_path).answer
    assert restored.statement == result.answer.statement
    np.testing.assert_array_equal(restored.band(RE).interval, result.answer.band(RE).interval)


def test_shared_errors_cancel_in_a_ratio():
    top, bottom = (answer_to(study(**WHOLE_RIG), table(np.full(12, 2e4), k)) for k in (3.0, 2.0))
    random = 2 * 0.01**2 / 12
    assert top.ratio_to(bottom, 2e4).value == pytest.approx(1.5)
    assert top.ratio_to(bottom, 2e4).u == pytest.approx(1.5 * np.sqrt(random), rel=1e-5)
    assert top.ratio_to(bottom, 2e4, shared=()).u == pytest.approx(1.5 * np.sqrt(random + 2 * 0.004**2), rel=1e-5)


@pytest.mark.parametrize(("kind", "k"), [("fitting", 2 + 3e4 / RE), ("pipe", pipe_k(RE, 0.005))])
def test_it_needs_no_tallied_loss(kind, k):
    whole, lean = (run(study(kind, **WHOLE_RIG), table(RE, k), trials=64, outputs=each) for each in (None, ["flow"]))
    assert lean.answer.statement == whole.answer.statement
    assert lean.budget == whole.budget


def test_the_budget_has_each_inputs_line():
    bore = {"value": "20 mm", "systematic": {"uniform": "0.1 mm"}}
    budget = run(study(diameter=bore, **GAUGE), table(np.full(12, 1e4), 2.0), trials=64).budget
    diameter, head = budget.lines
    u = 1e-4 / np.sqrt(3)
    variance = (400 * u) ** 2 + 0.02**2 / 12  # K goes as the fourth power of the bore
    assert (diameter.quantity, diameter.distribution, diameter.unit) == ("diameter", "uniform", "m")
    assert (diameter.value, diameter.u, diameter.sensitivity) == pytest.approx((0.02, u, 400), rel=1e-5)
    assert (head.part, head.distribution) == ("random", "normal")
    assert (head.share, budget.u) == pytest.approx((0.02**2 / 12 / variance, np.sqrt(variance)), rel=1e-5)


def test_the_budget_adds_up_to_the_answer_with_excess_scatter():
    result = run(study(**WHOLE_RIG), table(RE, [1.9, 2.1, 2.1, 1.9] * 3), trials=64)
    assert result.budget.lines[0].name == "excess scatter"
    assert result.budget.u == pytest.approx(result.answer.headline.u)
    assert sum(line.contribution**2 for line in result.budget.lines) == pytest.approx(result.budget.u**2)
    assert "excess-scatter" in warnings_of(result)


ZEROED = {"head_loss": {"column": "h", "systematic": "1 mm"}}


@pytest.mark.parametrize(
    ("quantities", "codes"),
    [
        (ZEROED, ["no-length"]),
        (GAUGE, ["no-length", "no-zero-error"]),
        ({"head_loss": {"column": "h", "systematic": "1 %"}}, ["no-length", "no-zero-error"]),
        (ZEROED | {"length": "0.1 m"}, ["smooth-pipe"]),
        (ZEROED | {"length": "0.1 m", "roughness": "0.01 mm"}, []),
        (ZEROED | {"outlet_diameter": "15 mm"}, ["no-length", "flat-profile"]),
    ],
)
def test_assumptions_are_stated(quantities, codes):
    assert [note.code for note in run(study(**quantities), table(RE, 3.0), trials=64).assumptions] == codes


def test_the_t_strainer_follows_two_k_and_has_no_offset(examples):
    result = hl.run_study(examples / "t-strainer.toml", trials=64)
    assert result.answer.law == "two-k"
    assert "possible-offset" not in warnings_of(result)
