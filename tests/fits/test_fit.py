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


def test_coefficients_by_name(either):
    fit = either.polyfit(X, [Y, X], 1)
    assert fit.names == ("c0", "c1")
    assert_allclose(fit["c1"], [0.9, 1])
    assert either.polyfit(X, Y, 2, intercept=False).names == ("c0", "c1", "c2")
    assert type(either.power_fit([1, 2], [3, 12])["c1"]) is float
    for key in ("n", 0, np.array([True, False])):
        with pytest.raises(KeyError, match="c0, c1, and none is named"):
            fit[key]
    with pytest.raises(TypeError, match="not iterable"):
        list(fit)


@pytest.mark.parametrize("origin", [0, 1e9])
def test_the_uncertainty_of_a_line_by_algebra(either, origin):
    at = np.array([-2, 1.5, 10])
    fit = either.polyfit(np.add(X, origin), Y, 1)
    assert_allclose(fit.u(at + origin), np.sqrt(0.35 * (1 / 4 + (at - 1.5) ** 2 / 5)), rtol=1e-13)
    assert fit.u(origin + 1.5) == pytest.approx(np.sqrt(0.35 / 4))


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize(
    ("degree", "options"),
    [(0, {}), (2, {}), (10, {"sigma": 0.5}), (2, {"intercept": False}), (1, {"sigma": 0.5, "sigma_x": 0.01})],
)
def test_the_uncertainty_of_a_curve_follows_from_cov(either, shared, degree, options):
    x, y = np.random.default_rng(1).uniform(-1, 1, (2, 2, 9, 30))
    y[1, 2] = np.nan
    fit = either.polyfit(x[0, 0] if shared else x, y, degree, **options)
    at = np.array([-1.5, 0, 0.3])
    powers = np.vander(at, degree + 1, increasing=True)
    assert_allclose(fit.u(at) ** 2, np.einsum("pi,...ij,pj->...p", powers, fit.cov, powers), rtol=1e-8)
    assert_array_equal(fit.u(0.3), fit.u(at)[..., -1])
    assert np.isnan(fit.u(np.nan)).all()


def test_the_uncertainty_of_a_power_law_follows_from_cov(either):
    fit = either.power_fit([1, 2, 4, 8], [3, 11, 50, 190])
    gradient = np.array([5 ** fit["c1"], fit(5) * np.log(5)])
    assert fit.u(5) ** 2 == pytest.approx(gradient @ fit.cov @ gradient, rel=1e-12)
