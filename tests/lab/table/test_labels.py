"""Label columns, ranges of lines, and several readers of one table."""

import numpy as np
import pytest

from hlcore.errors import InputError
from hlcore.lab.table import ColumnRequest, DataSource, TableCache, read_readings, read_table
from tests.lab.table.bench import CLEAN, H1, HEAD, HEADER, assert_is_bench, left_out, lines, read, values

DH = {"dh": ColumnRequest(("dh",), HEAD)}


def labelled(folder, text, labels, requests=DH, **options):
    (folder / "rig.csv").write_text(text, encoding="utf-8")
    return read_readings(DataSource(folder / "rig.csv", **options), requests, labels)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "", "", "2", ""], "1 1 1 2 2"),
        (["A", "A", "B", "", "A"], "A A B B A"),
        (["20", "20", "25", "〃", "25"], "20 20 25 25 25"),
        (["none", "", "X", "Y", "Y"], "none none X Y Y"),
    ],
)
def test_a_blank_label_carries_on_the_one_above(tmp_path, cells, expected):
    text = "run,dh (m)\n" + "".join(f"{cell},{n * n}\n" for n, cell in enumerate(cells, 1))
    readings = labelled(tmp_path, text, ["run"])
    assert readings.labels["run"].tolist() == expected.split()
    assert values(readings, "dh") == [1, 4, 9, 16, 25] and not readings.notes


def codes(readings):
    return [note.code for note in readings.notes]


@pytest.mark.parametrize(("one", "other"), [("1.1", "1.10"), ("01", "1"), ("20", "20.0"), ("1e1", "10"), ("d", "D")])
def test_labels_written_differently_are_different(tmp_path, one, other):
    text = f"run,dh (m)\n{one},1\n{one},2\n{other},7\n{other},9\n5,30\n"
    readings = labelled(tmp_path, text, ["run"])
    assert readings.groups("run") == {one: [0, 1], other: [2, 3], "5": [4]}
    assert codes(readings) == ["similar-labels"] and f'"{one}" and "{other}"' in readings.notes[0].message
    chosen = labelled(tmp_path, text, [], where={"run": other})
    assert values(chosen, "dh") == [7, 9] and codes(chosen) == ["similar-labels"]
    assert not labelled(tmp_path, text, [], where={"run": 5.0}).notes


@pytest.mark.parametrize(
    ("wanted", "heads", "fate"),
    [
        (20, [1, 2], "taken together"),
        ("20.00", [1, 2], "taken together"),
        ("20.0", [2], "different labels"),
        ("VALVE", [4, 8], "taken together"),
        ("valve", [8], "different labels"),
        (3, [16], None),
        ("Kru\u0308mmer", [32], None),
    ],
)
def test_where_takes_a_number_by_value_and_text_as_written_or_else_its_like(tmp_path, wanted, heads, fate):
    text = "size,dh (m)\n20,1\n20.0,2\nValve,4\nvalve,8\n03,16\nKrümmer,32\n"
    readings = labelled(tmp_path, text, [], where={"size": wanted})
    assert values(readings, "dh") == heads
    assert [(note.code, fate in note.message) for note in readings.notes] == [("similar-labels", True)] * bool(fate)


def test_labels_that_where_joins_are_still_grouped_apart(tmp_path):
    readings = labelled(tmp_path, "size,dh (m)\n20,1\n20.0,2\n25,4\n", ["size"], where={"size": 20})
    assert readings.groups("size") == {"20": [0], "20.0": [1]}
    assert ["different labels" in note.message for note in readings.notes] == [True]


GROUPED = "part,Q,dh (m)\nelbow,10,11\nelbow,20,42\nelbow,30,95\n"


@pytest.mark.parametrize("name", ["std", "Total", "#2", "Std elbow", "SD", "mean"])
@pytest.mark.parametrize("rows", ["{0},10,5\n{0},20,21\n{0},30,47\n", "{0},10,5\n,20,21\n,30,47\n"])
def test_a_group_may_be_named_like_a_summary_or_a_comment(tmp_path, name, rows):
    header, _, elbow = GROUPED.partition("\n")
    for text in (GROUPED + rows.format(name), f"{header}\n{rows.format(name)}{elbow}"):
        readings = labelled(tmp_path, text, ["part"])
        assert values(readings.split("part")[name], "dh") == [5, 21, 47] and not readings.notes
        assert values(labelled(tmp_path, text, [], where={"part": name}), "dh")[0] == 5


def test_such_groups_may_take_turns(tmp_path):
    text = "part,Q,dh (m)\n" + "".join(f"std,{q},{q * q}\n#2,{q},{q * q + 7}\nlong,{q},{q}\n" for q in (3, 4, 6))
    assert labelled(tmp_path, text, [1]).groups(1) == {"std": [0, 3, 6], "#2": [1, 4, 7], "long": [2, 5, 8]}


@pytest.mark.parametrize(
    "rest",
    [
        "Total,60,148\n",
        "mean,20,49.3\nstd,10,42.5\ntee,10,1\ntee,20,4\ntee,30,10\nmean,20,5\nstd,10,4.58\n",
        "error,0.1,1\ntee,10,8\ntee,20,30\nerror,0.1,1\n",
        "#elbow,40,170\n#elbow,50,260\n",
    ],
)
def test_real_summaries_and_comments_among_groups_are_still_left_out(tmp_path, rest):
    readings = labelled(tmp_path, GROUPED + rest, ["part"])
    assert set(readings.groups("part")) <= {"elbow", "tee"} and left_out(readings)


def test_a_numbered_group_that_is_commented_out_stays_out(tmp_path):
    text = "run,dh (m)\n1,1\n1,2\n#2,3\n#2,4\n3,5\n3,6\n"
    assert list(labelled(tmp_path, text, ["run"]).groups("run")) == ["1", "3"]


@pytest.mark.parametrize("other", ["T", "T (°C)", 2])
def test_one_column_does_not_serve_two_names(tmp_path, other):
    requests = {
        "time": ColumnRequest(("t",), ("time",), "s", ignore_header_unit=True),
        "temperature": ColumnRequest((other,), ("temperature",)),
    }
    with pytest.raises(InputError, match=r'"t", which time names.*which temperature names'):
        read(tmp_path, "V (L),T (°C)\n5,20\n6,21\n".encode(), requests)


def test_one_column_may_be_named_twice_alike(tmp_path):
    readings = labelled(tmp_path, "DH (m)\n1\n2\n", [], DH | {"again": ColumnRequest(("dh",), HEAD)})
    assert values(readings, "again") == values(readings, "dh") == [1, 2]


def test_numbers_in_arrays_are_labels_as_one_would_write_them():
    readings = read_readings(DataSource({"run": [1, np.nan, 2.5], "dh (m)": [1, 2, 3]}), DH, [1])
    assert readings.groups(1) == {"1": [0, 1], "2.5": [2]}


def test_a_row_without_a_label_is_left_out(tmp_path):
    readings = labelled(tmp_path, "pipe,dh (m)\n,1\nA,2\nN/A,3\nB,4\n", ["pipe"])
    assert values(readings, "dh") == [2, 4]
    assert ["no label" in message for message in left_out(readings)] == [True, True]


def test_a_gap_keeps_its_label_going_and_is_told_to_its_own_group(tmp_path):
    parts = labelled(tmp_path, "pipe,dh (m)\nA,1\n,2\nB,N/A\n,4\nC,-\n", ["pipe"]).split("pipe")
    assert {name: part.lines.tolist() for name, part in parts.items()} == {"A": [2, 3], "B": [5]}
    assert [list(part.left_out) for part in parts.values()] == [[6], [4, 6]]


def test_constants_may_head_a_group_at_either_level(tmp_path):
    text = "pipe,run,D (m),L (m),dh (m)\nA,1,2,5,1\n,,,,2\n,2,,6,3\n,,,,4\nB,1,3,7,5\n,,,,6\n"
    requests = {name: ColumnRequest((name,), ("length",), may_be_constant=True) for name in ("D", "L")}
    readings = labelled(tmp_path, text, ["pipe", "run"], requests | DH)
    assert values(readings, "D") == [2, 2, 2, 2, 3, 3]
    assert values(readings, "L") == [5, 5, 6, 6, 7, 7]


def test_readers_share_one_parse_but_not_their_gaps(tmp_path):
    path, cache = tmp_path / "rig.csv", TableCache()
    path.write_text("Q (L/s),mitre (m),elbow (m)\n1,3,2\n2,,8\n3,27,18\n")
    source = DataSource(path)
    mitre = read_readings(source, {"dh": ColumnRequest(("mitre",), HEAD)}, cache=cache)
    path.unlink()
    elbow = read_readings(source, {"dh": ColumnRequest(("elbow",), HEAD)}, cache=cache)
    assert (mitre.rows.tolist(), elbow.rows.tolist()) == ([1, 3], [1, 2, 3])
    assert len(mitre.notes) == 1 and not elbow.notes
    assert read_table(source, ["mitre"], cache) is read_table(source, ["elbow"], cache)


def test_many_left_out_rows_make_one_note(tmp_path):
    readings = read(tmp_path, CLEAN + "N/A,1,2\n" * 30 + "1,,2\n" + lines())
    [message] = left_out(readings.without(readings.lines == 2, "it has no flow"))
    assert message == (
        "bench.csv: 32 rows are left out. Line 2: it has no flow. "
        'Lines 7 to 36: column h1 has "N/A" for a reading. Line 37: column h2 is empty.'
    )


STACKED = "Valve\nh1 (mm),h2 (mm),t (min)\n1,2,3\n4,5,6\n\nStrainer\n" + CLEAN + "oops,1,2\n"


@pytest.mark.parametrize("span", [(6, 12), (7, 12), (8, 12)])
def test_lines_choose_one_of_two_tables_with_its_own_header(tmp_path, span):
    readings = read(tmp_path, STACKED, lines=span)
    assert_is_bench(readings)
    assert readings.lines.tolist() == [8, 9, 10, 11, 12] and not readings.notes


@pytest.mark.parametrize("options", [{}, {"header_row": 1}])
@pytest.mark.parametrize("header", [HEADER + "\n", "h1,h2,t\nm,m,s\n"])
def test_lines_may_start_below_the_header_and_its_units(tmp_path, header, options):
    assert values(read(tmp_path, header + lines(), lines=[5, 99], **options), "h1") == H1[2:]


@pytest.mark.parametrize("span", [[3], [5, 2], [0, 4], [2.0, 4], ["2", "4"], [50, 60], [], [True, 4]])
def test_lines_that_are_no_range_of_the_table_are_refused(tmp_path, span):
    with pytest.raises(InputError, match="lines = "):
        read(tmp_path, CLEAN, lines=span)
