import io
import tracemalloc
import zipfile

import pytest

from hlcore.errors import InputError
from hlcore.lab.table import DataSource, read_readings
from tests.lab.table.bench import HEADER, REQUESTS, lines, read


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(64 * 2**20 + 1)
    with pytest.raises(InputError, match="limit of 64 MB"):
        read_readings(DataSource(path), REQUESTS)


def test_a_workbook_is_judged_by_its_unpacked_size(tmp_path):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.infolist()[0].file_size = 300 * 2**20
    with pytest.raises(InputError, match="unpacks to 300 MB"):
        read(tmp_path, content.getvalue())


@pytest.mark.parametrize(
    ("text", "message"),
    [("1,2,3\n" * 1_000_001, "1,000,001 rows"), ("1," * 2000 + "1", "2,001 columns"), ("1" * 100_001, "characters")],
    ids=["rows", "columns", "line"],
)
def test_a_table_past_a_limit_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.slow
def test_a_hundred_thousand_rows_are_read(tmp_path):
    assert read(tmp_path, HEADER + lines() * 20_000).rows[-1] == 100_000


@pytest.mark.slow
def test_memory_grows_no_faster_than_the_rows(tmp_path):
    def peak(rows):
        tracemalloc.start()
        try:
            read(tmp_path, HEADER + lines() * (rows // 5))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(5)  # loads Pint
    assert peak(4000) < 12 * peak(400)


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_a_path_that_is_no_file_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="cannot be read"):
        read_readings(DataSource(tmp_path / name), REQUESTS)


def test_a_picture_is_refused(tmp_path):
    with pytest.raises(InputError, match="neither a text table nor a workbook"):
        read(tmp_path, b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
