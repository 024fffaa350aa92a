"""Laying specimens over a study, and which errors they share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hlcore as hl
from tests.lab.study.rigs import run, study, table, warnings_of

RE = np.array([1e4, 2e4, 3e4, 4e4])
BORE = {"value": "20 mm", "systematic": "0.1 mm"}


def side_by_side():
    a, b = table(RE, 2.0), table(RE, 0.5)
    return {"Q (m3/s)": a["Q (m3/s)"], "a (m)": a["h (m)"], "b (m)": b["h (m)"]}


def pair(a=None, b=None, **quantities):
    specimens = [
        {"name": name, "quantities": {"head_loss": {"column": name}} | (own or {})}
        for name, own in (("a", a), ("b", b))
    ]
    return study(**{"head_loss": None} | quantities) | {"specimen": specimens}


def stacked(*bores):
    rows = table(RE, 2.0)
    columns = {name: np.tile(values, len(bores)) for name, values in rows.items()}
    return columns | {"pipe": np.repeat(list("AB"), len(RE)), "D (mm)": np.repeat(bores, len(RE))}


def correlation_of_draws(content, data):
    first, second = run(content, data, trials=4000, draws=True).specimens.values()
    return np.corrcoef(first["k"].draws[0], second["k"].draws[0])[0, 1]


def test_the_rigs_errors_are_shared_draw_for_draw():
    found = run(pair(diameter=BORE, flow={"column": "Q", "systematic": "2 %"}), side_by_side(), draws=True).specimens
    assert found["a"]["k"].u[0] == pytest.approx(2 * np.hypot(0.02, 0.04), rel=0.03)
    assert_allclose(found["a"]["k"].draws / found["b"]["k"].draws, 4, rtol=1e-12)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (pair(flow={"column": "Q", "random": "1 %"}), 0),
        (pair({"diameter": BORE}, {"diameter": BORE}), 0),
        (pair({"diameter": BORE}, diameter=BORE), 0),
        (pair(head_loss={"systematic": "1 %"}), 1),
        (pair({"diameter": {"systematic": "0.1 mm"}}, diameter=BORE), 0.5**0.5),
    ],
)
def test_only_the_rigs_systematic_errors_are_shared(content, expected):
    assert correlation_of_draws(content, side_by_side()) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(("bores", "expected"), [((20.0, 30.0), 0), ((20.0, 20.0), 1)])
def test_a_bore_that_differs_between_groups_has_its_own_error(bores, expected):
    content = study(diameter={"column": "D", "systematic": "0.5 %"}) | {"group_by": "pipe"}
    assert correlation_of_draws(content, stacked(*bores)) == pytest.approx(expected, abs=0.05)


def test_a_formula_shares_a_calipers_error_between_bores():
    bore, caliper = {"column": "D", "systematic": "0.5 %"}, {"value": "1", "systematic": "0.5 %"}
    content = study(diameter={"formula": "bore * caliper"}, bore=bore, caliper=caliper) | {"group_by": "pipe"}
    assert correlation_of_draws(content, stacked(20.0, 30.0)) == pytest.approx(0.5, abs=0.05)


def test_a_specimen_completes_its_group():
    own = [{"name": "B", "quantities": {"count": 4}}]
    found = run(study() | {"group_by": "pipe", "specimen": own}, stacked(20.0, 20.0)).specimens
    assert_allclose([found["A"]["k"].value[0], found["B"]["k"].value[0]], [2, 0.5])
    assert found["B"].row_numbers.tolist() == [5, 6, 7, 8]


def test_a_specimen_may_take_its_readings_in_another_way():
    content = study(head_loss={"column": "a"}, gain="2 Pa/mA", flow={"column": "Q"})
    signal = {"pressure_drop": {"formula": "gain * current"}, "current": {"column": "I"}}
    content["specimen"] = [{"name": "a"}, {"name": "b", "kind": "pipe", "quantities": signal | {"length": "2 m"}}]
    data = side_by_side()
    result = run(content, data | {"I (mA)": data["a (m)"] * 9806.65 / 2}, outputs=["k", "f"])
    assert_allclose(result.specimens["a"]["k"].value, 2)
    assert_allclose(result.specimens["b"]["f"].value, 0.02)
    assert [list(each.columns) for each in result.specimens.values()] == [["k"], ["f"]]
    assert result.ratios == ()


def test_specimens_read_their_own_files_and_rows(tmp_path):
    (tmp_path / "one.csv").write_text("tag,Q (L/s),h (m)\nx,1,1\ny,1,2\n")
    (tmp_path / "two.csv").write_text("Q (L/s),h (m)\n1,3\n")
    own = [{"name": tag, "data": {"where": {"tag": tag}}} for tag in "xy"]
    content = study() | {"data": str(tmp_path / "one.csv")}
    content["specimen"] = [*own, {"name": 3, "data": str(tmp_path / "two.csv")}]
    result = run(content)
    assert {name: each["head_loss"].value.tolist() for name, each in result.specimens.items()} == {
        "x": [1],
        "y": [2],
        "3": [3],
    }
    assert [path.name for path in result.input_files] == ["one.csv", "two.csv"]
    with pytest.raises(hl.InputError, match="differ in their data's file"):
        run(content, tmp_path / "two.csv")


def test_a_gap_costs_only_its_own_specimen_a_row():
    data = side_by_side()
    data["b (m)"][1] = np.nan
    result = run(pair(diameter=BORE), data)
    assert [len(each.row_numbers) for each in result.specimens.values()] == [4, 3]
    assert warnings_of(result)["row-left-out"].startswith("b: ")


def test_errors_are_not_dropped_in_silence():
    result = run(pair({"diameter": "21 mm"}, diameter=BORE), side_by_side())
    assert "a: its own diameter" in warnings_of(result)["errors-replaced"]
    assert "errors-replaced" not in warnings_of(result.specimens["b"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (study() | {"specimen": []}, "specimen is empty"),
        (study() | {"specimen": {"name": "a"}}, "two brackets"),
        (study() | {"specimen": [{}]}, "specimen 1: it needs a name"),
        (study() | {"specimen": [{"name": "a"}, {"name": "a "}]}, "named 'a' too"),
        (study() | {"specimen": [{"name": "a", "quantity": {}}]}, "did you mean 'quantities'"),
        (study() | {"specimen": [{"name": "a", "quantities": 3}]}, "specimen 'a': quantities: a table"),
        (study() | {"group_by": ["pipe"]}, "group_by is a column's name"),
        (study() | {"group_by": "pipes"}, "'pipe'|\"pipe\""),
        (study() | {"group_by": "pipe", "specimen": [{"name": "C"}]}, "'C' is not a value of column"),
        (study(diametre="1 m") | {"group_by": "pipe"}, "unknown key 'diametre'"),
        (study(head_loss={"random": "1 mm"}) | {"group_by": "pipe"}, "specimens 'A' and 'B': head_loss: give either"),
        (
            study(diameter={"column": "D", "systematic": "1 %"}, flow={"column": "Q", "systematic": "1 %"})
            | {"group_by": "pipe", "correlation": [{"between": ["diameter", "flow"], "value": 0.5}]},
            "one is the rig's",
        ),
    ],
)
def test_bad_specimens_are_refused(content, message):
    with pytest.raises(hl.InputError, match=message):
        run(content, stacked(20.0, 30.0))
