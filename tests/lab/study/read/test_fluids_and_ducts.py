"""Named fluids, velocity as the reading, and ducts."""

import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hlcore as hl
from tests.lab.study.rigs import G, run, study, table, warnings_of

SPEEDS = np.array([5.0, 10.0, 20.0])
AIR = 1.2045752, 18.205675e-6  # CoolProp, at 20 C and one atmosphere


def blown(fluid="air", **quantities):
    usual = {"velocity": {"column": "v"}, "pressure_drop": {"column": "dp"}, "temperature": "20 °C"}
    gone = dict.fromkeys(("flow", "head_loss", "density", "viscosity"))
    return study(**gone | usual | quantities) | ({"fluid": fluid} if fluid else {})


def blown_table(speeds=SPEEDS, k=1.2):
    drop = k * AIR[0] * np.asarray(speeds) ** 2 / 2
    return {"v (m/s)": speeds, "dp (Pa)": drop, "h (m)": drop / (G * (998 - AIR[0]))}


def test_air_carries_the_errors_of_its_state():
    state = {
        "temperature": {"value": "350 K", "systematic": "1.05 K"},
        "pressure": {"value": "500 kPa", "random": "2 kPa"},
    }
    result = run(blown(**state), blown_table())
    assert (result.fluid.density, result.fluid.viscosity) == pytest.approx((4.9762448, 20.919169e-6), rel=2e-3)
    assert_allclose(result["k"].value, 1.2 * AIR[0] / 4.9762448, rtol=2e-3)
    assert_allclose(result["k"].u / result["k"].value, 0.005, rtol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("fluid", ["Nitrogen", "INCOMP::MEG-30%"])
def test_a_coolprop_fluid_follows_each_rows_state(fluid):
    props = pytest.importorskip("CoolProp.CoolProp").PropsSI
    kelvin = np.array([280.0, 300.0, 340.0, 290.0])
    state = {"temperature": {"formula": "t", "systematic": "1 K"}, "t": {"column": "T"}, "pressure": "2 bar"}
    data = blown_table([*SPEEDS, 0.0]) | {"T (K)": kelvin}
    result = run(blown(fluid, **state), data, draws=True, trials=50)
    drawn = kelvin[:3, None] + (result["reynolds"].input_draws["temperature"] - kelvin[:3, None])
    density, viscosity = (props(key, "T", drawn.ravel(), "P", 2e5, fluid).reshape(drawn.shape) for key in "DV")
    assert_allclose(result["reynolds"].draws, SPEEDS[:, None] * 0.02 * density / viscosity, rtol=2e-3)
    assert_allclose(result.fluid.density, props("D", "T", kelvin[:3], "P", 2e5, fluid), rtol=1e-12)
    assert result.fluid.is_gas == (fluid == "Nitrogen")


@pytest.mark.parametrize(
    "head",
    [
        {"head_loss": {"column": "h"}, "gauge_density": "998 kg/m3"},
        {"h1": {"column": "h"}, "h2": "0 m", "gauge_density": "998 kg/m3"},
        {"deflection": {"column": "h"}, "gauge_density": "998 kg/m3"},
        {"head_loss": {"formula": "dp / (density * gravity)"}, "dp": {"column": "dp"}},
    ],
)
def test_a_head_in_a_gas_with_its_liquid(head):
    result = run(blown(pressure_drop=None, **head), blown_table())
    assert_allclose(result["k"].value, 1.2, rtol=2e-3)
    assert "implausible" not in warnings_of(result)


def test_a_bare_length_in_a_gas():
    head = {"pressure_drop": None, "head_loss": {"column": "h"}}
    stated = {"temperature": None, "density": "1.2 kg/m3", "viscosity": "0.018 mPa s"}
    for content in (blown(**head), blown(**head, **stated)):
        with pytest.raises(hl.InputError, match=r"gauge's liquid.*gauge_density"):
            run(content, blown_table())
    assert "gauge_density" in warnings_of(run(blown(None, **head, **stated), blown_table()))["head-in-gas"]


@pytest.mark.parametrize(
    ("speed", "k", "more", "words"),
    [
        (100.0, 1.0, {}, None),
        (106.0, 1.0, {}, "Mach 0.31"),
        (30.0, 18.0, {}, None),
        (30.0, 20.0, {}, "10.7 % of the absolute pressure"),
        (30.0, 20.0, {"count": 10}, "10.7 % of the absolute pressure"),
        (30.0, 16.0, {"outlet_diameter": "10 mm"}, "Mach 0.35"),
    ],
)
def test_compressible(speed, k, more, words):
    said = warnings_of(run(blown(**more), blown_table([1.0, speed], k), trials=10)).get("compressible")
    assert said is None if words is None else words in said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (blown("nitrogne"), "did you mean 'Nitrogen'"),
        (blown(7), "fluid is a name"),
        (blown(temperature="20 K"), "air is known from"),
        (blown(pressure="30 psid"), "pressure is absolute"),
        (blown("Water[0.7]&Methanol[0.3]"), "liquid mixture.*INCOMP::MMA-30%"),
        (blown("R410A.mix", pressure="30 bar"), "liquid mixture.*INCOMP"),
        (blown("Nitrogen[0.7]&Oxygen[0.2]"), "add up to 0.9,"),
        (blown(pressure="1 kPa"), "air is known from"),
        (blown("water", temperature="120 °C"), "0 to 100"),
        (blown(gauge_density="998 kg/m3"), "for the head"),
        (blown(flow="1 L/s"), "for the flow"),
        (blown(width="1 m"), "for the bore"),
        (blown(inner_diameter="20 mm"), "inner_diameter is 20 mm, but must be"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(hl.InputError, match=message):
        run(content, blown_table())


@pytest.mark.parametrize("fluid", ["INCOMP::Air", "Nitrogen[0.7812]&Oxygen[0.2096]&Argon[0.0092]"])
@pytest.mark.parametrize("atmospheres", [1, 2])
def test_coolprops_other_airs_are_gases(fluid, atmospheres):
    result = run(blown(fluid, pressure=f"{atmospheres} atm"), blown_table(), trials=10)
    assert result.fluid.is_gas
    assert_allclose(result["k"].value, 1.2 / atmospheres, rtol=1e-3)


@pytest.mark.slow
def test_every_output_names_the_fluid(tmp_path):
    content = blown(None, pressure_drop={"column": "dp", "random": "1 Pa"})
    result = run(content, blown_table(), trials=100)
    assert result.fluid.statement == "The fluid is water at 20 °C: density 998.2 kg/m³, viscosity 1.002 mPa s."
    hl.write_report(result, tmp_path)
    assert result.fluid.statement in (tmp_path / "report.html").read_text()
    assert ",water,998.2" in (tmp_path / "results.csv").read_text()
    assert json.loads((tmp_path / "results.json").read_text())["fluid"]["density"] == pytest.approx(998.207, abs=0.01)
    planned = {"data": blown_table(), "experiments": 100}
    hl.write_report(hl.simulate(content, **planned), tmp_path)
    hl.write_report(hl.sweep(content, "runs", [3], **planned), tmp_path)
    for name in ("simulation.csv", "simulation.json", "sweep.csv", "sweep.json"):
        assert re.search(r"water.*998\.2", (tmp_path / name).read_text(encoding="utf-8")), name


def test_a_velocity_owes_nothing_to_the_bore():
    result = run(blown(diameter={"value": "100 mm", "systematic": "1 mm"}), blown_table())
    assert_allclose(result["flow"].value, SPEEDS * np.pi / 400)
    assert_allclose(result["k"].u, 0, atol=1e-12)


RECTANGLE = {"diameter": None, "width": "5 mm", "height": "20 mm"}


@pytest.mark.parametrize(
    ("sizes", "area", "bore", "fanning"),  # Shah and London's f Re
    [(RECTANGLE, 1e-4, 0.008, 18.23278), ({"inner_diameter": "10 mm"}, np.pi * 7.5e-5, 0.01, 23.81254)],
)
def test_a_duct_has_its_own_laminar_law(sizes, area, bore, fanning):
    re = np.array([200.0, 500, 1000, 2000, 1e5])
    f = np.append(4 * fanning / re[:-1], 0.01798977308427384)
    velocity = re * 1e-6 / bore
    data = {"Q (m3/s)": velocity * area, "h (m)": f * 2 / bore * velocity**2 / (2 * G)}
    result = run(study("pipe", roughness="0 mm", head_loss={"column": "h", "random": "1 %"}, **sizes), data)
    assert_allclose(result["reynolds"].value, re)
    assert_allclose(result["f"].value, f)
    assert_allclose(result["f_colebrook"].value, f, rtol=1e-6)
    assert_allclose(result["above_smooth"].value, 0, atol=1e-6)
    assert result.answer.headline.value == pytest.approx(4 * fanning)
    assert "laminar-mismatch" not in warnings_of(result)
    fitting = run(study(length="2 m", **sizes), data)
    assert_allclose(fitting["k"].value, 0, atol=1e-4)


def test_a_ducts_f_re_follows_its_drawn_sides():
    sizes = RECTANGLE | {"width": {"value": "5 mm", "systematic": "0.05 mm"}}
    result = run(study("pipe", roughness="0 mm", **sizes), table([100.0], 50.0), draws=True, trials=50)
    aspect = result["f"].input_draws["width"] / 0.02
    fitted = 96 * np.polyval([-0.2537, 0.9564, -1.7012, 1.9467, -1.3553, 1], aspect)  # Shah and London's polynomial
    found = (result["f_colebrook"].draws * result["reynolds"].draws)[0]
    assert_allclose(found / found.mean(), fitted / fitted.mean(), rtol=1e-4)


def test_a_simulation_of_air_in_a_duct_is_a_study_again():
    content = blown(velocity={"column": "v", "random": "1 %"}, pressure="90 kPa", length="1 m", **RECTANGLE)
    content |= {"kind": "pipe"}
    simulation = hl.simulate(content, data=blown_table(), roughness=0.0, flows=[1e-4, 2e-4], experiments=2000)
    assert_allclose(simulation.rows.truth * simulation.reynolds, 4 * 18.23278, rtol=1e-6)
    assert simulation.to_dict()["fluid"]["name"] == "air"
    columns, again = simulation.experiment()
    assert_allclose(run(again, columns)["f"].value, simulation.rows.truth, rtol=0.08)
