"""A folder of results: only what hlcore wrote is replaced, and it never holds two runs unawares."""

import os
import shutil
import signal
import zipfile

import numpy as np
import pytest
from typer.testing import CliRunner

import hlcore as hl
from hlcore._support.folder import disorder, replace_set
from hlcore.cli import app
from tests.processes import ROOT, python

pytestmark = pytest.mark.filterwarnings("error:.*(kept as|interrupted|been changed)")


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.startswith(".hlcore-")}


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def write(folder, **contents):
    files = {name.replace("_", "."): text.encode() for name, text in contents.items()}
    replace_set(folder / "results.json", files, lambda path: False, list)


@pytest.fixture(scope="module")
def result(examples):
    return hl.run_study(examples / "elbows.toml", trials=1000)


def test_a_users_files_are_kept_under_other_names(result, tmp_path):
    mine = {name: f"my {name}".encode() for name in ("report.html", "figure.png", "results.json", "results.csv")}
    for name, content in (mine | {"ratios.csv": b"mine", "report.kept.html": b"taken"}).items():
        (tmp_path / name).write_bytes(content)
    with pytest.warns(UserWarning, match="kept as") as told:
        written = hl.write_report(result, tmp_path)
    found = held(tmp_path)
    assert {name: found[name] for name in found.keys() - {path.name for path in written}} == {
        "report.kept-2.html": mine["report.html"],
        "figure.kept.png": mine["figure.png"],
        "results.kept.json": mine["results.json"],
        "results.kept.csv": mine["results.csv"],
        "report.kept.html": b"taken",
        "ratios.csv": b"mine",
    }
    assert len(told) == len(mine)


def test_stale_files_go_unless_they_were_edited(tmp_path):
    write(tmp_path, results_json="1", ratios_csv="1", notes_csv="1", fits_csv="1")
    (tmp_path / "notes.csv").write_text("1, and my remark")
    (tmp_path / "fits.csv").write_text("my fit")
    with pytest.warns(UserWarning, match="kept as"):
        write(tmp_path, results_json="2", fits_csv="2")
    kept = {"notes.kept.csv": b"1, and my remark", "fits.kept.csv": b"my fit"}
    assert held(tmp_path) == {"results.json": b"2", "fits.csv": b"2", **kept}
    (tmp_path / "ratios.csv").write_text("now mine")
    write(tmp_path, results_json="3")
    assert held(tmp_path) == {"results.json": b"3", "ratios.csv": b"now mine", **kept}


@pytest.mark.parametrize("release", ["50a7972", "45f40b2", "73e1ae9"])
@pytest.mark.slow
def test_a_released_folder_is_replaced_but_for_what_was_edited(release, result, examples, tmp_path):
    with zipfile.ZipFile(ROOT / f"tests/stored/folders/{release}.zip") as stored:
        stored.extractall(tmp_path)
    edited = (tmp_path / "results.csv").read_bytes() + b"my remark\r\n"
    (tmp_path / "results.csv").write_bytes(edited)
    with pytest.warns(UserWarning, match="kept as results.kept.csv"):
        written = hl.write_report(result, tmp_path)
    study = examples / "elbows.toml"
    written += hl.write_report(hl.simulate(study, experiments=100), tmp_path)
    written += hl.write_report(hl.sweep(study, {"runs": [5, 6]}, experiments=100), tmp_path)
    assert held(tmp_path).keys() == {path.name for path in written} | {"results.kept.csv"}
    assert held(tmp_path)["results.kept.csv"] == edited


def test_report_spares_the_readings_and_its_own_json(examples, tmp_path):
    data = shutil.copy(examples / "elbows.csv", tmp_path / "results.csv")
    out = tmp_path / "out"
    hl.write_report(hl.run_study(examples / "elbows.toml", data=data, trials=1000), out)
    with pytest.raises(hl.InputError, match=r"results\.csv is an input"):
        command("report", out, "--out", tmp_path)
    assert data.read_bytes() == (examples / "elbows.csv").read_bytes()

    before, inode = held(out), (out / "results.json").stat().st_ino
    (out / "report.html").unlink()
    command("report", out, "--out", out)
    assert held(out).keys() == before.keys() and (out / "results.json").stat().st_ino == inode
    hl.load_results(out)

    (out / "results.json").write_bytes(before["results.json"].replace(b"Forty-four", b"44"))
    with pytest.warns(UserWarning, match="has been changed"):
        hl.load_results(out)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.parametrize("count", range(1, 7))
@pytest.mark.slow
def test_a_killed_swap_is_named_and_then_mended(tmp_path, count):
    write(tmp_path, fits_csv="old", results_json="old", ratios_csv="old")
    code = f"""
        import os, pathlib, signal
        from hlcore._support.folder import replace_set

        def then_die(*arguments, real=os.replace, calls=[]):
            real(*arguments)
            calls.append(1)
            if len(calls) == {count}:
                signal.raise_signal(signal.SIGKILL)

        os.replace = then_die
        files = {{"fits.csv": b"new", "results.json": b"new"}}
        replace_set(pathlib.Path("results.json"), files, lambda path: False, list)
    """
    python(code, cwd=tmp_path, status=-signal.SIGKILL)
    assert "was interrupted" in disorder(tmp_path / "results.json")
    if not (tmp_path / "results.json").exists():
        with pytest.raises(hl.InputError, match="was interrupted"):
            hl.load_results(tmp_path)
    write(tmp_path, fits_csv="next", results_json="next")
    assert held(tmp_path) == {"fits.csv": b"next", "results.json": b"next"}
    assert disorder(tmp_path / "results.json") is None


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf", "npy"])
@pytest.mark.slow
def test_moody_replaces_only_its_own(suffix, tmp_path):
    out = tmp_path / f"moody.{suffix}"
    with out.open("wb") as file:
        np.save(file, np.ones((3, 3)))
    mine = out.read_bytes()
    options = ["--grid", "3x3"] if suffix == "npy" else ["--size", "3x2", "--dpi", 30, "--rel-roughness", 0.01]
    with pytest.warns(UserWarning, match=f"kept as moody.kept.{suffix}"):
        command("moody", "--out", out, *options)
    command("moody", "--out", out, *options)
    assert held(tmp_path) == {out.name: out.read_bytes(), f"moody.kept.{suffix}": mine} and out.read_bytes() != mine


def test_the_other_commands_refuse_a_users_file(examples, tmp_path):
    mine = tmp_path / "elbows.toml"
    mine.write_text("mine")
    for words in [
        ("example", "elbows", tmp_path),
        ("init", examples / "elbows.csv", "--out", mine),
        ("study", examples / "elbows.toml", "--trials", 1000, "--checkpoint", mine),
    ]:
        with pytest.raises(hl.InputError, match=r"elbows\.toml"):
            command(*words)
    assert held(tmp_path) == {"elbows.toml": b"mine"}
