"""Air, and fluids by name, against CoolProp."""

import sys

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from numpy.testing import assert_allclose

import hlcore as hl
from hlcore.hydraulics.named_fluids import coolprop_properties, fluid_state


def test_air_over_its_whole_range(either):
    kelvin, pressure = (axis.ravel() for axis in np.meshgrid(np.linspace(200, 600, 38), np.geomspace(5e3, 1e6, 12)))
    assert_allclose(either.air_density(kelvin, pressure), PropsSI("D", "T", kelvin, "P", pressure, "Air"), rtol=1e-4)
    assert_allclose(either.air_viscosity(kelvin, pressure), PropsSI("V", "T", kelvin, "P", pressure, "Air"), rtol=1e-3)


def test_air_is_at_one_atmosphere_by_default(either):
    assert either.air_density(293.15) == pytest.approx(1.2045752, rel=1e-4)
    assert either.air_viscosity(293.15) == pytest.approx(18.205675e-6, rel=1e-3)


@pytest.mark.parametrize("state", [(20, 101325), (601, 101325), (293, 101.325), (293, 1013.25), (293, 1.1e6)])
def test_air_outside_its_range_is_nan(either, state):
    for function in (either.air_density, either.air_viscosity):
        with pytest.warns(hl.DomainWarning):
            assert np.isnan(function(*state))


@pytest.mark.parametrize(
    ("name", "theirs", "kelvin", "pressure", "is_gas"),
    [
        (" Water", "Water", 300, 2e6, False),
        ("AIR", "Air", 250, 80e3, True),
        ("nitrogen", "Nitrogen", 300, 5e5, True),
        ("H2O", "Water", 400, 1e5, True),
        ("H2O", "Water", 400, 5e5, False),
        ("CO2", "CO2", 320, 9e6, True),
        ("INCOMP::MEG-30%", "INCOMP::MEG-30%", 280, 1e5, False),
    ],
)
def test_a_fluid_by_name(name, theirs, kelvin, pressure, is_gas):
    state = fluid_state(name, kelvin, pressure)
    assert state.density == pytest.approx(PropsSI("D", "T", kelvin, "P", pressure, theirs), rel=1e-3)
    assert state.viscosity == pytest.approx(PropsSI("V", "T", kelvin, "P", pressure, theirs), rel=1e-3)
    assert state.is_gas == is_gas
    if is_gas:
        assert state.speed_of_sound == pytest.approx(PropsSI("A", "T", kelvin, "P", pressure, theirs), rel=0.01)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (("nitrogn", 300), "did you mean 'Nitrogen'"),
        (("watr", 300), "did you mean 'water'"),
        (("treacle", 300), "unknown fluid 'treacle'; give water, air or a CoolProp name"),
        (("", 300), "unknown fluid"),
        (("Neon", 300), "no viscosity for Neon"),
        (("Nitrogen", 20), "no density for Nitrogen at -253.15 C"),
        (("R134a", 600), "CoolProp knows R134a from"),
        (("water", 400), "liquid from 0 to 100 C"),
        (("water", 300, 2e7), "H2O"),
        (("air", 300, 100.0), "5 to 1000 kPa absolute"),
    ],
)
def test_a_state_that_is_not_known_is_refused(state, message):
    with pytest.raises(hl.InputError, match=message):
        fluid_state(*state)


def test_without_coolprop_only_other_fluids_are_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "CoolProp", None)
    assert fluid_state("air", 293.15).density == pytest.approx(1.2045752, rel=1e-4)
    with pytest.raises(hl.InputError, match=r"hlcore\[coolprop\]"):
        fluid_state("Nitrogen", 300)


def test_a_gas_is_compressible_past_a_tenth_of_its_pressure_or_mach_three_tenths():
    air = fluid_state("air", 293.15, 1e5)  # sound travels at 343 m/s
    assert air.compressibility_warning(9900, 102) is None
    assert "10.1 % of" in air.compressibility_warning(-10100, 102)
    assert "reaches Mach 0.31" in air.compressibility_warning(9900, 106)
    assert fluid_state("water", 293.15).compressibility_warning(1e6, 200) is None


@pytest.mark.parametrize("name", ["INCOMP::Air", "INCOMP::Air[1]", "INCOMP::Air[1.0]", "INCOMP::Air-100%"])
def test_coolprops_table_of_air_follows_the_pressure_however_it_is_spelt(name):
    state, (density, _) = fluid_state(name, 293.15, 5e5), coolprop_properties(name, np.array([293.15]), np.array([5e5]))
    assert state.is_gas
    assert_allclose([state.density, *density], PropsSI("D", "T", 293.15, "P", 5e5, "Air"), rtol=2e-3)
