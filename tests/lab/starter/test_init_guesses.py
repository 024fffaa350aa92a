"""What `init` guesses from a table: the right column or none, and specimens where there are several."""

import pytest

from tests.lab.starter.test_init import FILL_IN, written
from tests.processes import ROOT

RIGS = ROOT / "tests" / "rigs"
FLOWS = [12, 18, 24, 30]


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n"


def heads(factor):
    return [round(factor * flow**2, 1) for flow in FLOWS]


def guessed(quantities):
    columns = {name: entry["column"] for name, entry in quantities.items() if "column" in entry}
    return {name: column for name, column in columns.items() if column != FILL_IN}


@pytest.mark.parametrize(
    ("rig", "expected"),
    [
        ("init-computed-columns", {"flow": "q", "head_loss": "dh (mm)"}),
        ("init-lost-header", {"flow": "Q", "head_loss": "dh"}),
        ("air-elbow", {"velocity": "v", "pressure_drop": "dp"}),
        ("meter-totals", {"volume_start": "start", "volume_end": "end", "head_loss": "dh"}),
        ("turbine-meter", {"head_loss": "dh"}),
        ("venturi", {}),
    ],
)
def test_a_rigs_columns(tmp_path, rig, expected):
    study = written(tmp_path, (RIGS / f"{rig}.csv").read_bytes())
    assert guessed(study["quantities"]) == expected
    assert not study.keys() & {"specimen", "group_by"}
    assert study.get("fluid") == (FILL_IN if rig == "air-elbow" else None)


@pytest.mark.parametrize(
    "heading",
    [
        *["dh/L", "hf/L", "V^2/g", "v²/2g (m)", "V2/2g", "Trial 1c", "Trial 1 (c)", "64/Re", "4f", "L/D", "log h"],
        *["u(dh) (mm)", "dh error (mm)", "dh theory (mm)", "P atm (kPa)", "T room (°C)", "elapsed (s)", "time (s)"],
        *["timestamp", "K", "f", "Re", "velocity head (mm)", "Q calc (L/s)", "Q^2", "std (mm)"],
    ],
)
def test_another_column_changes_nothing(tmp_path, heading):
    study = written(tmp_path, table(f"{heading},Q (L/min),dh (mm)", [1.5, 2.5, 3.5, 4.5], FLOWS, heads(0.2)))
    assert {name: column.split()[0] for name, column in guessed(study["quantities"]).items()} == {
        "flow": "Q",
        "head_loss": "dh",
    }
    assert "specimen" not in study


@pytest.mark.parametrize("clock", [["10:00:01", "10:02:07", "10:04:30", "10:09:02"], [0, 31, 75, 99], [5, 10, 15, 20]])
def test_a_clock_is_no_time_of_collection(tmp_path, clock):
    study = written(tmp_path, table("time (s),V (L),dh (mm)", clock, FLOWS, heads(0.2)))
    assert study["quantities"]["time"] == {"column": FILL_IN}


@pytest.mark.parametrize(
    ("header", "quantity"),
    [
        ("elbow (mm),valve (mm)", "head_loss"),
        ("dh elbow (mm),dh valve (mm)", "head_loss"),
        ("dh_elbow,dh_valve", "head_loss"),
        ("Elbow head loss [cm],Valve head loss [cm]", "head_loss"),
        ("Δp elbow (kPa),Δp valve (kPa)", "pressure_drop"),
    ],
)
def test_several_head_columns_are_specimens(tmp_path, header, quantity):
    study = written(tmp_path, table(f"Q (L/min),{header}", FLOWS, heads(0.2), heads(0.5)))
    assert [specimen["name"] for specimen in study["specimen"]] == ["elbow", "valve"]
    for specimen in study["specimen"]:
        assert specimen["name"] in specimen["quantities"][quantity]["column"].lower()
    assert guessed(study["quantities"]) == {"flow": "Q"}


def test_each_specimen_may_have_two_taps(tmp_path):
    header = "Q (L/min),bend h1 (mm),bend h2 (mm),tee h1 (mm),tee h2 (mm)"
    study = written(tmp_path, table(header, FLOWS, heads(0.5), heads(0.2), heads(0.9), heads(0.1)))
    assert {specimen["name"]: guessed(specimen["quantities"]) for specimen in study["specimen"]} == {
        name: {"h1": f"{name} h1", "h2": f"{name} h2"} for name in ("bend", "tee")
    }


@pytest.mark.parametrize("heading", ["h_f/(L/D)", "hf/(v^2/2g)", "dh/(D)", "dp/(rho g)", "dh (L/D)", "$h_f/(L/D)$"])
def test_a_formula_in_a_heading_is_not_the_head(tmp_path, heading):
    study = written(tmp_path, table(f"Q (L/min),{heading}", FLOWS, heads(0.2)))
    assert guessed(study["quantities"]) == {"flow": "Q"}


@pytest.mark.parametrize(
    "header",
    [
        "dh1 (mm),dh2 (mm)",
        "valve 1 (mm),valve 2 (mm)",
        "valve (kPa),valve (mmH2O)",
        "dh A (mm),dh B (mm)",
        "dh (mm),dp (kPa)",
        "left (mm),right (mm)",
    ],
)
def test_head_columns_that_name_no_two_fittings_are_left_to_fill_in(tmp_path, header):
    study = written(tmp_path, table(f"Q (L/min),{header}", FLOWS, heads(0.2), heads(0.201)))
    assert guessed(study["quantities"]) == {"flow": "Q"} and "specimen" not in study


@pytest.mark.parametrize(
    ("heading", "labels", "group_by"),
    [
        ("fitting", ["bend"] * 4 + ["tee"] * 4, "fitting"),
        ("pipe", [1, 2] * 4, "pipe"),
        ("Bauteil", ["Bogen", "", "", "", "Ventil", "", "", ""], FILL_IN),
        ("Group", ["A"] * 4 + ["B"] * 4, FILL_IN),
        ("run", [1, 1, 2, 2, 3, 3, 4, 4], FILL_IN),
        ("D (mm)", [20] * 4 + [25] * 4, FILL_IN),
        ("operator", ["A"] * 4 + ["B"] * 4, None),
        ("sample", range(1, 9), None),
    ],
)
def test_a_column_of_labels_groups_the_rows_only_if_its_name_says_so(tmp_path, heading, labels, group_by):
    study = written(tmp_path, table(f"{heading},Q (L/min),dh (mm)", labels, FLOWS * 2, heads(0.2) + heads(0.5)))
    assert study.get("group_by") == group_by


def test_repeats_in_rows_are_offered(tmp_path):
    assert written(tmp_path, (RIGS / "repeats-in-rows.csv").read_bytes())["group_by"] == FILL_IN
    assert 'data = { file = "bench.csv", average_by = "run" }' in (tmp_path / "bench.toml").read_text()
