"""A run says when its u, its convergence or its checkpoint cannot be trusted, and is silent otherwise."""

import warnings

import numpy as np
import pytest
from scipy import stats

import hlcore as hl

pytestmark = pytest.mark.filterwarnings("error")

NEAR_POLE = {"head_loss": hl.Normal(0.148, u=0.0014), "velocity": hl.Normal(0.3367, u=0.08)}
RARELY_LAMINAR = {"re": hl.Normal(2720, u=100)}
Z = hl.Normal(0, u=1)


def identity(x):
    return x


def warns(run, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        run(*arguments, **options)
    return any(each.category is hl.ConvergenceWarning for each in caught)


@pytest.mark.parametrize(("trials", "seed"), [(2000, 0), (2000, 1), (10**5, 2), (10**6, 0), (10**6, 1)])
def test_a_u_that_is_noise_gives_way_to_the_interval(trials, seed):
    with pytest.warns(hl.ConvergenceWarning, match="Use the interval"):
        y = hl.propagate(hl.loss_coefficient, NEAR_POLE, trials=trials, seed=seed)
    assert y.heavy_tailed
    assert not y.first_order.validated
    assert y.interval == pytest.approx(2 * 9.80665 * 0.148 / stats.norm(0.3367, 0.08).isf([0.025, 0.975]) ** 2, rel=0.1)


@pytest.mark.parametrize("run", [hl.propagate, hl.sobol, hl.reference.propagate])
@pytest.mark.parametrize(
    ("model", "inputs"),
    [
        (hl.loss_coefficient, NEAR_POLE),
        (lambda x: np.tan(x), {"x": hl.Uniform(1.5, half_width=0.1)}),
        (identity, {"x": hl.Readings([1.0, 1.2, 1.1])}),
        (identity, {"x": stats.pareto(1.5)}),
    ],
)
def test_no_variance_is_told(run, model, inputs):
    assert warns(run, model, inputs, trials=50_000)


def test_only_the_heavy_elements_are_marked_and_they_never_converge():
    with pytest.warns(hl.ConvergenceWarning) as caught:
        y = hl.propagate(lambda x: {"tame": x, "wild": 1 / x}, {"x": hl.Normal([9, 1], u=0.5)}, trials=10**5, digits=1)
    assert "tails of 'wild' are" in str(caught[0].message)
    assert (list(y["wild"].heavy_tailed), y["wild"].converged) == ([False, True], False)
    assert not y["tame"].heavy_tailed.any()


@pytest.mark.parametrize("run", [hl.propagate, hl.sobol, hl.reference.propagate])
@pytest.mark.parametrize(
    ("model", "x"),
    [
        (lambda x: x**2, Z),
        (lambda x: np.exp(x / 2), Z),
        (lambda x: x**-2, hl.Normal(1, u=0.1)),
        (identity, hl.StudentT(0, scale=1, dof=5)),
        (lambda x: np.tanh(x), hl.StudentT(0, scale=1, dof=1)),
    ],
)
def test_sound_tails_are_silent(run, model, x):
    runs = [{"trials": trials, "seed": seed} for trials in (20, 200, 5000) for seed in range(3)]
    assert not any(warns(run, model, {"x": x}, **options) for options in runs)


@pytest.mark.parametrize(("trials", "coverage"), [(10, 0.5), (50, 0.95), (100, 0.95)])
def test_a_short_run_does_not_blame_its_tails(trials, coverage):
    assert not warns(hl.propagate, identity, {"x": hl.Normal(np.zeros(300), u=1)}, trials=trials, coverage=coverage)


@pytest.mark.parametrize("model", [lambda re: 1.0 * (re < 2300), lambda re: np.stack([1.0 * (re < 2300), re / 1e6])])
def test_no_spread_yet_is_not_convergence(model):
    with pytest.warns(hl.ConvergenceWarning, match="ceiling"):
        y = hl.propagate(model, RARELY_LAMINAR, digits=2, trials=3 * 10**6)
    assert (y.converged, y.trials) == (False, 3 * 10**6)
    assert np.ravel(y.mean)[0] == pytest.approx(stats.norm.cdf(-4.2), rel=0.5)


def test_no_result_at_all_is_not_convergence():
    with pytest.warns(hl.DomainWarning), pytest.warns(hl.ConvergenceWarning, match="too few finite"):
        assert hl.propagate(lambda re: np.sqrt(-re), RARELY_LAMINAR, digits=2, trials=10**5).converged is False


def test_an_output_that_is_truly_constant_converges():
    y = hl.propagate(lambda x: {"x": 2 * x, "zero": x - x}, {"x": Z}, digits=2, trials=10**9)["zero"]
    assert (y.converged, y.u) == (True, 0)
    assert hl.propagate(identity, {"x": hl.Normal(1, u=0)}, digits=2, trials=10**9).trials < 10**6


@pytest.mark.parametrize(("before", "after"), [(2300, 2000), (2000, 2300), (1800, 1700)])
def test_a_checkpoint_does_not_outlive_a_rare_branch_of_its_model(tmp_path, before, after):
    def run(limit, **options):
        inputs = {"re": hl.Normal(2700, u=200)}
        return hl.propagate(lambda re: hl.friction_factor(re, laminar_limit=limit), inputs, trials=10**5, **options)

    path = tmp_path / "run.npz"
    first = run(before, checkpoint=path)
    assert run(before, checkpoint=path, progress=lambda *_: pytest.fail("the trials were run again")).u == first.u
    with pytest.raises(hl.InputError, match="model"):
        run(after, checkpoint=path)


def test_nor_does_one_without_the_probe_of_the_tails(tmp_path):
    """As the first release wrote them."""
    path, inputs = tmp_path / "run.npz", {"x": Z}
    hl.propagate(lambda x: np.minimum(x, 3), inputs, trials=10**5, checkpoint=path)
    with np.load(path) as stored:
        arrays = {name: stored[name] for name in stored if name != "tail_probe"}
    np.savez(path, **arrays)
    with pytest.raises(hl.InputError, match="model"):
        hl.propagate(identity, inputs, trials=10**5, checkpoint=path)


@pytest.mark.parametrize("x", [hl.Normal(1, u=0.5), stats.norm(1, 0.5)], ids=["hlcore", "scipy"])
def test_a_checkpoint_allows_for_rounding_near_a_pole_and_for_no_more(tmp_path, x):
    def run(shift):
        return hl.propagate(lambda x: np.log(abs(x + shift)), {"x": x}, trials=20_000, checkpoint=tmp_path / "run.npz")

    assert run(0.0).mean == run(1e-6).mean
    with pytest.raises(hl.InputError, match="model"):
        run(1e-3)
