"""What loggers write: named values, LabVIEW's segments, and files that a power loss cut short."""

import json

import pytest

import hlcore as hl
from hlcore.lab.table import ColumnRequest
from tests.lab.table.bench import CLEAN, HEAD, HEADER, RUNS, assert_is_bench, left_out, lines, read, values
from tests.processes import ROOT

BARE = {
    "h1": ColumnRequest(("h1",), HEAD, "m"),
    "h2": ColumnRequest(("h2",), HEAD, "m"),
    "time": ColumnRequest(("t",), ("time",), "s"),
}


def test_the_serial_log_gives_its_k():
    known = json.loads((ROOT / "tests/benches/answers.json").read_text())["serial-log"]
    result = hl.run_study(ROOT / "tests/benches/serial-log.toml", trials=1000)
    assert result["k"].value == pytest.approx(known["k"], rel=known["rtol"])
    assert result.lines.tolist() == list(range(1, 11))


@pytest.mark.parametrize(
    "form",
    [
        "h1:{},h2:{},t:{}",
        "h1={} h2={} t={}",
        "h1: {}\th2: {}\tt: {}",
        "h1 = {} m; h2 = {} m; t = {} s;",
        "h1={} m h2={} m t={} s",
        "pump state: on, h1 (m): {}, h2 (m): {}, t (s): {}",
        "12:01:0{n}.250 -> h1:{} h2:{} t:{}",
        "t={2} h2={1} h1={0}",
    ],
)
def test_named_values_are_columns(tmp_path, form):
    readings = read(tmp_path, "Booting v1.2\nbaud=9600 gain=2\n" + lines(form), BARE)
    assert_is_bench(readings)
    assert readings.lines.tolist() == [3, 4, 5, 6, 7]


def test_named_values_may_have_decimal_commas(tmp_path):
    assert_is_bench(read(tmp_path, lines("h1={} h2={} t={}").replace(".", ","), BARE))


@pytest.mark.parametrize("garbled", ["15,h2:0.8,t:70", "h1:1.0,t:70", "h1:1.0,h2:0.8,t:7h1:1.1,h2:0.8,t:60"])
def test_a_garbled_line_is_left_out(tmp_path, garbled):
    first, *rest = lines("h1:{},h2:{},t:{}").splitlines()
    readings = read(tmp_path, "\n".join([first, garbled, *rest]), BARE)
    assert_is_bench(readings)
    assert ["line 2" in message for message in left_out(readings)] == [True]


def test_named_values_in_remarks_do_not_make_a_log(tmp_path):
    assert_is_bench(read(tmp_path, HEADER.replace("\n", ",note\n") + lines("{},{},{},pump: 2 valve: {n}")))


def lvm(segments, units=("Volts\tVolts\tVolts",) * 3, timed=True):
    text = (
        "LabVIEW Measurement\t\nWriter_Version\t2\nReader_Version\t2\nSeparator\tTab\nDecimal_Separator\t.\n"
        "Multi_Headings\tYes\nX_Columns\tOne\nTime_Pref\tRelative\nDate\t2020/03/04\nTime\t10:00:01.25\n"
        "***End_of_Header***\t\n"
    )
    for runs, unit in zip(segments, units, strict=False):
        text += (
            f"\t\nChannels\t3\t\t\t\nSamples\t{len(runs)}\t{len(runs)}\t{len(runs)}\t\n"
            f"Date\t2020/03/04\t2020/03/04\t2020/03/04\t\nTime\t10:00:01.25\t10:00:01.25\t10:00:01.25\t\n"
            f"Y_Unit_Label\t{unit}\t\nX_Dimension\tTime\tTime\tTime\t\nX0\t0.0E+0\t0.0E+0\t0.0E+0\t\n"
            "Delta_X\t1.000000\t1.000000\t1.000000\t\n***End_of_Header***\t\t\t\t\nX_Value\th1\th2\tt\tComment\n"
        )
        text += "".join(f"{x if timed else ''}\t{a}\t{b}\t{c}\n" for x, (a, b, c) in enumerate(runs))
    return text


@pytest.mark.parametrize("segments", [[RUNS], [RUNS[:2], RUNS[2:]], [RUNS[:1], RUNS[1:2], RUNS[2:]]])
@pytest.mark.parametrize("separator", ["\t", ","])
@pytest.mark.parametrize("timed", [True, False])
def test_labview_segments_follow_one_another(tmp_path, segments, separator, timed):
    readings = read(tmp_path, lvm(segments, timed=timed).replace("\t", separator), BARE)
    assert_is_bench(readings)
    assert not readings.notes


def test_labview_units_are_read_and_may_not_change(tmp_path):
    assert_is_bench(read(tmp_path, lvm([RUNS[:2], RUNS[2:]], ["m\tm\ts"] * 2)))
    with pytest.raises(hl.InputError, match="units change here"):
        read(tmp_path, lvm([RUNS[:2], RUNS[2:]], ["m\tm\ts", "mm\tmm\ts"]))


@pytest.mark.parametrize("count", [1, 40, 200_000])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_line_that_nul_bytes_cut_short_is_left_out(tmp_path, count, encoding):
    first, *rest = lines().splitlines(keepends=True)
    cut = "1.1,0.9,6" + "\0" * count
    for text, line in [(CLEAN + cut, 7), (HEADER + first + cut + "\n" + "".join(rest), 3)]:
        readings = read(tmp_path, text.encode(encoding))
        assert_is_bench(readings)
        assert [(note.code, f"line {line}:" in note.message) for note in readings.notes] == [("damaged-file", True)]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN + "\0" * 99,
        CLEAN[:-1] + "\x1a\0\0",
        CLEAN.replace("\n", "\0\n"),
        "\0" + CLEAN,
        "part," + HEADER + lines("tee,{},{},{}").replace("tee", "tee\0", 1),
    ],
)
def test_padding_is_no_damage(tmp_path, text):
    readings = read(tmp_path, text)
    assert len(values(readings, "time")) == len(RUNS) and not readings.notes
