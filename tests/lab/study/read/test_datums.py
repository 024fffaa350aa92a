"""Normal and standard flows, gauge pressures, differences of temperature, and shares of a full scale."""

import json
import tomllib

import numpy as np
import pytest
import tomli_w
from numpy.testing import assert_allclose

import hlcore as hl
from tests.lab.study.rigs import AREA, run, study, table, warnings_of
from tests.processes import ROOT

BENCHES = ROOT / "tests" / "benches"
SPEEDS = np.array([4.0, 8.0, 12.0])
R, ATMOSPHERE, LINE, ROOM = 287.05, 101325.0, 3e5, 293.15
DENSITY = LINE / (R * ROOM)
GAUGE = np.full(3, (LINE - ATMOSPHERE) / 1e5)
ACTUAL = SPEEDS * AREA * 6e4  # L/min
IDEAL = 2e-3  # air is so near to an ideal gas


def referred(kelvin, pascals=ATMOSPHERE):
    return ACTUAL * LINE / pascals * kelvin / ROOM


def air(fluid="air", **quantities):
    gone = dict.fromkeys(("head_loss", "density", "viscosity"))
    usual = {"flow": {"column": 1}, "pressure_drop": {"column": 2}, "temperature": "20 °C", "pressure": "3 bar"}
    return study(**gone | usual | quantities) | ({"fluid": fluid} if fluid else {})


def by_gas_law(density, **quantities):
    stated = {"temperature": None, "pressure": None, "viscosity": "0.018 mPa s", "t": "20 °C"}
    return air(None, **stated | {"density": {"formula": density}} | quantities)


def readings(heading="Q (L/min)", flow=ACTUAL, **more):
    """Of a fitting whose K is 4."""
    return {heading: flow, "dp (Pa)": 2 * DENSITY * SPEEDS**2, **more}


def synthetic(content, data):
    """The result of the study and the table that `simulate` writes."""
    content["quantities"]["diameter"] = {"value": "20 mm", "systematic": "1e-7 %"}  # simulate needs some error
    made_up, written = hl.simulate(content, data=data, k=4.0, experiments=100).experiment()
    return run(tomllib.loads(tomli_w.dumps(written)), made_up, trials=20_000)


def check_k(content, data):
    result = run(content, data, trials=100)
    assert_allclose(result["k"].value, 4, rtol=IDEAL)
    again = synthetic(content, data)
    assert_allclose(again["k"].value, 4, rtol=1e-7)
    assert_allclose(again["reynolds"].value, result["reynolds"].value, rtol=1e-7)
    return result


@pytest.mark.parametrize(
    "bench",
    [
        "gauge-in-formula",
        "gauge-in-heading",
        "imperial-gallons",
        "megalitres",
        "normal-litres",
        "standard-in-heading",
        "temperature-rise",
    ],
)
def test_benches(bench):
    answer = json.loads((BENCHES / "answers.json").read_text())[bench]
    key = "heat" if "heat" in answer else "k"
    assert_allclose(hl.run_study(BENCHES / f"{bench}.toml", trials=100)[key].value, answer[key], rtol=answer["rtol"])


@pytest.mark.parametrize(
    ("heading", "flow", "keys"),
    [
        ("Q (Nm3/h)", referred(273.15) * 0.06, {}),
        ("Q (Nl/min)", referred(273.15), {"unit": "L/min"}),
        ("Q (L/min)", referred(273.15), {"unit": "Nl/min"}),
        ("Q (Nl/min)", referred(ROOM, 1e5), {"reference": "20 °C, 1 bar"}),
        ("Q (slpm)", referred(294.261), {"reference": "70 °F and 14.696 psia"}),
        ("Q (slpm)", referred(273.15), {"reference": "1.293 kg/m3"}),
        ("Q (L/min at 15 °C, 1 atm)", referred(288.15), {}),
        ("Q (L/min) @ 15°C, 1013,25 hPa", referred(288.15), {}),
        ("Q at 25 °C (Nl/min)", referred(298.15), {}),
        ("Q at 20 °C (L/min)", ACTUAL, {"reference": "actual"}),
        ("Q (Nl/min)", ACTUAL, {"unit": "L/min", "ignore_header_unit": True}),
    ],
)
def test_a_flow_at_a_reference_state(heading, flow, keys):
    check_k(air(flow={"column": 1, **keys}), readings(heading, flow))


def test_other_ways_to_meter_a_gas():
    normal = referred(273.15)
    check_k(air(flow=None, volume={"column": 1}, time="60 s"), readings("V (Nl)", normal))
    doubled = {"formula": "2 * half", "reference": "0 °C and 1 atm"}
    check_k(air(flow=doubled, half={"column": 1}), readings("Q (Nl/min)", normal / 2))
    by_hand = {"flow": {"formula": "q * normal / density"}, "q": {"column": 1}, "normal": "1.293 kg/m3"}
    check_k(air(**by_hand), readings("Q (Nl/min)", normal))


def test_a_normal_flow_is_a_mass_flow_in_every_trial():
    result = run(air(pressure={"value": "3 bar", "systematic": "1 %"}), readings("Q (Nl/min)", referred(273.15)))
    assert_allclose(result["flow"].u / result["flow"].value, 0.01, rtol=0.03)
    assert np.all(result["reynolds"].u / result["reynolds"].value < 1e-4)


def test_a_liquids_heading_may_name_a_state():
    flow, head = table([1e4, 2e4], 4).values()
    check_k(study(flow={"column": 1}), {"Standard flow at 20 °C (m3/s)": flow, "h (m)": head})


@pytest.mark.parametrize(
    ("content", "heading", "message"),
    [
        (air(), "Q (SCFM)", "makers differ.*reference ="),
        (air(), "Q_std (L/min)", "makers differ"),
        (air(), "Q at 0 °C (L/min)", "makers differ"),
        (air(flow={"column": 1, "unit": "L/min"}), "Q (L/min, normalised)", "makers differ"),
        (air(None, pressure=None), "Q (Nl/min)", "is a liquid"),
        (air(flow={"column": 1, "reference": "20 °C"}), "Q (slpm)", "a temperature and a pressure"),
        (air(flow={"column": 1, "reference": 7}), "Q (slpm)", "a temperature and a pressure"),
        (air(flow={"column": 1, "reference": "20 °C, 1 atm"}), "Q at 0 °C (slpm)", "another state"),
        (air(flow={"column": 1, "reference": "20 °C, 1 atm"}), "Q (kg/s)", "read by volume"),
        (air(flow={"formula": "2 * q"}, q={"column": 1}), "Q (Nl/min)", "q is at a reference state"),
        (by_gas_law("p / (r * t)", p="3 bar", r="287 J/kg/K"), "Q (Nl/min)", "its density at 0 C"),
        (air(temperature="20 delta_degC"), "Q (L/min)", "is a difference"),
        (air(temperature={"formula": "a + b"}, a="15 °C", b="5 °C"), "Q (L/min)", "adds two temperatures"),
    ],
)
def test_refusals(content, heading, message):
    with pytest.raises(hl.InputError, match=message):
        run(content, readings(heading), trials=10)


@pytest.mark.parametrize("heading", ["p (barg)", "p [bar(g)]", "p bar(g)", "p_gauge (bar)", "p (bar, gauge)"])
def test_a_gauge_pressure_of_the_line(heading):
    result = check_k(air(pressure={"column": 3}), readings(**{heading: GAUGE}))
    assert "101.325 kPa is added" in warnings_of(result)["gauge-pressure"]


def test_a_gauges_percentage_is_of_its_own_reading():
    result = run(air(pressure={"value": "1.98675 barg", "systematic": "1 %"}), readings())
    assert_allclose(result["k"].u / result["k"].value, 0.0198675 / 3, rtol=0.03)


@pytest.mark.parametrize(
    ("content", "is_assumed"),
    [
        (air(pressure={"formula": "p"}), True),
        (air(pressure={"formula": "(p + other) / 2"}, other="1.98675 barg"), True),
        (air(pressure={"formula": "p + barometer"}, barometer="760 mmHg"), False),
        (air(pressure={"formula": "p + rho * gravity * h"}, rho="13595 kg/m3", h="760 mm"), False),
        (air(pressure={"formula": "p - other + line"}, other="1.98675 barg", line="3 bar"), False),
        (by_gas_law("p / r / t", r="287.05 J/kg/K"), True),
        (by_gas_law("(p + p) / (2 * r * t)", r="287.05 J/kg/K"), True),
        (by_gas_law("(b + p) / (r * t)", r="287.05 J/kg/K", b="1 atm"), False),
        (by_gas_law("rho * p / b * t0 / t", rho="1.2923 kg/m3", b="1 atm", t0="0 °C"), True),
        (by_gas_law("rho * (1 + p / b) * t0 / t", rho="1.2923 kg/m3", b="1 atm", t0="0 °C"), False),
    ],
)
def test_a_gauge_pressure_in_a_formula(content, is_assumed):
    content["quantities"]["p"] = {"column": 3}
    result = check_k(content, readings(**{"p (barg)": GAUGE}))
    assert ("gauge-pressure" in warnings_of(result)) == is_assumed


def test_a_gauge_pressure_that_is_meant_as_read():
    content = air(p="2 barg") | {"results": {"power": "p * flow"}}
    result = run(content, readings(), trials=10)
    assert_allclose(result["power"].value, 2e5 * SPEEDS * AREA)
    assert "gauge-pressure" not in warnings_of(result)
    doubtful = run(content | {"results": {"ratio": "pressure_drop / p"}}, readings(), trials=10)
    assert "as it is read" in warnings_of(doubtful)["gauge-pressure"]


def test_an_atmosphere_is_not_added_twice():
    content = by_gas_law("(pressure + b) / (r * t)", pressure="2 barg", b="1 atm", r="287 J/kg/K")
    with pytest.raises(hl.InputError, match="added already"):
        run(content, readings(), trials=10)


def heated(heading, value, formula="c * x", **quantities):
    usual = {"x": {"column": 3}, "c": "100 W/K"}
    return study(**usual | quantities) | {"results": {"heat": formula}}, table([1e4, 2e4], 4) | {heading: [value] * 2}


@pytest.mark.parametrize(
    "case",
    [
        heated("ΔT (°F)", 9),
        heated("Temperature rise (°C)", 5),
        heated("delta_T [C]", 5),
        heated("x (delta_degC)", 5),
        heated("x (°C)", 5, x={"column": 3, "unit": "delta_degC"}),
        heated("x (K)", 5),
        heated("x (°C)", 25, "c * (x - inlet)", inlet="20 °C"),
        heated("x (°C)", 25, "c * x - c * inlet", inlet="20 °C"),
        heated("x (°C)", 20, "c * (x + dT - x)", dT="5 °C"),
    ],
)
def test_a_difference_of_temperature(case):
    assert_allclose(check_k(*case)["heat"].value, 500)
    assert_allclose(synthetic(*case)["heat"].value, 500)


def test_a_temperature_that_may_be_a_difference():
    with pytest.raises(hl.InputError, match=r"absolute zero.*delta_degC"):
        run(*heated("x (°C)", 5), trials=10)
    assert "absolute-temperature" in warnings_of(run(*heated("x (°C)", 5, "1 + c * x", c="1e-5 1/K"), trials=10))


@pytest.mark.parametrize(
    "keys",
    [
        {"random": "0.5 % FS", "full_scale": "2 kPa"},
        {"random": {"normal": "0.5%fs", "full_scale": "20 mbar"}},
        {"random": "0.5 % FS of 2 kPa"},
        {"random": "0.5 % of 2 kPa"},
        {"random": "0.5 % of full scale (2 kPa)"},
        {"random": [{"expanded": "1 % of span", "k": 2}, "0 % of reading"], "full_scale": "2 kPa"},
    ],
)
def test_a_share_of_full_scale(keys):
    content = air(pressure_drop={"column": 2, **keys})
    for result in (run(content, readings()), synthetic(content, readings())):
        assert_allclose(result["k"].u, 10 / (DENSITY * SPEEDS**2 / 2), rtol=0.03)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"random": "0.5 % FS"}, "needs the full scale"),
        ({"random": "0.5 %", "full_scale": "2 kPa"}, "no effect"),
        ({"random": "0.5 % FS", "full_scale": "2 m"}, "full_scale.*pressure"),
        ({"random": "0.5 % FS", "full_scale": "0 Pa"}, "above 0"),
        ({"random": "-1 % FS", "full_scale": "1 Pa"}, "negative"),
    ],
)
def test_a_full_scale_that_is_missing_or_wrong(keys, message):
    with pytest.raises(hl.InputError, match=message):
        run(air(pressure_drop={"column": 2, **keys}), readings())


def test_rare_units_in_headings():
    flow, head = table([1e4, 2e4], 4).values()
    content = study(
        head_loss=None, pressure_drop={"column": "dp"}, flow={"formula": "n * c"}, n={"column": "n"}, c="1 L"
    )
    check_k(content, {"n (rpm)": flow * 6e4, "dp (daPa)": head * 980.665})


def test_instruments_share_one_reference_state():
    meters = air(flow={"instruments": [{"column": 1, "below": "300 L/min"}, {"column": 3}]})
    normal = referred(273.15)
    data = readings("low at 0 °C, 1 atm (L/min)", normal, **{"high at 0 °C, 1 atm (L/min)": normal})
    assert_allclose(run(meters, data, trials=10)["k"].value, 4, rtol=IDEAL)
    with pytest.raises(hl.InputError, match="different zeros or states"):
        run(meters, readings("low (Nl/min)", normal, **{"high (L/min)": ACTUAL}), trials=10)


def test_cells_from_different_zeros():
    with pytest.raises(hl.InputError, match="another zero"):
        run(air(pressure={"column": 3}), readings(p=["2 barg", "3 bara", "2 barg"]), trials=10)
