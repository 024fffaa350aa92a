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


def answered(folder, content, name="bench.csv", choose=None, **blanks):
    """The study and its result. Every blank has to be one of those given, and every one given has to be a blank.

    `choose` is a pattern for the commented candidate that takes the place of the first blank for a column.
    """
    study = written(folder, csv(content) if isinstance(content, dict) else content, name=name)
    path = (folder / name).with_suffix(".toml")
    text = path.read_text(encoding="utf-8")
    if choose:
        line = re.search(rf"^#   ({choose}.*)", text, re.MULTILINE)[1]
        text, count = re.subn(rf'(?m)^\w+ = {{ column = "{FILL_IN}".*', lambda _: line, text, count=1)
        assert count, text
    for key, value in (RIG | {"kind": "fitting"} | blanks).items():
        text, count = re.subn(rf'(?<!\w){key} = "{FILL_IN}"', f"{key} = {value!r}", text)
        assert count or key not in blanks, text
    path.write_text(text.replace(f'length = "{FILL_IN}"', ""), encoding="utf-8")
    result = hl.run_study(path, trials=200, seed=0)
    assert "row-left-out" not in [note.code for note in result.warnings]
    return study, result


def assert_rows(result, key, expected):
    np.testing.assert_allclose(result[key].value, np.broadcast_to(expected, FLOW.shape), rtol=0.006)


@pytest.mark.parametrize(
    "gauges",
    [
        {"dp low (Pa)": only(DROP, IS_LOW), "dp high (kPa)": only(DROP / 1000, ~IS_LOW)},
        {"Setra (mmH2O)": only(DROP / GRAVITY, IS_LOW), "Omega (kPa)": only(DROP / 1000, ~IS_LOW)},
        {"valve (mmH2O)": only(DROP / GRAVITY, IS_LOW), "valve (kPa)": only(DROP / 1000, ~IS_LOW)},
        {"dp (mbar)": only(DROP / 100, IS_LOW, "-"), "dp (bar)": only(DROP / 1e5, DROP > 500)},
        {"Gauge A (Pa)": only(DROP, IS_LOW, "OL"), "Gauge B (kPa)": np.round(DROP / 1000, 2)},
        {"dh1 (mm)": only(HEAD, IS_LOW), "dh2 (mm)": only(HEAD, ~IS_LOW)},
    ],
)
def test_two_gauges_are_offered_as_instruments(tmp_path, gauges):
    study, result = answered(tmp_path, {"Q (L/min)": FLOW, **gauges}, choose=r"\w+ = { instruments")
    assert "specimen" not in study
    assert_rows(result, "k", K)


@pytest.mark.parametrize("idle", [np.nan, 0])
def test_two_flow_meters_are_offered_as_instruments(tmp_path, idle):
    meters = {"Q small (L/h)": only(60 * FLOW, FLOW < 15, idle), "Q large (L/min)": only(FLOW, FLOW > 15, idle)}
    assert_rows(answered(tmp_path, meters | {"dh (mm)": HEAD}, choose="flow = { instruments")[1], "k", K)


def test_numbered_heads_are_offered_as_repeats(tmp_path):
    columns = {"Q (L/min)": FLOW, "dh1 (mm)": 0.98 * HEAD, "dh2 (mm)": HEAD, "dh3 (mm)": 1.02 * HEAD}
    assert_rows(answered(tmp_path, columns, choose=r"head_loss = { column = \[")[1], "k", K)


def test_two_fittings_with_gaps_are_no_gauges(tmp_path):
    columns = {"Q (L/min)": FLOW, "dh elbow (mm)": only(HEAD, IS_LOW), "dh valve (mm)": only(HEAD, ~IS_LOW)}
    assert [specimen["name"] for specimen in written(tmp_path, csv(columns))["specimen"]] == ["elbow", "valve"]


def test_the_readings_are_taken_and_not_what_was_computed_from_them(tmp_path):
    # The table's own results are wrong by a tenth, so none of them can give the right f.
    columns = {"Q (L/min)": FLOW, "Head loss hf (mm)": PIPE_HEAD, "Q (m3/s)": in_full(FLOW / 60_000)}
    columns |= {"Velocity (m/s)": 1.1 * VELOCITY, "dp (Pa)": in_full(PIPE_HEAD * 9.79), "Re": REYNOLDS, "f": 1.1 * F}
    study, result = answered(tmp_path, columns, kind="pipe", length="2 m")
    assert [study["quantities"][name]["column"] for name in ("flow", "head_loss")] == ["Q (L/min)", "Head loss hf"]
    assert_rows(result, "f", F)


@pytest.mark.parametrize("order", [1, -1])
def test_a_volume_and_its_time_come_before_the_flow_computed_from_them(tmp_path, order):
    columns = {"V (L)": [20] * 8, "t (s)": TIME, "h1 (mm)": 20 + HEAD, "h2 (mm)": [20] * 8, "Q (L/s)": FLOW / 60}
    columns |= {"v (m/s)": VELOCITY, "dh (m)": HEAD / 1000, "Re": REYNOLDS, "K": [K] * 8}
    study, result = answered(tmp_path, {name: column[::order] for name, column in columns.items()})
    assert study["quantities"].keys() == {"volume", "time", "h1", "h2", "length", *RIG}
    assert_rows(result, "k", K)


@pytest.mark.parametrize("others", [{"K": [1.02] * 8}, {"L (m)": [2] * 8, "f": F}, {"f": F, "K": [K] * 8}, {}])
def test_columns_of_results_or_factors_do_not_tell_the_kind(tmp_path, others):
    assert written(tmp_path, csv({"Q (L/min)": FLOW, "dh (mm)": HEAD} | others))["kind"] == FILL_IN


def test_the_pipe_between_a_fittings_taps_is_taken_off(tmp_path):
    result = answered(tmp_path, {"Q (L/min)": FLOW, "dh (mm)": HEAD + PIPE_HEAD / 4}, length="0.5 m")[1]
    np.testing.assert_allclose(result["k"].value, K, rtol=0.015)  # Blasius's f is within 2.5 % of Colebrook's


STARTS = np.cumsum(np.append(15, TIME[:-1] + 40)).round()


@pytest.mark.parametrize(
    "times",
    [
        {"t (mm:ss)": clock(TIME)},
        {"stopwatch": clock(TIME)},
        {"start (mm:ss)": clock(STARTS), "stop (mm:ss)": clock(STARTS + TIME)},
        {"Start": [f"10:{t[:5]}" for t in clock(STARTS)], "End": [f"10:{t}" for t in clock(STARTS + TIME)]},
    ],
)
def test_a_clock_in_minutes_and_seconds(tmp_path, times):
    assert_rows(answered(tmp_path, times | {"dh (mm)": HEAD}, volume="20 L")[1], "k", K)


def test_times_that_only_rise_are_offered(tmp_path):
    columns = {"t (mm:ss)": clock(TIME[::-1]), "dh (mm)": HEAD[::-1]}
    assert_rows(answered(tmp_path, columns, choose="time =", volume="20 L")[1], "k", K)


def test_a_running_clock_beside_a_meter_is_not_taken(tmp_path):
    times = [each[:5] for each in clock((STARTS + 3300) % 3600)]
    columns = {"Time (mm:ss)": times, "V (L)": STARTS, "Q (L/min)": FLOW, "dh (mm)": HEAD}
    study, result = answered(tmp_path, columns, choose="flow =")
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
        ({"dh (mm)": PIPE_HEAD, "tau (Pa)": 1.1 * SHEAR, "f": F}, {"kind": "pipe", "length": "2 m"}),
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


@pytest.mark.parametrize("labels", [["copper"] * 8 + ["steel"] * 8, ["copper"] + ["〃"] * 7 + ["steel"] + ["〃"] * 7])
def test_a_column_for_each_fitting_and_a_grouping_column(tmp_path, labels):
    columns = {"material": labels, "Q (L/min)": [*FLOW, *FLOW], "elbow (mm)": [*HEAD, *1.2 * HEAD]}
    columns |= {"valve (mm)": [*2 * HEAD, *5 * HEAD]}
    result = answered(tmp_path, columns, **{'"material"': "steel"})[1]
    assert_rows(result.specimens["elbow"], "k", 1.2 * K)
    assert_rows(result.specimens["valve"], "k", 5 * K)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Q (L/min)": FLOW, "Q (m3/h)": FLOW, "dh (mm)": HEAD}, r'"Q \(L/min\)".*\n.*"Q \(m3/h\)"'),
        ({"t (mm:ss)": clock(np.cumsum(TIME)), "V (L)": [20] * 8, "dh (mm)": HEAD}, "running clock"),
        ({"Clock": clock(TIME), "V (L)": [20] * 8, "dh (mm)": HEAD}, 'may be "Clock"'),
        ({"t1": clock(STARTS), "t2": clock(STARTS + TIME), "dh (mm)": HEAD}, r'"t1".*\n.*"t2"'),
        ({"t (min)": TIME // 60, "t (s)": TIME % 60, "dh (mm)": HEAD}, r'"t \(min\)".*\n.*"t \(s\)"'),
        ({"pipe": "AAAABBBB", "fitting": ["tee", "bend"] * 4, "Q (L/min)": FLOW}, '"pipe" or "fitting"'),
        ({"Q (L/min)": FLOW, "dp (Pa)": only(DROP, IS_LOW), "Bourdon (Pa)": only(DROP, ~IS_LOW)}, '"Bourdon"'),
        ({"Q (L/min)": FLOW} | {f"p{tap} (mm)": HEAD * (7 - tap) for tap in range(1, 7)}, r"intercept\("),
        (
            {"Q (L/min)": FLOW, "h1 (mm)": only(HEAD, IS_LOW), "h2 (mm)": only(0 * HEAD, IS_LOW), "dp (Pa)": DROP},
            r'#   h2 = .*\n#   pressure_drop = { column = "dp" }',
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
    columns = {"Q (L/min)": FLOW, "dh (mm)": HEAD, "D (mm)": [20] * 8, "T (°C)": [20] * 8, "L (mm)": [0.1] * 8}
    (tmp_path / f"{stem}.csv").write_text(csv(columns), encoding="utf-8")
    hint = (
        CliRunner().invoke(app, ["init", "--kind", "fitting", f"./{stem}.csv"]).stdout.partition("then run: hlcore ")[2]
    )
    words = subprocess.run(["sh", "-c", f"printf '%s\\n' {hint}"], capture_output=True, encoding="utf-8", check=True)
    assert words.stdout.splitlines() == shlex.split(hint)
    done = CliRunner().invoke(app, [*words.stdout.splitlines(), "--trials", "200"])
    assert done.exit_code == 0 and "1.5" in done.stdout, done.output
