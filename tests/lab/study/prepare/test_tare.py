"""The loss without the specimen, fitted against flow and taken off."""

import numpy as np
import pandas as pd
import pytest

import hlcore as hl
from tests.lab.study.prepare import made_up_tares
from tests.lab.study.prepare.made_up_repeats import head_of
from tests.lab.study.rigs import run, study, warnings_of

FLOWS, EMPTY = np.linspace(3e-4, 8e-4, 5), np.linspace(2e-4, 9e-4, 8)
BLASIUS = made_up_tares.CURVES["Blasius"]


def tables(curve=BLASIUS, empty=EMPTY):
    return {"Q (m3/s)": FLOWS, "h (m)": head_of(FLOWS) + curve(FLOWS)}, {"Q (m3/s)": empty, "h (m)": curve(empty)}


def run_tared(curve=BLASIUS, empty=EMPTY, **quantities):
    data, tare = tables(curve, empty)
    return run(study(**quantities) | {"tare": tare}, data)


@pytest.mark.parametrize(
    ("curve", "close"),
    [
        (BLASIUS, 1e-7),
        (lambda flow: 100 * flow, 1e-7),
        (lambda flow: 0 * flow, 1e-7),
        (lambda flow: 0.005 + head_of(flow), 1e-3),
        (made_up_tares.CURVES["linear and square"], 1e-7),
    ],
)
def test_the_tare_is_taken_off_at_each_rows_own_flow(curve, close):
    result = run_tared(curve)
    assert result["k"].value == pytest.approx(1.2, rel=close)
    assert "tare" in [note.code for note in result.assumptions]


def test_one_tare_reading_is_a_constant_k_and_adds_its_own_error():
    result = run_tared(head_of, FLOWS[[2]], head_loss={"column": "h", "random": "1 mm"})
    assert result["k"].value == pytest.approx(1.2)
    assert result["head_loss"].u == pytest.approx(0.001 * np.hypot(1, (FLOWS / FLOWS[2]) ** 2), rel=0.03)
    assert "rows 1, 2, 4, 5" in warnings_of(result)["tare-extrapolated"]


@pytest.mark.parametrize(("name", "column", "share"), [("head_loss", "h", 0.01), ("flow", "Q", 0.02)])
def test_an_error_of_gain_acts_on_the_net_loss_alone(name, column, share):
    result = run_tared(lambda flow: 10 * BLASIUS(flow), **{name: {"column": column, "systematic": "1 %"}})
    assert result["k"].first_order.u == pytest.approx(1.2 * share, rel=1e-3)
    assert result["k"].u == pytest.approx(1.2 * share, rel=0.03)
    assert next(given for given in result.inputs if given.name == name).systematic == ("normal, u 1 %",)


def test_a_zero_error_of_the_gauge_cancels():
    result = run_tared(lambda flow: 0.01 + head_of(flow), head_loss={"column": "h", "systematic": "5 mm"})
    assert np.all(result["head_loss"].u < 5e-5)


@pytest.mark.parametrize(("row", "factor"), [(0, 10), (4, 1.3), (7, 0.1)])
def test_a_slip_in_the_tare_is_named_and_left_out(row, factor):
    data, tare = tables()
    tare["h (m)"][row] *= factor
    result = run(study(head_loss={"column": "h", "random": "1 mm"}) | {"tare": tare}, data)
    assert result["k"].value == pytest.approx(1.2)
    assert warnings_of(result)["outlier"].startswith("tare: ")


@pytest.mark.slow
def test_intervals_hold_the_truth():
    *held, warned = made_up_tares.coverage("Blasius", 6, 1, 50)
    assert min(held) >= 0.85
    assert warned <= 0.1


@pytest.fixture
def folder(tmp_path, monkeypatch):
    data, tare = map(pd.DataFrame, tables())
    data.to_csv(tmp_path / "valve.csv", index=False)
    tare.to_csv(tmp_path / "empty.csv", index=False)
    pd.concat([data.assign(part="valve"), tare.assign(part="empty")]).to_csv(tmp_path / "both.csv", index=False)
    data.assign(**{"h0 (mm)": 1000 * BLASIUS(FLOWS)}).to_csv(tmp_path / "beside.csv", index=False)
    pd.concat([data, data]).to_csv(tmp_path / "twice.csv", index_label="run")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("data", "tare"),
    [
        ("valve.csv", "empty.csv"),
        ("valve.csv", pd.DataFrame(tables()[1])),
        ({"file": "both.csv", "where": {"part": "valve"}}, {"file": "empty.csv"}),
        ({"file": "both.csv", "where": {"part": "valve"}}, {"where": {"part": "empty"}}),
        ({"file": "twice.csv", "average_by": "run"}, {"file": "empty.csv", "average_by": False}),
        ({"file": "both.csv", "lines": [2, 6]}, {"lines": [7, 14]}),
        ("beside.csv", {"quantities": {"head_loss": {"column": "h0"}}}),
    ],
)
def test_a_tare_may_be_another_table_other_rows_or_another_column(folder, data, tare):
    result = run(study(head_loss={"column": "h", "random": "1 mm"}) | {"data": data, "tare": tare})
    assert result["k"].value == pytest.approx(1.2)
    assert not result.warnings


@pytest.mark.parametrize(
    ("tare", "message"),
    [
        ({"where": {"part": "empty"}}, "lines 7 to 14 of both.csv would be read both"),
        ({}, "would be read both"),
        (3, "tare: name the readings"),
        ({"flie": "empty.csv"}, "tare: .*did you mean 'file'"),
        ({"quantities": {"head": "1 mm"}}, "tare: .*head_loss"),
        ({"quantities": {"head_loss": {"systematic": "1 mm"}}}, "the study's systematic errors"),
    ],
)
def test_a_wrong_tare_is_refused(folder, tare, message):
    with pytest.raises(hl.InputError, match=message):
        run(study() | {"data": "both.csv", "tare": tare})


def test_the_tares_file_is_among_the_inputs_that_are_never_overwritten(folder):
    result = run(study() | {"data": "valve.csv", "tare": "empty.csv"})
    assert {path.name for path in result.input_files} == {"valve.csv", "empty.csv"}


def test_specimens_share_the_errors_of_one_tare():
    data, tare = tables()
    content = study(head_loss={"column": "h", "random": "1 mm"}) | {"specimen": [{"name": "a"}, {"name": "b"}]}
    with_it = run(content | {"tare": tare}, data)
    assert "tare 1" in with_it.specimens["a"].answer.effects
    net = run(content, data | {"h (m)": head_of(FLOWS)})
    assert with_it.ratio("a", "b").u == pytest.approx(net.ratio("a", "b").u, rel=0.01)


def test_a_length_beside_a_tare_is_warned_of():
    assert "tare-and-length" in warnings_of(run_tared(length="0.1 m"))
