"""A law through specimens, and their consensus."""

import csv
import json
import re
import tomllib

import numpy as np
import pytest
from scipy import optimize, stats

import hlcore as hl
from tests.processes import ROOT

BENCHES = ROOT / "tests" / "benches"
FLOW = np.linspace(0.4, 1.0, 5)
PER_K = 1e-6 / (np.pi / 4 * 0.02**2) ** 2 / (2 * 9.80665)  # head over (L/s)^2


def run(ks, across, bores=None, more=None, **quantities):
    """Exact rows of each K, at x = 1, 2 and so on."""
    count = len(ks)
    bores = np.array(bores or [20] * count)
    table = {"Q [L/s]": np.tile(FLOW, count), "h [m]": np.outer(ks * (20 / bores) ** 4, PER_K * FLOW**2).ravel()}
    table |= {"mesh [-]": np.repeat(np.arange(1.0, count + 1), 5), "D [mm]": np.repeat(bores, 5)}
    given = {
        "flow": {"column": "Q"},
        "head_loss": {"column": "h", "random": "1 mm"},
        "diameter": {"column": "D"},
        "kinematic_viscosity": "1e-6 m2/s",
        **({"mesh": {"column": "mesh"}} if "x" in across else {}),
    }
    study = {"kind": "fitting", "quantities": given | quantities, "group_by": "mesh", "across": across, **(more or {})}
    return hl.run_study(study, data=table, trials=200)


@pytest.fixture(scope="module")
def valve():
    return hl.run_study(BENCHES / "valve-characteristic.toml", trials=2000)


@pytest.fixture(scope="module")
def classroom():
    return hl.run_study(BENCHES / "class.toml", trials=2000)


def test_the_valves_characteristic(valve):
    full, rate = valve.across.coefficients
    assert (full.name, rate.name) == ("full", "rate")
    assert [full.value, rate.value] == pytest.approx([13.075174, 2.272727], rel=0.005)
    assert full.u < 0.01 * full.value  # the bore's 2 % cancels in Cv
    assert valve.across.band(0.6).value == pytest.approx(full.value * np.exp(-0.4 * rate.value))
    assert not valve.across.outliers


def test_the_class_agrees_but_for_one_group(classroom):
    across = classroom.across
    assert across.headline.value == pytest.approx(1.2, rel=0.035)
    assert across.outliers == ("group-5",)
    assert "group-5 disagrees with the rest, and is left out" in across.statement
    assert "outlier" in {note.code for note in classroom.warnings}
    study = tomllib.loads((BENCHES / "class.toml").read_text()) | {"data": str(BENCHES / "class/*.csv")}
    kept = hl.run_study(study | {"outliers": "keep"}, trials=200).across
    assert kept.outliers == ("group-5",)
    assert len(kept.specimens) == 8
    assert kept.headline.u > 2 * across.headline.u


def test_the_consensus_is_mandel_and_paules(classroom):
    across = classroom.across
    headlines = [classroom.specimens[name].answer.headline for name in across.specimens]
    y, shares = np.transpose([(each.value, each.u / each.value) for each in headlines])

    def weights_at(excess, common):
        return 1 / ((shares * common) ** 2 + excess)  # errors in per cent are taken at the common value

    def misfit(excess, common):
        return weights_at(excess, common) @ (y - np.average(y, weights=weights_at(excess, common))) ** 2 - (len(y) - 1)

    common = y.mean()
    for _ in range(3):
        excess = optimize.brentq(misfit, 0, 1, args=(common,), xtol=1e-15)
        weights = weights_at(excess, common)
        common = np.average(y, weights=weights)
    assert across.excess_scatter == pytest.approx(excess**0.5, rel=1e-4)
    assert across.headline.value == pytest.approx(np.average(y, weights=weights), rel=1e-7)
    assert across.headline.expanded == pytest.approx(stats.t.ppf(0.975, len(y) - 1) / weights.sum() ** 0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("bores", "share"),
    [([20] * 4, 1), ([20, 20, 21, 21], 2**-0.5), ([20, 21, 22, 23], 0.5), ([20, 20, 20, 21], 10**0.5 / 4)],
)
def test_a_shared_error_does_not_average_out(bores, share):
    diameter = {"column": "D", "systematic": "0.5 %"}
    headline = run(np.full(4, 20.0), {"weights": "equal"}, bores, diameter=diameter).across.headline
    assert headline.u == pytest.approx(20 * 0.02 * share, rel=1e-3)


def test_a_shared_gain_moves_a_power_laws_factor_and_not_its_exponent():
    flow = {"column": "Q", "systematic": "10 %"}
    across = run(30 / np.arange(1, 6) ** 1.5, {"model": "power", "x": "mesh"}, flow=flow).across
    factor, exponent = across.coefficients
    assert (factor.value, exponent.value) == pytest.approx((30, -1.5))
    assert exponent.u < 1e-3
    lopsided = 1 / (1 + 0.1 * 1.96 * np.array([1, -1])) ** 2
    assert factor.interval == pytest.approx(30 * lopsided, rel=0.03)
    assert across.band(2.0).interval == pytest.approx(30 / 2**1.5 * lopsided, rel=0.03)
    assert not factor.validated


def test_an_error_of_x_counts():
    mesh = {"column": "mesh", "systematic": "0.2"}
    across = run(10.0 + 3 * np.arange(1, 6), {"model": "polynomial", "degree": 1, "x": "mesh"}, mesh=mesh).across
    intercept, slope = across.coefficients
    assert intercept.u == pytest.approx(3 * 0.2, rel=1e-3)
    assert intercept.interval == pytest.approx((10 - 1.176, 10 + 1.176), abs=0.08)
    assert slope.u < 1e-3


def test_a_range_chooses_specimens():
    across = run(np.array([1.0, 2, 3, 9]), {"model": "polynomial", "degree": 1, "x": "mesh", "range": [1, 3]}).across
    assert across.specimens == ("1", "2", "3")
    assert across.coefficients[1].value == pytest.approx(1)


@pytest.mark.parametrize("name", ["valve", "classroom"])
def test_it_is_saved_and_leads_the_report(name, request, tmp_path):
    result = request.getfixturevalue(name)
    hl.write_report(result, tmp_path)
    again, stored = hl.load_results(tmp_path), json.loads((tmp_path / "results.json").read_text())
    assert again.to_dict() == stored
    assert stored["ratios"] == []
    np.testing.assert_allclose(again.across.band([0.3, 0.9]).interval, result.across.band([0.3, 0.9]).interval)
    assert " ".join(str(again).split("\n\n")[1].split()).startswith(result.across.statement.partition(", where")[0])
    with (tmp_path / "answers.csv").open(encoding="utf-8-sig") as file:
        lines = {line["specimen"]: line for line in csv.DictReader(file)}
    assert {name: float(line["value"]) for name, line in lines.items()} == {
        name: each.answer.headline.value for name, each in result.specimens.items()
    }
    assert tuple(name for name, line in lines.items() if line["disagrees"] == "1") == result.across.outliers
    assert result.ratio(*list(lines)[:2]).u > 0


@pytest.mark.parametrize(
    ("across", "words"),
    [
        ({"model": "polynomial", "degree": 3, "x": "mesh"}, "needs 4 specimens with different mesh, and has 3"),
        ({"model": "a * b * x", "start": {"a": 1, "b": 1}, "x": "mesh"}, "cannot separate a and b"),
    ],
)
def test_a_law_that_cannot_be_fitted_says_why(across, words, tmp_path):
    hl.write_report(run(np.array([1.0, 2, 3]), across), tmp_path)
    result = hl.load_results(tmp_path)
    assert result.across.headline is None
    assert words in result.across.statement
    assert words in result.warnings[0].message
    assert np.isnan(result.across.band(1.0).value)


@pytest.mark.parametrize(
    ("across", "words"),
    [
        ({"model": "power"}, "a law needs the quantity"),
        ({"x": "mesh"}, "model is missing"),
        ({"x": "mesh", "model": "power", "y": "cv"}, 'answer = "cv"'),
        ({"modle": "power"}, "unknown key 'modle'"),
    ],
)
def test_a_wrong_table_is_refused(across, words):
    with pytest.raises(hl.InputError, match=re.escape(words)):
        run(np.array([1.0, 2, 3]), across)


def test_it_needs_specimens():
    with pytest.raises(hl.InputError, match="needs specimens"):
        hl.run_study({"kind": "fitting", "across": {}})


def test_specimens_stray_by_a_share_of_the_law():
    x = np.arange(1.0, 7.0)
    ks = 50 * np.exp(-0.5 * x) * (1 + 0.05 * np.array([1, -1, 1, -1, -1, 1]))
    a, _ = run(ks, {"model": "a * exp(-b * x)", "start": {"a": 10, "b": 1}, "x": "mesh"}).across.coefficients
    (_, log_a), cov = np.polyfit(x, np.log(ks), 1, cov=True)
    assert a.value == pytest.approx(np.exp(log_a), rel=0.01)
    assert a.u / a.value == pytest.approx(cov[1, 1] ** 0.5, rel=0.05)


def test_a_specimen_with_no_law_is_left_out_by_name():
    found = run(np.array([2.0, 2.0, -2.0]), {}).across
    assert found.specimens == ("1", "2")
    assert "leaves out 3" in {note.code: note.message for note in found.warnings}["specimen-left-out"]


def bench(name):
    return hl.run_study(BENCHES / f"{name}.toml", trials=200).across


def test_errors_in_per_cent_do_not_favour_low_specimens():
    assert bench("widely-spread-class").headline.value == pytest.approx(1.475, rel=0.002)


def test_specimens_are_compared_at_one_re_and_one_that_does_not_reach_it_is_named():
    across = bench("class-at-unlike-flows")
    assert 6_000 < across.reynolds < 24_000
    assert f"K at Re {across.reynolds:,.0f} = " in across.statement
    assert "the rows of f do not reach" in {note.code: note.message for note in across.warnings}["unlike-headlines"]
    assert across.values["f"].value == pytest.approx(across.values["a"].value, abs=across.values["f"].expanded)
    assert not across.outliers


def test_one_group_in_six_that_is_a_quarter_high_is_named():
    assert run(np.array([1.18, 1.21, 1.2, 1.19, 1.49, 1.21]), {}).across.outliers == ("5",)


X = np.arange(1.0, 10.0)
LINE = {"model": "polynomial", "degree": 1, "x": "mesh"}


@pytest.mark.parametrize("ks", [X**2, 20 * np.tanh(X / 3), 5 + X + np.exp(X - 7), 5 + X + 10 / X**2])
def test_misses_in_a_smooth_pattern_are_the_fault_of_the_law(ks):
    across = run(ks, LINE).across
    assert not across.outliers
    assert "the law is at fault" in across.statement


@pytest.mark.parametrize(("place", "factor"), [(3, 10), (0, 0.1), (8, 10)])
def test_a_gross_outlier_does_not_make_a_curved_law_seem_wrong(place, factor):
    ks = 30 * np.exp(-0.3 * X) * np.where(place + 1 == X, factor, 1)
    across = run(ks, {"model": "a * exp(-b * x)", "start": {"a": 20, "b": 0.2}, "x": "mesh"}).across
    assert across.outliers == (str(place + 1),)
    assert not across.has_wrong_shape


def test_a_valves_wrong_law_is_at_fault():
    assert bench("valve-with-wrong-law").has_wrong_shape


@pytest.mark.parametrize("place", [0, 4, 8])
def test_one_specimen_off_a_right_law_is_an_outlier(place):
    across = run((5 + X) * np.where(place + 1 == X, 1.3, 1), LINE).across
    assert across.outliers == (str(place + 1),)
    assert not across.has_wrong_shape


@pytest.mark.parametrize(
    "quantities",
    [
        {"mesh": {"column": "mesh", "systematic": "0.2"}},
        {"mesh": {"column": "mesh", "random": "0.5"}},
        {
            "read": {"column": "mesh"},
            "lean": {"value": 0, "systematic": 0.3},
            "mesh": {"formula": "read * (1 - lean^2 / 2)"},
        },
    ],
)
def test_the_shares_name_an_error_of_x(quantities):
    shares = run(10.0 + 3 * X, LINE, flow={"column": "Q", "systematic": "0.1 %"}, **quantities).across.shares
    assert next(iter(shares)) == "mesh"
    assert sum(shares.values()) == pytest.approx(1)


def test_every_band_warns_far_beyond_what_was_tested(valve):
    one = hl.run_study(ROOT / "src/hlcore/examples/t-strainer.toml", trials=64)
    for band, near, far in [(valve.across.band, 1.1, 72), (one.answer.band, 4e4, 15), (one.fits[0].band, 4e4, 1e6)]:
        assert np.isfinite(band(near).value)  # a warning would be an error here
        with pytest.warns(hl.DomainWarning, match="far beyond the range that was tested"):
            band([near, far])
