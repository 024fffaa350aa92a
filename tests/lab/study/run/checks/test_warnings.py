"""Each warning comes when it should, and stays away from a sound study."""

import fluids
import numpy as np
import pytest
from scipy import stats

from benchmarks import slip_causes
from tests.lab.study.rigs import run, study, table, warnings_of

RE = np.linspace(1e4, 6e4, 12)
SMOOTH = 100 * np.array([fluids.friction.Clamond(re, 0) for re in RE])
ROUGH = 100 * np.array([fluids.friction.Clamond(re, 0.005) for re in RE])
GAUGE = {"head_loss": {"column": "h", "random": "1 %"}}
CONSTANT, QUADRATIC = ({"model": "polynomial", "degree": degree} for degree in (0, 2))


def test_a_sound_study_has_no_warning():
    assert not run(study(fits=[CONSTANT], **GAUGE), table(RE, 2.0)).warnings
    assert not run(study("pipe", roughness="0.1 mm", **GAUGE), table(RE, ROUGH)).warnings
    assert not run(study("pipe", **GAUGE), table(RE, 0.995 * SMOOTH)).warnings


@pytest.mark.parametrize(
    ("content", "data", "code", "words"),
    [
        (study("pipe", **GAUGE), table(RE, 0.9 * SMOOTH), "below-smooth-pipe", "it is by more than its uncertainty"),
        (study("pipe", roughness="0.1 mm", **GAUGE), table(RE, 0.995 * SMOOTH), "below-smooth-pipe", "not by more"),
        (study("pipe", **GAUGE), table(RE, 0.9 * SMOOTH), "no-roughness-fits", "No roughness fits"),
        (study("pipe", **GAUGE), table(RE, ROUGH[::-1]), "no-roughness-fits", "No single roughness"),
        (study("pipe", roughness="0.1 mm", **GAUGE), table(RE, 1.1 * ROUGH), "colebrook-mismatch", "+10 %"),
        (study(**GAUGE), table([2000, 3000, 5000], 200.0), "critical-zone", "in row 2:"),
        (study(**GAUGE), table(RE[:3], [2, -2, 2]), "negative-loss", "in row 2:"),
        (study(fits=[QUADRATIC], **GAUGE), table(RE, 2 + (RE / 3e4 - 1) ** 2), "fit-turns-round", "Re = 30,000"),
        (study(fits=[CONSTANT], **GAUGE), table(RE, 2 + RE / 1e6), "plateau-slopes", "rising"),
        (study(fits=[CONSTANT], **GAUGE), table(RE, [1.9, 2.1] * 6), "excess-scatter", "they explain 0.02"),
        (study(fits=[{"model": "power"}], **GAUGE), table(RE[:3], [2, -2, 2]), "fit-skipped", "row 2"),
        (study(diameter="20 m", **GAUGE), table(RE, 2.0), "implausible", "diameter reaches 20 m"),
        (study(**GAUGE), table(RE, 2000.0), "implausible", "head loss reaches"),
        (study(), table(RE, 2.0), "no-uncertainty", "every u is 0"),
        (study(roughness="1 mm", **GAUGE), table(RE, 2.0), "unused-quantity", "length"),
        (study(**GAUGE), {"Q (L/s)": [0, 0.3], "h (mm)": [4, 90]}, "head-at-rest", 'offset = "4 mm"'),
        (study(head_loss={"column": [2, 3]}), {"Q (L/s)": [1], "a (m)": [1], "b (m)": [1.01]}, "few-repeats", "head"),
    ],
)
def test_warning(content, data, code, words):
    assert words in warnings_of(run(content, data))[code]


@pytest.mark.parametrize("k", [2e4, 1e6])
def test_a_valve_that_is_nearly_shut_is_plausible(k):
    re = np.linspace(0.4, 1, 6) * 4e5 / k**0.5  # up to 3 m of head
    assert "implausible" not in warnings_of(run(study(**GAUGE), table(re, k)))
    in_the_wrong_unit = table(RE / 1000, 1.2e6)
    assert "check the units" in warnings_of(run(study(**GAUGE), in_the_wrong_unit))["implausible"]


def test_a_fitting_with_no_length_is_said_to_hold_the_friction_between_its_taps():
    def assumed(content):
        return {note.code: note.message for note in run(content, table(RE, 2.0), trials=64).assumptions}

    assert "between the taps" in assumed(study())["no-length"]
    assert "no-length" not in assumed(study(length="0.1 m")) | assumed(study("pipe"))


@pytest.mark.parametrize(
    ("content", "data", "says", "never_says"),
    [
        (study("pipe", **GAUGE), table(RE, 0.3 * SMOOTH), "f is 0.30 of a smooth pipe's", "cause"),
        (study(**GAUGE), table(RE, -2.0), "the taps are swapped", "corrections"),
        (study(outlet_diameter="10 mm", **GAUGE), table(RE, 12.0), "corrections", "swapped"),
        (study(outlet_diameter="10 mm", **GAUGE), table(RE, -20.0), "the taps are swapped", "corrections"),
        (study("pipe", **GAUGE), table(RE / 30, 4e2 * 30 / RE), "the radius", "Fanning"),
        (study("pipe", **GAUGE), table(RE / 30, 3.1 * 6400 * 30 / RE), "3.1 times", "radius"),
        (
            study("pipe", **GAUGE),
            table(RE / 30, np.linspace(4600, 7900, 12) * 30 / RE),
            "f Re runs from 46 to 79",
            "cause",
        ),
    ],
)
def test_a_cause_is_named_only_if_undoing_it_would_reconcile_the_rows(content, data, says, never_says):
    result = run(content, data, trials=64)
    said = " ".join([result.answer.statement, *warnings_of(result).values()])
    assert says in said
    assert never_says not in said


@pytest.mark.slow
def test_a_misreading_is_seldom_laid_to_swapped_digits():
    outliers, named = slip_causes.count("misread", 100, seed=2)
    assert named.total() <= 0.03 * outliers


def test_a_negative_time_is_counted_and_reported():
    content = study(flow=None, volume="1 L", time={"value": "2 s", "random": "1 s"}, head_loss="0.4 m")
    found = run(content, trials=100_000)
    assert found["k"].invalid[0] == pytest.approx(100_000 * stats.norm.cdf(-2), rel=0.07)
    assert f"time was not positive in {found['k'].invalid[0]:,} draws" in warnings_of(found)["invalid-draws"]


def test_a_ceiling_that_comes_first():
    assert "ceiling" in warnings_of(run(study(**GAUGE), table(RE, 2.0), digits=4))["not-converged"]


@pytest.mark.slow
def test_the_scatter_test_counts_the_error_in_x_and_its_correlation_with_y():
    """On K = c / Re a flow error moves K by twice its share, and half of that is along the curve."""
    generator, chi_squared = np.random.default_rng(8), []
    content = study(fits=[{"model": "two-k"}], flow={"column": "Q", "random": "1 %"})
    for _ in range(60):
        data = table(RE, 1e5 / RE)
        data["Q (m3/s)"] *= generator.normal(1, 0.01, len(RE))
        (fit,) = run(content, data, trials=64).fits
        chi_squared.append(fit.chi_squared)
    assert fit.expected_sd == pytest.approx(0.01 * np.sqrt(np.mean((1e5 / RE) ** 2)), rel=0.05)
    assert stats.kstest(chi_squared, stats.chi2(len(RE) - 2).cdf).pvalue > 0.01
