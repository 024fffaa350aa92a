"""Made-up rigs of each kind. Their answers come from plain arithmetic."""

import json

import pytest

import hlcore as hl
from tests.processes import ROOT

RIGS = ROOT / "tests" / "rigs"
ANSWERS = json.loads((RIGS / "answers.json").read_text())


def assert_answers(result, answers):
    codes = {warning.code for warning in result.warnings}
    for key, expected in answers.items():
        if key == "warns":
            assert expected in codes
        elif key == "silent":
            assert expected not in codes
        elif key == "specimens":
            assert list(result.specimens) == list(expected)
            for name, own in expected.items():
                assert_answers(result.specimens[name], own)
        elif key != "rtol":
            assert result[key].value == pytest.approx(expected, rel=answers.get("rtol", 1e-7)), key


@pytest.mark.parametrize(
    "rig",
    [
        "turbine-meter",
        "venturi",
        "meter-totals",
        "rise-as-drop",
        "laminar-mismatch",
        "zero-offset",
        "three-fittings",
        "two-pipes",
        "air-elbow",
        "rectangular-duct",
        "repeats-in-rows",
        "wrong-header",
    ],
)
def test_a_rig_gives_its_answers(rig):
    assert_answers(hl.run_study(RIGS / f"{rig}.toml", trials=2000), ANSWERS[rig])
