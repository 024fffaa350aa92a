"""`weights` and `intercept` in a study's fits, against published cases and plain NumPy."""

import numpy as np
import pytest

import hlcore as hl
from tests.lab.study.rigs import DIAMETER, G, run, study, table, warnings_of

WEIGHTED = {"weights": "errors"}
CONSTANT = {"model": "polynomial", "degree": 0}
HEAD_ON_FLOW = {"model": "polynomial", "degree": 1, "x": "flow", "y": "head_loss"}
TO_A_MILLIMETRE = {"head_loss": {"column": "h", "random": "1 mm"}}


def uneven_table(heads):
    return table(np.sqrt(2 * G * np.asarray(heads) / 1.2) * DIAMETER / 1e-6, 1.2)


def test_equal_weights_are_the_default_and_errors_mend_them():
    data = uneven_table([0.003, 0.1, 0.4, 1.0])
    data["h (m)"][0] += 0.001
    equal, weighted = run(study(fits=[CONSTANT, CONSTANT | WEIGHTED], **TO_A_MILLIMETRE), data).fits
    assert (equal.weights, weighted.weights) == ("equal", "errors")
    assert (equal.coefficients.value[0], equal.coefficients.u[0]) == pytest.approx((1.30, 0.10), abs=3e-3)
    assert (weighted.coefficients.value[0], weighted.coefficients.u[0]) == pytest.approx((1.2, 0.0011), abs=5e-5)


def test_iso_28037s_line():
    data = {"Q (m3/s)": np.arange(1, 7), "h (m)": [3.3, 5.6, 7.1, 9.3, 10.7, 12.1]}
    content = study(fits=[HEAD_ON_FLOW | WEIGHTED], head_loss={"column": "h", "random": "0.5 m"})
    (fit,) = run(content, data, trials=100_000).fits
    assert fit.coefficients.value == pytest.approx([1.866667, 1.757143], abs=1e-6)
    assert fit.with_scatter.u == pytest.approx([0.465475, 0.119523], abs=1e-6)
    assert fit.coefficients.u == pytest.approx([0.465475, 0.119523], rel=0.01)


def test_pearsons_points_with_yorks_weights():
    """x is moved by 10, since a flow must be positive."""
    data = {
        "Q (m3/s)": np.array([0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4]) + 10,
        "h (m)": [5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5],
        "ux (m3/s)": np.array([1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1]) ** -0.5,
        "uy (m)": np.array([1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500]) ** -0.5,
    }
    errors = {"flow": {"column": "Q", "random": {"column": "ux"}}}
    errors["head_loss"] = {"column": "h", "random": {"column": "uy"}}
    (fit,) = run(study(fits=[HEAD_ON_FLOW | WEIGHTED], **errors), data).fits
    assert (fit(10), fit.coefficients.value[1]) == pytest.approx((5.47991022, -0.480533407), rel=1e-6)
    assert fit.chi_squared == pytest.approx(11.866353, rel=1e-6)
    assert (fit.band(10).u, fit.coefficients.u[1]) == pytest.approx((0.294971, 0.057985), rel=0.04)


def test_scatter_u_follows_the_weights():
    re = np.linspace(1e4, 6e4, 9)
    data = table(re, 2.0)
    data["h (m)"] += np.random.default_rng(1).normal(0, 0.002, 9)
    (fit,) = run(study(fits=[{"model": "two-k"} | WEIGHTED], **TO_A_MILLIMETRE), data, trials=64).fits
    velocity_head = table(re, 1.0)["h (m)"]
    expected, cov = np.polyfit(1 / re, data["h (m)"] / velocity_head, 1, w=velocity_head, cov=True)
    assert fit.coefficients.value == pytest.approx(expected[::-1], rel=1e-6)
    assert fit.scatter_u == pytest.approx(np.sqrt(np.diag(cov))[::-1], rel=1e-6)


@pytest.mark.parametrize("weights", ["equal", "errors"])
def test_a_curve_through_the_origin(weights):
    flow, head = np.arange(1.0, 6.0), np.array([2.1, 3.9, 6.2, 7.8, 10.1])
    fits = [HEAD_ON_FLOW | {"intercept": False, "weights": weights}]
    content = study(fits=fits, head_loss={"column": "h", "random": "0.2 m"})
    (fit,) = run(content, {"Q (m3/s)": flow, "h (m)": head}).fits
    assert fit.coefficients.value == pytest.approx([0, flow @ head / (flow @ flow)])
    assert fit.coefficients.u == pytest.approx([0, 0.2 / np.sqrt(flow @ flow)], rel=0.02)
    assert fit(0) == 0


@pytest.mark.slow
def test_on_uneven_rows_a_constant_k_mostly_ranks_first():
    content = study(fits=[CONSTANT | WEIGHTED, {"model": "two-k"} | WEIGHTED], **TO_A_MILLIMETRE)
    generator, first = np.random.default_rng(2), 0
    for _ in range(40):
        data = uneven_table(np.geomspace(0.003, 1, 10))
        data["h (m)"] += generator.normal(0, 0.001, 10)
        first += run(content, data, trials=64).fits[0].rank == 1
    assert first >= 34


def test_weights_need_a_random_error():
    result = run(study(fits=[CONSTANT | WEIGHTED]), table([1e4, 2e4, 3e4], [1.0, 2.0, 6.0]), trials=64)
    assert (result.fits[0].weights, result.fits[0].coefficients.value[0]) == ("equal", pytest.approx(3))
    assert "fit 1" in warnings_of(result)["equal-weights"]


@pytest.mark.parametrize(
    ("fit", "words"),
    [
        (CONSTANT | {"weights": "error"}, "errors"),
        (HEAD_ON_FLOW | {"intercept": "no"}, "intercept"),
        (CONSTANT | {"intercept": False}, "intercept"),
        ({"model": "power", "intercept": False}, "intercept"),
    ],
)
def test_a_bad_key_is_named(fit, words):
    with pytest.raises(hl.InputError, match=words):
        run(study(fits=[fit]), table([1e4, 2e4, 3e4], 2.0))
