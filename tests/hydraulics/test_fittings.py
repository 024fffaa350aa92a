"""Loss coefficients, strainers and water."""

import fluids
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from numpy.testing import assert_allclose

import hlcore as hl

GPM, PSI = 3.785411784e-3 / 60, 6894.757293168


def test_reynolds_and_k(either):
    assert either.reynolds([2, -2], diameter=0.05, kinematic_viscosity=1e-6) == pytest.approx([1e5, 1e5], rel=1e-15)
    assert either.loss_coefficient([0.5, -0.5], 2, g=10) == pytest.approx([2.5, -2.5], rel=1e-15)
    assert either.loss_coefficient(1, 1) == pytest.approx(2 * 9.80665, rel=1e-15)
    with pytest.warns(hl.DomainWarning):
        assert np.isnan(either.loss_coefficient(1, 0))


def test_two_k_and_three_k(either):
    hooper = fluids.Hooper2K(Di=2.0, Re=1e4, K1=900, Kinfty=4)
    darby = fluids.Darby3K(NPS=2.0, Re=1e4, K1=1000, Ki=0.69, Kd=4)
    assert either.two_k(1e4, diameter=0.0508, k1=900, k_inf=4) == pytest.approx(hooper, rel=1e-14)
    assert either.three_k(1e4, diameter=0.0508, k1=1000, k_i=0.69, k_d=4) == pytest.approx(darby, rel=1e-14)


def test_flow_coefficients_from_their_definitions(either):
    k = 1e5 / (1000 * (10 / 3600 / (np.pi / 4 * 0.025**2)) ** 2 / 2)
    cv = 10 / 3600 / GPM * np.sqrt(PSI / 1e5)
    assert (k, cv) == pytest.approx((6.245609, 11.560992), abs=5e-7)
    assert_allclose([either.k_from_kv(10, diameter=0.025), either.k_from_cv(cv, diameter=0.025)], k, rtol=1e-12)
    assert_allclose([either.kv_from_k(k, diameter=0.025), either.kv_from_cv(cv)], 10, rtol=1e-12)
    assert_allclose([either.cv_from_k(k, diameter=0.025), either.cv_from_kv(10)], cv, rtol=1e-12)


def test_eatons_example_in_us_and_metric_units(either):
    assert either.strainer_pressure_drop(30 * GPM, cv=22.5) / PSI == pytest.approx(1.7778, abs=5e-5)
    assert either.strainer_pressure_drop(1 / 3600, cv=1) / 1000 == pytest.approx(133.657, abs=5e-4)
    oil = either.strainer_pressure_drop(-30 * GPM, cv=22.5, specific_gravity=0.9, viscosity_ssu=2000, mesh=100)
    assert oil / PSI == pytest.approx(-16 / 9 * 0.9 * 3.2)


def test_corrections_are_interpolated_and_refused_outside_the_table(either):
    assert either.strainer_correction() == 1
    assert either.strainer_correction([30, 1500, 10_000], mesh=40) == pytest.approx([1.2, 2.3, 3.5])
    with pytest.warns(hl.DomainWarning, match="2 of 2"):
        assert np.isnan(either.strainer_correction([29, 10_001])).all()
    with pytest.raises(ValueError, match="50"):
        either.strainer_correction(mesh=50)


def test_openings():
    assert hl.mesh_opening(40) == pytest.approx(0.381e-3)
    assert hl.perforation_opening("1/16") == pytest.approx(1778e-6)
    with pytest.raises(ValueError, match="it has 20, 40"):
        hl.mesh_opening(41)


def test_water_against_iapws(either):
    kelvin = np.linspace(273.16, 373.15, 300)
    assert_allclose(either.water_density(kelvin), PropsSI("D", "T|liquid", kelvin, "P", 101325, "Water"), rtol=2e-6)
    assert_allclose(either.water_viscosity(kelvin), PropsSI("V", "T|liquid", kelvin, "P", 101325, "Water"), rtol=2e-6)


def test_celsius_is_not_taken_for_kelvin():
    with pytest.warns(hl.DomainWarning, match="kelvin"):
        assert np.isnan(hl.water_density(20))
