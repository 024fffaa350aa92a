"""The three papers' results, as docs/published-results.md sets them out."""

import re
from pathlib import Path

import numpy as np
import pytest
from fluids.fittings import Darby3K
from numpy.testing import assert_allclose

import hlcore as hl
from benchmarks import cases, numpy_study
from tests.lab.study.rigs import run, warnings_of


@pytest.fixture(scope="module")
def strainer(examples):
    return hl.run_study(examples / "t-strainer.toml", trials=2_000_000)


@pytest.mark.parametrize(
    ("pick", "value", "u", "interval"),
    [
        (lambda s: s["reynolds"][0], 7534.6236, 59.1, (7420, 7651)),
        (lambda s: s["k"][0], 25.617249, 0.647, (24.38, 26.91)),
        (lambda s: s["k"][39], 13.371066, 0.391, (12.62, 14.16)),
        (lambda s: s.fits[1].coefficients[0], 35.303962, 0.868, (33.60, 37.00)),
        (lambda s: s.fits[1].coefficients[1], -1.5909285e-3, 6.06e-5, (-1.708e-3, -1.471e-3)),
        (lambda s: s.fits[1].coefficients[2], 2.9828229e-8, 1.52e-9, (2.681e-8, 3.276e-8)),
        (lambda s: s.fits[4].coefficients[0], 13.915986, 0.329, (13.28, 14.58)),
    ],
)
def test_strainer_figures(strainer, pick, value, u, interval):
    found = pick(strainer)
    assert_allclose(found.value, value, rtol=5e-8)
    assert_allclose(found.u, u, rtol=4e-3)
    assert_allclose(found.interval, interval, atol=0.025 * u, rtol=0)


def test_the_paper_took_pi_as_3_142(strainer):
    _, velocity, reynolds, k = np.loadtxt(Path(__file__).parent / "t-strainer-printed.csv", delimiter=",", skiprows=1).T
    assert_allclose(strainer["velocity"].value * np.pi / 3.142, velocity, rtol=1e-7)
    assert_allclose(strainer["reynolds"].value * np.pi / 3.142, reynolds, rtol=1e-7)
    assert_allclose(strainer["k"].value * (3.142 / np.pi) ** 2, k, rtol=1e-7)


def test_two_k_beats_the_published_quadratic(strainer):
    line, quadratic, cubic, two_k, plateau = strainer.fits
    assert_allclose([f.r_squared for f in strainer.fits[:4]], [0.88247, 0.98038, 0.99276, 0.99102], atol=5e-6)
    assert_allclose(two_k.coefficients.value, [9.28549, 127885.8], rtol=6e-7)
    assert -np.sqrt(line.r_squared) == pytest.approx(-0.93940, abs=5e-6)
    assert (cubic.rank, two_k.rank, quadratic.rank, line.rank, plateau.rank) == (1, 2, 3, 4, None)
    assert len(plateau.rows) == 8


def test_the_quadratic_below_25000_is_not_the_published_one():
    study = cases.strainer_study() | {"fit": [{"model": "polynomial", "degree": 2, "range": [0, 25000]}]}
    (fit,) = run(study, trials=100).fits
    assert (len(fit.rows), fit.r_squared) == pytest.approx((32, 0.98771), abs=5e-6)


def test_what_a_referee_says_of_the_strainer(strainer):
    said = warnings_of(strainer)
    assert re.search(r"fit 2 .* upward at Re = 26,670", said["fit-turns-round"])
    assert re.search(r"fit 5 .* still falling .*p = 0\.0014", said["plateau-slopes"])
    assert set(said) == {"fit-turns-round", "plateau-slopes", "excess-scatter"}


def test_the_strainers_budget(strainer, examples):
    shares = {"diameter": 0.63, "volume": 0.19, "manometer": 0.14, "timing": 0.035}
    assert strainer["k"][0].budget == pytest.approx(shares, abs=0.006)
    assert strainer.advice.source == "diameter"
    indices = run(cases.strainer_study(), trials=100_000, sobol=True).sobol
    for order in (indices["k"].first, indices["k"].total):
        assert {source: share[0] for source, share in order.items()} == pytest.approx(shares, abs=0.015)
    for source, share in strainer.fits[1].coefficients.budget.items():
        assert_allclose(indices["fit 1"].total[source], share, atol=0.015)


def test_the_study_agrees_with_plain_numpy(strainer):
    for name, plain in numpy_study.run(200_000).items():
        found = strainer.fits[1].coefficients if name == "fit" else strainer[name]
        assert np.all(abs(found.mean - plain["mean"]) < 0.012 * found.u)
        assert np.all(abs(found.interval - plain["interval"]) < 0.035 * found.u)
        assert_allclose(found.u, plain["u"], rtol=0.008)


@pytest.mark.parametrize(
    ("name", "law", "r_squared", "mean_k", "printed"),
    [
        ("ball-valve", (619864, 2.45689), 0.9792, 0.70990, 620299),
        ("elbows", (322022, 2.26788), 0.9924, 1.14953, 322248),
        ("cast-iron-pipe", (12206.7, 1.75830), 0.9820, None, 12215),
    ],
)
def test_madeiras_regressions(examples, name, law, r_squared, mean_k, printed):
    power, *constant = run(examples / f"{name}.toml").fits
    assert_allclose(power.coefficients.value, law, rtol=5e-6)
    assert power.r_squared == pytest.approx(r_squared, abs=5e-5)
    assert [fit.coefficients.value[0] for fit in constant] == pytest.approx([mean_k] if mean_k else [], abs=5e-6)
    assert power.coefficients.value[0] * 0.0136 * 9810 / 133.322387415 == pytest.approx(printed, abs=1)


@pytest.mark.parametrize(
    ("name", "entry", "mean_k"),
    [
        ("elbows", "Elbow, 90°, threaded, standard, (r/D = 1)", 1.14953),
        ("ball-valve", "Valve, Ball valve, standard, β = 1", 0.70990),
    ],
)
def test_madeiras_fittings_lose_more_than_the_handbook_says(examples, name, entry, mean_k):
    result = run(examples / f"{name}.toml")
    assert_allclose(result["k_handbook"].value, [Darby3K(36.5 / 25.4, re, entry) for re in result["reynolds"].value])
    # Between the paper's plain mean and the K that fits the heads themselves best.
    assert mean_k < result.handbook.measured < np.average(result["k"].value, weights=result["velocity"].value ** 4)
    assert not result.handbook.agrees


def test_madeiras_pipe(examples):
    pipe = run(examples / "cast-iron-pipe.toml")
    assert_allclose(pipe["reynolds"].value[[0, -1]], [29069, 87208], atol=0.5)
    assert_allclose(pipe["f"].value[[0, -1]], [0.027898, 0.019374], atol=5e-7)
    assert_allclose(pipe["f_colebrook"].value[[0, -1]], [0.036316, 0.034755], atol=5e-7)
    assert pipe.mean_absolute_deviation.value == pytest.approx(0.01442, abs=5e-6)
    above = 1 / (1 + pipe["relative_deviation"].value[1:]) - 1
    assert (int(100 * above.min()), int(100 * above.max())) == (70, 83)
    said = warnings_of(pipe)
    assert re.search("rows 2 to 4.*uncertainty", said["below-smooth-pipe"])
    assert {"colebrook-mismatch", "no-roughness-fits"} <= set(said)


def test_aguaclaras_laminar_tube(reference_data):
    quantities = {"flow": {"column": "Flow rate"}, "head_loss": {"column": "Head loss"}}
    rig = {"diameter": "1/8 in", "length": "2 m", "temperature": "22 °C"}
    tube = run({"kind": "pipe", "quantities": quantities | rig}, reference_data / "aguaclara_dosing_tube.csv", 100)
    assert_allclose(tube["reynolds"].value[[0, -1]], [292.3, 1034.1], atol=0.05)
    assert_allclose(tube["f"].value[[0, -1]], [0.25294, 0.08051], atol=5e-6)
