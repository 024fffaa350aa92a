"""Entries as Python gives them, in per cent, and of absurd size."""

import numpy as np
import pytest

import hlcore as hl
from tests.lab.study.rigs import run, study, table, warnings_of

DATA = table([1e4, 2e4, 3e4, 4e4], 3.0)


def test_a_dict_takes_tuples_and_numpys_numbers():
    content = study(
        flow={"column": np.int64(1), "random": ("3 %", {"t": np.str_("4 %"), "dof": np.int32(10**9)})},
        head_loss={"column": ("h",), "systematic": {"expanded": "2 mm", "k": np.float32(2)}},
        count=np.int64(2),
    )
    content["fit"] = ({"model": "polynomial", "degree": np.int64(0), "range": np.array([1.5e4, 5e4])},)
    result = run(content, DATA, trials=200)
    assert result["k"].value == pytest.approx(1.5)
    assert result["flow"].first_order.u == pytest.approx(0.05 * DATA["Q (m3/s)"])
    assert result["head_loss"].first_order.u == pytest.approx(0.0005)
    assert result.fits[0].coefficients.value == pytest.approx([1.5])


def test_a_result_as_an_entry_is_refused_with_a_way_that_works():
    x = hl.propagate(lambda d: d, {"d": hl.Normal(0.02, u=1e-4)}, trials=10_000)
    for entry in (x, {"value": "20 mm", "systematic": x}, hl.Normal(0.02, u=1e-4)):
        with pytest.raises(hl.InputError, match=r'\{"value": f"\{x.value\} m", "systematic": f"\{x.u\} m"\}'):
            run(study(diameter=entry), DATA)
    result = run(study(diameter={"value": f"{x.value} m", "systematic": f"{x.u} m"}), DATA, trials=200)
    assert result["k"].first_order.u == pytest.approx(3 * 4 * 0.005, rel=0.03)


@pytest.mark.parametrize(
    ("error", "u", "warns"),
    [
        ("0.5 %", 0.001, True),
        ({"column": "u"}, 0.001, True),
        ("0.5 % of reading", 0.001, False),
        ("0.5 % of 100 %", 0.005, False),
        ({"column": "u", "unit": "10^-2", "ignore_header_unit": True}, 0.005, False),
    ],
)
def test_an_error_in_per_cent_of_a_quantity_in_per_cent(error, u, warns):
    content = study(opening={"column": "open", "systematic": error}) | {"results": {"travel": "opening"}}
    result = run(content, DATA | {"open (%)": [20] * 4, "u (%)": [0.5] * 4}, trials=200)
    assert result["travel"].first_order.u == pytest.approx(u)
    assert ("percent-ambiguous" in warnings_of(result)) == warns


@pytest.mark.parametrize(
    ("heading", "cell", "si"), [("a (°)", 30, np.pi / 6), ("a (degree_Celsius)", 20, 293.15), ("a [°R]", 540, 300)]
)
def test_a_heading_may_have_any_of_pints_units(heading, cell, si):
    result = run(study(a={"column": "a"}) | {"results": {"b": "a"}}, DATA | {heading: [cell] * 4}, trials=200)
    assert result["b"].value == pytest.approx(si)


@pytest.mark.parametrize(
    ("quantities", "cell", "words"),
    [
        ({}, 1e200, 'row 2, column h: "1e.200" is too large'),
        ({}, "-1e200", 'row 2, column h: "-1e200" is too large'),
        ({"length": "1e200 m"}, 1, "length.*too large"),
        ({"length": "1e-200 m"}, 1, "length is 1e-200 m"),
        ({"diameter": "1e-39 m"}, 1, "diameter is 1e-39 m"),
        ({"head_loss": {"column": "h", "random": "1e200 m"}}, 1, "random.*too large"),
        ({"head_loss": {"column": "h", "random": {"t": "1 m", "dof": 10**400}}}, 1, "dof is"),
        ({"head_loss": {"formula": "1e200 * h"}, "h": {"column": "h"}}, 1, "head_loss, by its formula"),
    ],
)
def test_a_number_that_would_overflow_is_refused_where_it_stands(quantities, cell, words):
    with pytest.raises(hl.InputError, match=words):
        run(study("pipe", **quantities), DATA | {"h (m)": [1, cell, 3, 4]}, trials=200)
