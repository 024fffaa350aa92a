import json
import os
import shutil
import signal
import subprocess
import sys
import textwrap
import time

import pytest

import hlcore as hl
from tests.processes import hlcore, python


@pytest.fixture
def lab(tmp_path, examples):
    return shutil.copytree(examples, tmp_path / "lab")


@pytest.mark.slow
def test_json_is_alone_strict_and_equal_to_run_study(lab):
    before = set(lab.iterdir())
    done = hlcore("study", "t-strainer.toml", "--json", "--trials", "1e4", "--seed", 3, cwd=lab)
    printed = json.loads(done.stdout, parse_constant=pytest.fail)
    assert printed == hl.run_study(lab / "t-strainer.toml", trials=10_000, seed=3).to_dict()
    assert (printed["format"], printed["trials"], printed["seed"], printed["rows"][0]["row"]) == (1, 10_000, 3, 1)
    for name in ("flow", "velocity", "head_loss", "reynolds", "k"):
        assert {"value", "mean", "u", "interval"} <= set(printed["rows"][0][name])
    assert printed["fits"][1]["coefficients"][0]["value"] == pytest.approx(35.303962)
    assert "[plateau-slopes]" in done.stderr
    assert set(lab.iterdir()) == before


@pytest.mark.slow
def test_the_table_is_rounded_and_ends_with_the_advice(lab):
    done = hlcore(
        "study", "t-strainer.toml", "--full", "--out", "out", cwd=lab, FORCE_COLOR=1, TERM="xterm", COLUMNS=200
    )
    assert all(text in done.stdout for text in ("7535 ± 59", "25.62 ± 0.65", "24.38 to 26.91", "R² 0.98038"))
    assert "Most worth improving: the diameter" in done.stdout.splitlines()[-1]
    assert "100%" in done.stderr
    written = {path.name for path in (lab / "out").glob("[!.]*")}
    assert written == {"results.csv", "fits.csv", "results.json", "figure.png", "figure.svg", "report.html"}


@pytest.mark.slow
def test_one_screen_leads_with_the_answer_and_a_saved_result_prints_the_same(lab):
    done = hlcore("study", "t-strainer.toml", "--trials", "1e4", "--out", "out", cwd=lab)
    wrapped = [row for line in (done.stdout + done.stderr).splitlines() for row in textwrap.wrap(line, 80) or [""]]
    assert len(wrapped) <= 40
    assert any(line.startswith("K = ") for line in wrapped[:5])
    assert all(words in done.stdout for words in ("997 kg/m³", "diameter", "--full"))
    assert done.stderr.count("[excess-scatter]") == 1
    assert hlcore("report", "out/results.json", cwd=lab).stdout == done.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["study", "missing.toml"], "missing.toml: No such file"),
        (["study", "t-strainer.csv"], "hlcore init t-strainer.csv"),
        (["study", "t-strainer.toml", "--trials", "1"], "trials must be"),
        (["study", "t-strainer.toml", "--out", "elbows.csv"], "not a folder"),
        (["study", "t-strainer.toml", "--data", "elbows.csv"], 'no column "h1"'),
        (["simulate", "t-strainer.toml", "--sweep", "volum=1 L"], "did you mean 'volume'"),
        (["example", "strainer"], "did you mean 't-strainer'"),
    ],
)
@pytest.mark.slow
def test_bad_input_gets_one_line_and_exit_code_2(lab, words, message):
    done = hlcore(*words, cwd=lab, status=2)
    (line,) = done.stderr.splitlines()
    assert message in line
    assert not done.stdout


def test_an_example_does_not_overwrite_an_edited_copy(lab):
    (lab / "elbows.csv").write_text("mine")
    hlcore("example", "elbows", lab, status=2)
    assert (lab / "elbows.csv").read_text() == "mine"


@pytest.mark.slow
def test_a_saved_synthetic_experiment_is_a_study(lab):
    plan = ("--k", 12, "--flows", "6 L/min,24 L/min", "--runs", 60, "--experiments", 200)
    simulated = json.loads(hlcore("simulate", "t-strainer.toml", *plan, "--out", "out", "--json", cwd=lab).stdout)
    assert simulated["rows"][-1]["k"]["truth"] == pytest.approx(12)
    for found in (
        hl.run_study(lab / "out/synthetic.toml", trials=1000),
        hl.run_study(lab / "t-strainer.toml", data=lab / "out/synthetic.csv", trials=1000),
    ):
        assert found["k"].value == pytest.approx([12] * 60, rel=0.12)


@pytest.mark.slow
def test_a_sweep_gives_a_table_and_a_figure(lab):
    done = hlcore("simulate", "elbows.toml", "--sweep", "runs=5,20", "--experiments", 500, "--out", "out", cwd=lab)
    assert "by runs" in done.stdout
    assert (lab / "out/sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("how", "status"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGKILL", -9)])
@pytest.mark.slow
def test_a_stopped_run_resumes(lab, how, status):
    words = ["study", "elbows.toml", "--json", "--trials", "1e7", "--checkpoint", "run.npz"]
    with subprocess.Popen([sys.executable, "-m", "hlcore", *words], cwd=lab, stderr=subprocess.PIPE) as process:
        while not (lab / "run.npz").exists() and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(getattr(signal, how))
        assert b"Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == status
    assert json.loads(hlcore(*words, cwd=lab).stdout) == hl.run_study(lab / "elbows.toml", trials=10**7).to_dict()


@pytest.mark.slow
def test_on_windows_a_pattern_reaches_the_study_whole_and_a_tilde_is_the_home_folder(lab):
    for group in "ab":
        shutil.copy(lab / "elbows.csv", lab / f"group-{group}.csv")
    code = """
        import os, sys, types
        import typer.core
        import hlcore.cli

        typer.core.os = hlcore.cli.os = types.SimpleNamespace(**vars(os) | {"name": "nt"})
        sys.argv = ["hlcore", "study", "~/elbows.toml", "--data", "group-*.csv", "--trials", "100", "--json"]
        hlcore.cli.main()
    """
    printed = json.loads(python(code, cwd=lab, HOME=lab, USERPROFILE=lab).stdout)
    assert [each["name"] for each in printed["specimens"]] == ["group-a", "group-b"]
