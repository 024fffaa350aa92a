"""The product's Sobol indices and the reference's, from the same samples of random studies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.lab.study.against_twin.random_studies import (
    BOUNDED,
    LAWS,
    head_reading,
    on_a_law,
    random_fits,
    repeated,
    run,
    seeds,
    with_correlations,
    with_the_excess_of,
)
from tests.lab.study.twin import Tare, study_sobol

pytestmark = pytest.mark.filterwarnings("ignore::hlcore.ConvergenceWarning")


def by_members(indices):
    return {frozenset(source.split(" + ")): index for source, index in indices.items()}


def assert_agree(study, seed, within):
    result = run(study, trials=200, seed=seed, sobol=True)
    found, expected = result.sobol, study_sobol(with_the_excess_of(result, study), trials=200, seed=seed)
    assert found.keys() == expected.keys()
    for name, indices in expected.items():
        for order, twin in indices._asdict().items():
            own = by_members(getattr(found[name], order))
            assert own.keys() == by_members(twin).keys()
            for source, index in by_members(twin).items():
                assert_allclose(own[source], index, atol=within, err_msg=f"{name}, {order}, {source}", strict=True)


@pytest.mark.parametrize("seed", seeds(2))
def test_rows_and_plain_fits_agree_to_rounding(seed):
    study = on_a_law(seed, LAWS[seed], shapes=BOUNDED)
    study = study._replace(fits=random_fits(study, seed, "equal"))
    found = run(study, trials=200, seed=seed, sobol=True).sobol
    for name, indices in study_sobol(study._replace(law=None), trials=200, seed=seed).items():
        for source in indices.first:
            assert_allclose(found[name].first[source], indices.first[source], atol=1e-8)
            assert_allclose(found[name].total[source], indices.total[source], atol=1e-8)


@pytest.mark.parametrize("seed", seeds(8))
def test_every_index_agrees(seed):
    study = on_a_law(seed, LAWS[seed % 4], rows=140 if seed == 1 else 12)
    study = with_correlations(study, seed) if seed >= 4 else study
    assert_agree(study._replace(fits=random_fits(study, seed, "errors")[2:]), seed, 1e-3)


def test_paired_repeats_are_a_source():
    study = on_a_law(0, "two-k", names="flow h1 h2 diameter temperature")
    common, own = np.random.default_rng(0).normal(0, 0.02, size=(2, 12, 3))
    assert_agree(repeated(study, {"h1": common + own / 5, "h2": common}), 0, 1e-3)


def test_a_tare_is_a_source():
    study = on_a_law(0, "two-k", names="flow head_loss diameter temperature")
    tare = 4e4 * study.quantities["flow"].value ** 1.75
    assert_agree(study._replace(tare=Tare({head_reading(study): tare})), 0, 1e-3)
