"""A law of the user's own: against NIST's certified fits, SciPy, and the reference."""

import json
import re
import tomllib
from importlib import resources
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import curve_fit

import hlcore as hl
from tests.fits.nist_nonlinear import NIST, nist_set
from tests.lab.study import twin as reference

EXAMPLES = resources.files("hlcore") / "examples"
BENCHES = Path(__file__).parents[3] / "benches"
LAW = {"model": "a + b / x^n", "start": {"a": 9, "b": 1e5, "n": 1}}


def strainer(*fits):
    study = tomllib.loads((EXAMPLES / "t-strainer.toml").read_text())
    return study | {"data": str(EXAMPLES / "t-strainer.csv"), "fit": list(fits)}


def through(x, y, fit, trials=200, draws=False, **errors):
    """A fit of any two columns, which nothing else uses."""
    quantities = {"flow": "1 L/s", "head_loss": "1 m", "diameter": "20 mm", "kinematic_viscosity": "1e-6 m2/s"}
    quantities |= {"dose": {"column": "dose"}, "effect": {"column": "effect", **errors}}
    study = {"kind": "fitting", "quantities": quantities, "fit": [{"x": "dose", "y": "effect", **fit}]}
    return hl.run_study(study, data={"dose [-]": x, "effect [-]": y}, trials=trials, draws=draws)


def messages(result, code):
    return " ".join(note.message for note in result.warnings if note.code == code)


@pytest.fixture(scope="module")
def result():
    return hl.run_study(strainer(LAW), trials=20_000, draws=True, sobol=True)


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("name", NIST)
def test_nist_certified_values(reference_data, name, start):
    x, y, starts, certified, deviations = nist_set(reference_data, name)
    (fit,) = through(x, y, {"model": NIST[name], "start": starts[start]}).fits
    np.testing.assert_allclose(fit.coefficients.value, certified, rtol=1e-7)
    np.testing.assert_allclose(fit.scatter_u, deviations, rtol=1e-6)


def test_the_strainers_exponent(result):
    (fit,) = result.fits
    assert fit.names == ("a", "b", "n")
    assert fit.coefficients.value[2] == pytest.approx(0.87, abs=0.01)
    assert fit.coefficients[2].interval == pytest.approx((0.76, 0.96), abs=0.015)
    assert not fit.coefficients.invalid.any()
    assert result.sobol["fit 1"].total["diameter"][2] < 1e-3  # a scale on K and on Re leaves the exponent alone


def test_each_trial_is_scipys_fit(result):
    found = result.fits[0].coefficients
    extreme = np.argsort(found.draws[2])[[0, 1, 500, 10_000, -500, -2, -1]]
    for trial in extreme:
        x, y = (result[name].draws[:, trial] for name in ("reynolds", "k"))
        expected, _ = curve_fit(lambda x, a, b, n: a + b / x**n, x, y, found.value, xtol=1e-13, ftol=1e-13)
        assert np.all(abs(found.draws[:, trial] - expected) < 0.03 * (found.u + abs(expected - found.value)))


def test_the_band_is_the_trials_own(result):
    (fit,) = result.fits
    at = np.geomspace(result["reynolds"].value.min(), result["reynolds"].value.max(), 23)
    a, b, n = fit.coefficients.draws
    curves = a + b / at[:, None] ** n
    band = fit.band(at)
    a, b, n = fit.coefficients.value
    np.testing.assert_allclose(band.value, a + b / at**n, rtol=1e-12)
    np.testing.assert_allclose(band.u, curves.std(axis=1), rtol=0.02)
    assert np.all(abs(np.quantile(curves, [0.025, 0.975], axis=1) - band.interval) < 0.08 * band.u)


def test_it_is_saved_and_reported_by_name(result, tmp_path):
    hl.write_report(result, tmp_path)
    again = hl.load_results(tmp_path)
    assert again.to_dict() == json.loads((tmp_path / "results.json").read_text())
    np.testing.assert_allclose(again.fits[0].band([9e3, 5e4]).interval, result.fits[0].band([9e3, 5e4]).interval)
    assert "K = a + b / Re^n" in (tmp_path / "report.html").read_text()
    assert ",reynolds,k,n," in (tmp_path / "fits.csv").read_text()


@pytest.mark.parametrize("weights", ["equal", "errors"])
@pytest.mark.slow
def test_against_the_reference(weights):
    flow = np.linspace(2e-4, 1e-3, 9)
    head = (2 + 3e3 / (flow * 6.4e7) ** 0.8) * (flow / 3.14e-4) ** 2 / 19.6 * (1 + 0.002 * np.sin(np.arange(9)))
    fit = {"model": "a + b / x^n", "start": {"a": 1, "b": 1e3, "n": 1}, "weights": weights, "range": [1.5e4, 1e9]}
    quantities = {
        "flow": {"column": "Q", "random": "0.1 %"},
        "head_loss": {"column": "h", "random": "0.5 mm"},
        "diameter": {"value": "0.02 m", "systematic": "0.1 mm"},
        "kinematic_viscosity": "1e-6 m2/s",
    }
    study = {"kind": "fitting", "quantities": quantities, "fit": [fit]}
    found = hl.run_study(study, data={"Q [m3/s]": flow, "h [m]": head}, trials=200, draws=True).fits[0].coefficients
    twin = {
        "flow": reference.Quantity(flow, [reference.Error("normal", 1e-3, relative=True)]),
        "head_loss": reference.Quantity(head, [reference.Error("normal", 5e-4)]),
        "diameter": reference.Quantity(0.02, [], [reference.Error("normal", 1e-4)]),
        "kinematic_viscosity": reference.Quantity(1e-6),
    }
    fits = [reference.Fit(x="reynolds", y="k", **fit)]
    expected = reference.study_draws(reference.Study("fitting", twin, fits=fits), trials=40)["fit 1"]
    assert np.all(abs(found.draws[:, :40] - expected) < 0.01 * found.u[:, None])


@pytest.mark.slow
def test_a_simulation_recovers_the_law_and_writes_it():
    plan = hl.simulate(strainer(LAW), k=lambda re: 8 + 4e4 / re**0.9, experiments=4000)
    np.testing.assert_allclose(plan.fits[1].truth, [8, 4e4, 0.9], rtol=1e-6)
    assert plan.fits[1].coverage == pytest.approx(0.95, abs=0.02)
    assert len(plan.to_dict()["fits"][0]["coefficients"]) == 3
    table, study = plan.experiment()
    assert hl.run_study(study, data=table, trials=200).fits[0].start == LAW["start"]


def test_any_quantity_and_cv_can_be_fitted():
    study = strainer({"model": "polynomial", "degree": 1, "x": "time", "y": "cv"})
    result = hl.run_study(study, trials=200)
    expected = np.polyfit(result["time"].value, result["cv"].value, 1)[::-1]
    np.testing.assert_allclose(result.fits[0].coefficients.value, expected, rtol=1e-9)
    table, written = hl.simulate(study, k=9, experiments=200).experiment()
    assert hl.run_study(written, data=table, trials=200).fits[0].x == "time"


@pytest.mark.parametrize(
    ("model", "start", "words"),
    [
        ("a * b * x + c", {"a": 1, "b": 2, "c": 0}, "cannot separate a and b,"),
        ("a * x + 0 * b", {"a": 1, "b": 2}, "cannot determine b"),
        ("a * log(x - b)", {"a": 1, "b": 20}, "no finite value or slope at a = 1, b = 20"),
        ("a * (1 - exp(-b^2 * x))", {"a": 99, "b": 0.1}, "a and b"),  # a line is its limit, which it never reaches
    ],
)
@pytest.mark.parametrize("weights", ["equal", "errors"])
def test_a_law_that_fails_is_left_out_by_name(model, start, words, weights):
    x = np.arange(1.0, 9.0)
    result = through(x, 2 * x + 0.01 * x**2, {"model": model, "start": start, "weights": weights}, random="0.1")
    assert not result.fits
    assert words in messages(result, "fit-skipped")


@pytest.mark.slow
def test_failed_trials_are_counted_and_the_rest_are_fits():
    x = np.arange(1.0, 9.0)
    law = {"model": "a * (1 - exp(-b^2 * x))", "start": {"a": 30, "b": 0.3}}  # it cannot follow rows that curve up
    result = through(x, 40 * (1 - np.exp(-0.03 * x)), law, 4000, draws=True, random="0.4")
    found = result.fits[0].coefficients
    failed = np.isnan(found.draws[0])
    assert 0 < failed.sum() == found.invalid[0] < 1000
    assert f"in {failed.sum()} of the 4,000 trials" in messages(result, "invalid-draws")
    for trial in np.flatnonzero(~failed)[:30]:
        y, kept = result["effect"].draws[:, trial], found.draws[:, trial]
        expected, _ = curve_fit(lambda x, a, b: a * (1 - np.exp(-(b**2) * x)), x, y, kept)
        assert kept[1] == pytest.approx(expected[1], abs=0.05 * found.u[1])


@pytest.mark.parametrize(
    ("fit", "words"),
    [
        ({"model": "a + b / x"}, "start = { a = 1, b = 1 }"),
        ({"model": "a + b / Re", "start": {"a": 1, "b": 1}}, "'Re' is neither x nor a coefficient"),
        ({"model": "a * x", "start": {"a": 1, "b": 1}}, "start has b"),
        ({"model": "a * x", "start": {"a": "1 m"}}, "a is a plain number"),
        ({"model": "a * x", "start": {"a": 1, "x": 1}}, "x has its own meaning"),
        ({"model": "a * x", "start": [1]}, "start is a table"),
        ({"model": "power", "start": {"a": 1}}, "start goes with a formula"),
        ({"model": "power", "bounds": {"c1": [0, 1]}}, "bounds goes with a formula"),
        ({**LAW, "bounds": {"n": [0, 0.5]}}, "n = 1 is outside its bounds"),
        ({"model": "a * (x", "start": {"a": 1}}, "never closed"),
    ],
)
def test_a_wrong_law_is_refused(fit, words):
    with pytest.raises(hl.InputError, match=re.escape(words)):
        hl.run_study(strainer(fit), trials=200)


@pytest.mark.parametrize("bounds", [{"n": [0.9, 2]}, {"a": [8.2, np.inf]}, {"b": [0, np.inf]}])
def test_bounds_hold_at_the_readings_and_in_every_trial(bounds):
    result = hl.run_study(strainer(LAW | {"bounds": bounds}), trials=1000, draws=True)
    found = result.fits[0].coefficients
    assert not found.invalid.any()
    x, y = (np.column_stack([result[name].value, result[name].draws[:, :20]]).T for name in ("reynolds", "k"))
    ends = np.transpose([bounds.get(key, [-np.inf, np.inf]) for key in "abn"])
    assert np.all((ends[0] <= found.draws.T) & (ends[1] >= found.draws.T))
    for *points, kept in zip(x, y, [found.value, *found.draws.T], strict=False):
        expected, _ = curve_fit(lambda x, a, b, n: a + b / x**n, *points, [9, 1e5, 1], bounds=ends, x_scale="jac")
        assert np.all(abs(kept - expected) < 0.03 * found.u)


def test_a_simulated_study_keeps_its_bounds():
    bounded = LAW | {"bounds": {"n": [0.95, np.inf]}}
    table, study = hl.simulate(strainer(bounded), k=lambda re: 8 + 2e4 / re**0.8, experiments=200).experiment()
    assert hl.run_study(study, data=table, trials=200).fits[0].coefficients.value[2] == 0.95


@pytest.mark.parametrize("weights", ["equal", "errors"])
def test_the_best_corner_may_lie_on_a_row(weights):
    x = np.arange(1.0, 9.0)
    y = np.maximum(2, 8 / x) - 0.3 * (x == 4)
    law = {"model": "max(a, b / x)", "start": {"a": 1.5, "b": 9}, "weights": weights}
    found = through(x, y, law, random="0.02").fits[0].coefficients
    shape = np.maximum(1, 4 / x)
    np.testing.assert_allclose(found.value, np.array([1, 4]) * (shape @ y) / (shape @ shape), rtol=1e-7)
    assert not found.invalid.any()


def test_a_root_at_an_exact_zero_is_fitted_across_specimens():
    across = hl.run_study(BENCHES / "root-at-zero.toml", trials=2000).across
    assert [each.value for each in across.coefficients] == pytest.approx([1.2, 0.1], rel=0.05)


def test_a_law_across_specimens_keeps_its_bounds(tmp_path):
    study = tomllib.loads((BENCHES / "root-at-zero.toml").read_text()) | {"data": str(BENCHES / "root-at-zero.csv")}
    study["across"] |= {"start": {"clean": 1.3, "rate": 0.2}, "bounds": {"clean": [1.25, np.inf]}}
    result = hl.run_study(study, trials=2000)
    hl.write_report(result, tmp_path)
    clean, rate = hl.load_results(tmp_path).across.coefficients
    assert clean.value == 1.25
    assert 0.08 < rate.value < 0.098


def test_a_switch_that_overflows_loses_no_row():
    result = hl.run_study(BENCHES / "overflowing-switch.toml", trials=2000)
    assert len(result.answer.rows) == 10
    assert result.answer.headline.value == pytest.approx(1.2, rel=0.02)


def test_a_quantity_may_still_be_named_as_a_trigonometric_function():
    study = strainer()
    study["quantities"] |= {"tan": "30 deg"}
    result = hl.run_study(study | {"results": {"steep": "tan(tan) * sin(tan) * cos(tan) + tanh(0 * tan)"}}, trials=200)
    np.testing.assert_allclose(result["steep"].value, 0.25)


def test_a_tare_needs_no_quantity_that_only_a_fit_uses():
    flow = np.linspace(1, 2, 6)
    quantities = {"flow": {"column": "Q"}, "head_loss": {"column": "h"}, "age": {"column": "age"}}
    quantities |= {"diameter": "20 mm", "kinematic_viscosity": "1e-6 m2/s"}
    study = {"kind": "fitting", "quantities": quantities, "tare": {"Q [L/s]": flow, "h [m]": 0.1 * flow**2}}
    study["fit"] = [{"model": "polynomial", "degree": 1, "x": "age", "y": "resistance"}]
    age = np.arange(6.0)
    result = hl.run_study(study, data={"Q [L/s]": flow, "h [m]": (1.1 + age) * flow**2, "age [s]": age}, trials=200)
    np.testing.assert_allclose(result.fits[0].coefficients.value, [1e6, 1e6], rtol=1e-6)
