"""A quantity on instruments of different range, and one whose unit is in a column."""

import numpy as np
import pytest

import hlcore as hl
from hlcore.errors import InputError
from hlcore.lab.study.read.specimens import load_study
from hlcore.lab.study.run.planning.study_writer import as_table_and_study

DATA = {
    "Q (L/min)": [6, 12, 18, 24, 30],
    "low (Pa)": [78, 305, 500, "OL", "OL"],
    "high (kPa)": [0.1, 0.3, 0.68, 1.21, 1.9],
}
LOW = {"column": "low", "below": "0.5 kPa", "offset": "2 Pa", "random": "1 Pa", "systematic": "1 %"}
HIGH = {"column": "high", "random": {"resolution": "10 Pa"}, "systematic": "20 Pa"}
WEIGHT = 1000 * 9.80665


def study(pressure_drop):
    rig = {"diameter": "20 mm", "density": "1000 kg/m3", "viscosity": "1 mPa s", "flow": {"column": "Q"}}
    return {"kind": "fitting", "quantities": rig | {"pressure_drop": pressure_drop}}


def run(pressure_drop, data=DATA, trials=100):
    return hl.run_study(study(pressure_drop), data=data, trials=trials, seed=0)


def test_each_row_has_the_reading_and_the_errors_of_its_instrument():
    head = run({"instruments": [LOW, HIGH], "random": "3 Pa"}, trials=40_000)["head_loss"]
    np.testing.assert_allclose(head.value * WEIGHT, [76, 303, 680, 1210, 1900])
    variances = np.array([1 + 0.76**2, 1 + 3.03**2, *[100 / 12 + 400] * 3]) + 9
    np.testing.assert_allclose(head.u * WEIGHT, np.sqrt(variances), rtol=0.02)


def test_a_synthetic_study_keeps_each_instruments_uncertainty():
    loaded = load_study(
        study({"instruments": [{"column": "low", "below": "500 Pa"}, HIGH | {"random": {"resolution": "100 Pa"}}]}),
        DATA,
    )
    readings = {name: given.values for name, given in loaded.quantities.items()}
    table, content = as_table_and_study([(loaded, readings)])
    head = hl.run_study(content, data=table, trials=40_000, seed=0)["head_loss"]
    np.testing.assert_allclose(head.u * WEIGHT, np.sqrt([0, 0, *[100**2 / 12 + 400] * 3]), rtol=0.02, atol=1e-9)


def test_a_factor_scales_the_readings_and_their_errors():
    head = run({"instruments": [LOW, {"column": "high", "factor": 2, "random": "5 Pa"}]}, trials=40_000)["head_loss"]
    np.testing.assert_allclose([head.value[-1] * WEIGHT, head.u[-1] * WEIGHT], [3800, 10], rtol=0.02)


@pytest.mark.parametrize(("low", "high"), [("OL", None), (500, 0)])
def test_a_row_that_no_instrument_reads_is_named(low, high):
    data = DATA | {"low (Pa)": [78, 305, low, "OL", "OL"], "high (kPa)": [0.1, 0.3, high, 1.21, 1.9]}
    result = run({"instruments": [LOW, HIGH]}, data)
    np.testing.assert_allclose(result["head_loss"].value * WEIGHT, [76, 303, 1210, 1900])
    assert any(note.code == "row-left-out" and "within its range" in note.message for note in result.warnings)


def test_repeats_and_groups_keep_their_instruments():
    data = {name: column * 2 for name, column in DATA.items()} | {"step": [*"abcde"] * 2, "pipe": [*"AAAAABBBBB"]}
    base = study({"instruments": [LOW, HIGH]})
    averaged = hl.run_study(base | {"data": {"average_by": "step"}}, data=data, trials=100)
    grouped = hl.run_study(base | {"group_by": "pipe"}, data=data, trials=100)
    for result in (averaged, *grouped.specimens.values()):
        np.testing.assert_allclose(result["head_loss"].value * WEIGHT, [76, 303, 680, 1210, 1900])


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"instruments": [LOW]}, "lists 2 to"),
        ({"instruments": [LOW, {"unit": "Pa"}]}, "needs one column"),
        ({"instruments": [LOW, HIGH], "offset": "1 Pa"}, "give offset to each"),
        ({"instruments": [LOW, HIGH | {"belwo": "1 Pa"}]}, "'below'"),
        ({"instruments": [LOW, HIGH | {"below": "1 mm"}]}, "below"),
        ({"instruments": [LOW, HIGH | {"factor": 0}]}, "positive"),
        ({"instruments": [LOW, HIGH | {"random": {"column": "low"}}]}, "cannot be read from a column"),
        ({"instruments": [LOW | {"below": "1 Pa"}, HIGH | {"below": "1 Pa"}]}, "no row has a reading"),
        ({"column": "low"}, "not a number"),
        ({"column": "high", "unit": "kPa", "unit_column": "low"}, "in place of unit"),
    ],
)
def test_a_wrong_entry_is_refused(entry, message):
    with pytest.raises(InputError, match=message):
        run(entry)


def test_a_column_of_units_serves_the_readings_and_their_errors():
    data = {"Q (L/min)": [6, 18, 30], "dp": [76, 0.68, 1.905], "error": [1, 0.02, 0.03], "in": ["Pa", "kPa", ""]}
    head = run({"column": "dp", "unit_column": "in", "random": {"column": "error"}}, data, 40_000)["head_loss"]
    np.testing.assert_allclose(head.value * WEIGHT, [76, 680, 1905])
    np.testing.assert_allclose(head.u * WEIGHT, [1, 20, 30], rtol=0.02)


@pytest.mark.parametrize(
    ("units", "message"), [(["", "Pa"], "has no unit"), (["Pa", "Pq"], "Pq"), (["Pa", "s"], '"s"')]
)
def test_a_wrong_unit_in_a_column_is_refused(units, message):
    with pytest.raises(InputError, match=message):
        run({"column": "dp", "unit_column": "in"}, {"Q (L/min)": [6, 18], "dp": [76, 680], "in": units})
