"""The parts of the reference study that NumPy lacks, against SciPy, algebra and published values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from tests.lab.study.twin import (
    Error,
    Fit,
    Quantity,
    Study,
    Tare,
    copula,
    study_draws,
    study_sobol,
    study_values,
    synthetic_experiments,
    tails,
)

FLUID = {"diameter": Quantity(0.02), "kinematic_viscosity": Quantity(1e-6)}
VELOCITY_HEAD = 1 / (2 * 9.80665)  # at 1 m/s


def fitting(velocity, head, **fields):
    return Study("fitting", FLUID | {"velocity": velocity, "head_loss": head}, **fields)


@pytest.mark.parametrize("dof", [1, 2, 2.5, 4, 30, 1000])
def test_students_tail_and_quantile_are_scipys(dof):
    chances = np.geomspace(1e-15, 0.49, 30)
    quantiles = stats.t.isf(chances, dof)
    assert_allclose(tails.student_quantile(chances, dof), quantiles, rtol=1e-7)
    assert_allclose([tails.student_tail(t, dof) for t in quantiles], chances, rtol=1e-7)


@pytest.mark.parametrize("r", [-0.8, 0.3, 0.95])
def test_two_uniform_errors_get_pearsons_closed_form(r):
    normals = np.random.default_rng(0).normal(size=(2, 50))
    needed = 2 * np.sin(np.pi * r / 6)
    expected = 2 * stats.norm.cdf(needed * normals[0] + np.sqrt(1 - needed**2) * normals[1]) - 1
    found = copula.correlated(normals, [("uniform", np.inf)] * 2, np.array([[1, r], [r, 1]]))
    assert_allclose(found[1], expected, atol=1e-9)


def test_correlated_errors_keep_their_shapes_and_have_the_stated_r():
    shapes = [("arcsine", np.inf), ("triangular", np.inf), ("t", 9)]
    stated = np.array([[1, 0.7, -0.4], [0.7, 1, 0], [-0.4, 0, 1]])
    found = copula.correlated(np.random.default_rng(0).normal(size=(3, 30_000)), shapes, stated)
    assert_allclose(np.corrcoef(found), stated, atol=0.015)
    for draws, family in zip(found, [stats.arcsine(-1, 2), stats.triang(0.5, -1, 2), stats.t(9)], strict=True):
        assert stats.kstest(draws, family.cdf).pvalue > 0.01


def test_a_weighted_line_is_yorks_on_pearsons_data():
    """Pearson (1901) with York's (1966) weights; the solution is that quoted by Cantrell (2008)."""
    x = np.array([0.0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4])
    y = np.array([5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5])
    x_weights = np.array([1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1])
    y_weights = np.array([1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500])
    study = fitting(Quantity(1.0), Quantity(1.0), results={"x": "a", "y": "b"})
    points = {
        "a": Quantity(x, [Error("normal", x_weights**-0.5)]),
        "b": Quantity(y, [Error("normal", y_weights**-0.5)]),
    }
    study = study._replace(quantities=study.quantities | points, fits=[Fit("polynomial", "x", "y", weights="errors")])
    assert_allclose(study_values(study)["fit 1"], [5.47991, -0.480533], atol=2e-6)


def test_a_constant_with_excess_scatter_is_mandel_and_paules_mean():
    k, u = np.array([9.0, 9.6, 8.7, 9.3, 8.5]), np.array([0.05, 0.3, 0.1, 0.2, 0.15])

    def mean(added):
        return np.average(k, weights=1 / (u**2 + added))

    added = optimize.brentq(lambda added: np.sum((k - mean(added)) ** 2 / (u**2 + added)) - 4, 0, 1)
    head = Quantity(k * VELOCITY_HEAD, [Error("normal", u * VELOCITY_HEAD)])
    assert_allclose(study_values(fitting(Quantity(1.0), head, law="constant"))["headline"], mean(added), rtol=1e-9)


@pytest.mark.parametrize(
    ("sizes", "f_re"),
    [({"width": 0.02, "height": 0.02}, 14.22708), ({"diameter": 0.04, "inner_diameter": 0.02}, 23.81254)],
)
def test_a_laminar_duct_has_shah_and_londons_friction(sizes, f_re):
    values = sizes | {"velocity": 0.05, "kinematic_viscosity": 1e-6, "head_loss": 1.0, "length": 1.0, "roughness": 0.0}
    found = study_values(Study("pipe", {name: Quantity(value) for name, value in values.items()}))
    assert_allclose(found["f_colebrook"] * found["reynolds"] / 4, f_re, rtol=1e-6)


def test_a_tare_comes_off_and_an_error_of_gain_acts_on_the_net_loss():
    velocity = np.linspace(0.5, 2, 6)
    tare, net = 0.3 * velocity**1.75, 9 * VELOCITY_HEAD * velocity**2
    gain = [Error("uniform", 0.02, relative=True)]
    tared = fitting(Quantity(velocity), Quantity(net + tare, systematic=gain), tare=Tare({"head_loss": tare}))
    alone = fitting(Quantity(velocity), Quantity(net, systematic=gain))
    assert_allclose(study_draws(tared, trials=20)["k"], study_draws(alone, trials=20)["k"], rtol=1e-8)


def test_sobol_indices_of_small_errors_are_their_shares_of_the_variance():
    study = fitting(Quantity(1.0, [Error("normal", 0.001)]), Quantity(1.0, [Error("normal", 0.001)]))
    for indices in study_sobol(study, trials=40_000)["k"]:
        assert_allclose([indices["velocity"], indices["manometer"]], [[0.8], [0.2]], atol=0.02)


def test_synthetic_experiments_scatter_about_the_truth_as_stated_and_are_rounded():
    head = Quantity(np.ones(3), [Error("normal", 0.004), Error("resolution", 0.002)], mark=0.0005)
    study = fitting(Quantity(velocity := np.array([1.0, 1.5, 2.0])), head)
    found = synthetic_experiments(study, k=lambda re: 9 + 1e5 / re, experiments=20_000)
    u = np.hypot(0.004, 0.002 / 12**0.5) / (VELOCITY_HEAD * velocity**2)
    assert_allclose(found.truth["k"], 9 + 5 / velocity)
    assert np.all(abs(found.results["k"].mean(axis=1) - found.truth["k"]) < 0.03 * u)
    assert_allclose(found.results["k"].std(axis=1), u, rtol=0.02)
    assert_allclose(found.first_order_u["k"][:, 0], u, rtol=1e-6)
    assert_allclose(found.readings["head_loss"] % 0.002, 0.0005)
