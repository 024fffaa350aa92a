"""A measured K beside the handbook's."""

import numpy as np
import pytest
from fluids.fittings import Darby3K
from numpy.testing import assert_allclose

import hlcore as hl
from tests.lab.study.rigs import run, study, table

RE = np.array([1e4, 2e4, 4e4])
ELBOW = np.array([Darby3K(20 / 25.4, re, "Elbow, 90°, threaded, standard, (r/D = 1)") for re in RE])
HEAD = {"column": "h", "random": "0.5 %"}


def compared(name, k, **quantities):
    return run(study(**{"head_loss": HEAD} | quantities) | {"handbook": name}, table(RE, k), trials=50_000)


def test_the_range_is_one_uniform_error():
    found = compared("elbow-90-threaded", 1.0)["k_handbook"]
    assert_allclose(found.value, ELBOW, rtol=1e-12)
    assert_allclose(found.interval, [0.62 * ELBOW, 1.38 * ELBOW], rtol=0.005)


def test_a_lopsided_range():
    found = compared("valve-check-swing", 1.0)["k_handbook"]
    assert_allclose(found.interval, [0.24 * found.value, 2.9 * found.value], rtol=0.02)


@pytest.mark.parametrize(
    ("times", "meter", "agrees"),
    [(1.0, "0 %", True), (1.36, "0 %", True), (1.42, "0 %", False), (1.42, "5 %", True), (0.55, "0 %", False)],
)
def test_agreement_takes_both_uncertainties(times, meter, agrees):
    result = compared("elbow-90-threaded", times * ELBOW, flow={"column": "Q", "systematic": meter})
    assert result.handbook.agrees is agrees
    assert ("agree within both" if agrees else "differ by more than both") in result.answer.statement
    assert result.to_dict()["handbook"]["limits"] == pytest.approx([0.6 * ELBOW[1], 1.4 * ELBOW[1]])


@pytest.mark.slow
def test_fittings_within_the_range_seldom_disagree():
    rng, flow = np.random.default_rng(0), {"column": "Q", "systematic": "3 %"}
    content, differing = study(flow=flow, head_loss=HEAD) | {"handbook": "elbow-90-threaded"}, 0
    for _ in range(100):
        data = table(RE, ELBOW * rng.uniform(0.6, 1.4) * (1 + 0.005 * rng.normal(size=3)))
        data["Q (m3/s)"] = data["Q (m3/s)"] * (1 + 0.03 * rng.normal())
        differing += not run(content, data, trials=2, outputs="k").handbook.agrees
    assert 1 <= differing <= 10  # 5 are expected


def test_the_range_is_no_part_of_the_measurements_budget():
    assert [line.name for line in compared("elbow-90-threaded", 1.0).budget.lines] == ["head_loss random 1"]


def test_no_range_is_invented():
    result = compared("valve-ball", 0.7)
    assert not result["k_handbook"].u.any()
    assert (result.handbook.agrees, result.handbook.limits) == (False, None)
    assert "No range of variation is published" in result.answer.statement


@pytest.mark.parametrize(
    ("name", "outlet", "k"), [("expansion-sudden", "40 mm", 0.75**2), ("contraction-sudden", "10 mm", 0.5 * 0.75 * 16)]
)
def test_a_change_of_bore_is_on_the_inlets_velocity(name, outlet, k):
    result = compared(name, k + (20 / float(outlet[:2])) ** 4 - 1, outlet_diameter=outlet)
    assert_allclose(result["k_handbook"].value, k)
    assert result.handbook.agrees


def test_each_specimen_lies_in_the_range_by_itself():
    content = study() | {"handbook": "elbow-90-threaded", "specimen": [{"name": "a"}, {"name": "b"}]}
    a, b = (each["k_handbook"].draws[0] for each in run(content, table(RE, 1.0), draws=True).specimens.values())
    assert abs(np.corrcoef(a, b)[0, 1]) < 0.03


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (study(), "elbow-90-threded", "did you mean 'elbow-90-threaded'"),
        (study(), 3, "name is text"),
        (study("pipe"), "exit", "goes with kind"),
        (study(inner_diameter="5 mm"), "exit", "round pipes"),
        (study(), "expansion-sudden", "needs an outlet_diameter above"),
        (study(outlet_diameter="30 mm"), "contraction-sudden", "needs an outlet_diameter below"),
        (study(outlet_diameter="30 mm"), "expansion-sudden-0.5", "ratio 0.667"),
    ],
)
def test_refusals(content, name, message):
    with pytest.raises(hl.InputError, match=f"handbook: .*{message}"):
        run(content | {"handbook": name}, table(RE, 1.0))
