"""Every form of the same five runs reads as the clean file does."""

import codecs
import hashlib

import pytest

from hlcore.errors import InputError
from hlcore.lab.table import ColumnRequest, DataSource, read_table
from tests.lab.table.bench import BY_POSITION, CLEAN, H1, HEAD, HEADER, assert_is_bench, lines, read, values

COMMAS = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "padding tabs": "h1 (m)\th2 (m)\tt (s)\n" + lines("{}\t\t{}\t\t{}"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": COMMAS,
    "decimal commas and tabs": COMMAS.replace(";", "\t"),
    "decimal commas and spaces": COMMAS.replace(";", " "),
    "decimal commas in quotes": HEADER + lines('"{}";"{}";"{}"').replace(".", ",").replace(";", ","),
    "declared separator": "sep=;\n" + COMMAS,
    "spaces after commas": CLEAN.replace(",", " , "),
    "tabs after commas": CLEAN.replace(",", ",\t"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "single spaces": CLEAN.replace(",", " "),
    "aligned": "h1 (m)   h2 (m)    t (s)\n------   ------    -----\n" + lines("{:6}   {:6}   {:6}"),
    "aligned with units below": "run     h1      h2       t\n         m       m       s\n"
    + lines("{n:3} {:6} {:7} {:7}"),
    "aligned with an empty column": "h1 (m)  note  h2 (m)  t (s)\n" + lines("{:6}        {:6}  {}"),
    "aligned with remarks": "h1 (m)  h2 (m)  t (s)  remark\n" + lines("{:6}  {:6}  {}  all is well"),
    "aligned by pandas": "   h1 (m)  h2 (m)  t (s)\n" + lines("{n}  {:6}  {:6}  {}"),
    "numpy.savetxt": "# h1/m h2/m t/s\n" + lines("{:.18e} {:.18e} {:.18e}"),
    "markdown": "# Lab 3\n\n| **h1 (m)** | h2 (m) | t (s) |\n|:-|-:|:-:|\n" + lines("| {} | {} | {} |"),
    "markdown without borders": "h1 (m) | h2 (m) | t (s)\n--- | --- | ---\n" + lines("{} | {} | {}"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "dos end of file": CLEAN + "\x1a",
    "titles": "Lab 3, pipe flow\n21/12/2025\n\nDiameter,20,mm\nVolume,9\n,,\n" + CLEAN,
    "many settings": "".join(f"setting {letter},1\n" for letter in "abcdefghijkl") + CLEAN,
    "legend": "h1,upstream tap\nh2,downstream tap\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "footer": CLEAN + "\nMeasured by A, B and C\n21.12.2025\n(5 rows)\n-------\n",
    "comments": "# bench 2\n" + CLEAN.replace("\n", "\n# steady\n"),
    "header repeated": CLEAN.replace("1.049", HEADER + "1.049"),
    "run number under a hash": "#," + HEADER + lines("{n},{},{},{}"),
    "runs numbered with a hash": "run," + HEADER + lines("#{n},{},{},{}"),
    "unit row with ones": "h1,h2,t,Re\nm,m,s,1\n" + lines("{},{},{},7500"),
    "aligned with commas in remarks": "h1 (m)  h2 (m)  t (s)  remark\n" + lines("{:6}  {:6}  {}  taps 1, 2, 3"),
    "single spaces with units below": "h1 h2 t\n(m) (m) (s)\n" + lines("{} {} {}"),
    "capitals": CLEAN.upper(),
    "square brackets": "h1 [m],h2 [m],t [sec]\n" + lines(),
    "slashes": "h1/m,h2 / m,t/(s)\n" + lines(),
    "full-width brackets": "h1（m）,h2【m】,t［s］\n" + lines(),
    "units after commas": '"h1, m","h2 in m",t_s\n' + lines(),
    "units with tolerances": "h1 (m ± 0.001),h2 (±0.001 m),t (s)\n" + lines(),
    "unit row": "h1,h2,t\nm,m,s\n" + lines(),
    "unit row in brackets": "Lab,three,today\nno.,h1,h2,t\n-,(m),[m],(s)\n" + lines("{n},{},{},{}"),
    "unit row for some": "h1 (m),h2 (m),t\n,,s\n" + lines(),
    "units in cells": "h1,h2,t\n" + lines("{} m,{}m,{} s"),
    "computed columns": "h1 (m),h2 (m),t (s),K,ok?\n" + lines("{},{},{},#DIV/0!,TRUE"),
    "dates": "when," + HEADER + lines("2025-12-21 10:0{n},{},{},{}"),
    "labelled runs": "run," + HEADER + lines("run {n},{},{},{}"),
    "remarks with commas": "h1 (m),h2 (m),t (s),remark\n" + lines("{},{},{},steady, no air; good"),
    "remarks over two lines": "h1 (m),h2 (m),t (s),remark\n" + lines('{},{},{},"steady,\nno air"'),
    "ditto marks": "h1 (m),h2 (m),t (s),remark\n" + lines('{},{},{},"'),
    "heading over two lines": '"h1\n(m)","h2\n(m)","t\n(s)"\n' + lines(),
    "numbers kept as text": HEADER + lines('\'{},="{}",{}'),
    "full-width digits": HEADER + lines().translate({ord(d): ord(d) + 0xFEE0 for d in "0123456789."}),
}


@pytest.mark.parametrize("form", FORMS)
def test_form(tmp_path, form):
    readings = read(tmp_path, FORMS[form])
    assert_is_bench(readings)
    assert readings.notes == ()
    assert readings.rows.tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("form", FORMS)
def test_form_is_understood_without_the_names_as_hints(tmp_path, form):
    (tmp_path / "bench.csv").write_bytes(FORMS[form].encode())
    table = read_table(DataSource(tmp_path / "bench.csv"))
    units = {h.name.lower(): unit.text.lower()[0] for h in table.headings if (unit := table.unit_of(h))}
    assert units.items() >= {"h1": "m", "h2": "m", "t": "s"}.items()
    assert len(table.runs) == 5


@pytest.mark.parametrize("text", [lines(), "Pipe flow\n\n" + lines("{} {} {}"), "\ufeff" + lines("{} ,{}, {} ")])
@pytest.mark.parametrize("header_row", [None, 0])
def test_no_header(tmp_path, text, header_row):
    assert_is_bench(read(tmp_path, text, BY_POSITION, header_row=header_row))


def test_header_row_picks_a_header_of_numbers(tmp_path):
    readings = read(tmp_path, "Taps\n1,2,3\n" + lines(), BY_POSITION, header_row=2)
    assert_is_bench(readings)
    assert readings.lines.tolist() == [3, 4, 5, 6, 7]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *[(encoding, "Höhe Δ") for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")],
        *[(encoding, "Höhe") for encoding in ("cp1252", "cp850", "mac_roman")],
        ("cp1250", "Wysokość"),
        ("cp1251", "Напор"),
        ("cp1253", "Ύψος"),
        ("gbk", "水头"),
        ("cp932", "水頭"),
        ("cp949", "수두"),
    ],
)
def test_encodings(tmp_path, encoding, name):
    content = CLEAN.replace("h1", name).encode(encoding)
    assert values(read(tmp_path, content, {"h1": ColumnRequest((name,), HEAD)}), "h1") == H1


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "mac_roman"])
def test_a_unit_tells_code_pages_apart(tmp_path, encoding):
    request = {"T": ColumnRequest(("T",), ("temperature",))}
    assert values(read(tmp_path, "run,T (°C)\n1,20\n".encode(encoding), request), "T") == [293.15]


def test_a_stray_byte_matters_only_in_a_number(tmp_path):
    content = codecs.BOM_UTF8 + CLEAN.encode()
    assert_is_bench(read(tmp_path, content + b"caf\xe9\n"))
    with pytest.raises(InputError, match="line 2, column h1"):
        read(tmp_path, content.replace(b"1.015", b"1.0\xe915"))


@pytest.mark.parametrize(("encoding", "message"), [("ascii", "not ascii text"), ("klingon", "not known")])
def test_a_wrong_encoding_is_refused(tmp_path, encoding, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "Höhe\n" + CLEAN, encoding=encoding)


def test_hash_is_of_the_bytes(tmp_path):
    content = CLEAN.encode("utf-16")
    assert read(tmp_path, content).sha256 == hashlib.sha256(content).hexdigest()
