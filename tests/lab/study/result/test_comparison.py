"""Running several specimens: their ratios, every option, and the files."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import hlcore as hl
from hlcore.cli import app
from tests.lab.study.rigs import AREA, G, run, study, table
from tests.processes import ROOT

RIGS = ROOT / "tests" / "rigs"
THREE, TWO = RIGS / "three-fittings.toml", RIGS / "two-pipes.toml"
FLOWS = np.linspace(2e-4, 6e-4, 6)
RIG = study(
    flow={"column": "Q", "random": "0.5 %", "systematic": "3 %"},
    head_loss={"column": "h", "random": "1 mm", "systematic": "1 mm"},
    diameter={"value": "20 mm", "systematic": "0.2 mm"},
) | {"group_by": "fitting"}


def experiment(rng, ks=(1.5, 0.6)):
    """Two fittings, read in turn on a rig whose meter, gauge and bore are off."""
    gain, zero, bore = 1 + 0.03 * rng.normal(), 1e-3 * rng.normal(), 1 + 0.01 * rng.normal()
    flow, k = np.tile(FLOWS, 2), np.repeat(ks, len(FLOWS))
    return {
        "fitting": np.repeat(["a", "b"], len(FLOWS)),
        "Q (m3/s)": flow * gain * (1 + 0.005 * rng.normal(size=flow.size)),
        "h (m)": k * (flow / (AREA * bore**2)) ** 2 / (2 * G) + zero + 1e-3 * rng.normal(size=flow.size),
    }


@pytest.mark.slow
def test_a_ratios_interval_holds_the_truth_and_is_narrow():
    rng = np.random.default_rng(1)
    results = [run(RIG, experiment(rng), trials=2, outputs="k") for _ in range(80)]
    ratios = [result.ratio("a", "b") for result in results]
    assert sum(ratio.interval[0] <= 2.5 <= ratio.interval[1] for ratio in ratios) >= 71
    # It allows for faults that these sound benches do not have, which may make it up to 1.4 times as wide.
    assert 0.75 < np.mean([ratio.u for ratio in ratios]) / np.std([ratio.value for ratio in ratios]) < 1.4
    uncancelled = 2**0.5 * np.hypot(2 * 0.03, 4 * 0.01)  # the meter and the bore, in each K
    assert ratios[0].u / 2.5 < 0.2 * uncancelled


def test_own_errors_do_not_cancel():
    bore = {"diameter": {"value": "20 mm", "systematic": "0.1 mm"}}
    content = study() | {"specimen": [{"name": name, "quantities": bore} for name in "ab"]}
    ratio = run(content, table([1e4, 2e4, 3e4], 2.0)).ratio("a", "b")
    assert (ratio.value, ratio.u) == pytest.approx((1, 0.02 * 2**0.5), rel=1e-3)


def test_a_ratio_says_where_it_is_extrapolated():
    result = run(TWO, trials=100)
    (ratio,) = result.ratios
    assert 12732 < ratio.reynolds < 25465
    assert ratio.caution is None
    beyond = result.ratio("B", "A", [2e4, 3e4])
    assert beyond.caution == "extrapolated beyond the rows of B"
    assert beyond.value.shape == (2,)
    with pytest.raises(hl.InputError, match="no specimen 'C'"):
        result.ratio("A", "C")


def test_the_whole_points_to_its_specimens():
    result = run(TWO, trials=100)
    with pytest.raises(KeyError, match=r"result\.specimens"):
        result["f"]
    with pytest.raises(AttributeError, match=r"result.specimens\['A'\].fits"):
        result.fits  # noqa: B018
    assert isinstance(result.specimens["A"], hl.StudyResult)
    assert result.specimens["A"].specimens == {}


@pytest.mark.slow
def test_a_checkpoint_resumes_and_an_executor_agrees(tmp_path):
    def stop(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    options, seen = {"trials": 300_000, "outputs": ["k"]}, []
    with pytest.raises(KeyboardInterrupt):
        run(THREE, checkpoint=tmp_path / "run.npz", progress=stop, **options)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run.2.npz", "run.npz"]
    resumed = run(THREE, checkpoint=tmp_path / "run.npz", progress=lambda *step: seen.append(step), **options)
    assert seen == sorted(seen)
    assert seen[0][0] > 300_000
    assert seen[-1] == (900_000, 900_000)
    with ThreadPoolExecutor(2) as executor:
        assert resumed.to_dict() == run(THREE, executor=executor, **options).to_dict()


def test_digits_and_sobol_reach_each_specimen():
    result = run(THREE, trials=10**6, digits=1, sobol=True)
    assert result.converged
    assert result.trials < 10**6
    assert all("diameter" in each.sobol["k"].first for each in result.specimens.values())


def test_a_simulation_takes_one_specimen():
    with pytest.raises(hl.InputError, match="one of mitre, elbow, expansion"):
        hl.simulate(THREE, k=1.0)
    simulation = hl.simulate(THREE, specimen="expansion", k=0.3, experiments=500)
    assert_allclose(simulation.rows.truth, 0.3)
    assert simulation.title == "three-fittings: expansion"


def test_each_pipe_is_a_series_on_the_moody_diagram():
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    ax = Figure().subplots()
    hl.plot_moody(ax=ax, points=run(TWO, trials=100))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["A", "B"]


@pytest.mark.slow
def test_the_moody_command_takes_pipes_and_refuses_fittings(tmp_path):
    def moody(path):
        return CliRunner().invoke(app, ["moody", "--points", str(path), "--out", str(tmp_path / "m.svg")])

    assert "is a fitting study" in str(moody(THREE).exception)
    assert moody(TWO).stdout.count("density 998 kg/m³") == 1
    assert (tmp_path / "m.svg").exists()


def test_the_files_keep_names_as_text(tmp_path):
    names = ["=1+1 <b>", "_../$\\bad{$"]
    data = experiment(np.random.default_rng(0)) | {"fitting": np.repeat(names, len(FLOWS))}
    result = run(RIG | {"fit": [{"model": "two-k"}]}, data, trials=500)
    written = hl.write_report(result, tmp_path)
    assert set(written) == set(tmp_path.glob("[!.]*"))
    for file, column, count in (("results", "specimen", 12), ("fits", "specimen", 4), ("ratios", "numerator", 1)):
        with (tmp_path / f"{file}.csv").open(encoding="utf-8-sig") as lines:
            rows = list(csv.DictReader(lines))
        assert (len(rows), rows[0][column]) == (count, "'=1+1 <b>")
    page = (tmp_path / "report.html").read_text()
    assert "=1+1 &lt;b&gt;" in page
    assert "1 <b>" not in page
    stored = json.loads((tmp_path / "results.json").read_text())
    assert [each["name"] for each in stored["specimens"]] == names
    assert {"rows", "fits", "answer", "warnings"} <= stored["specimens"][1].keys()
    assert stored["ratios"][0]["value"] == pytest.approx(2.5, rel=0.03)
