"""The product's synthetic experiments and the reference's, one by one, on random studies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hlcore as hl
from tests.lab.study.against_twin.random_studies import (
    BOUNDED,
    LAWS,
    as_stated,
    assert_same_trials,
    changed,
    head_reading,
    on_a_law,
    random_fits,
    repeated,
    seeds,
    with_correlations,
)
from tests.lab.study.twin import Error, Tare, study_values, synthetic_experiments

pytestmark = pytest.mark.filterwarnings("ignore::hlcore.ConvergenceWarning")
TRUTHS = {
    "constant": {"k": lambda re: 7 + 0 * re},
    "two-k": {"k": lambda re: 7 + 2e5 / re},
    "roughness": {"roughness": 1e-4},
    "laminar": {"roughness": 0.0},
}


def both(study, seed, experiments=200, **options):
    content, data = as_stated(study)
    options |= TRUTHS[study.law] | {"experiments": experiments, "seed": seed}
    return hl.simulate(content, data=data, draws=True, **options), synthetic_experiments(study, **options)


def outcomes(plan, study):
    return {study.loss: plan.rows, "answer": plan.answer} | {f"fit {n}": fit for n, fit in plan.fits.items()}


def assert_agree(study, seed, within=1e-3, **options):
    plan, twin = both(study, seed, **options)
    for name, given in study.quantities.items():
        if given.random or given.systematic:
            found, expected = np.broadcast_arrays(plan.draws[name], twin.readings[name])
            assert_same_trials(found, expected, within, name)
    assert outcomes(plan, study).keys() == twin.results.keys()
    for name, outcome in outcomes(plan, study).items():
        results, truth = twin.results[name], twin.truth[name]
        assert_same_trials(plan.draws[name], results, within, name)
        spread = results.std(axis=-1, ddof=1)
        assert np.all(abs(outcome.truth - truth) <= within * spread), name
        assert np.all(abs(outcome.bias - (results.mean(axis=-1) - truth)) <= within * spread), name
        assert_allclose(outcome.spread, spread, rtol=within, err_msg=name)


def rounded(study):
    """The head is read on a scale whose step is about as large as its other errors."""
    given = study.quantities[name := head_reading(study)]
    return changed(study, name, random=[*given.random, Error("resolution", float(f"{given.value.mean() / 200:.1g}"))])


@pytest.mark.parametrize("seed", seeds(8))
def test_every_experiment_agrees(seed):
    study = on_a_law(seed, LAWS[seed % 4], rows=140 if seed == 1 else 12)
    study = with_correlations(study, seed) if seed >= 4 else study
    assert_agree(study._replace(fits=random_fits(study, seed, ["equal", "errors"][seed % 2])), seed)


@pytest.mark.parametrize("seed", seeds(4))
def test_rounded_readings_at_new_flows_agree(seed):
    # A normal draw in float32 could fall on the other side of a mark.
    study = rounded(on_a_law(seed, LAWS[seed], shapes=[*BOUNDED, "t"]))
    own = study_values(study)["flow"]
    assert_agree(study, seed, flows=np.linspace(1.1 * own.min(), 1.1 * own.max(), 7))


def test_paired_repeats_agree():
    study = on_a_law(0, "two-k", names="flow h1 h2 diameter temperature")
    common, own = np.random.default_rng(0).normal(0, 0.02, size=(2, 12, 3))
    assert_agree(repeated(study, {"h1": common + own / 5, "h2": common}), 0)


def test_a_tare_agrees():
    study = on_a_law(0, "two-k", names="flow head_loss diameter temperature")
    assert_agree(study._replace(tare=Tare({"head_loss": 4e4 * study.quantities["flow"].value ** 1.75})), 0, 5e-3)


@pytest.mark.parametrize("seed", seeds(4))
def test_the_stated_u_is_first_order_at_each_experiments_readings(seed):
    study = rounded(on_a_law(seed, LAWS[seed], shapes=BOUNDED, rows=6))
    plan, twin = both(study._replace(fits=random_fits(study, seed, "errors")[2:]), seed, experiments=30)
    # The product scales it to the u of 200,000 trials at the truth, which is good to 0.16 %.
    assert_allclose(plan.rows.stated_u, twin.first_order_u[study.loss].mean(axis=-1), rtol=0.005)
    for number, fit in plan.fits.items():
        assert_allclose(fit.stated_u, twin.first_order_u[f"fit {number}"].mean(axis=-1), rtol=0.01)


@pytest.mark.parametrize("seed", seeds(4))
def test_the_answers_stated_u_is_that_of_each_experiments_own_analysis(seed):
    plan, twin = both(rounded(on_a_law(seed, LAWS[seed], shapes=BOUNDED, rows=6)), seed, experiments=30)
    # The limit that the manual states: an experiment takes one step towards Mandel and Paule's variance.
    assert_allclose(plan.answer.stated_u, twin.answer_u.mean(), rtol=0.04)
