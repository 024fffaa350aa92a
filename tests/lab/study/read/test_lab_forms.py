"""Whole studies on files in the forms that public lab files take."""

import re
from pathlib import Path

import pytest

import hlcore as hl
from hlcore.cli.init import init
from tests.lab.table.bench import CLEAN

FORMS = Path(__file__).parent / "lab-forms"
K = [25.61725, 25.90367, 23.97757, 22.75778, 22.16375]


def run(study):
    return hl.run_study(study, trials=100)


@pytest.mark.parametrize(
    ("name", "lines_left_out"),
    [("semicolons", []), ("stopwatch", [2]), ("repeats", []), ("gaps", [5, 6]), ("mercury", [])],
)
def test_each_form_gives_the_same_k(name, lines_left_out):
    result = run(FORMS / f"{name}.toml")
    assert result.columns["k"].value == pytest.approx(K, abs=2e-5)
    messages = " ".join(warning.message for warning in result.warnings)
    assert [int(line) for line in re.findall(r"line (\d+)", messages)] == lines_left_out


def test_swapped_taps_give_a_negative_k_and_a_warning():
    result = run(FORMS / "swapped-taps.toml")
    assert -result.columns["k"].value == pytest.approx(K, abs=2e-5)
    assert any("swapped" in warning.message for warning in result.warnings)


@pytest.mark.parametrize(
    ("name", "message"), [("unit-conflict", '"m".*"mm"'), ("typo", r'line 4, column h2: "0\.87\.3"')]
)
def test_refusals(name, message):
    with pytest.raises(hl.InputError, match=message):
        run(FORMS / f"{name}.toml")


def test_a_new_study_file_runs_once_it_is_filled_in(tmp_path):
    (tmp_path / "bench.csv").write_text(CLEAN)
    init(tmp_path / "bench.csv")
    study = tmp_path / "bench.toml"
    with pytest.raises(hl.InputError, match="FILL IN"):
        run(study)
    text = study.read_text(encoding="utf-8").replace('kind = "FILL IN"', 'kind = "fitting"')
    text = re.sub(r'"FILL IN" +# such as (".*")', r"\1", text.replace('length = "FILL IN"', ""))
    study.write_text(text, encoding="utf-8")
    # The examples are this rig's 9 L and 20 mm. K is proportional to g, which K above takes as 9.81.
    assert run(study).columns["k"].value * 9.81 / 9.80665 == pytest.approx(K, abs=2e-5)
