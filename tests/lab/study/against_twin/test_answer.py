"""The product's answer and the reference's, at the readings and trial by trial, on random studies."""

import numpy as np
import pytest

from tests.lab.study.against_twin.random_studies import (
    LAWS,
    assert_same_trials,
    changed,
    on_a_law,
    run,
    seeds,
    with_correlations,
    with_the_excess_of,
)
from tests.lab.study.rigs import u_on_its_law
from tests.lab.study.twin import Error, study_draws, study_values

pytestmark = pytest.mark.filterwarnings("ignore::hlcore.ConvergenceWarning")
# The product's fit stops at a step of 1e-3 u.
CLOSE = 5e-3


def assert_agree(study, seed):
    """Return the product's answer."""
    result = run(study, trials=200, seed=seed, draws=True)
    answer = result.answer
    assert answer.law == study.law
    study = with_the_excess_of(result, study)
    values, draws = study_values(study), study_draws(study, trials=200, seed=seed)
    if study.law == "roughness":  # one below zero is quoted as zero
        values["answer"][0] = values["headline"] = max(values["headline"], 0.0)
    for figure, expected in zip(
        [answer.headline, *answer.coefficients], [values["headline"], *values["answer"]], strict=True
    ):
        assert abs(figure.value - expected) <= CLOSE * figure.u + 1e-12 * abs(expected), figure.name
    if answer.scatter_ratio is not None:
        assert answer.scatter_ratio == pytest.approx(values["scatter_ratio"], rel=1e-3)
    if not answer.lack_of_fit:
        assert u_on_its_law(result) == pytest.approx(values["headline u"], rel=2e-3)
    assert_same_trials(answer.draws, draws["answer"], CLOSE, "the answer")
    return answer


@pytest.mark.parametrize("seed", seeds(16))
def test_the_answer_agrees(seed):
    study = on_a_law(seed, LAWS[seed % 4], rows=140 if seed in (1, 2) else 12)
    assert_agree(with_correlations(study, seed) if seed >= 12 else study, seed)


@pytest.mark.parametrize("seed", seeds(8))
def test_excess_scatter_is_in_the_weights_of_both(seed):
    assert assert_agree(on_a_law(seed, LAWS[seed % 4], scatter=0.04), seed).scatter_ratio > 1


@pytest.mark.parametrize("seed", seeds(3))
def test_errors_that_are_all_too_small_by_one_factor_agree(seed):
    study = on_a_law(seed, "constant", scatter=0, names="flow head_loss diameter temperature", rows=20)
    study = study._replace(quantities={name: given._replace(random=()) for name, given in study.quantities.items()})
    head = study.quantities["head_loss"].value + np.random.default_rng(seed).normal(0, 0.005, 20)
    study = changed(study, "head_loss", value=head, random=[Error("normal", 0.001)])
    assert assert_agree(study, seed).scatter_ratio > 2


@pytest.mark.parametrize("law", LAWS)
def test_without_random_errors_the_scatter_alone_gives_the_weights(law):
    study = on_a_law(0, law)
    assert_agree(study._replace(quantities={name: q._replace(random=()) for name, q in study.quantities.items()}), 0)


@pytest.mark.parametrize("seed", seeds(3))
def test_a_smooth_pipes_trials_pass_through_zero(seed):
    study = on_a_law(seed, "roughness", roughness=0.0)
    roughness = study_draws(study, trials=200, seed=seed)["headline"]
    assert roughness.min() < 0 < roughness.max()
    assert_agree(study, seed)


@pytest.mark.parametrize(("law", "viscosity"), [("roughness", 9e-6), ("laminar", 2.5e-5)])
def test_a_pipes_answer_takes_the_rows_of_its_regime(law, viscosity):
    study = on_a_law(0, law, names="velocity head_loss diameter length kinematic_viscosity", viscosity=viscosity)
    assert 6 < len(assert_agree(study, 0).rows) < 12
