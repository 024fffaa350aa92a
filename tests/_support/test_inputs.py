"""Labels, units and masks, which `numpy.asarray` would drop in silence."""

from collections import deque
from decimal import Decimal

import numpy as np
import pandas as pd
import pint
import pint_pandas  # noqa: F401 (registers the dtype)
import polars as pl
import pytest
import unyt
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hlcore as hl
from benchmarks import cases

pytestmark = pytest.mark.filterwarnings("error")

H, V = np.array([0.148, 0.281, 0.44]), np.array([0.3367, 0.517, 0.703])
K = 2 * 9.80665 * H / V**2
RUNS = ["a", "b", "c"]
HEADS, SPEEDS = pd.Series(H, RUNS), pd.Series(V, RUNS)
SQUARE = xr.DataArray(np.outer(H, [1, 2, 3]), dims=("run", "rig"), coords={"run": RUNS})
MM = pint.get_application_registry().Quantity(1000 * H, "mm")

MISMATCHED = {
    "another order": (HEADS, SPEEDS[::-1]),
    "rows of tables": (HEADS.to_frame("h"), SPEEDS[::-1].to_frame("v")),
    "columns of tables": (pd.DataFrame({"a": H, "b": H}), pd.DataFrame({"b": V, "a": V})),
    "a column against its rows": (HEADS.to_frame("h"), SPEEDS),
    "a square table against its rows": (pd.DataFrame({"x": HEADS, "y": HEADS, "z": HEADS}), SPEEDS),
    "swapped dimensions": (SQUARE, SQUARE.T),
    "the first dimension": (SQUARE, xr.DataArray(V, dims="run")),
    "unrelated dimensions": (xr.DataArray(H, dims="run"), xr.DataArray(V, dims="rig")),
    "a dimension of one": (SQUARE[:, :1], xr.DataArray(V, dims="run")),
    "coordinates": (SQUARE, SQUARE[::-1]),
    "pandas and xarray": (HEADS, xr.DataArray(SPEEDS[::-1])),
    "a list against a Series": ([HEADS, HEADS], SPEEDS[::-1]),
    "inside a list": ([HEADS, HEADS[::-1]], V),
}
MATCHED = {
    "Series": (HEADS, SPEEDS.copy()),
    "one bare": (HEADS, list(V)),
    "labels named like units": (pd.Series(H, ["unit", "units", "magnitude"]), V),
    "columns with other names": (HEADS.to_frame("h"), SPEEDS.to_frame("v")),
    "a table's columns": (HEADS.to_frame().T, SPEEDS),
    "DataArrays": (xr.DataArray(HEADS, dims="run", attrs={"units": "m"}), xr.DataArray(V, dims="run")),
    "Polars": (pl.Series(H), pl.Series(V)),
    "decimals": ([Decimal(str(h)) for h in H], deque(V)),
    "a ratio in unyt": (H * unyt.m / unyt.m, V),
}
WITH_UNITS = {
    "Pint": MM,
    "Pint in a list": list(MM),
    "Pint in a DataArray": xr.DataArray(MM),
    "pint-pandas": pd.Series(1000 * H, dtype="pint[mm]"),
    "pint-pandas array": pd.Series(1000 * H, dtype="pint[mm]").array,
    "pint-pandas table": pd.DataFrame({"h": pd.Series(1000 * H, dtype="pint[mm]")}),
    "unyt": 1000 * H * unyt.mm,
    "one unyt number": 148 * unyt.mm,
    "unyt after a number": [0.148, 281 * unyt.mm, 0.44],
    "unyt in nested lists": [[list(1000 * H * unyt.mm)]],
    "unyt as objects": pd.Series([148 * unyt.mm] * 3, dtype=object),
    "unyt under a mask": np.ma.array(1000 * H * unyt.mm),
}
MASKED = np.ma.array([0.148, 999.0, 0.44], mask=[0, 1, 0])
WITH_GAPS = {
    "masked": MASKED,
    "a list of masked": [MASKED, MASKED],
    "nested": ([MASKED], [np.array([0.148, np.nan, 0.44])]),
    "a deque": deque([MASKED]),
    "its items": list(MASKED),
    "masked objects": np.ma.array([0.148, "broken", 0.44], object, mask=[0, 1, 0]),
    "None": [0.148, None, 0.44],
    "pandas' NA": [0.148, pd.NA, 0.44],
    "nullable table": pd.DataFrame([[0.148, None, 0.44]], dtype="Float64"),
    "Polars' null": pl.Series([0.148, None, 0.44]),
}


def coefficient(h, v):
    return 2 * 9.80665 * h / v**2


@pytest.mark.parametrize("name", MISMATCHED)
def test_labels_that_disagree_are_refused(either, name):
    h, v = MISMATCHED[name]
    for call in (
        lambda: either.loss_coefficient(h, v),
        lambda: hl.Normal(h, u=v),
        lambda: either.propagate(coefficient, {"h": hl.Normal(h, u=1e-3), "v": v}, trials=100),
        lambda: either.propagate(coefficient, {"h": hl.Uniform(1.0, half_width=h), "v": stats.norm(v)}, trials=100),
    ):
        with pytest.raises(ValueError, match=r"labels|dimensions"):
            call()


@pytest.mark.parametrize("labels", [[1, 2, 3], RUNS], ids=["shifted rows", "other rows"])
def test_other_labels_pair_by_position_with_a_warning(either, labels):
    h, v = pd.Series(H), pd.Series(V, labels)
    with pytest.warns(UserWarning, match="paired by position") as caught:
        assert_allclose(either.loss_coefficient(h, v), K, rtol=1e-15)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(UserWarning, match="paired by position"):
        estimate = either.propagate(coefficient, {"h": hl.Normal(h, u=1e-3), "v": v}, trials=1000)
    assert_allclose(estimate.value, K, rtol=1e-15)


@pytest.mark.parametrize("name", MATCHED)
def test_labels_that_agree_give_a_bare_array(either, name):
    h, v = MATCHED[name]
    found = either.loss_coefficient(h, v)
    assert type(found) is np.ndarray
    assert_allclose(found.ravel(), K, rtol=1e-15)
    estimate = either.propagate(coefficient, {"h": hl.Normal(h, u=1e-3), "v": v}, trials=1000)
    assert_allclose(estimate.value.ravel(), K, rtol=1e-15)


def test_labels_that_pair_nothing_are_left_alone(either):
    assert_allclose(either.loss_coefficient(HEADS, SPEEDS[1:2]), coefficient(H, V[1]))
    assert either.moody_grid(1e6 * HEADS, SPEEDS[::-1] / 100).shape == (3, 3)


@pytest.mark.parametrize("name", WITH_UNITS)
def test_a_unit_is_refused(either, name):
    h = WITH_UNITS[name]
    for call in (
        lambda: either.loss_coefficient(h, 0.3367),
        lambda: either.moody_grid(1e5, h),
        lambda: hl.Normal(h, u=1e-3),
        lambda: hl.Resolution(0.148, step=h),
        lambda: either.propagate(coefficient, {"h": h, "v": hl.Normal(0.3367, u=1e-3)}, trials=100),
        lambda: either.propagate(lambda v: h, {"v": hl.Normal(0.3367, u=1e-3)}, trials=100),
    ):
        with pytest.raises(ValueError, match=r"carries a unit \((mm|millimeter)\)"):
            call()


def test_out_has_no_unit():
    with pytest.raises(ValueError, match="out carries a unit"):
        hl.loss_coefficient(H, V, out=np.empty(3) * unyt.mm)


@pytest.mark.parametrize("name", WITH_GAPS)
def test_a_gap_is_nan(either, name):
    for row in either.loss_coefficient(WITH_GAPS[name], V).reshape(-1, 3):
        assert_allclose(row, [K[0], np.nan, K[2]], rtol=1e-15)
    with pytest.raises(ValueError, match="finite"):
        hl.Normal(WITH_GAPS[name], u=1e-3)


@pytest.mark.parametrize("name", [name for name in cases.CASES if "fit" not in name[-3:] and name != "propagate"])
def test_every_argument_of_every_function(either, name):
    function, (args, options) = getattr(either, cases.CASES[name][0]), cases.arguments(name, 9)
    given = dict(enumerate(args)) | options
    arrays = [key for key, value in given.items() if isinstance(value, np.ndarray)]

    def call(changes):
        changed = given | changes
        return function(*(changed[place] for place in range(len(args))), **{key: changed[key] for key in options})

    for key in arrays:
        with pytest.raises(ValueError, match="unit"):
            call({key: given[key] * unyt.mm})
        hidden = np.arange(given[key].size) == 1
        found = call({key: list(np.ma.array(given[key], mask=hidden))})
        assert_array_equal(found, call({key: np.where(hidden, np.nan, given[key])}))
        if len(arrays) > 1 and name != "moody_grid":
            with pytest.raises(ValueError, match="labels"):
                call({other: pd.Series(given[other]) for other in arrays} | {key: pd.Series(given[key])[::-1]})


def test_ragged_and_endless_lists_are_named():
    endless = []
    endless.append(endless)
    for value, cause in (([[1.0, 2.0], [1.0]], "differ in length"), (endless, "dimensions"), ([10**400], "too large")):
        with pytest.raises(ValueError, match=cause):
            hl.colebrook(value)
