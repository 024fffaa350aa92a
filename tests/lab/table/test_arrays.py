import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

from hlcore.errors import InputError
from hlcore.lab.table import ColumnRequest, DataSource, read_readings
from tests.lab.table.bench import CLEAN, H1, H2, REQUESTS, TIME, assert_is_bench, left_out, lines, values

ARRAYS = {"h1 (m)": np.array(H1), "h2 (m)": H2, "t (s)": tuple(TIME)}


def read(data, requests=REQUESTS, **options):
    return read_readings(DataSource(data, **options), requests)


@pytest.mark.parametrize(
    "data",
    [
        ARRAYS,
        pd.DataFrame(ARRAYS, index=[9, 8, 7, 6, 5]),
        pd.DataFrame(ARRAYS).to_dict(),
        pd.DataFrame(ARRAYS).convert_dtypes(),
        pd.read_csv(io.StringIO(CLEAN), dtype=str),
        pd.read_csv(io.StringIO("h1,h2,t\nm,m,s\n" + lines())),
        pd.read_csv(io.StringIO("h1,h2,t\nm,m,s\n" + lines()), header=[0, 1]),
        pl.DataFrame(ARRAYS),
        pl.LazyFrame(ARRAYS),
        pl.DataFrame(ARRAYS).to_dict(),
        pl.DataFrame(ARRAYS).cast(pl.Decimal(10, 3)),
        pl.DataFrame(ARRAYS).with_columns((pl.col("t (s)") * 1000).round().cast(int).cast(pl.Duration("ms"))),
        pl.read_csv(io.StringIO("h1,h2,t\nm,m,s\n" + lines())),
        ARRAYS | {"t (s)": pd.to_timedelta([round(1000 * t) for t in TIME], unit="ms")},
        ARRAYS | {"t (s)": np.array([round(1000 * t) for t in TIME], dtype="timedelta64[ms]")},
    ],
)
def test_arrays_read_as_the_file_does(data):
    readings = read(data)
    assert_is_bench(readings)
    assert readings.rows.tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA, pd.NaT, np.ma.masked])
def test_a_missing_value_is_a_gap(missing):
    readings = read(ARRAYS | {"h1 (m)": [*H1[:2], missing, *H1[3:]]})
    assert readings.rows.tolist() == [1, 2, 4, 5]
    assert "row 3" in left_out(readings)[0]


@pytest.mark.parametrize("missing", [None, np.nan])
def test_a_polars_null_is_a_gap(missing):
    assert read(pl.DataFrame(ARRAYS | {"h1 (m)": [*H1[:2], missing, *H1[3:]]})).rows.tolist() == [1, 2, 4, 5]


def test_an_empty_row_is_named():
    readings = read({name: [np.nan, *column] for name, column in ARRAYS.items()})
    assert readings.rows.tolist() == [2, 3, 4, 5, 6]
    assert "row 1" in left_out(readings)[0]


def test_a_lone_value_stands_for_every_row():
    assert values(read({"run": [1, 2], "V (L)": 9}, {"V": ColumnRequest(("V",), ("volume",))}), "V") == pytest.approx(
        [0.009] * 2
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (ARRAYS | {"h2 (m)": H2[:4]}, "differ in length"),
        (ARRAYS | {"h2 (m)": np.ones((5, 2))}, "several dimensions"),
        (ARRAYS | {"h2 (m)": [np.inf] * 5}, "row 1, column h2.*not a finite"),
        (ARRAYS | {"h2 (m)": [True] * 5}, "not a number"),
        (pd.DataFrame([[1, 2, 3, 4]], columns=["h1 (m)", "h1 (m)", "h2 (m)", "t (s)"]), "duplicate"),
        (np.ones((5, 3)), "DataFrame or a dict"),
        ({}, "no rows"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_hash_follows_the_values():
    assert read(ARRAYS).sha256 == read(pd.DataFrame(ARRAYS)).sha256 == read(pl.DataFrame(ARRAYS)).sha256
    assert read(ARRAYS).sha256 != read(ARRAYS | {"h1 (m)": np.nextafter(H1, 2)}).sha256
