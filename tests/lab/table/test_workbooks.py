import io
import zipfile
from datetime import time, timedelta

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

from hlcore.errors import InputError
from hlcore.lab.table import ColumnRequest
from tests.lab.table.bench import CLEAN, RUNS, assert_is_bench, read, values

SHEET = [["Lab 3"], [], [None, "h1", "h2", "t"], [None, "m", "m", "s"], *([None, *run] for run in RUNS)]
RESULTS = [["Re", "K"], [7534.6, 25.6]]


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def xlsx_book(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def xlsx(sheets):
    return saved(xlsx_book(sheets))


def xls(sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if value is not None:
                    sheet.write(r, c, value)
    return saved(book)


def ods(sheets, repeats=1):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for row in rows:
            element = table.TableRow(numberrowsrepeated=repeats)
            for value in row or [None]:
                if isinstance(value, str):
                    cell = table.TableCell(valuetype="string")
                    cell.addElement(text.P(text=value))
                else:
                    cell = table.TableCell() if value is None else table.TableCell(valuetype="float", value=value)
                element.addElement(cell)
            sheet.addElement(element)
        book.spreadsheet.addElement(sheet)
    return saved(book)


@pytest.mark.parametrize("save", [xlsx, xls, ods])
@pytest.mark.parametrize("sheet", [None, "Bench", "bench", 3])
def test_the_sheet_is_chosen_or_found(tmp_path, save, sheet):
    readings = read(tmp_path, save({"Cover": [["Lab 3"]], "Results": RESULTS, "Bench": SHEET}), sheet=sheet)
    assert_is_bench(readings)
    assert readings.label == "bench.csv, sheet Bench"
    assert readings.lines.tolist() == [5, 6, 7, 8, 9]


@pytest.mark.parametrize("sheet", [None, "C", 3])
def test_two_likely_sheets_need_a_choice(tmp_path, sheet):
    with pytest.raises(InputError, match='"A", "B"'):
        read(tmp_path, xlsx({"A": SHEET, "B": SHEET}), sheet=sheet)


def test_a_faulty_sheet_is_not_passed_over_for_another(tmp_path):
    faulty = [*SHEET, [None, "mm", "mm", "s"], [None, 1121, 885, 62.48]]
    with pytest.raises(InputError, match='"A", "B"'):
        read(tmp_path, xlsx({"A": faulty, "B": SHEET}))


def test_a_text_file_has_no_sheets(tmp_path):
    with pytest.raises(InputError, match="has no sheets"):
        read(tmp_path, CLEAN, sheet="Bench")


def test_a_slip_names_sheet_row_and_column(tmp_path):
    with pytest.raises(InputError, match=r'sheet Bench, row 10, column h2: "0\.87\.3"'):
        read(tmp_path, xlsx({"Bench": [*SHEET, [None, 1.1, "0.87.3", 60]]}))


def read_times(folder, cells):
    content = xlsx({"Bench": [["run", "t"], *([n, cell] for n, cell in enumerate(cells, 1))]})
    return values(read(folder, content, {"t": ColumnRequest(("t",), ("time",))}), "t")


def test_time_cells(tmp_path):
    cells = [time(0, 1, 25, 90_000), timedelta(seconds=80.55), "01:15.49", time(0, 0, 58)]
    assert read_times(tmp_path, cells) == pytest.approx([85.09, 80.55, 75.49, 58], abs=1e-9)


@pytest.mark.parametrize("cells", [[time(1, 25), time(1, 20)], [time(0, 58), time(0, 45)]])
def test_minutes_that_the_spreadsheet_took_for_hours_are_refused(tmp_path, cells):
    with pytest.raises(InputError, match="taken as hours and minutes"):
        read_times(tmp_path, cells)


def test_a_merged_number_stands_for_each_of_its_rows(tmp_path):
    book = xlsx_book({"Bench": [["run", "D (mm)"], [1, 20], [2], [3, 25], [4]]})
    book["Bench"].merge_cells("B2:B3")
    book["Bench"].merge_cells("B4:B5")
    readings = read(tmp_path, saved(book), {"D": ColumnRequest(("D",), ("length",))})
    assert values(readings, "D") == [0.02, 0.02, 0.025, 0.025]


def test_so_does_one_in_an_ods_file(tmp_path):
    book = opendocument.load(io.BytesIO(ods({"Bench": [[], [None, "D (mm)", "run"]]})))
    for run, bore in enumerate([20, None, None, 25, None], 1):
        row = table.TableRow()
        row.addElement(table.TableCell())
        merged = {"valuetype": "float", "value": bore, "numberrowsspanned": 3 if bore == 20 else 2}
        row.addElement(table.TableCell(**merged) if bore else table.CoveredTableCell())
        row.addElement(table.TableCell(valuetype="float", value=run))
        book.getElementsByType(table.Table)[0].addElement(row)
    requests = {"D": ColumnRequest(("D",), ("length",)), "run": ColumnRequest(("run",), ("length",), "m")}
    readings = read(tmp_path, saved(book), requests)
    assert values(readings, "D") == [0.02, 0.02, 0.02, 0.025, 0.025]
    assert values(readings, "run") == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_a_damaged_workbook_is_refused(tmp_path, save):
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read(tmp_path, save({"Bench": SHEET})[:700])


def test_a_stray_cell_in_the_far_corner_is_refused_before_loading(tmp_path):
    book = xlsx_book({"Bench": SHEET})
    book["Bench"]["XFD1048576"] = 1
    with pytest.raises(InputError, match="1,048,576 rows, and the limit"):
        read(tmp_path, saved(book))


@pytest.mark.parametrize("rest", ["/>", "></c>", ' s="0">\n</c>', "><v/></c>", "><v></v></c>"])
def test_an_empty_cell_does_not_widen_the_sheet(tmp_path, rest):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(xlsx({"Bench": SHEET}))) as book, zipfile.ZipFile(changed, "w") as copy:
        for name in book.namelist():
            part = book.read(name).replace(b"</row></sheetData>", f'<c r="XFD9"{rest}</row></sheetData>'.encode())
            assert (b"XFD9" in part) == name.endswith("sheet1.xml")
            copy.writestr(name, part)
    assert_is_bench(read(tmp_path, changed.getvalue()))


def test_endlessly_repeated_rows_are_refused_before_loading(tmp_path):
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, ods({"Bench": RESULTS}, repeats=10**9))


def with_a_huge_sheet(kind):
    sheets = {"Log & <more>": RESULTS, "Bench": SHEET}
    if kind == "xlsx":
        book = xlsx_book(sheets)
        book["Log & <more>"]["XFD1048576"] = 1
        return saved(book)
    book = opendocument.load(io.BytesIO(ods(sheets)))
    book.getElementsByType(table.TableRow)[1].setAttribute("numberrowsrepeated", 10**9)
    return saved(book)


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_a_huge_sheet_blocks_only_itself(tmp_path, kind):
    content = with_a_huge_sheet(kind)
    for sheet, codes in [("Bench", []), (2, []), (None, ["sheet-not-read"])]:
        readings = read(tmp_path, content, sheet=sheet)
        assert_is_bench(readings)
        assert [note.code for note in readings.notes] == codes
    with pytest.raises(InputError, match=r"sheet Log & <more> spans .* rows"):
        read(tmp_path, content, sheet=1)


def test_the_bytes_of_another_sheet_do_not_count(tmp_path, monkeypatch):
    monkeypatch.setattr("hlcore.lab.table.formats.packed_sizes.MAX_UNPACKED_BYTES", 20_000)
    content = xlsx({"Log": [[1.5, 2.5]] * 1000, "Bench": SHEET})
    assert_is_bench(read(tmp_path, content))
    with pytest.raises(InputError, match="sheet Log unpacks to"):
        read(tmp_path, content, sheet="Log")
