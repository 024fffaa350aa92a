"""An estimate as text."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import hlcore as hl


@pytest.fixture(scope="module")
def one():
    found = hl.propagate(lambda x: x, {"x": hl.Normal(25.617, u=0.647)}, trials=1000)
    return replace(found, u=0.647, interval=(24.381, 26.912))


@pytest.mark.parametrize(
    ("value", "u", "spec", "text"),
    [
        (25.617, 0.647, ".2u", "25.62 ± 0.65"),
        (25.617, 0.647, ".1u", "25.6 ± 0.6"),
        (25.617, 0.0996, ".2u", "25.62 ± 0.10"),
        (7534.6, 591.0, "u", "7530 ± 590"),
        (2.9828e-8, 1.52e-9, ".2u", "(2.98 ± 0.15)e-8"),
        (-0.001, 0.647, ".2u", "0.00 ± 0.65"),
        (25.617, 0.0, ".2u", "25.617"),
        (7547.75177959203, 0.0, ".2u", "7547.75"),
        (7547.75177959203, np.inf, ".2u", "7547.75 ± inf"),
        (25.617, np.nan, ".2u", "25.617 ± nan"),
        (25.617, 0.647, ".1f", "25.6 ± 0.6"),
        (25.617, 0.647, ">14.2u", "  25.62 ± 0.65"),
        (np.array([1.0, 20]), np.array([0.123, 4.56]), ".2u", "[1.00 ± 0.12, 20.0 ± 4.6]"),
    ],
)
def test_format(one, value, u, spec, text):
    assert format(replace(one, value=value, u=u), spec) == text


@pytest.mark.parametrize("spec", [".0u", "d", "2.u"])
def test_a_bad_format_shows_a_good_one(one, spec):
    with pytest.raises(ValueError, match=r"such as '\.2u'"):
        format(one, spec)


def test_the_repr_is_one_line_with_its_cautions(one):
    assert f"{one}" == repr(one) == "Estimate(25.62 ± 0.65, 95 %: 24.38 to 26.91, 1,000 trials)"
    assert repr(replace(one, invalid=3, converged=False)).endswith("trials, 3 invalid, not converged)")


@pytest.mark.parametrize(("shape", "rows"), [((), 1), ((2, 3), 6), ((500,), 11)])
def test_the_table_is_short_and_keeps_names_as_text(shape, rows):
    y = hl.propagate(lambda **x: x["<b>&"], {"<b>&": hl.Normal(np.ones(shape), u=0.1)}, trials=100)
    body = ElementTree.fromstring(y._repr_html_()).find("tbody")
    assert (len(body), body[0][-1].text) == (rows, "<b>& 100 %")
    assert len(repr(y)) < 120


def test_a_u_that_is_noise_does_not_round_the_value_away(one):
    heavy = replace(one, u=50_904.0, interval=(11.9, 90.2), heavy_tailed=True)
    assert repr(heavy).startswith("Estimate(26 ± 51000, 95 %: 12 to 90,")
    assert "<td>26 ± 51000</td>" in heavy._repr_html_()
