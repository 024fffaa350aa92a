"""From a made-up lab file with a known K or f, through `init` and its blanks, to that value."""

import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import hlcore as hl
from hlcore.cli import app
from tests.lab.starter.test_init import FILL_IN, written
from tests.lab.table.test_workbooks import xlsx

# Water at 20 °C in a bore of 20 mm: a fitting with K = 1.5, and 2 m of pipe with Blasius's f.
K = 1.5
DENSITY = 998.2
GRAVITY = 9.80665
FLOW = np.array([6.0, 9, 13, 18, 24, 31, 39, 48])  # L/min
VELOCITY = FLOW / 60_000 / (np.pi * 0.01**2)
REYNOLDS = VELOCITY * 0.02 / 1.0034e-6
F = 0.3164 / REYNOLDS**0.25
DROP = K * DENSITY * VELOCITY**2 / 2  # Pa
HEAD = 1000 * DROP / (DENSITY * GRAVITY)  # mm
PIPE_HEAD = HEAD / K * F * 100
SHEAR = F * DENSITY * VELOCITY**2 / 8
TIME = 20 / FLOW * 60  # s, for 20 L
IS_LOW = DROP < 1000
RIG = {"diameter": "20 mm", "temperature": "20 °C"}


def csv(columns):
    """Numbers get the four digits that an instrument shows."""
    cells = [
        [cell if isinstance(cell, str) else "" if np.isnan(cell) else f"{cell:.4g}" for cell in column]
        for column in columns.values()
    ]
    return "\n".join(",".join(row) for row in [columns, *zip(*cells, strict=True)]) + "\n"


def only(values, rows, otherwise=np.nan):
    return [value if is_read else otherwise for value, is_read in zip(values, rows, strict=True)]


def in_full(values):
    return [repr(float(value)) for value in values]


def clock(seconds):
    return [f"{int(each // 60):02}:{each % 60:04.1f}" for each in np.round(seconds, 1)]


def answered(folder, content, name="bench.csv", **blanks):
    """The study and its result. Every blank has to be one of those given, and every one given has to be a blank."""
    study = written(folder, csv(content) if isinstance(content, dict) else content, name=name)
    path = (folder / name).with_suffix(".toml")
    text = path.read_text(encoding="utf-8")
    for key, value in (RIG | blanks).items():
        text, count = re.subn(rf'\b{key} = "{FILL_IN}"', f"{key} = {value!r}", text)
        assert count or key in RIG, text
    path.write_text(text, encoding="utf-8")
    result = hl.run_study(path, trials=200, seed=0)
    assert "row-left-out" not in [note.code for note in result.warnings]
    return study, result


def assert_rows(result, key, expected):
    np.testing.assert_allclose(result[key].value, np.broadcast_to(expected, FLOW.shape), rtol=0.006)


@pytest.mark.parametrize(
    ("gauges", "blanks"),
    [
        ({"dp low (Pa)": only(DROP, IS_LOW), "dp high (kPa)": only(DROP / 1000, ~IS_LOW)}, {}),
        ({"dp (bar)": only(DROP / 1e5, DROP > 500), "dp (mbar)": only(DROP / 100, IS_LOW, "-")}, {}),
        ({"dp 0-1000 (Pa)": np.minimum(DROP, 1000), "dp 0-10 (kPa)": np.round(DROP / 1000, 2)}, {}),
        ({"Gauge A (Pa)": only(DROP, IS_LOW, "OL"), "Gauge B (kPa)": np.round(DROP / 1000, 2)}, {}),
        ({"dp coarse (kPa)": np.round(DROP / 1000, 1), "dp fine (Pa)": DROP}, {}),
        ({"Rosemount (kPa)": DROP / 1000, "Dwyer (Pa)": only(DROP, IS_LOW)}, {}),
        ({"dp high": DROP.round(-1), "dp low": only(DROP, IS_LOW)}, {"unit": "Pa"}),
        ({"dh1 (mm)": only(HEAD, IS_LOW), "dh2 (mm)": only(HEAD, ~IS_LOW)}, {}),
        ({"manometer (mm)": only(HEAD, IS_LOW, ">100"), "dp (kPa)": DROP / 1000}, {"unit": "mmH2O"}),
        ({"water (mm)": only(HEAD, IS_LOW), "mercury (mm)": only(HEAD / 12.56, ~IS_LOW)}, {"factor": 12.56}),
        (
            {"dh (mm H2O)": only(DROP / GRAVITY, IS_LOW), "dh (mm Hg)": only(HEAD / 12.56, ~IS_LOW)},
            {"factor": 0.922},
        ),
    ],
)
def test_two_gauges_of_different_range(tmp_path, gauges, blanks):
    assert_rows(answered(tmp_path, {"Q (L/min)": FLOW, **gauges}, **blanks)[1], "k", K)


@pytest.mark.parametrize("idle", [np.nan, 0])
def test_two_flow_meters_and_two_gauges(tmp_path, idle):
    meters = {"Q small (L/h)": only(60 * FLOW, FLOW < 15, idle), "Q large (L/min)": only(FLOW, FLOW > 15, idle)}
    gauges = {"dp low (Pa)": only(DROP, IS_LOW), "dp high (kPa)": only(DROP / 1000, ~IS_LOW)}
    assert_rows(answered(tmp_path, meters | gauges)[1], "k", K)


def test_two_fittings_with_gaps_are_no_gauges(tmp_path):
    columns = {"Q (L/min)": FLOW, "dh elbow (mm)": only(HEAD, IS_LOW), "dh valve (mm)": only(HEAD, ~IS_LOW)}
    assert [specimen["name"] for specimen in written(tmp_path, csv(columns))["specimen"]] == ["elbow", "valve"]


@pytest.mark.parametrize("f", ["f", "f (-)", "Darcy friction factor", "λ", "f_exp", "Friction factor (Fanning)"])
def test_the_readings_are_taken_and_f_tells_the_kind(tmp_path, f):
    # The table's own results are wrong by a tenth, so none of them can give the right f.
    columns = {"Q (L/min)": FLOW, "Head loss hf (mm)": PIPE_HEAD, "Q (m3/s)": in_full(FLOW / 60_000)}
    columns |= {"Velocity (m/s)": 1.1 * VELOCITY, "dp (Pa)": in_full(PIPE_HEAD * 9.79), "Re": REYNOLDS, f: 1.1 * F}
    study, result = answered(tmp_path, columns, length="2 m")
    assert [study["quantities"][name]["column"] for name in ("flow", "head_loss")] == ["Q (L/min)", "Head loss hf"]
    assert_rows(result, "f", F)


@pytest.mark.parametrize("order", [1, -1])
def test_a_volume_and_its_time_come_before_the_flow_computed_from_them(tmp_path, order):
    columns = {"V (L)": [20] * 8, "t (s)": TIME, "h1 (mm)": 20 + HEAD, "h2 (mm)": [20] * 8, "Q (L/s)": FLOW / 60}
    columns |= {"v (m/s)": VELOCITY, "dh (m)": HEAD / 1000, "Re": REYNOLDS, "K": [K] * 8}
    study, result = answered(tmp_path, {name: column[::order] for name, column in columns.items()})
    assert study["quantities"].keys() == {"volume", "time", "h1", "h2", *RIG}
    assert_rows(result, "k", K)


def test_a_flow_computed_from_an_anemometer_is_not_taken(tmp_path):
    columns = {"v (m/s)": VELOCITY, "dp (Pa)": DROP, "Q (m3/h)": in_full(VELOCITY.round(3) * np.pi * 0.36)}
    study, result = answered(tmp_path, columns, fluid="water")
    assert "velocity" in study["quantities"]
    assert_rows(result, "k", K)


@pytest.mark.parametrize(
    ("others", "options", "kind"),
    [(["f (Hz)"], [], "fitting"), (["f", "K"], [], FILL_IN), (["f"], ["--kind", "fitting"], "fitting")],
)
def test_when_f_does_not_tell_the_kind(tmp_path, others, options, kind):
    columns = {"Q (L/min)": FLOW, "dh (mm)": HEAD} | dict.fromkeys(others, F)
    assert written(tmp_path, csv(columns), *options)["kind"] == kind


STARTS = np.cumsum(np.append(15, TIME[:-1] + 40)).round()


@pytest.mark.parametrize(
    "times",
    [
        {"t (mm:ss)": clock(TIME)},
        {"Clock": clock(TIME)},
        {"Elapsed time (min:sec)": clock(TIME)},
        {"start (mm:ss)": clock(STARTS), "stop (mm:ss)": clock(STARTS + TIME)},
        {"t1": clock(STARTS), "t2": clock(STARTS + TIME)},
        {"Start": [f"10:{t[:5]}" for t in clock(STARTS)], "End": [f"10:{t}" for t in clock(STARTS + TIME)]},
        {"t (min)": TIME // 60, "t (s)": TIME % 60},
        {"Time": clock(STARTS), "stopwatch": clock(TIME)},
    ],
)
def test_a_clock_in_minutes_and_seconds(tmp_path, times):
    assert_rows(answered(tmp_path, times | {"dh (mm)": HEAD}, volume="20 L")[1], "k", K)


@pytest.mark.parametrize("heading", ["t (mm:ss)", "Clock"])
def test_times_that_only_rise_are_no_running_clock_if_the_head_falls_with_them(tmp_path, heading):
    columns = {heading: clock(TIME[::-1]), "dh (mm)": HEAD[::-1]}
    assert_rows(answered(tmp_path, columns, volume="20 L")[1], "k", K)


def test_even_steps_of_time_may_be_collections(tmp_path):
    seconds = 30 + 10 * np.arange(8)
    columns = {"t (mm:ss)": [each[:5] for each in clock(seconds)], "V (L)": FLOW * seconds / 60, "dh (mm)": HEAD}
    assert_rows(answered(tmp_path, columns)[1], "k", K)


def test_a_running_clock_beside_a_meter_is_left_alone(tmp_path):
    times = [each[:5] for each in clock((STARTS + 3300) % 3600)]
    study, result = answered(tmp_path, {"Time (mm:ss)": times, "V (L)": STARTS, "Q (L/min)": FLOW, "dh (mm)": HEAD})
    assert "time" not in study["quantities"]
    assert_rows(result, "k", K)


def test_a_water_meter_read_before_and_after(tmp_path):
    totals = 1520 + 25 * np.arange(8)
    columns = {"meter before (L)": totals, "meter after (L)": totals + 20, "t": clock(TIME), "dh (mm)": HEAD}
    assert_rows(answered(tmp_path, columns)[1], "k", K)


@pytest.mark.parametrize(
    ("loss", "blanks"),
    [
        ({"Wall shear stress (Pa)": SHEAR}, {}),
        ({"τ_w (N/m2)": SHEAR, "u_tau (m/s)": np.sqrt(SHEAR / DENSITY), "tau/(rho V^2)": F / 8}, {}),
        ({"tau": 1000 * SHEAR}, {"unit": "mPa"}),
        ({"dp/dx (Pa/m)": 4 * SHEAR / 0.02}, {}),
        ({"Hydraulic gradient (mm/m)": PIPE_HEAD / 2}, {}),
        ({"dh (mm)": PIPE_HEAD, "tau (Pa)": 1.1 * SHEAR, "f": F}, {"length": "2 m"}),
    ],
)
def test_wall_shear_stress_or_a_gradient_as_the_loss(tmp_path, loss, blanks):
    assert_rows(answered(tmp_path, {"Velocity (cm/s)": 100 * VELOCITY, **loss}, fluid="water", **blanks)[1], "f", F)


MIXED = np.where(IS_LOW, DROP, DROP / 1000), np.where(IS_LOW, "Pa", "kPa")


@pytest.mark.parametrize(
    "columns",
    [
        {"Flow": FLOW, "Flow unit": ["L/min"] * 8, "dp": MIXED[0], "dp unit": MIXED[1]},
        {"Q": FLOW, "dp": MIXED[0], "unit_dp": MIXED[1], "unit_Q": ["L/min"] + [""] * 7},
        {"Q": FLOW, "unit": ["L/min"] * 8, "h1": 20 + HEAD, "h2": [20] * 8, "unit ": ["mm"] * 8},
        {"Q": FLOW, "": ["L/min"] * 8, "dp": MIXED[0], " ": MIXED[1]},
    ],
)
@pytest.mark.parametrize("name", ["bench.csv", "bench.xlsx"])
def test_a_unit_in_a_column_of_its_own(tmp_path, columns, name):
    cells = [[str(c) if isinstance(c, str) else float(c) for c in row] for row in zip(*columns.values(), strict=True)]
    study, result = answered(tmp_path, xlsx({"A": [[*columns], *cells]}) if "xlsx" in name else columns, name)
    assert "group_by" not in study
    assert_rows(result, "k", K)


@pytest.mark.parametrize(
    ("heading", "labels", "names"),
    [
        ("material", ["copper"] * 8 + ["steel"] * 8, ["copper", "steel"]),
        ("Bauteil", ["Kupfer"] + [""] * 7 + ["Stahl"] + [""] * 7, ["Kupfer", "Stahl"]),
        ("material", ["copper"] + ["〃"] * 7 + ["steel"] + ["〃"] * 7, ["copper", "steel"]),
        ("Group", ["A"] * 8 + ["B"] * 8, ["Group A", "Group B"]),
        ("pipe", [1] * 8 + [2] * 8, ["pipe 1", "pipe 2"]),
        ("Valve opening (%)", [100] * 8 + [50] * 8, ["Valve opening 100", "Valve opening 50"]),
    ],
)
def test_a_column_for_each_fitting_and_a_grouping_column(tmp_path, heading, labels, names):
    columns = {heading: labels, "Q (L/min)": [*FLOW, *FLOW], "elbow (mm)": [*HEAD, *1.2 * HEAD]}
    columns |= {"valve (mm)": [*2 * HEAD, *5 * HEAD], "tee (mm)": [*3 * HEAD, *[np.nan] * 8]}
    result = answered(tmp_path, columns)[1]
    factors = {("elbow", 0): 1, ("elbow", 1): 1.2, ("valve", 0): 2, ("valve", 1): 5, ("tee", 0): 3}
    assert len(result.specimens) == len(factors)
    for (fitting, group), factor in factors.items():
        assert_rows(result.specimens[f"{fitting}, {names[group]}"], "k", factor * K)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Q (L/min)": FLOW, "Q (m3/h)": FLOW, "dh (mm)": HEAD}, r"which column is the flow.*1 \(Q\), 2 \(Q\)"),
        ({"t (mm:ss)": clock(np.cumsum(TIME)), "V (L)": [20] * 8, "dh (mm)": HEAD}, "running clock"),
        ({"t (mm:ss)": clock(np.cumsum(TIME[::-1])), "dh (mm)": HEAD[::-1]}, "running clock"),
        ({"pipe": "AAAABBBB", "fitting": ["tee", "bend"] * 4, "Q (L/min)": FLOW, "dh (mm)": HEAD}, "pipe or fitting"),
        ({"Q (L/min)": FLOW, "dp (Pa)": only(DROP, IS_LOW), "Bourdon (Pa)": only(DROP, ~IS_LOW)}, "Column Bourdon"),
        ({"Q (L/min)": FLOW} | {f"p{tap} (mm)": HEAD * (7 - tap) for tap in range(1, 7)}, r"intercept\("),
        (
            {"Q (L/min)": FLOW, "h1 (mm)": only(HEAD, IS_LOW), "h2 (mm)": only(0 * HEAD, IS_LOW), "dp (Pa)": DROP},
            "Column dp has readings in rows where this has none",
        ),
    ],
)
def test_the_file_says_what_cannot_be_told(tmp_path, columns, words):
    written(tmp_path, csv(columns))
    text = (tmp_path / "bench.toml").read_text(encoding="utf-8")
    assert re.search(words, text) and "cannot tell" in text.lower()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows few of these names, and has no sh")
@pytest.mark.parametrize("stem", ["run 1", "R&D", "it's", '3" bend', "a\\b", "$HOME;`x`*", "-x", "a\u00a0b"])
def test_any_name_gives_a_study_and_a_hint_that_work(tmp_path, monkeypatch, stem):
    monkeypatch.chdir(tmp_path)
    columns = {"Q (L/min)": FLOW, "dh (mm)": HEAD, "D (mm)": [20] * 8, "T (°C)": [20] * 8}
    (tmp_path / f"{stem}.csv").write_text(csv(columns), encoding="utf-8")
    hint = CliRunner().invoke(app, ["init", f"./{stem}.csv"]).stdout.partition("then run: hlcore ")[2]
    words = subprocess.run(["sh", "-c", f"printf '%s\\n' {hint}"], capture_output=True, encoding="utf-8", check=True)
    assert words.stdout.splitlines() == shlex.split(hint)
    done = CliRunner().invoke(app, [*words.stdout.splitlines(), "--trials", "200"])
    assert done.exit_code == 0 and "1.5" in done.stdout, done.output
