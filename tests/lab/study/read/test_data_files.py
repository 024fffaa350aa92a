"""Patterns of files, and names of files as Windows and macOS give them."""

import unicodedata

import numpy as np
import pytest
import tomli_w

import hlcore as hl
from hlcore.lab.study.read.specimens import load_study
from tests.lab.study.rigs import run, study, table


def write_table(path, k=1.0):
    path.parent.mkdir(parents=True, exist_ok=True)
    columns = table([1e4, 2e4, 4e4], k)
    np.savetxt(path, np.transpose([*columns.values()]), delimiter=",", header=",".join(columns), comments="")


def k_by_specimen(folder, pattern, **more):
    result = run(study() | {"data": folder / pattern, **more}, trials=200)
    return {name: round(each["k"].value.mean(), 6) for name, each in result.specimens.items()}


def test_two_stars_reach_every_depth_and_like_stems_take_their_folders(tmp_path):
    for k, name in enumerate(["top", "a/run", "b/run", "b/late/last", ".old/hidden"], 1):
        write_table(tmp_path / "class" / f"{name}.csv", k)
    assert k_by_specimen(tmp_path, "class/**/*.csv") == {"top": 1, "a/run": 2, "b/run": 3, "last": 4}
    assert k_by_specimen(tmp_path, "class/*/run.csv") == {"a/run": 2, "b/run": 3}


@pytest.mark.parametrize("pattern", ["*.csv", "*.CSV", "group ?.csv"])
def test_the_case_of_a_name_does_not_matter(tmp_path, pattern):
    write_table(tmp_path / "group A.csv", 1)
    write_table(tmp_path / "GROUP B.CSV", 2)
    assert k_by_specimen(tmp_path, pattern) == {"group A": 1, "GROUP B": 2}


@pytest.mark.parametrize(("stored", "typed"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_an_accent_may_be_stored_apart_from_its_letter(tmp_path, stored, typed):
    write_table(tmp_path / unicodedata.normalize(stored, "Krümmer.csv"), 2)
    name = unicodedata.normalize(typed, "Krümmer")
    specimen = [{"name": name, "quantities": {"count": 2}}]
    assert k_by_specimen(tmp_path, f"{name}*.csv", specimen=specimen) == {"Krümmer": 1}
    assert run(study() | {"data": tmp_path / f"{name}.csv"}, trials=200)["k"].value == pytest.approx(2)


@pytest.mark.slow
def test_a_pattern_passes_over_the_results_beside_its_tables(tmp_path):
    write_table(tmp_path / "a.csv", 1)
    write_table(tmp_path / "b.csv", 2)
    hl.write_report(run(study() | {"data": tmp_path / "*.csv"}, trials=200), tmp_path)
    assert (tmp_path / "results.csv").exists()
    assert k_by_specimen(tmp_path, "*.csv") == {"a": 1, "b": 2}


def test_every_faulty_file_is_named_at_once(tmp_path):
    for number in range(1, 13):
        write_table(tmp_path / f"g{number}.csv")
    (tmp_path / "g2.csv").write_text("Q (L/s),h (m)\n1,2\n2,0.8.7\n")
    (tmp_path / "g7.csv").write_text("Q (L/s),head (m)\n1,2\n2,8\n")
    (tmp_path / "g11.csv").write_text("")
    with pytest.raises(hl.InputError, match=r"3 of 12.*\n.*g2.csv, line 3.*\n.*g7.csv has no column.*\n.*g11.csv"):
        load_study(study() | {"data": tmp_path / "*.csv"})


def test_a_fault_that_all_specimens_have_is_said_once(tmp_path):
    write_table(tmp_path / "a.csv")
    write_table(tmp_path / "b.csv")
    with pytest.raises(hl.InputError, match=r"^the study, specimens 'a' and 'b': diameter: [^\n]*$"):
        load_study(study(diameter="20 kg") | {"data": tmp_path / "*.csv"})


@pytest.mark.parametrize("path", [r"C:\Users\me\lab.csv", r"data\lab.csv", r"C:\temp\run.csv", r"data\b*.csv"])
@pytest.mark.parametrize("key", ["data", "tare"])
def test_a_pasted_windows_path_gets_a_hint(tmp_path, path, key):
    write_table(tmp_path / "a.csv")
    others = study() | ({"data": "a.csv"} if key == "tare" else {})
    (tmp_path / "study.toml").write_text(f'{key} = "{path}"\n{tomli_w.dumps(others)}')
    with pytest.raises(hl.InputError, match=r"backslash.*single quotes"):
        load_study(tmp_path / "study.toml")
