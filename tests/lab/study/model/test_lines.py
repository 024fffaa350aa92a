"""`intercept` and `slope`, and the manual's fitting with several taps."""

import tomllib

import numpy as np
import pytest

import hlcore as hl
from hlcore.errors import InputError
from hlcore.lab.study.read.dimensions import dimension
from hlcore.program.parser import parse
from tests.lab.study.twin.formulas import evaluate
from tests.processes import ROOT
from tests.test_docs import EXAMPLE, PAGES

POSITIONS = np.array([-0.9, -0.6, -0.3, 0.8, 1.2, 1.6])


def test_the_manuals_taps_agree_with_plain_arithmetic(tmp_path):
    for _, file, text, _ in EXAMPLE.findall(PAGES[ROOT / "docs/formulas.md"]):
        if file:
            (tmp_path / file).write_text(text, encoding="utf-8")
    study = tomllib.loads((tmp_path / "taps.toml").read_text(encoding="utf-8")) | {"data": str(tmp_path / "taps.csv")}
    as_written = hl.run_study(study, trials=200)
    study["quantities"] |= {f"x{i}": {"value": f"{x} m", "systematic": "1 mm"} for i, x in enumerate(POSITIONS, 1)}
    study["quantities"]["h1"] = {"formula": "intercept([x1, x2, x3], [p1, p2, p3])"}
    study["quantities"]["h2"] = {"formula": "intercept([x4, x5, x6], [p4, p5, p6])"}
    result = hl.run_study(study, trials=40_000, seed=1)
    np.testing.assert_allclose(as_written["k"].value, result["k"].value, rtol=1e-10)

    table = np.loadtxt(tmp_path / "taps.csv", delimiter=",", skiprows=1)
    heads = table[:, 1:].T / 1000
    velocity_head = (table[:, 0] / 60_000 / (np.pi * 0.01**2)) ** 2 / (2 * 9.80665)
    upstream = np.polyfit(POSITIONS[:3], heads[:3], 1)
    downstream = np.polyfit(POSITIONS[3:], heads[3:], 1)
    np.testing.assert_allclose(result["k"].value, (upstream[1] - downstream[1]) / velocity_head, rtol=1e-10)
    np.testing.assert_allclose(result["f_downstream"].value, -downstream[0] * 0.02 / velocity_head, rtol=1e-10)
    assert abs(result.answer.headline.value - 0.9) < 2 * result.answer.headline.u < 0.05

    # An intercept has the variance s² (1 / n + mean² / Sxx), and a misplaced tap misreads by the gradient.
    variance = sum(
        (0.0005**2 + (0.001 * line[0]) ** 2) * (1 / 3 + x.mean() ** 2 / (3 * x.var()))
        for x, line in [(POSITIONS[:3], upstream), (POSITIONS[3:], downstream)]
    )
    np.testing.assert_allclose(result["head_loss"].u, np.sqrt(variance), rtol=0.02)


@pytest.mark.parametrize("count", [2, 3, 12])
def test_the_parser_and_the_reference_agree_with_polyfit(count):
    x, y = np.random.default_rng(count).normal(3, 1, (2, count))
    for function, expected in zip(("slope", "intercept"), np.polyfit(x, y, 1), strict=True):
        formula = f"{function}({x.tolist()}, {y.tolist()})"
        assert [parse(formula).number, evaluate(formula, {})] == pytest.approx([expected] * 2, rel=1e-10)


def test_dimensions_follow():
    known = {"a": "time", "b": "time", "p": "length", "q": "length"}
    assert dimension(parse("slope([a, b], [p, q])"), known) == "velocity"
    assert dimension(parse("intercept([0, a, b], [p, q, q])"), known) == "length"
    assert dimension(parse("intercept([1, 2], [p, q])"), known) == "length"
    with pytest.raises(InputError, match="dimensions differ"):
        dimension(parse("intercept([a, p], [p, q])"), known)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("slope(a, b)", "takes a list"),
        ("slope([a], [b])", "two or more"),
        ("intercept([a, b], [p, q, r])", "as many"),
        ("intercept([0.1, 0.1, 0.1], [p, q, r])", "different positions"),
        ("intercept([a, b], [p, q", "never closed"),
        ("intersept([a, b], [p, q])", "'intercept'"),
    ],
)
def test_a_wrong_line_is_refused(formula, message):
    with pytest.raises(InputError, match=message):
        parse(formula)


def test_slope_and_intercept_are_still_free_as_names():
    known = {"slope": "velocity", "t": "time", "intercept": "length"}
    assert dimension(parse("slope * t + intercept"), known) == "length"
