"""The product and the reference, trial by trial, on random studies with repeats or a tare."""

import numpy as np
import pytest

from tests.lab.study.against_twin.random_studies import (
    BOUNDED,
    assert_same_trials,
    changed,
    head_reading,
    on_a_law,
    random_fits,
    repeated,
    run,
    seeds,
    with_correlations,
)
from tests.lab.study.twin import Error, Tare, study_draws, study_values

pytestmark = pytest.mark.filterwarnings("ignore::hlcore.ConvergenceWarning")
TAPS = "volume time h1 h2 diameter temperature"


def assert_agree(study, within, seed):
    """Return the product's result."""
    study = study._replace(fits=random_fits(study, seed, "errors")[2:], law=None)
    result = run(study, trials=70, seed=seed, draws=True)
    expected = study_draws(study, trials=70, seed=seed)
    for name in ("flow", "head_loss", "reynolds", study.loss):
        assert_same_trials(result.columns[name].draws, expected[name], within, name)
    for fit in result.fits:
        assert_same_trials(fit.coefficients.draws, expected[f"fit {fit.number}"], max(within, 1e-3), fit.model)
    return result


def random_errors(result):
    return " ".join(text for summary in result.inputs for text in summary.random)


def wandering(numbers, shape, alike):
    noise = numbers.normal(size=shape)
    for place in range(1, shape[1]):
        noise[:, place] = alike * noise[:, place - 1] + np.sqrt(1 - alike**2) * noise[:, place]
    return noise


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize("power", [0, 1])
def test_repeats_that_scatter_alike_or_grow_agree(seed, power):
    study = on_a_law(seed, ["two-k", "roughness"][seed % 2])
    head = study.quantities[name := head_reading(study)].value[:, None]
    noise = np.random.default_rng(seed).normal(size=(12, 4)) * head.min() / 100 * (head / head.min()) ** power
    noise[seed, 0] = np.nan
    result = assert_agree(repeated(study, {name: noise}), 2e-5, seed)
    assert f"with {35 - power} dof" in random_errors(result)  # a shape costs one


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("cause", ["none", "surge", "bucket", "wandering flow", "exact surge"])
def test_repeats_of_several_quantities_agree(seed, cause):
    study = on_a_law(seed, "two-k", names=TAPS)
    value = {name: np.reshape(given.value, (-1, 1)) for name, given in study.quantities.items()}
    common, first, second, third = np.random.default_rng([seed, 2]).normal(size=(4, 12, 3))
    drop = value["h1"] - value["h2"]
    noises = {
        "none": {"h1": 0.002 * first, "time": 0.1 * second},
        "surge": {"h1": 0.02 * common + 0.002 * first, "h2": 0.02 * common + 0.002 * second},
        "exact surge": {"h1": 0.02 * common, "h2": 0.02 * common},
        "bucket": {"volume": 2e-5 * (20 * common + first), "time": value["time"] * 0.02 * common},
        "wandering flow": {
            "time": value["time"] * (0.002 * first - 0.01 * common),
            "h1": drop * 0.02 * common + 0.002 * second,
            "h2": 0.002 * third,
        },
    }[cause]
    result = assert_agree(repeated(study, noises), 2e-5, seed)
    assert ("paired" in random_errors(result)) == (cause != "none")


@pytest.mark.parametrize("name", ["h1", "time"])
def test_a_repeat_that_lacks_its_partner_is_left_out_in_both(name):
    study = on_a_law(0, "two-k", names=TAPS)
    common, own = np.random.default_rng(0).normal(0, 0.02, size=(2, 12, 3))
    own[0, 1] = np.nan
    noises = {
        "h1": {"h1": common + own / 10, "h2": common},
        "time": {"time": study.quantities["time"].value[:, None] * (common + own / 10), "volume": 0.02 * common},
    }[name]
    result = assert_agree(repeated(study, noises), 2e-5, 0)
    assert "unpaired-repeat" in [note.code for note in result.warnings]


def test_a_stated_correlation_takes_the_place_of_pairs():
    study = on_a_law(0, "two-k", names=TAPS)
    common, own = np.random.default_rng(0).normal(0, 0.01, size=(2, 12, 3))
    study = repeated(changed(changed(study, "h1", random=()), "h2", random=()), {"h1": common, "h2": common + own / 2})
    result = assert_agree(study._replace(correlations={("h1 random 1", "h2 random 1"): 0.8}), 1e-4, 0)
    assert "paired" not in random_errors(result)


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize(("alike", "samples", "surge"), [(0, 20, 0), (0.8, 60, 0), (0.6, 14, 0), (0.8, 40, 3)])
def test_a_loggers_samples_agree(seed, alike, samples, surge):
    study = on_a_law(seed, "two-k", names=TAPS, rows=6)
    numbers = np.random.default_rng([seed, 3])
    common, first, second = (0.003 * wandering(numbers, (6, samples), alike) for _ in range(3))
    noises = {"h1": first + surge * common} | ({"h2": second + surge * common} if surge else {})
    result = assert_agree(repeated(study, noises, in_sequence=True), 2e-5, seed)
    assert ("paired" if surge else "follow one another" if alike else "pooled s") in random_errors(result)


def with_tare(study, seed, curve, *, rows=slice(0, 8), scatter=0.002, third_term=None):
    """The tare has some of the study's flows. `curve` is its head at flows over their mean, over the study's."""
    name = head_reading(study)
    flow = study_values(study._replace(law=None))["flow"]
    downstream = study.quantities["h2"].value if name == "h1" else 0.0
    drop = study.quantities[name].value - downstream
    tare = np.mean(drop / (flow / flow.mean()) ** 2) / 2 * curve(flow / flow.mean())
    readings = {key: given.value for key, given in study.quantities.items() if np.ndim(given.value)}
    readings[name] = downstream + tare * np.random.default_rng([seed, 4]).normal(1, scatter, len(flow))
    study = changed(study, name, value=study.quantities[name].value + tare)
    return study._replace(tare=Tare({key: values[rows] for key, values in readings.items()}, third_term))


CURVES = [lambda q: q**1.75, lambda q: 0.4 * q + 0.6 * q**2, lambda q: q**2]
# The product's fit of a tare stops at a step of 1e-3 u.
TARE = 5e-3


@pytest.mark.parametrize("seed", seeds(12))
def test_a_tare_agrees(seed):
    study = with_tare(on_a_law(seed, ["two-k", "roughness"][seed % 2]), seed, CURVES[seed % 3])
    assert_agree(study, TARE, seed)


@pytest.mark.parametrize("seed", seeds(4))
def test_a_tare_with_correlated_errors_agrees(seed):
    study = with_correlations(on_a_law(seed, "two-k", shapes=[*BOUNDED, "normal"]), seed)
    assert_agree(with_tare(study, seed, CURVES[seed % 3]), TARE, seed)


def test_a_tare_with_correlated_student_errors_agrees():
    study = on_a_law(0, "two-k", names=TAPS)
    for tap in ("h1", "h2"):
        study = changed(study, tap, random=[Error("t", 0.01, 5)])
    study = study._replace(correlations={("h1 random 1", "h2 random 1"): 0.3})
    assert_agree(with_tare(study, 0, CURVES[0]), TARE, 0)


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_a_tare_of_few_rows_agrees(rows):
    assert_agree(with_tare(on_a_law(rows, "two-k"), rows, CURVES[0], rows=slice(rows)), TARE, rows)


@pytest.mark.parametrize("seed", seeds(3))
def test_a_tare_that_scatters_more_than_stated_agrees(seed):
    study = changed(on_a_law(seed, "two-k", names=TAPS), "h1", random=[Error("normal", 5e-4)])
    study = changed(study, "h2", random=())
    result = assert_agree(with_tare(study, seed, CURVES[0], scatter=0.04), TARE, seed)
    assert any(note.message.startswith("tare: its rows scatter") for note in result.warnings)


@pytest.mark.parametrize(
    ("third_term", "curve"),
    [("constant", lambda q: 0.3 + q**2), ("bend", lambda q: q**1.5 * (1 + 0.3 * np.log(q) ** 2))],
)
def test_a_tare_with_a_third_term_agrees(third_term, curve):
    study = on_a_law(0, "two-k", names="flow head_loss diameter temperature")
    study = changed(study, "head_loss", random=[Error("normal", 1e-4)])
    study = changed(study, "flow", random=[Error("normal", 1e-7)])
    assert_agree(with_tare(study, 0, curve, rows=slice(None), scatter=1e-4, third_term=third_term), TARE, 0)
