"""Files as each released format wrote them. They are never edited: a new format gets a new folder."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hlcore as hl
from hlcore.lab.study.answer.analysis import Analysis
from hlcore.program.program import Output


def assert_holds(now, stored, place=""):
    """Keys may be added. Monte Carlo figures may move within their noise, and so may the verdict that rests on it."""
    if isinstance(stored, dict):
        for key in stored.keys() - {
            "version",
            "message",
            "statement",
            "monte_carlo_error",
            "shortest_interval",
            "validated",
        }:
            assert_holds(now[key], stored[key], f"{place}.{key}")
    elif isinstance(stored, list):
        for new, old in zip(now, stored, strict=True):
            assert_holds(new, old, place)
    elif isinstance(stored, float):
        assert now == pytest.approx(stored, rel=1e-9 if place.endswith(".value") else 0.02), place
    else:
        assert now == stored, place


@pytest.mark.parametrize("folder", sorted(Path(__file__).parent.glob("format-*")), ids=lambda folder: folder.name)
def test_a_stored_study_resumes_from_its_checkpoint_to_its_stored_result(folder, tmp_path):
    checkpoint, steps = shutil.copy(folder / "checkpoint.npz", tmp_path), []
    options = {"trials": 60_000, "checkpoint": checkpoint, "progress": lambda done, total: steps.append(done)}
    result = hl.run_study(folder / "study.toml", **options)
    assert steps[0] > 40_000
    assert result["k"].value == pytest.approx([25.61725, 25.90367, 23.97757], abs=5e-6)
    now, stored = result.to_dict(), json.loads((folder / "results.json").read_text())
    # That release advised on single rows. Here three scattered rows limit the answer more than the bore does.
    assert now["advice"].keys() == stored.pop("advice").keys()
    assert (now["advice"]["source"], now["advice"]["share"]) == (
        "choice of explanation",
        now["budget"]["lines"][0]["share"],
    )
    assert_holds(now, stored)


SECOND = Path(__file__).parent / "release-45f40b2"


@pytest.mark.parametrize("name", ["fitting", "pipes"])
def test_a_checkpoint_without_trials_of_the_answer_keeps_those_it_has(name, tmp_path):
    folder, steps = shutil.copytree(SECOND, tmp_path / "copy"), []
    options = {"checkpoint": folder / f"{name}.npz", "progress": lambda done, total: steps.append(done)}
    result = hl.run_study(folder / f"{name}.toml", trials=100_000, **options)
    assert steps[0] > 65_536
    now, stored = result.to_dict(), json.loads((folder / f"{name}.json").read_text())
    for new, old in zip(now.get("specimens", [now]), stored.get("specimens", [stored]), strict=True):
        # That release gave any excess scatter one shape, so its weights may differ a little.
        headline = old["answer"]["headline"]
        assert new["answer"]["headline"]["value"] == pytest.approx(headline["value"], abs=0.02 * headline["u"])
        assert new["answer"]["monte_carlo"]["count"] == 100_000
        for row, then in zip(new["rows"], old["rows"], strict=True):
            loss = "k" if "k" in row else "f"
            assert (row[loss]["mean"], row[loss]["u"]) == pytest.approx((then[loss]["mean"], then[loss]["u"]), rel=1e-9)


def release_and_name(path):
    return f"{path.parent.name}/{path.stem}"


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("release-*/*.json")), ids=release_and_name)
def test_a_releases_json_opens_whole(path, tmp_path):
    hl.write_report(hl.load_results(path), tmp_path)
    assert_holds(json.loads((tmp_path / "results.json").read_text()), json.loads(path.read_text()))


THIRD = Path(__file__).parent / "release-73e1ae9"


@pytest.mark.parametrize("name", sorted({path.name.partition(".")[0] for path in THIRD.glob("*.npz")}))
def test_the_third_releases_checkpoints_keep_their_trials(name, tmp_path):
    folder, steps = shutil.copytree(THIRD, tmp_path / "copy"), []
    options = {"checkpoint": folder / f"{name}.npz", "progress": lambda done, total: steps.append(done)}
    now = hl.run_study(folder / f"{name}.toml", trials=40_000, **options).to_dict()
    assert not steps
    stored = json.loads((folder / f"{name}.json").read_text())
    for new, old in zip(now.get("specimens", [now]), stored.get("specimens", [stored]), strict=True):
        for row, then in zip(new["rows"], old["rows"], strict=True):
            loss = "k" if "k" in row else "f"
            assert (row[loss]["mean"], row[loss]["u"]) == pytest.approx((then[loss]["mean"], then[loss]["u"]), rel=1e-9)


RESUMED = Path(__file__).parent / "checkpoints"


@pytest.mark.parametrize("stored", sorted(RESUMED.glob("*.npz")), ids=lambda path: path.stem)
def test_a_released_checkpoint_needs_no_new_trials(stored, tmp_path):
    """Each is of a finished run, named after its study and its release, and packed with savez_compressed."""
    study, steps = RESUMED / f"{stored.name.partition('.')[0]}.toml", []
    options = {"checkpoint": shutil.copy(stored, tmp_path), "progress": lambda done, total: steps.append(done)}
    with np.load(stored) as arrays:
        seed = json.loads(str(arrays["header"]))["run"]["seed"]
    result = hl.run_study(study, trials=40_000, seed=seed, **options)
    assert not steps
    assert result[result.loss].u == pytest.approx(json.loads(stored.with_suffix(".json").read_text()), rel=1e-9)


@pytest.mark.parametrize("table", ["tare-as-large-as-the-loss.csv", "tare-as-large-as-the-loss-empty.csv"])
def test_a_pole_does_not_hide_a_changed_reading(table, tmp_path):
    """Kv has a pole where the tare takes off the whole head. One head is raised by a tenth of a millimetre."""
    folder = shutil.copytree(RESUMED, tmp_path / "copy")
    readings = pd.read_csv(folder / table)
    readings.loc[1, "h [mm]"] += 0.1
    readings.to_csv(folder / table, index=False)
    study = folder / "tare-as-large-as-the-loss.toml"
    with pytest.raises(hl.InputError, match="have changed"):
        hl.run_study(study, trials=40_000, checkpoint=study.with_suffix(".45f40b2.npz"))


@pytest.mark.parametrize("is_earlier", [True, False])
def test_a_law_that_an_earlier_release_could_not_solve_is_left_out(is_earlier, tmp_path, examples):
    study = tomllib.loads((examples / "elbows.toml").read_text(encoding="utf-8")) | {"fit": []}
    options = {"data": examples / "elbows.csv", "trials": 2000, "checkpoint": tmp_path / "run.npz"}
    first = hl.run_study(study, **options)
    study["fit"] = [{"model": "a * x^n", "start": {"a": 1, "n": 0.1}}]
    if not is_earlier:
        with pytest.raises(hl.InputError, match="outputs have changed"):
            hl.run_study(study, **options)
        return
    with np.load(options["checkpoint"]) as stored:
        header = {key: value for key, value in json.loads(str(stored["header"])).items() if key != "release"}
        arrays = dict(stored) | {"header": json.dumps(header)}
    np.savez(options["checkpoint"], **arrays)
    for _ in range(2):  # the second time, this release has saved it
        result = hl.run_study(study, **options)
        assert (result["k"].u.tolist(), result.fits) == (first["k"].u.tolist(), ())
        assert "fit-skipped" in {warning.code for warning in result.warnings}


def test_a_badly_conditioned_fit_does_not_hide_a_changed_model(tmp_path):
    folder = shutil.copytree(RESUMED, tmp_path / "copy")
    study = folder / "quartic.toml"
    study.write_text(study.read_text(encoding="utf-8") + 'x = "velocity"\n', encoding="utf-8")
    with pytest.raises(hl.InputError, match="fits have changed"):
        hl.run_study(study, trials=40_000, checkpoint=folder / "quartic.50a7972.npz")


@pytest.mark.slow
@pytest.mark.parametrize(
    "other_answer",
    [lambda terms: terms[:1], lambda terms: terms * 40, lambda terms: tuple(1.01 * term for term in terms)],
    ids=["shorter", "longer", "other values"],
)
def test_a_checkpoint_with_another_answer_keeps_its_other_trials(other_answer, monkeypatch, tmp_path):
    class Stop(Exception):
        pass

    def stop(done, total):
        raise Stop

    study, steps = RESUMED / "weighted.toml", []
    options = {"trials": 200_000, "checkpoint": tmp_path / "run.npz"}
    with monkeypatch.context() as patch, pytest.raises(Stop):
        real = Analysis.answer_output.func

        def answer_output(analysis):
            other = Output(other_answer(real(analysis)["the answer"].elements), is_vector=True)
            return {"the answer": other, "the answer in the other regime": other}

        patch.setattr(Analysis, "answer_output", property(answer_output))
        hl.run_study(study, **options, progress=stop)
    with np.load(options["checkpoint"]) as stored:
        begun = json.loads(str(stored["header"]))["done"]
    result = hl.run_study(study, **options, progress=lambda done, total: steps.append(done))
    assert steps[0] > begun > 0
    whole = hl.run_study(study, trials=200_000)
    assert result["k"].u == pytest.approx(whole["k"].u, rel=1e-9)
    assert result.answer.headline.interval == pytest.approx(whole.answer.headline.interval, rel=1e-4)
    assert hl.run_study(study, **options, progress=stop).to_dict() == result.to_dict()
