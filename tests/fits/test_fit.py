import dataclasses
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hlcore as hl

X, Y = [0.0, 1, 2, 3], [0.0, 1, 1, 3]


def cells(fit):
    page = ElementTree.fromstring(fit._repr_html_())
    return [[cell.text for cell in row] for row in page.iter("tr")], [
        *map("".join, map(ElementTree.Element.itertext, page.iter("p")))
    ]


@pytest.mark.parametrize("fit_to", [lambda x, y: hl.polyfit(x, y, 2), hl.power_fit])
def test_changing_the_data_or_coef_afterwards_changes_nothing_else(fit_to):
    x, y = np.random.default_rng(0).uniform(1, 2, (2, 20, 9))
    expected, fit = fit_to(x.copy(), y.copy()), fit_to(x, y)
    x[:] = y[:] = fit.coef[:] = 0
    assert_array_equal(fit.cov, expected.cov)
    assert_array_equal(fit.r_squared, expected.r_squared)
    assert fit.cov is fit.cov


def test_a_fit_is_a_frozen_dataclass_that_pickles():
    fit = pickle.loads(pickle.dumps(hl.polyfit(X, [Y] * 9, 1)))
    assert_allclose(dataclasses.asdict(fit)["cov"][:, 1, 1], 0.07)
    assert_allclose(fit(10), 8.9)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.cov = None


def test_the_repr_is_one_line():
    assert repr(hl.polyfit(X, Y, 1)) == (
        "Fit(y = c0 + c1 x: c0 = -0.10 ± 0.49, c1 = 0.90 ± 0.26, R² = 0.852632; ± standard uncertainty)"
    )
    assert repr(hl.polyfit([2], [3], 1, intercept=False)) == "Fit(y = c1 x: c1 = 1.5, R² = 1)"
    assert repr(hl.power_fit([1, 2], [3, 12])) == "Fit(y = c0 x^c1: c0 = 3, c1 = 2, R² in logs = 1)"
    assert repr(hl.polyfit([1, 1, 1, 1], Y, 2)) == "Fit(y = c0 + c1 x + c2 x^2, not ok)"
    assert (
        repr(hl.polyfit(range(9), np.ones((2, 50, 9)), 6)) == "Fit(y = c0 + c1 x + ... + c6 x^6, shape (2, 50), 100 ok)"
    )


def test_the_notebook_table():
    assert cells(hl.polyfit(X, Y, 1)) == (
        [[None, "Value"], ["c0", "-0.10 ± 0.49"], ["c1", "0.90 ± 0.26"], ["R²", "0.852632"]],
        ["y = c0 + c1 x", "± is the standard uncertainty."],
    )


def test_the_notebook_table_of_a_batch():
    y = np.multiply.outer(np.arange(1.0, 31).reshape(10, 3), Y)
    y[0, 1] = np.nan
    rows, (heading, notes) = cells(hl.polyfit(X, y, 1))
    assert rows[0][1:] == ["Fit [0, 0]", "Fit [0, 1]", "Fit [0, 2]", "Fit [1, 0]", "Fit [1, 1]"]
    assert rows[2] == ["c1", "0.90 ± 0.26", "n/a", "2.70 ± 0.79", "3.6 ± 1.1", "4.5 ± 1.3"]
    assert heading.endswith("shape (10, 3), 29 ok")
    assert notes.startswith("The first 5")
    assert cells(hl.polyfit(X, np.empty((0, 4)), 1))[0] == [[None], ["c0"], ["c1"], ["R²"]]
