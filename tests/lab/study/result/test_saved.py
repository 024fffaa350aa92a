import json

import numpy as np
import pytest

import hlcore as hl
from tests.lab.study.rigs import run, study, table
from tests.processes import ROOT

FIRST_RELEASE = ROOT / "tests/stored/format-1/results.json"
ADDED_SINCE = {"curve", "weights", "intercept", "with_scatter"}


def saved(content, folder):
    (folder / "results.json").write_text(json.dumps(content))
    return hl.load_results(folder / "results.json")


@pytest.mark.parametrize(
    ("path", "options"),
    [
        ("src/hlcore/examples/t-strainer.toml", {}),
        ("src/hlcore/examples/cast-iron-pipe.toml", {"sobol": True, "coverage": 0.9}),
        ("src/hlcore/examples/ball-valve.toml", {"outputs": ["flow"], "sobol": True}),
        ("tests/rigs/three-fittings.toml", {"outputs": ["k"]}),
        ("tests/rigs/two-pipes.toml", {"digits": 1}),
        ("tests/rigs/venturi.toml", {}),
        ("tests/rigs/air-elbow.toml", {}),
        ("tests/benches/both-regimes.toml", {}),
    ],
)
def test_a_loaded_result_is_the_one_that_was_saved(path, options, tmp_path):
    result = run(ROOT / path, trials=2000, **options)
    loaded = saved(result.to_dict(), tmp_path)
    assert loaded.to_dict() == result.to_dict()
    assert (str(loaded), loaded._repr_html_()) == (str(result), result._repr_html_())
    assert loaded.to_dataframe().equals(result.to_dataframe())


def test_a_loaded_result_gives_the_same_files(tmp_path):
    fits = [{"model": "power", "weights": "errors"}, {"model": "polynomial", "degree": 1, "intercept": False}]
    content = study(fits=fits, head_loss={"column": "h", "random": "1 %"}, flow={"column": "Q", "random": "1 %"})
    content |= {"handbook": "elbow-90-threaded", "results": {"bores": "k * diameter"}}
    result = run(content, table([1e4, 2e4, 3e4, 5e4], [1.3, 1.2, 1.1, 1.1]), outputs=["bores"])
    written = hl.write_report(result, tmp_path / "first")
    for old, new in zip(written, hl.write_report(hl.load_results(tmp_path / "first"), tmp_path / "again"), strict=True):
        assert old.suffix == ".json" or new.read_bytes() == old.read_bytes(), new.name


def test_a_loaded_fit_keeps_digits_that_its_coefficients_lose(tmp_path):
    re = 1e5 + np.arange(12.0) * 10
    k = 2 + ((re - 1e5) / 100) ** 5
    content = study(fits=[{"model": "polynomial", "degree": 5}], head_loss={"column": "h", "systematic": "1 %"})
    band = saved(run(content, table(re, k)).to_dict(), tmp_path).fits[0].band(re)
    assert band.value == pytest.approx(k, rel=1e-8)
    assert band.u == pytest.approx(k / 100, rel=0.03)


def test_the_first_releases_json_prints_plots_and_reports(tmp_path):
    stored, result = json.loads(FIRST_RELEASE.read_text()), hl.load_results(FIRST_RELEASE)
    assert result["k"].value == pytest.approx([25.61725, 25.90367, 23.97757], abs=5e-6)
    assert (result.answer.law, result.version) == (None, "0.1.0")
    first_row = f"25.62 ± {stored['rows'][0]['k']['u']:.2f}"
    assert all(words in str(result) for words in ("before studies had an answer", "997 kg", first_row))
    assert "No law fits" not in str(result)
    fit, (c0, c1) = stored["fits"][0], (c["value"] for c in stored["fits"][0]["coefficients"])
    band, at = result.fits[0].band(8000), np.array([1, 8000])
    assert (band.value, band.u) == pytest.approx((c0 + c1 * 8000, np.sqrt(at @ fit["cov"] @ at)))
    assert result.fits[0].band(0).scatter_u == pytest.approx(fit["scatter_u"][0])

    hl.write_report(result, tmp_path)
    assert "hlcore 0.1.0" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert str(hl.load_results(tmp_path)) == str(result)
    again = json.loads((tmp_path / "results.json").read_text())
    assert all(row["k"].items() <= new["k"].items() for row, new in zip(stored["rows"], again["rows"], strict=True))


def test_an_old_power_law_has_its_curve_and_no_made_up_band(examples, tmp_path):
    content = run(examples / "ball-valve.toml", trials=2000).to_dict()
    content["fits"] = [{k: v for k, v in fit.items() if k not in ADDED_SINCE} for fit in content["fits"]]
    band = next(fit for fit in saved(content, tmp_path).fits if fit.model == "power").band(0.002)
    assert band.value == pytest.approx(619864 * 0.002**2.45689, rel=1e-4)
    assert np.isnan(band.u)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:500], "is not JSON"),
        (lambda text: "[1, 2]", "not a study's result"),
        (lambda text: '{"format": 1, "choice": "runs", "simulations": []}', "not a study's result"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "has format 2"),
        (lambda text: text.replace('"seed"', '"sead"'), "lacks 'seed'"),
        (lambda text: text.replace('"reynolds": {', '"re": {'), "lacks 'reynolds'"),
        (lambda text: text.replace('"title": ', '"title": 3, "was": '), "title is 3, not text"),
    ],
)
def test_another_file_is_refused_with_the_cause(change, message, tmp_path):
    (tmp_path / "bad.json").write_text(change(FIRST_RELEASE.read_text()))
    with pytest.raises(hl.InputError, match=message):
        hl.load_results(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("name", "keys", "value", "message"),
    [
        ("fitting", ["trials"], None, "trials is null"),
        ("fitting", ["trials"], True, "trials is true"),
        ("fitting", ["coverage"], 95, "coverage is not between"),
        ("fitting", ["kind"], "valve", "kind is 'valve'"),
        ("fitting", ["rows", 1], ..., "names row 2, which rows lacks"),
        ("fitting", ["rows"], [], "rows is empty"),
        ("fitting", ["rows", 1, "k", "u"], "0.1", r'rows\.k\.u has "0\.1" for a number'),
        ("fitting", ["rows", 0, "flow"], ..., r"rows\.flow is missing"),
        ("fitting", ["fits", 1, "coefficients", 0], ..., r"fits\[1\]\.cov does not match"),
        ("fitting", ["fits", 0, "r_squared"], [1], r"fits\[0\]\.r_squared is \[1\]"),
        ("fitting", ["answer", "re_range", 1], ..., r"answer\.re_range has 1 items"),
        ("fitting", ["answer", "coefficients", 0], ..., r"answer\.coefficients do not match"),
        ("fitting", ["warnings"], None, "warnings is null"),
        ("fitting", ["units"], ..., "units lacks 'bores'"),
        ("pipes", ["trials"], None, "trials is not that of the specimens"),
        ("pipes", ["specimens", 1], ..., "ratios names"),
        ("pipes", ["specimens", 1, "seed"], "0", r"specimens\[1\]\.seed"),
    ],
)
def test_an_edited_result_is_refused_by_its_key(name, keys, value, message, tmp_path):
    content = part = json.loads((ROOT / f"tests/stored/release-45f40b2/{name}.json").read_text())
    for key in keys[:-1]:
        part = part[key]
    if value is ...:
        del part[keys[-1]]
    else:
        part[keys[-1]] = value
    with pytest.raises(hl.InputError, match=message):
        saved(content, tmp_path)


def test_a_deleted_row_is_missed_though_nothing_else_names_it(tmp_path):
    content = run(study(), table([1e4, 2e4], [1.3, 1.2]), trials=1000).to_dict()
    del content["answer"], content["rows"][-1]
    with pytest.raises(hl.InputError, match="rows has 1 entries"):
        saved(content, tmp_path)
