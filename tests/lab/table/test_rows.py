"""Which rows are runs, and that every other row with numbers is named."""

import numpy as np
import pytest

from hlcore.errors import InputError
from hlcore.lab.table import ColumnRequest
from tests.lab.table.bench import (
    BY_POSITION,
    CLEAN,
    HEADER,
    REQUESTS,
    assert_is_bench,
    left_out,
    lines,
    read,
    values,
)

NUMBERED = "run," + HEADER + lines("{n},{},{},{}")
MEANS = "1.0536,0.8736,75.364"
VOLUME = {"volume": ColumnRequest(("V",), ("volume",), may_be_constant=True)}


@pytest.mark.parametrize("gap", ["", "N/A", "n.a.", "-", "—", "---", "NaN", "#N/A", "#DIV/0!", "?"])
@pytest.mark.parametrize("line", [2, 4, 7])
def test_a_gap_is_left_out_and_named(tmp_path, gap, line):
    text = CLEAN.splitlines()
    text.insert(line - 1, f"{gap},0.9,70")
    readings = read(tmp_path, "\n".join(text))
    assert_is_bench(readings)
    [message] = left_out(readings)
    assert f"bench.csv, line {line} " in message and "h1" in message
    assert readings.rows.tolist() == [row for row in range(1, 7) if row != line - 1]


def test_an_empty_cell_keeps_its_place_in_an_aligned_table(tmp_path):
    text = "h1 (m)  h2 (m)  t (s)  Re\n" + lines("{:6}  {:6}  {}  7500") + " 1.100          60.00  9000\n"
    readings = read(tmp_path, text)
    assert_is_bench(readings)
    assert "column h2 is empty" in left_out(readings)[0]


@pytest.mark.parametrize("separator", [",", " "])
def test_a_line_short_of_a_cell_is_not_shifted(tmp_path, separator):
    text = "h1/m,h2/m,t/s,Re\n" + lines("{},{},{},7500") + "1.100,60.00,9000\n"
    readings = read(tmp_path, text.replace(",", separator))
    assert_is_bench(readings)
    assert "line 7" in left_out(readings)[0]


@pytest.mark.parametrize("text", [CLEAN, "h1 (m),h2 (m),t (s),remark\n" + lines("{},{},{},")])
def test_a_decimal_comma_between_commas_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"line 4 has . cells.*decimals with a point"):
        read(tmp_path, text.replace("1.049", "1,049"))


@pytest.mark.parametrize(
    "text",
    [
        NUMBERED + f"Mean,{MEANS}\n",
        NUMBERED + "Total,5.268,4.368,376.82\n",
        NUMBERED + "max,1.095,0.881,85.09\n",
        NUMBERED + f"Keskiarvo,{MEANS}\n",
        NUMBERED + f",{MEANS}\n",
        NUMBERED.replace("3,1.049", "Average (1-2),1.0255,0.868,82.82\n3,1.049"),
        "run," + HEADER + lines("R{n},{},{},{}") + f"Mittelwert,{MEANS}\n",
        "h1 (m),h2 (m),t (s),remark\n" + lines("{},{},{},") + f"{MEANS},mean\n",
        CLEAN + "mean,0.8736,75.364\n",
        CLEAN.replace(",", " ") + "mean 1.0536 0.8736 75.364\n",
        CLEAN + "Temperature,25,C\n",
        CLEAN + "Notes: runs 1,2,3\n",
        NUMBERED + "uncertainty,0.001,0.001,0.2\n",
        HEADER + "±0.001,±0.001,±0.2\n" + lines(),
        "run," + HEADER + "1,2,3,4\n" + lines("{n},{},{},{}"),
        CLEAN + "# 1.2,0.9,60\n",
        CLEAN.replace("1.049", "valve stuck\n1.049"),
        CLEAN + "\nRe,K,f\n7500,25.6,0.03\n8000,25.9,0.03\n",
    ],
)
def test_a_row_that_is_no_run_is_left_out_and_named(tmp_path, text):
    readings = read(tmp_path, text)
    assert_is_bench(readings)
    assert len(left_out(readings)) == 1


def test_every_row_of_a_summary_is_left_out(tmp_path):
    readings = read(tmp_path, NUMBERED + f"Keskiarvo,{MEANS}\nKeskihajonta,0.031,0.006,7.8\n")
    assert_is_bench(readings)
    assert len(left_out(readings)) == 2


def test_a_mean_without_any_label_is_pointed_out(tmp_path):
    readings = read(tmp_path, CLEAN + MEANS)
    assert [note.code for note in readings.notes] == ["possible-summary-row"]


@pytest.mark.parametrize("labels", ["min low media high max", "20 40 60 80 open", "1 2 3 4 4b"])
def test_settings_of_a_valve_are_runs(tmp_path, labels):
    runs = "".join(f"{label},{line}\n" for label, line in zip(labels.split(), lines().split(), strict=True))
    assert_is_bench(read(tmp_path, "valve," + HEADER + runs))


@pytest.mark.parametrize("slip", ["1.O15", "l.015", "abc", "1..015", "1.015x", "inf", "1_015", "m", "1e999"])
@pytest.mark.parametrize(("number", "line"), [("1.015", 2), ("1.049", 4), ("1.095", 6)])
def test_a_slip_is_refused_on_any_row(tmp_path, slip, number, line):
    with pytest.raises(InputError, match=f'bench.csv, line {line}, column h1: "{slip}"'):
        read(tmp_path, CLEAN.replace(number, slip))


def test_two_slips_on_the_last_line_are_not_a_footer(tmp_path):
    with pytest.raises(InputError, match="line 6, column h1"):
        read(tmp_path, CLEAN.replace("1.095,0.881", "abc,def"))


@pytest.mark.parametrize("first", ["abc,0.867,85.09", "l.015,O.867,8S.09"])
def test_a_slip_on_the_first_line_is_not_a_header(tmp_path, first):
    with pytest.raises(InputError, match="line 1, column 1"):
        read(tmp_path, f"{first}\n{lines()}", BY_POSITION)


@pytest.mark.parametrize("change", ["h1 (mm),h2 (mm),t (s)", "h2 (m),h1 (m),t (s)", "mm,mm,s"])
def test_a_change_of_columns_halfway_is_refused(tmp_path, change):
    with pytest.raises(InputError, match="line 7: the columns or their units change"):
        read(tmp_path, f"{CLEAN}{change}\n1121,885,62.48\n")


def test_a_constant_on_the_first_row_is_carried_down(tmp_path):
    assert values(read(tmp_path, "run,V (L)\n1,9\n2,\n3\n", VOLUME), "volume") == pytest.approx([0.009] * 3)


def test_scattered_blanks_are_gaps(tmp_path):
    readings = read(tmp_path, "run,V (L)\n1,9\n2,\n3,8\n", VOLUME)
    assert values(readings, "volume") == pytest.approx([0.009, 0.008])
    assert "line 3" in left_out(readings)[0]


def test_a_head_is_never_carried_down(tmp_path):
    readings = read(tmp_path, HEADER + "1,0.8,85\n,0.9,80\n")
    assert readings.rows.tolist() == [1]


def test_a_no_flow_row_is_kept(tmp_path):
    assert values(read(tmp_path, HEADER + "0.85,0.85,0\n" + lines()), "time")[:2] == [0, 85.09]


def test_repeats_may_lack_a_reading_and_differ_in_unit(tmp_path):
    request = {"time": ColumnRequest(("t1", "t2"), ("time",), may_be_constant=True)}
    readings = read(tmp_path, "run,t1 (s),t2 (min)\n1,59,1\n2,50,\n3,-,-\n", request)
    np.testing.assert_array_equal(readings.columns["time"].values, [[59, 60], [50, np.nan]])
    assert "line 4" in left_out(readings)[0]


PIPES = "pipe,D (mm),V (L),t (s)\nA,20,9,80\nA,20,,70\nB,25.0,5,60\nB,25.0,,50\nC,32,4,oops\n"


@pytest.mark.parametrize(
    ("where", "rows", "litres"),
    [
        ({"pipe": "b"}, [3, 4], [5, 5]),
        ({"D": 25}, [3, 4], [5, 5]),
        ({"pipe": ["A", "B"]}, [1, 2, 3, 4], [9, 9, 5, 5]),
        ({"pipe": ["A", "B"], "D": "20"}, [1, 2], [9, 9]),
    ],
)
def test_where(tmp_path, where, rows, litres):
    readings = read(tmp_path, PIPES, VOLUME | {"time": REQUESTS["time"]}, where=where)
    assert readings.rows.tolist() == rows
    assert values(readings, "volume") == pytest.approx([litre / 1000 for litre in litres])
    assert readings.notes == ()


def test_where_takes_a_label_that_heads_a_block(tmp_path):
    readings = read(tmp_path, "pipe,V (L)\nA,1\n,2\nB,3\n,4\n", VOLUME, where={"pipe": "B"})
    assert values(readings, "volume") == [0.003, 0.004]


def test_where_names_a_row_without_a_label(tmp_path):
    readings = read(tmp_path, "pipe,V (L)\nA,1\nA,2\n,3\nB,4\n", VOLUME, where={"pipe": "A"})
    assert readings.rows.tolist() == [1, 2]
    assert "line 4" in left_out(readings)[0]


def test_where_lists_the_values_when_one_is_wrong(tmp_path):
    with pytest.raises(InputError, match=r'no row has "Z".*"A", "B", "C"'):
        read(tmp_path, PIPES, VOLUME, where={"pipe": ["A", "Z"]})


@pytest.mark.parametrize("extra", ["64/Re", "1/√f", "0.316/Re^0.25", "4f", "2g", "90°", "45", "1/2", "10 mm"])
@pytest.mark.parametrize(
    "top", ["h1 (m),h2 (m),t (s),{}\n", "Lab,Group,Bench,Day\n\nh1 (m),h2 (m),t (s),{}\n", "h1,h2,t,{}\nm,m,s,-\n"]
)
def test_a_heading_that_looks_like_a_number_does_not_lose_the_header(tmp_path, extra, top):
    by_position = {key: ColumnRequest(request.columns, request.dimensions) for key, request in BY_POSITION.items()}
    readings = read(tmp_path, top.format(extra) + lines("{},{},{},{n}"), by_position)
    assert_is_bench(readings)
    assert readings.notes == ()


def test_many_left_out_rows_make_one_warning(tmp_path):
    [message] = left_out(read(tmp_path, CLEAN + "1.1,,60\n" * 50 + "# 1.2,0.9,60\n" * 5 + lines()))
    assert "55 rows" in message and "7 to 56" in message and "57 to 61" in message
