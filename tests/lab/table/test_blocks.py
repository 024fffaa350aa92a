"""Blocks of numbers under the table: which are runs, and how often a good table is doubted."""

import io

import numpy as np
import pandas as pd
import pytest

from hlcore.lab.table import ColumnRequest, DataSource, read_readings
from tests.lab.table.bench import HEAD, read
from tests.lab.table.test_workbooks import xlsx

REQUESTS = {"flow": ColumnRequest(("Q",), ("flow",)), "head": ColumnRequest(("dh",), HEAD)}
HEADER = "Q (L/min),dh (mm)\n"
RUNS = "12,24.8\n18,55.6\n24,98.8\n30,154.7\n36,223.4\n"
TABLE = HEADER + RUNS
ERRORS = "0.06,0.5\n0.09,0.5\n0.12,0.5\n0.15,0.5\n0.18,0.5\n"
COMPUTED = "12700,1.20\n19100,1.19\n25500,1.19\n31800,1.20\n38200,1.20\n"


def rows(*columns):
    return "".join(",".join(f"{cell:.4g}" for cell in row) + "\n" for row in zip(*columns, strict=True))


@pytest.mark.parametrize(
    "below",
    [
        "\n\nUncertainties\n" + ERRORS,
        "Uncertainties\n" + ERRORS,
        ",\nStandard uncertainties (k = 1),\n\n" + ERRORS,
        "\n# errors\n" + ERRORS,
        "\nMessunsicherheiten\n" + HEADER + ERRORS,
        "\nErrors\nQ (%),dh (mm)\n" + ERRORS,
        "\nOnzekerheden\n" + ERRORS,
        "\nu(Q),u(dh)\n" + ERRORS,
        "u(Q),u(dh)\n" + ERRORS,
        "\nAccuracy of the instruments, from their makers\n0.5 %,1 mm\n",
        "\nMeans\n24,111.5\n",
        "\nResults\n" + COMPUTED,
    ],
)
def test_a_titled_block_of_other_numbers_is_left_out_with_one_warning(tmp_path, below):
    readings = read(tmp_path, TABLE + below, REQUESTS)
    assert readings.lines.tolist() == [2, 3, 4, 5, 6]
    assert [note.code for note in readings.notes] == ["row-left-out"]


def test_a_titled_block_is_left_out_of_a_sheet_and_of_a_dataframe(tmp_path):
    text = TABLE + ",\nUncertainties,\n" + ERRORS
    sheet = xlsx({"Bench": [line.split(",") for line in text.splitlines()]})
    frame = pd.read_csv(io.StringIO(text))
    for readings in read(tmp_path, sheet, REQUESTS), read_readings(DataSource(frame), REQUESTS):
        assert readings.rows.tolist() == [1, 2, 3, 4, 5]
        assert "Uncertainties" in readings.notes[-1].message


def test_runs_go_on_after_a_block_of_uncertainties(tmp_path):
    readings = read(tmp_path, f"{TABLE}\nUncertainties\n{ERRORS}\n{RUNS}", REQUESTS)
    assert readings.lines.tolist() == [2, 3, 4, 5, 6, 15, 16, 17, 18, 19]


@pytest.mark.parametrize("block", [ERRORS, COMPUTED, "0.1,0.5\n", "12,248\n18,556\n24,988\n", HEADER + ERRORS])
def test_an_untitled_block_that_does_not_carry_on_is_named(tmp_path, block):
    [note] = read(tmp_path, f"{TABLE}\n{block}", REQUESTS).notes
    assert note.code == "possible-other-table" and "lines = [2, 6]" in note.message


@pytest.mark.parametrize("lines", [[2, 6], [2, 12]])
def test_a_range_of_lines_settles_the_doubt(tmp_path, lines):
    readings = read(tmp_path, f"{TABLE}\n{ERRORS}", REQUESTS, lines=lines)
    assert (readings.lines[-1], readings.notes) == (lines[1], ())


@pytest.mark.parametrize(
    "text",
    [
        f"{TABLE}\nSecond day\n{RUNS}",
        f"{TABLE}error\n{RUNS}",
        f"{TABLE}\nAfter we found the error in the gauge\n{RUNS}",
        f"{HEADER}Turbulent\n{RUNS}\nLaminar\n0.2,0.1\n0.3,0.15\n0.4,0.2\n0.5,0.25\n0.6,0.3\n",
    ],
)
def test_a_titled_series_is_read(tmp_path, text):
    assert len(read(tmp_path, text, REQUESTS).rows) == 10


def test_a_new_label_or_bore_explains_a_new_trend(tmp_path):
    path = tmp_path / "pipes.csv"
    path.write_text("pipe,D (mm),Q (L/min),dh (mm)\nA,10,12,640\n,10,18,1302\n,10,24,2156\n\nB,30,12,9\n,30,18,19\n")
    bore = {"bore": ColumnRequest(("D",), ("length",))}
    assert len(read_readings(DataSource(path), REQUESTS).notes) == 1
    assert read_readings(DataSource(path), REQUESTS, ["pipe"]).notes == ()
    assert read_readings(DataSource(path), REQUESTS | bore).notes == ()


def made_up_rig(rng):
    """Flows over a range of 2 to 50, and a noisy loss that may turn from laminar to turbulent among them."""
    low = 10 ** rng.uniform(-1, 2)
    flow = rng.choice([np.linspace, np.geomspace])(low, low * 10 ** rng.uniform(0.3, 1.7), rng.integers(6, 20))
    turn, scale = low * 10 ** rng.uniform(-2, 2), 10 ** rng.uniform(0, 2)
    head = scale * (flow / low) * np.where(flow < turn, 1, 1.5 * (flow / turn) ** rng.uniform(0.75, 1))
    return flow, head * rng.lognormal(0, rng.uniform(0.005, 0.1), flow.size)


def good_table(rng):
    """Cut in two, run again, or with each flow's repeats set apart; rising, falling or in no order."""
    flow, head = made_up_rig(rng)
    order = [np.arange(flow.size), np.arange(flow.size)[::-1], rng.permutation(flow.size)][rng.integers(3)]
    flow, head, cut = flow[order], head[order], rng.integers(1, flow.size)
    forms = [
        [rows(flow[:cut], head[:cut]), rows(flow[cut:], head[cut:])],
        [rows(flow, head), rows(flow[::-1], head[::-1] * rng.lognormal(0, 0.1, flow.size))],
        [rows(rng.normal(q, q / 100, 3), rng.normal(h, h / 50, 3)) for q, h in zip(flow, head, strict=True)],
    ]
    return HEADER + "\n".join(forms[rng.integers(3)])


def table_over_its_errors(rng):
    flow, head = made_up_rig(rng)
    errors = [
        x * rng.uniform(0.002, 0.03) if rng.random() < 0.5 else np.full(x.size, x.min() * rng.uniform(0.005, 0.1))
        for x in (flow, head)
    ]
    return f"{HEADER}{rows(flow, head)}\n{rows(*errors)}"


@pytest.mark.slow
@pytest.mark.parametrize(("make", "least", "most"), [(good_table, 0, 2), (table_over_its_errors, 190, 200)])
def test_how_many_of_200_tables_are_doubted(tmp_path, make, least, most):
    rng = np.random.default_rng(1)
    codes = [note.code for _ in range(200) for note in read(tmp_path, make(rng), REQUESTS).notes]
    assert least <= codes.count("possible-other-table") <= most
