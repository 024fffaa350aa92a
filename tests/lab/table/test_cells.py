"""Numbers, times, units and names: read where there is one meaning, refused where there are two."""

import pytest

from hlcore.errors import InputError
from hlcore.lab.table import ColumnRequest
from tests.lab.table.bench import CLEAN, H2, HEAD, HEADER, TIME, lines, read, read_column, values


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["1,015", "0,867"], None, [1.015, 0.867]),
        (["1.015", "2.345"], None, [1.015, 2.345]),
        (["1,015", "867"], ".", [1015, 867]),
        (["1,015", "2"], ",", [1.015, 2]),
        (["1.015", "867,5"], ",", [1015, 867.5]),
        (["1,015.5", "2,000", "867.5"], None, [1015.5, 2000, 867.5]),
        (["1.015,5", "867,5"], None, [1015.5, 867.5]),
        (["1 015", "1\u202f015,5", "1'015"], None, [1015, 1015.5, 1015]),
        (["−2", "+.5", "1.5E-3", "2×10⁻³", "3 x 10^2"], None, [-2, 0.5, 1.5e-3, 2e-3, 300]),
    ],
)
def test_numbers(tmp_path, cells, decimal, expected):
    assert read_column(tmp_path, "h (m)", cells, decimal=decimal) == expected


@pytest.mark.parametrize(
    "cells", [["1,015", "1,036"], ["1,015", "867"], ["1,015", "0.867"], ["1.015", "0,867"]], ids=str
)
def test_an_ambiguous_number_is_refused(tmp_path, cells):
    with pytest.raises(InputError, match=rf'line 2, column h: "{cells[0]}" is ambiguous.*decimal = '):
        read_column(tmp_path, "h (m)", cells)


def test_a_point_between_semicolons_may_mark_thousands(tmp_path):
    with pytest.raises(InputError, match=r'"1\.015" is ambiguous'):
        read(tmp_path, "h1 (mm);h2 (mm);t (s)\n1.015;867;85\n1.036;869;80\n")


@pytest.mark.parametrize("slip", ["1.049.000", "1.049,5"])
def test_a_slip_is_not_taken_for_thousands(tmp_path, slip):
    with pytest.raises(InputError, match="column h1"):
        read(tmp_path, CLEAN.replace(",", "\t").replace("1.049", slip))


def test_a_number_against_the_stated_decimal_mark_is_refused(tmp_path):
    with pytest.raises(InputError, match=r'"0,867" does not fit decimal = "\."'):
        read_column(tmp_path, "h (m)", ["0,867"], decimal=".")


@pytest.mark.parametrize(
    ("heading", "cells", "seconds"),
    [
        ("t", ["0", "01:25.09", "1:20,55", "0:01:15.49"], [0, 85.09, 80.55, 75.49]),
        ("t (mm:ss)", ["1:25", "00:58"], [85, 58]),
        ("t (min)", ["1:25", "2"], [85, 120]),
        ("t (s)", ["58.3", "1:05.2"], [58.3, 65.2]),
        ("t (h:mm:ss)", ["1:02:03"], [3723]),
        ("t", ["1'25.09\"", "1 min 5 s", "00:01:25"], [85.09, 65, 85]),
    ],
)
def test_stopwatch_times(tmp_path, heading, cells, seconds):
    assert read_column(tmp_path, heading, cells, ("time",)) == seconds


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("t (s)", ["45:09", "40.55"], "slip for a decimal point"),
        ("t", ["01:25:09"], "hundredths"),
        ("t (h)", ["1:25"], "hours and minutes"),
        ("t (mm:ss)", ["1:25", "1.20"], "line 2.*ambiguous"),
        ("t", ["1:25.09", "58.3"], "line 3.*unit is missing"),
        ("t", ["1:75.09", "1:20.55"], "not a number"),
    ],
)
def test_a_doubtful_time_is_refused(tmp_path, heading, cells, message):
    with pytest.raises(InputError, match=message):
        read_column(tmp_path, heading, cells, ("time",))


@pytest.mark.parametrize(
    ("heading", "unit", "dimension", "si"),
    [
        ("Q/(L/h)", None, "flow", 2e-3 / 3600),
        ("Q/m³/h", None, "flow", 2 / 3600),
        ("Flow rate, l/min", None, "flow", 2e-3 / 60),
        ("Q (10^-4 m3/s)", None, "flow", 2e-4),
        ("Q x 10^4 (m3/s)", "10^-4 m3/s", "flow", 2e-4),
        ("Q (LPM)", "L/min", "flow", 2e-3 / 60),
        ("dp (in H2O)", None, "pressure", 2 * 249.08891),
        ("dp (in mbar)", None, "pressure", 200),
        ("h (tap 1) (cm)", None, "length", 0.02),
        ("h (upstream)", "cm", "length", 0.02),
        ("T (ºC)", None, "temperature", 275.15),
        ("Re", None, "dimensionless", 2),
    ],
)
def test_units(tmp_path, heading, unit, dimension, si):
    assert read_column(tmp_path, heading, [2], (dimension,), unit) == pytest.approx([si])


@pytest.mark.parametrize(
    ("heading", "unit", "cell", "message"),
    [
        ("h", None, "2", r'line 1, column h: the unit is missing.*"h \(mm\)"'),
        ("h_m", None, "2", "unit is missing"),
        ("h (cubits)", None, "2", '"cubits" is not known'),
        ("h (kg)", None, "2", 'line 1, column h: "kg" is a unit of mass'),
        ("h (m)", "mm", "2", 'line 1, column h: the header says "m".*"mm"'),
        ("h (m)", None, "2 cm", 'line 2, column h: "2 cm" contradicts'),
        ("h (m)", None, "1:25.0", "is a time"),
        ("h x 10^3 (m)", None, "2", "multiply or divide"),
    ],
)
def test_a_doubtful_unit_is_refused(tmp_path, heading, unit, cell, message):
    with pytest.raises(InputError, match=message):
        read_column(tmp_path, heading, [cell], unit=unit)


def test_a_unit_row_against_the_heading_is_refused(tmp_path):
    with pytest.raises(InputError, match=r'says "m" but the row under it says "mm"'):
        read(tmp_path, HEADER + "mm,m,s\n" + lines())


def test_names_of_several_words_between_single_spaces(tmp_path):
    text = "Left tap (m) Right tap (m) Time taken (s)\n" + lines("{} {} {}")
    assert values(read(tmp_path, text, {"h2": ColumnRequest(("Right tap",), HEAD)}), "h2") == H2


def test_in_beside_out_is_not_inches(tmp_path):
    with pytest.raises(InputError, match="unit is missing"):
        read(tmp_path, "h (in),h (out)\n3,2\n", {"h1": ColumnRequest(("h (in)",), HEAD)})


def test_letter_case_tells_names_apart(tmp_path):
    text = "T (°C)," + HEADER + lines("20,{},{},{}")
    assert values(read(tmp_path, text), "time") == TIME


def test_a_duplicate_name_is_refused_until_one_is_chosen(tmp_path):
    text = "h (cm),h (m),t (s)\n" + lines()
    with pytest.raises(InputError, match=r"line 1, column h: the name is a duplicate.*1 .* and 2"):
        read(tmp_path, text, {"h": ColumnRequest(("h",), HEAD)})
    for choice in ("h (m)", 2):
        assert values(read(tmp_path, text, {"h": ColumnRequest((choice,), HEAD)}), "h") == H2


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (CLEAN, ("h11",), 'did you mean "h1"'),
        (CLEAN, (4,), "from 1 to 3"),
        (CLEAN, (0,), "from 1 to 3"),
        (CLEAN, ("h1", 1), "listed twice"),
        (lines(), ("h1",), "No header"),
        ("run,1,2,3\nt (s),85,80,75\nh1 (m),1,2,3\nh2 (m),1,2,3\n", ("h1", "h2"), "turn the table"),
        (HEADER, ("h1",), "no rows of numbers"),
        (HEADER + ",1,2\n", ("h1",), "no row with every reading"),
    ],
)
def test_a_missing_column_is_explained(tmp_path, text, columns, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, {"h": ColumnRequest(columns, HEAD)})


@pytest.mark.parametrize(
    ("heading", "cell", "expected"),
    [
        ("meter (kHz)", "9", 9000),
        ("meter", "9 kHz", 9000),
        ("I_mA", "9", 0.009),
        ("I / mA", "9", 0.009),
        ("U [V]", "9", 9),
        ("factor (1/L)", "9", 9000),
        ("h (mm)", "9", 0.009),
        ("Cd", "9", 9),
        ("Q_A", "9", 9),
        ("lap", "1:25.5", 85.5),
    ],
)
def test_a_quantity_of_the_users_own_takes_any_unit_or_none(tmp_path, heading, cell, expected):
    assert read_column(tmp_path, heading, [cell, cell], ()) == pytest.approx([expected] * 2)


def test_instruments_units_may_fill_a_row_of_units(tmp_path):
    readings = read(tmp_path, "meter,gauge\nkHz,mA\n1,4\n2,8\n", {"x": ColumnRequest(("gauge",), ())})
    assert readings.columns["x"].values[:, 0] == pytest.approx([0.004, 0.008])


@pytest.mark.parametrize(
    ("heading", "cells", "unit", "message"),
    [
        ("meter (blips)", ["1", "2"], None, "not known"),
        ("meter (Hz)", ["1", "2"], "kHz", "ignore_header_unit"),
        ("meter", ["1 kHz", "2"], None, "like the cells above"),
    ],
)
def test_a_doubtful_unit_of_the_users_own_is_refused(tmp_path, heading, cells, unit, message):
    with pytest.raises(InputError, match=message):
        read_column(tmp_path, heading, cells, (), unit)


def test_a_letter_in_brackets_is_no_instruments_unit_beside_a_head(tmp_path):
    assert read_column(tmp_path, "dh (A)", ["9", "9"], unit="mm") == pytest.approx([0.009] * 2)


@pytest.mark.parametrize("heading", ["dh (psi)", "dh (s)", "dh (cm)", "dh"])
def test_a_wrong_unit_in_the_header_can_be_ignored(tmp_path, heading):
    request = ColumnRequest(("dh",), ("length", "pressure"), "mm", ignore_header_unit=True)
    column = read(tmp_path, f"run,{heading}\n1,25\n2,56\n", {"x": request}).columns["x"]
    assert column.values[:, 0] == pytest.approx([0.025, 0.056])


@pytest.mark.parametrize(
    "heading",
    [
        r"Q ($\frac{L}{s}$)",
        r"$Q$ $[\frac{dm^3}{s}]$",
        r"Q $\frac{\mathrm{L}}{\mathrm{s}}$",
        r"Q [\si{\liter\per\second}]",
        r"$Q_{m}$",
        r"Q_{L}",
        r"$\dot{m}/\rho$",
        "Q (Sekundenliter)",
        "Q cudm/s",
        "V/t",
    ],
)
def test_a_unit_that_cannot_be_read_is_asked_for_and_then_taken(tmp_path, heading):
    with pytest.raises(InputError, match="unit"):
        read_column(tmp_path, heading, ["2", "3"], ("flow",))
    assert read_column(tmp_path, heading, ["2", "3"], ("flow",), "L/s") == pytest.approx([0.002, 0.003])


@pytest.mark.parametrize(
    "heading", [r"$Q$ ($\mathrm{dm^{3}/s}$)", r"Q [dm$^3$\,s$^{-1}$]", r"$Q$ (L/s)", "q_l_s", "Q_dm3_per_s"]
)
def test_a_unit_in_plain_latex_or_with_underscores_is_read(tmp_path, heading):
    readings = read(tmp_path, f"run\t{heading}\n1\t2\n2\t3\n", {"x": ColumnRequest(("Q",), ("flow",))})
    assert readings.columns["x"].values[:, 0] == pytest.approx([0.002, 0.003])


def test_a_row_of_latex_units_does_not_block_the_unit(tmp_path):
    text = "Q,dh\n$\\frac{L}{s}$,$\\mathrm{mm}$\n2,5\n3,9\n"
    readings = read(tmp_path, text, {"x": ColumnRequest(("Q",), ("flow",), "L/s")})
    assert (readings.columns["x"].values[:, 0].tolist(), readings.notes) == (pytest.approx([0.002, 0.003]), ())


def read_errors(folder, heading, cells, measured="h1 (mm)", dimensions=HEAD):
    text = f"{measured},{heading}\n" + "".join(f"20,{cell}\n" for cell in cells)
    requests = {"u": ColumnRequest((2,), dimensions, error_of="x"), "x": ColumnRequest((1,), dimensions)}
    return read(folder, text, requests).columns["u"]


@pytest.mark.parametrize(
    ("heading", "cell", "unit", "expected"),
    [("u(h1)", "2", "mm", 0.002), ("u(h1) (cm)", "2", "cm", 0.02), ("u [%]", "2", "%", 0.02), ("u", "2 %", "%", 0.02)],
)
def test_a_column_of_errors_has_its_own_unit_or_its_quantitys(tmp_path, heading, cell, unit, expected):
    column = read_errors(tmp_path, heading, [cell, cell])
    assert (column.unit.text, column.values[0, 0]) == (unit, pytest.approx(expected))


@pytest.mark.parametrize(("heading", "kelvin"), [("u(T)", 0.9), ("u(T) (°F)", 0.5)])
def test_an_error_of_temperature_is_a_difference(tmp_path, heading, kelvin):
    column = read_errors(tmp_path, heading, ["0.9", "0.9"], "T (°C)", ("temperature",))
    assert column.values[:, 0] == pytest.approx([kelvin] * 2)


@pytest.mark.parametrize(("heading", "message"), [("u", "line 3, column u.*negative"), ("u (blips)", "not known")])
def test_a_doubtful_column_of_errors_is_refused(tmp_path, heading, message):
    with pytest.raises(InputError, match=message):
        read_errors(tmp_path, heading, ["1", "-1"])
