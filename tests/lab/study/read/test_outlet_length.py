"""Straight pipe on both sides of a change of bore."""

import pytest

from tests.lab.study.rigs import run, study, warnings_of

DATA = {"Q (L/s)": [0.5], "h (mm)": [-31.26]}


def expansion(**quantities):
    return run(study(**{"outlet_diameter": "40 mm"} | quantities), DATA)


def test_each_length_has_the_friction_of_its_own_bore():
    result = expansion(length="0.1 m", outlet_length="0.4 m")
    assert result["k"].value == pytest.approx((1 - 0.25) ** 2, abs=2e-4)  # Borda and Carnot
    assert "length-ambiguous" not in warnings_of(result)


@pytest.mark.parametrize(
    ("quantities", "is_ambiguous"),
    [
        ({"length": "0.5 m"}, True),
        ({"length": "0.5 m", "outlet_length": "0 m"}, False),
        ({"length": "0.5 m", "outlet_diameter": "20 mm"}, False),
        ({"outlet_length": "0.4 m"}, False),
        ({}, False),
    ],
)
def test_one_length_for_two_bores_is_warned_of(quantities, is_ambiguous):
    assert ("length-ambiguous" in warnings_of(expansion(**quantities))) == is_ambiguous
