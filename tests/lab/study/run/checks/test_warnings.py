"""Each warning comes when it should, and stays away from a sound study."""

import fluids
import numpy as np
import pytest
from scipy import stats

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
