"""Formulas as a study's author meets them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hlcore as hl
from tests.lab.study.rigs import AREA, G, run, study, table
from tests.processes import python

TURBINE = {"flow": {"formula": "pulses / factor"}, "pulses": "50 Hz", "factor": "100 1/L", "head_loss": "0.4 m"}


def value_of(text):
    return run(study(**TURBINE, x="2") | {"results": {"y": text, "z": "x"}}, trials=10)["y"].value[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + x * 3 - 4 / x", 5),
        ("-x^2", -4),
        ("x ** 3 ** x", 512),
        ("x ^ -1", 0.5),
        ("12 / x / 3", 2),
        ("10 - x - 3", 5),
        ("(-x) ^ 3", -8),
        ("(4 * x) ^ (1 / 3)", 2),
        ("log10(50 * x) + log(exp(x)) + sqrt(8 * x) + abs(-x)", 10),
        ("min(x, 3, 1.5e0) + max(x, .5)", 3.5),
        ("pi * diameter² / 4", AREA),
        ("k * velocity^2 / (2 * gravity)", 0.4),
        ("density * gravity * head_loss * flow", 1000 * G * 0.4 * 5e-4),
    ],
)
def test_arithmetic(text, expected):
    assert value_of(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"flow": {"formula": "pulses * factor"}}, "flow: the formula is .*but"),
        ({"flow": {"formula": "pulses / factor + diameter"}}, "flow: .*length"),
        ({"flow": {"formula": "pulses / factor * log(diameter)"}}, "flow: .*log"),
        ({"flow": {"formula": "pulses / factor * 2 ^ diameter"}}, "flow: .*(power|exponent)"),
        ({"flow": {"formula": "pulses / factor * pulsse / pulses"}}, "flow: .*pulsse.*pulses"),
        ({"flow": {"formula": "pulses / factor * k"}}, "flow: k is a result"),
        ({"factor": {"formula": "pulses / flow"}}, "circle: (flow needs factor needs flow|factor needs flow needs)"),
        ({"flow": {"formula": "pulses / factor" + " * 1" * 250}}, "flow: .*too long.*1,000"),
        ({"flow": {"formula": "(" * 40 + "pulses / factor" + ")" * 40}}, "flow: .*too deep.*32"),
        ({"flow": {"formula": "pulses / factor * " + "-" * 400 + "1"}}, "flow: .*too deep"),
        ({"flow": {"formula": "pulses / (factor"}}, "flow: .*never closed"),
        ({"flow": {"formula": "2 pulses / factor"}}, r"flow: .*write \* for a product"),
        ({"flow": {"formula": "ln(pulses / factor)"}}, "flow: .*natural logarithm is log"),
        ({"flow": {"formula": "pulses / factor / 0 ^ -1"}}, "flow: .*no finite value"),
        ({"flow": {"formula": 3}}, "flow: .*text in quotes"),
        ({"flow": {"formula": "pulses.real / factor"}}, r"flow: .*'\.'"),
        ({"spare": "3 Hz"}, "spare"),
    ],
)
def test_a_wrong_formula_is_refused_with_its_name_and_the_cause(changes, cause):
    with pytest.raises(hl.InputError, match=cause):
        run(study(**TURBINE | changes))


def test_python_is_not_run(tmp_path):
    with pytest.raises(hl.InputError, match="unknown function 'open'"):
        value_of(f"open({str(tmp_path / 'made')!r}, 'w')")
    assert not any(tmp_path.iterdir())


def test_a_long_chain_of_formulas_that_doubles_at_each_step():
    chain = {f"x{n}": {"formula": f"(x{n - 1} + x{n - 1}) / 2"} for n in range(1, 90)}
    content = study(flow={"formula": "x89"}, head_loss="0.4 m", x0={"value": "0.5 L/s", "random": "1 %"}, **chain)
    flow = run(content)["flow"]
    assert_allclose([flow.value[0], flow.first_order.u[0]], [5e-4, 5e-6], rtol=1e-6)


def test_a_result_of_ones_own_has_a_budget_and_can_be_fitted():
    errors = {"flow": {"column": "Q", "random": "3 %"}, "head_loss": {"column": "h", "random": "4 %"}}
    content = study(fits=[{"model": "power", "x": "flow", "y": "power"}], **errors)
    result = run(content | {"results": {"power": "density * gravity * flow * head_loss"}}, table([1e4, 2e4, 4e4], 2.0))
    assert_allclose(result["power"].u / result["power"].value, 0.05, rtol=0.02)
    assert_allclose(
        [result["power"].budget[source] for source in ("flow meter", "manometer")], [[0.36] * 3, [0.64] * 3]
    )
    assert_allclose(result.fits[0].coefficients.value, [1000 / AREA**2, 3], rtol=1e-10)


def test_simulate_inverts_a_formula_or_says_that_it_cannot():
    data = {"pulses (Hz)": np.linspace(30, 90, 5), "h (m)": np.linspace(0.1, 0.9, 5)}
    readings = TURBINE | {"pulses": {"column": "pulses", "random": "1 %"}, "head_loss": {"column": "h"}}
    found = hl.simulate(study(**readings), data=data, k=2.0, experiments=4000)
    assert_allclose(found.rows.spread, 2.0 * 0.02, rtol=0.05)
    capped = readings | {"flow": {"formula": "min(pulses, most) / factor"}, "most": "100 Hz"}
    with pytest.raises(hl.InputError, match="cannot"):
        hl.simulate(study(**capped), data=data, k=2.0, flows=[5e-4, 2e-3], experiments=100)


@pytest.mark.slow
def test_a_new_formula_compiles_nothing():
    code = """
        import hlcore as hl
        from numba.core import event

        def run(results):
            head = {"value": "1 m", "random": "1 %"}
            quantities = {"flow": "1 L/s", "head_loss": head, "diameter": "2 cm", "temperature": "20 C"}
            hl.run_study({"kind": "fitting", "quantities": quantities, "results": results}, trials=2000)

        run({})
        with event.install_recorder("numba:compile") as compiled:
            run({"y": "min(log10(reynolds) ^ k, exp(-k)) + abs(k - 3) ^ 0.3"})
        assert not compiled.buffer
    """
    python(code)
