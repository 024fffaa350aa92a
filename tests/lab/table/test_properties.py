"""Any content gives a table or a clear error, and a table that was written out comes back unchanged."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hlcore.errors import InputError
from tests.lab.table.bench import BY_POSITION, CLEAN, REQUESTS, read, values

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)
PIECES = [
    *["h1", "h2", "t", "(m)", "[s]", "/mm", "N/A", "mean", "---", "sep="],
    *["25", "1.015", "1,015", "0,5", "1e9", "01:25.09"],
    *'ms01-#"().:²\x00',
    *[",", ";", "\t", "|", " ", "   ", "\n", "\r\n"] * 3,
]
SCRAPS = st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
DAMAGED = st.builds(
    lambda separator, at, cut, scrap: (CLEAN[:at] + scrap + CLEAN[at + cut :]).replace(",", separator),
    st.sampled_from([",", "\t", "|", " ", "   "]),
    st.integers(0, len(CLEAN)),
    st.integers(0, 8),
    SCRAPS,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@pytest.mark.slow
@pytest.mark.parametrize(
    "contents", [st.text(), st.binary(), SCRAPS, DAMAGED], ids=["text", "bytes", "scraps", "damaged"]
)
@SEEDED
@given(data=st.data())
def test_any_content_gives_readings_or_one_line_naming_the_file(folder, contents, data):
    try:
        readings = read(folder, data.draw(contents), data.draw(st.sampled_from([REQUESTS, BY_POSITION])))
    except InputError as error:
        assert "bench.csv" in str(error) and str(error).isprintable()
    else:
        for column in readings.columns.values():
            assert column.values.shape == (len(readings.rows), 1)
            assert np.isfinite(column.values).all()


READING = st.integers(-99_999, 999_999).map(lambda hundredths: hundredths / 100)


@pytest.mark.slow
@SEEDED
@given(
    runs=st.lists(st.tuples(READING | st.none(), READING, READING), min_size=1, max_size=8).filter(
        lambda runs: any(run[0] is not None for run in runs)
    ),
    form=st.sampled_from(["{};{};{}", "{}\t{}\t{}", "| {} | {} | {} |", "{:>10}{:>10}{:>10}", '"{}","{}","{}"']),
    mark=st.sampled_from(".,"),
    title=st.sampled_from(["", "Lab 3\n\n", "Group 7, bench 2\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_written_table_comes_back(folder, runs, form, mark, title, encoding, line_end):
    cells = [["N/A" if x is None else f"{x:.2f}".replace(".", mark) for x in run] for run in runs]
    text = title + "\n".join(form.format(*row) for row in [("h1 (m)", "h2 (m)", "t (s)"), *cells])
    readings = read(folder, text.replace("\n", line_end).encode(encoding))
    whole = [run for run in runs if run[0] is not None]
    assert list(zip(*(values(readings, key) for key in REQUESTS), strict=True)) == whole
    assert len(readings.left_out) == len(runs) - len(whole)
