from contextlib import suppress

import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants as c

from hlcore.errors import InputError
from hlcore.lab.units import ANY_DIMENSION, parse_quantity, parse_unit, si_value
from hlcore.lab.units import names as unit_names

SPELLINGS = [
    ("length", 1e-3, "mm|MM|millimetres|㎜|мм"),
    ("length", 1e-6, "µm|μm|um|microns"),
    ("length", c.inch, 'in|in.|inch|"|″'),
    ("area", c.foot**2, "ft2|ft²|sq ft|ft**2"),
    ("volume", 1e-3, "L|l|litres|dm3|ℓ"),
    ("volume", 1e-6, "cc|mL|ml|ML|cm³"),
    ("volume", c.gallon_US, "gal|US gal"),
    ("volume", c.gallon_imp, "imp gal|UK gallons"),
    ("time", 1, "s|sec|Seconds|S"),
    ("time", 1e-3, "ms"),
    ("time", 60, "min|mins"),
    ("time", 3600, "h|hr"),
    ("mass", c.pound, "lb|lbs"),
    ("flow", 1 / 3600, "m3/h|m³/h|m^3/hr|M3/H|m3 h-1|m³·h⁻¹|m3h-1|cubic metres per hour"),
    ("flow", 1e-3 / 60, "LPM|l/min|L min^-1|Lmin-1"),
    ("flow", c.gallon_US / 60, "gpm|GPM|gal/min"),
    ("flow", 1e-4, "10^-4 m3/s|×10⁻⁴ m³/s|x10-4 m3/s"),
    ("mass flow", 1 / 60, "kg/min"),
    ("velocity", 1, "m/s|ms-1|m s⁻¹"),
    ("acceleration", 1, "m/s2|m/s/s|ms^-2"),
    ("pressure", c.g, "mmH2O|mm H₂O|mmca|mm of water|mmWS|mmH20|мм вод. ст."),
    ("pressure", 1000 * c.g, "mca|m.c.a.|mH2O|mCE"),
    ("pressure", 1000 * c.g * c.inch, "inH2O|in w.c.|inches of water"),
    ("pressure", 133.322387415, "mmHg|mm Hg|MMHG"),
    ("pressure", c.psi, "psi|psig|lb/in2"),
    ("pressure", 1e4 * c.g, "kgf/cm2|kg/cm²"),
    ("pressure", 1e6, "MPa|N/mm2"),
    ("pressure", 1e3, "kPa|KPA|kN/m2"),
    ("density", 1, "kg/m3|kgm-3|g/L"),
    ("viscosity", 1, "Pa s|Pa.s|Pa·s|Pa-s|Pas|Ns/m2|kg/(m s)|kg/m.s|kg/ms"),
    ("viscosity", 1e-3, "cP|cp|mPa s|mPas|mPa*s"),
    ("kinematic viscosity", 1e-6, "cSt|mm2/s"),
    ("flow", c.gallon_imp / 60, "gal(imp)/min|gal (UK)/min|gpm (imp)|igpm"),
    ("flow", 1 / c.day, "m3/d|m³/day|M3/D|m3 d-1|m3d-1|kL/d|cubic metres per day"),
    ("flow", 1000 / c.day, "Ml/d|ML/d|ML/day|MLD|ML d-1"),
    ("flow", 1e-6 / c.day, "mL/d|ml/d"),
    ("flow", 1e-6 / 60, "ML/MIN|Ml/min|mL/mn|ML/MN|mLmin-1"),
    ("flow", 3785.411784 / c.day, "MGD|mgd|Mgal/d"),
    ("flow", c.barrel / c.day, "bbl/d"),
    ("velocity", 1e-3, "mms-1|mms⁻¹|mm s-1"),
    ("velocity", 1 / 60, "mmin-1"),
    ("velocity", 0.00508, "fpm|FPM"),
    ("velocity", c.mph, "mph"),
    ("pressure", 10, "daPa|decapascals"),
    ("pressure", 0.1, "dyn/cm2|dyn cm-2"),
    ("pressure", 1e-3, "mN/m2"),
    ("pressure", 1e6, "MN/m2"),
    ("length", 1e-9, "nm"),
    ("pressure", 999.001 * c.g * c.inch, "inch_H2O_60F|inH2O_60F"),
    ("dimensionless", c.degree, "°|º|deg|degrees"),
    ("dimensionless", 1e-3, "‰"),
    ("dimensionless", 1, "|-|m/m"),
    ("dimensionless", 0.01, "%"),
]


@pytest.mark.parametrize(("dimension", "scale", "spellings"), SPELLINGS)
def test_spellings(dimension, scale, spellings):
    for text in spellings.split("|"):
        unit = parse_unit(text)
        assert (unit.text, unit.dimension, unit.offset) == (text, dimension, 0)
        assert unit.scale == pytest.approx(scale, rel=1e-12), text


def test_definitions_agree_with_pints_own():
    theirs = pint.UnitRegistry()
    forces = {
        "newton",
        "millinewton",
        "kilonewton",
        "meganewton",
        "kilogram_force",
        "pound_force",
    }  # of use only over an area
    abbreviations = {"lps", "lpm", "lph", "gpm", "gph", "cmh", "cfs", "cfm", "fps", "psf"}
    shared = [name for name in unit_names.UNITS if name in theirs and name not in forces | abbreviations]
    assert len(shared) > 40
    for name in shared:
        assert parse_unit(name).scale == pytest.approx(theirs(f"1 {name}").to_base_units().m, rel=1e-12), name


def test_every_full_name_of_pints_is_read_as_pint_reads_it_or_refused_for_a_reason():
    theirs = pint.UnitRegistry()
    ambiguous = {"barrel", "grain", "mil", "ton", "metric_ton", "number_meter", "turn"}
    logarithmic = {"decade", "decibel", "decibelmicrowatt", "decibelmilliwatt", "decibelwatt", "neper", "octave"}
    for name in {theirs.get_name(name) for name in theirs} - ambiguous - logarithmic - {"femtometer"}:
        zero, one = (theirs.Quantity(number, name).to_base_units() for number in (0.0, 1.0))
        if all(base in unit_names.BASES and power % 1 == 0 for base, power in one.dimensionality.items()):
            unit = parse_unit(name, ANY_DIMENSION)
            assert (unit.scale, unit.offset) == pytest.approx((one.m - zero.m, zero.m), rel=1e-9, abs=0), name


def test_a_barrel_is_no_pressure_but_a_relative_bar_is():
    with pytest.raises(InputError, match="ambiguous"):
        si_value("0.1 barrel", "pressure")
    assert si_value("0.1 bar rel", "pressure") == 1e4


def test_a_size_is_rounded_once():
    assert [parse_unit(text).scale for text in ("L", "gal", "L/min", "10^-4 m3/s")] == [
        1e-3,
        3.785411784e-3,
        1 / 6e4,
        1e-4,
    ]
    with pytest.raises(InputError, match="too large"):
        parse_unit("10^99 MPa6 bar6 atm6 psi6 kPa6/uL6 um6 uPa6 mL6", ANY_DIMENSION)


@pytest.mark.parametrize(
    "text",
    ["25 °C", "25ºC", "25 ℃", "25 degC", "25 C", "77 °F", "298.15 K", "25 degree_Celsius", "536.67 °R", "20 °Re"],
)
def test_temperatures(text):
    assert si_value(text, "temperature") == pytest.approx(298.15)


@pytest.mark.parametrize(
    ("text", "number", "unit"),
    [
        ("9L", 9, "L"),
        ("0.891 mPa s", 0.891, "mPa s"),
        ("2 %", 2, "%"),
        ("3/4 in", 0.75, "in"),
        ('1-1/2"', 1.5, '"'),
        ("1½ in", 1.5, "in"),
        ("36,5 mm", 36.5, "mm"),
        ("−3 mm", -3, "mm"),
        ("1e-6 m2/s", 1e-6, "m2/s"),
        ("1×10⁻⁶ m²/s", 1e-6, "m²/s"),
        ("44", 44, ""),
    ],
)
def test_quantities(text, number, unit):
    read_number, read_unit = parse_quantity(text)
    assert (read_number, read_unit.text) == (number, unit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("20", 'unit is missing.*"mm"'),
        ("20 kg", '"kg" is a unit of mass.*length'),
        ("20 furlings", '"furlings" is not known'),
        ("20 mil", "ambiguous"),
        ("20 gr", "ambiguous"),
        ("20 fl", "not known"),
        ("20 dB", "not known"),
        ("1 ML/h", "ambiguous"),
        ("1 nl/min", "ambiguous"),
        ("mm", "does not start with a number"),
        ("1,015 mm", "1.015 or 1015"),
        ("1 015 mm", "not one number"),
        ("0.87.3 m", "not one number"),
        ("1e999 m", "too large"),
        ("1e200 m", "too large"),
        ("0.1 barrel", "ambiguous"),
        ("1/0 in", "divides by zero"),
        ("1 mpa", '"MPa" or "mPa"'),
        ("1 m/", "not a unit"),
        ("1 m**9**9**9", "not a unit"),
        ("1 m^999999999", "power above"),
        ("1 (((((m)))))", "nests"),
        ("1 " + "m/" * 100, "too long"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(text, ["length"])


PIECES = [*"msL%()/*^-.,02e²⁻½x ", "kg", "in", "Pa", "H2O", "°C", "**", "10", "999", "per"]


@settings(derandomize=True, database=None, deadline=None, max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_is_a_unit_or_is_refused(text):
    for candidate in (text, f"1 {text}"):
        with suppress(InputError):
            assert 0 < parse_quantity(candidate)[1].scale < float("inf")


@pytest.mark.parametrize(
    ("text", "si", "dimension"),
    [
        ("90 Hz", 90, "1/s"),
        ("120 rpm", 2, "1/s"),
        ("450 1/L", 450e3, "1/m3"),
        ("450 pulses/L", 450e3, "1/m3"),
        ("450 /L", 450e3, "1/m3"),
        ("12 mA", 0.012, "A"),
        ("3 mV/kPa", 3e-6, "m3/(s A)"),
        ("2 L/s/mm^0.5", 2e-3 / 1e-3**0.5, "m^(5/2)/s"),
        ("2 L/s/mm^(1/2)", 2e-3 / 1e-3**0.5, "m^(5/2)/s"),
        ("0.02 %/°C", 2e-4, "1/K"),
        ("5 mN", 5e-3, "N"),
        ("5 Nm", 5, "J"),
        ("5 pA", 5e-12, "A"),
        ("5 mW", 5e-3, "W"),
        ("2 inH2O/mA", 2e6 * c.g * c.inch, "kg/(m s2 A)"),
        ("2 mmH2O/m", 2 * c.g, "kg/(m2 s2)"),
        ("2 V/mm Hg", 2 / 133.322387415, "m3/(s A)"),
        ("1 Btu/lb/°F", 4186.8, "m2/(s2 K)"),
        ("4.18 kJ/(kg °C)", 4180, "m2/(s2 K)"),
        ("1.5 kW", 1500, "W"),
        ("0.98", 0.98, "dimensionless"),
    ],
)
def test_a_quantity_of_the_users_own_takes_any_unit(text, si, dimension):
    number, unit = parse_quantity(text, ANY_DIMENSION)
    assert (number * unit.scale, unit.dimension) == (pytest.approx(si), dimension)
    assert parse_quantity(text, (dimension,))[1] == unit


@pytest.mark.parametrize("symbol", ["V", "A", "Hz", "W", "1/L"])
def test_an_instruments_unit_is_no_unit_in_a_plain_header(symbol):
    with pytest.raises(InputError):
        parse_unit(symbol)


@pytest.mark.parametrize(
    ("datum", "scale", "spellings"),
    [
        ("gauge", 1e5, "barg|bar(g)|bar (g)|BARG|bar g|bar, gauge|barü|bar rel."),
        ("gauge", 10, "daPa(g)"),
        ("absolute", c.psi, "psia|psi(a)|psi abs"),
        ("difference", c.psi, "psid"),
        ("difference", 1, "delta_degC|Δ°C|delta K"),
        ("difference", 5 / 9, "delta_degF|Δ°F"),
        ("normal", 1e-3 / 60, "Nl/min|NL/min|ln/min|NLPM|l(n)/min|Nl min-1|l/min (n)"),
        ("normal", 1 / 3600, "Nm3/h|Nm³/h|nm3/h|m3n/h|m³(n)/h|Nm3h-1"),
        ("standard", 1e-3 / 60, "slpm|SLM|sl/min|ls/min|std L/min|L/min (ANR)|L/min at STP|L/min @ 0 °C, 1 atm"),
        ("standard", 1e-6 / 60, "sccm|SCCM|smL/min"),
        ("standard", c.foot**3 / 60, "SCFM|scf/min"),
        ("standard", 1 / 3600, "Sm3/h|Sm³/h"),
        ("", c.foot**3 / 60, "ACFM"),
        ("", 133.322387415, "mmHg"),
    ],
)
def test_marks_of_a_datum(datum, scale, spellings):
    for text in spellings.split("|"):
        for unit in (parse_unit(text), parse_unit(text, ANY_DIMENSION)):
            assert (unit.datum, unit.scale, unit.offset) == (datum, pytest.approx(scale, rel=1e-12), 0), text


@pytest.mark.parametrize(("text", "dimension"), [("9 Nl/min", "flow"), ("5 delta_degC", "temperature")])
def test_a_bare_value_is_not_read_from_the_wrong_datum(text, dimension):
    with pytest.raises(InputError, match=r"reference state|a difference"):
        si_value(text, dimension)
