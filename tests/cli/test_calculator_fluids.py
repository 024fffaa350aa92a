import math

import pytest
from CoolProp.CoolProp import PropsSI
from fluids.friction import Clamond

from hlcore.errors import InputError
from hlcore.hydraulics.named_fluids import saybolt_seconds
from tests.cli.calculators import answer, codes, run

G, PSI = 9.80665, 6894.757293168
FRICTION = 'friction --velocity "10 m/s" --diameter "100 mm"'
PIPE = 'pipe --length "20 m" --diameter "100 mm"'
STRAINER = 'strainer --flow "30 gpm" --cv 22.5'
GAS = '--viscosity "18 uPa s" --density "1.2 kg/m3"'


@pytest.mark.parametrize("command", [FRICTION, f'{PIPE} --flow "100 m3/h"', STRAINER])
@pytest.mark.parametrize("name", ["air", "Nitrogen", "Ethanol", "water"])
def test_every_output_names_the_fluid_and_what_it_used(command, name):
    command += f' --fluid {name} --temperature "40 C" --pressure "2 bar"'
    values = answer(command)
    density, viscosity = (PropsSI(key, "T", 313.15, "P", 2e5, name) for key in "DV")
    assert values["fluid"] == name
    assert [values["density"], values["viscosity"]] == pytest.approx([density, viscosity], rel=1e-3)
    line = next(line for line in run(command).stdout.splitlines() if line.startswith("Fluid"))
    assert f"{name} at 40 C and 200 kPa" in line
    assert f"{values['density']:.4g} kg/m3, {values['viscosity'] * 1e3:.4g} mPa s" in line


@pytest.mark.parametrize("command", [FRICTION, f'{PIPE} --flow "100 m3/h"', STRAINER])
def test_the_default_is_named_too(command):
    assert answer(command)["fluid"] == "water"
    assert "(by default)" in next(line for line in run(command).stdout.splitlines() if "water" in line)


def test_an_air_duct():
    density, viscosity, velocity = 1.2045752, 18.205675e-6, 0.1 / (math.pi / 4 * 0.1**2)
    drop = Clamond(density * velocity * 0.1 / viscosity, 0) * 200 * density * velocity**2 / 2
    values = answer(f'{PIPE} --flow "0.1 m3/s" --fluid air')
    assert values["pressure_drop"] == pytest.approx(drop, rel=3e-4)
    assert values["warnings"] == []


def test_a_gauges_liquid_turns_a_height_into_a_pressure():
    in_air = answer(f'{PIPE} --fluid air --head-loss "25 mm" --gauge-density "784 kg/m3"')
    assert in_air["pressure_drop"] == pytest.approx((784 - 1.2045752) * G * 0.025, rel=1e-6)
    inverted = answer(f'{PIPE} --head-loss "25 mm" --gauge-density "800 kg/m3"')
    assert inverted["pressure_drop"] == pytest.approx((998.207 - 800) * G * 0.025, rel=1e-5)


@pytest.mark.parametrize(
    ("command", "warnings"),
    [
        (f'{PIPE} --fluid air --pressure-drop "9 kPa" --k 40', []),
        (f'{PIPE} --fluid air --pressure-drop "11 kPa" --k 40', ["compressible"]),
        (f'{PIPE} --fluid air --pressure-drop "11 kPa" --k 40 --pressure "2 bar"', []),
        (f'{PIPE} --pressure-drop "11 kPa" --k 40 {GAS}', ["compressible"]),
        (f'{PIPE} --head-loss "25 mm" {GAS}', ["ambiguous-head"]),
        (f'{PIPE} --pressure-drop "500 kPa"', []),
        ('pipe --length "1 m" --diameter "1 m" --flow "85 m3/s" --fluid air', ["compressible"]),
        ('friction --diameter "1 in" --velocity "100 m/s" --fluid air', []),
        ('friction --diameter "1 in" --velocity "106 m/s" --fluid air', ["compressible"]),
        ('friction --diameter "1 in" --velocity "106 m/s" --fluid Helium', []),
        (f"{STRAINER} --fluid air", ["outside-method-range"]),
        ('strainer --flow "1000 gpm" --cv 22.5 --fluid air', ["compressible", "outside-method-range"]),
    ],
)
def test_warnings_of_a_gas(command, warnings):
    assert codes(answer(command)) == warnings


def test_a_strainer_takes_its_corrections_from_the_fluid():
    assert [saybolt_seconds(nu) for nu in (20e-6, 151.089e-6)] == pytest.approx([97.8, 700], abs=0.05)  # ASTM D2161
    oil = "INCOMP::T66"
    density, viscosity = (PropsSI(key, "T", 293.15, "P", 101325, oil) for key in "DV")
    ssu = 4.632e6 * viscosity / density  # the standard's line for thick oils
    correction = 1.9 + 0.3 * (ssu - 500) / 500
    drop = answer(f"{STRAINER} --fluid {oil} --mesh 40")["pressure_drop"]
    assert drop == pytest.approx((30 / 22.5) ** 2 * PSI * density / 1000 * correction, rel=5e-4)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f'{PIPE} --fluid air --head-loss "25 mm"', "ambiguous in a gas: give the gauge's liquid"),
        (f'{PIPE} --fluid H2O --temperature "150 C" --head-loss "25 mm"', "ambiguous in a gas"),
        (f'{PIPE} --pressure-drop "1 kPa" --gauge-density "1000 kg/m3"', "--gauge-density needs --head-loss"),
        (f'{PIPE} --head-loss "1 m" --gauge-density "1000 kg/m3"', "that of the flowing fluid"),
        (f"{FRICTION} --fluid nitrogn", "--fluid: .*did you mean 'Nitrogen'"),
        (f"{FRICTION} --fluid seawater", "--fluid: unknown fluid 'seawater'; give"),
        (f'{FRICTION} --fluid air --pressure "6 psid"', "--pressure is absolute"),
        (f'{FRICTION} --fluid air --pressure "50 bar"', "--fluid and --pressure: air is known"),
        (f'{FRICTION} --fluid air --viscosity "15 cSt"', "only one of --fluid and --viscosity"),
        (f'{FRICTION} --fluid air --density "1.2 kg/m3"', "--density needs --viscosity"),
        (f'{FRICTION} --viscosity "15 cSt" --pressure "2 bar"', "--pressure would have no effect"),
        ("friction --re 1e5 --fluid air", "--fluid would have no effect"),
        (f"{STRAINER} --fluid air --specific-gravity 0.9", "only one of --fluid and --specific-gravity"),
    ],
)
def test_bad_input_names_the_option(command, message):
    with pytest.raises(InputError, match=message):
        run(command)
