"""Errors as certificates give them, and from a column."""

import numpy as np
import pytest
from scipy import stats

import hlcore as hl
from tests.lab.study.rigs import run, study, table

RE, U = [1e4, 2e4, 4e4], np.array([1.0, 2.0, 5.0])
DATA = table(RE, 1.2)


def with_error(error, part="random", **content):
    return study(head_loss={"column": "h", part: error}) | content


def test_a_certificate_gives_its_expanded_uncertainty_over_k():
    result = run(with_error({"expanded": "0.2 mm", "k": 2}), DATA)
    assert result["head_loss"].first_order.u == pytest.approx(1e-4)
    assert any("U 0.2 mm with k = 2" in text for given in result.inputs for text in given.random)


def test_a_certificate_with_dof_gives_back_its_own_interval():
    error = {"expanded": "1 %", "k": stats.t.ppf(0.975, 5), "dof": 5}
    low, high = run(with_error(error, "systematic"), DATA, trials=200_000)["k"].interval
    assert (high - low) / 2 == pytest.approx(0.012, rel=0.02)


@pytest.mark.parametrize(
    ("heading", "error", "expected"),
    [
        ("u(h) (mm)", {"column": "u(h)"}, U / 1000),
        ("u(h)", {"column": "u(h)"}, U),
        ("u(h)", {"column": "u(h)", "unit": "cm"}, U / 100),
        ("u (%)", {"column": "u"}, U / 100 * DATA["h (m)"]),
        ("U (mm)", {"column": 3, "k": 2, "dof": 12}, U / 2000),
        ("u (psi)", {"column": "u", "unit": "mm", "ignore_header_unit": True}, U / 1000),
    ],
)
def test_a_column_gives_each_row_its_error(heading, error, expected):
    assert run(with_error(error), DATA | {heading: U})["head_loss"].first_order.u == pytest.approx(expected)


@pytest.mark.parametrize(("part", "of_the_mean"), [("random", np.sqrt(U @ U) / 3), ("systematic", U.mean())])
def test_a_systematic_column_is_drawn_once_for_all_rows(part, of_the_mean):
    mean = {"model": "polynomial", "degree": 0, "y": "head_loss"}
    result = run(with_error({"column": "u"}, part, fit=[mean]), DATA | {"u (mm)": U})
    assert result.fits[0].coefficients.u == pytest.approx(of_the_mean / 1000, rel=0.03)


def test_a_value_and_a_formula_take_errors_from_columns():
    content = study(
        diameter={"value": "20 mm", "random": {"column": "ud"}},
        head_loss={"formula": "raw", "random": {"column": "uh"}},
        raw={"column": "h"},
    )
    result = run(content, DATA | {"ud (um)": U, "uh (%)": U / 10})
    assert result["k"].first_order.u == pytest.approx(1.2 * np.hypot(4e-6 * U / 0.02, U / 1000), rel=1e-5)


def test_the_column_follows_its_rows_when_they_are_left_out_or_averaged():
    data = {"step": [0, 1, 1, 2], "Q (L/s)": [0, 1, 1, 2], "h (m)": [0, 1, 1, 4], "u (mm)": [9, 1, 3, 5]}
    result = run(with_error({"column": "u"}, data={"average_by": "step"}), data)
    assert result["head_loss"].first_order.u == pytest.approx([0.002, 0.005])


def test_a_simulation_interpolates_the_column_and_writes_it():
    simulation = hl.simulate(with_error({"column": "u"}), data=DATA | {"u (mm)": U}, k=1.2, runs=4, experiments=100)
    data, content = simulation.experiment()
    assert run(content, data)["head_loss"].first_order.u == pytest.approx([0.001, 0.002, 0.0035, 0.005])


@pytest.mark.parametrize(
    ("error", "message"),
    [
        ({"expanded": "1 mm"}, "coverage factor"),
        ({"expanded": "1 mm", "k": 0.95}, "coverage factor"),
        ({"expanded": "1 mm", "k": "2"}, "coverage factor"),
        ({"expanded": "1 mm", "k": 2, "dof": 0}, "dof is a positive"),
        ({"uniform": "1 mm", "k": 2}, "k goes with expanded or column"),
        ({"column": "u", "normal": "1 mm"}, "an error has one of"),
        ({"column": ["u", "u"]}, "one column"),
        ({"column": "t"}, "length"),
        ({"column": "minus"}, "cannot be negative"),
        ({"column": "u", "ignore_header_unit": True}, "its right unit"),
    ],
)
def test_a_wrong_error_is_refused(error, message):
    with pytest.raises(hl.InputError, match=message):
        run(with_error(error), DATA | {"u (mm)": U, "t (s)": U, "minus (mm)": -U})
