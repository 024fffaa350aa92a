"""The compiled program and the plain NumPy evaluator, trial by trial, on random rigs, formulas and fits."""

import random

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
    on_a_law,
    random_fits,
    random_rig,
    run,
    seeds,
    with_correlations,
    with_loss,
)
from tests.lab.study.twin import Error, Fit, Quantity, study_draws, study_trials

pytestmark = pytest.mark.filterwarnings("ignore::hlcore.ConvergenceWarning")
NORMALS = 2e-5  # of u: the product draws them in float32


def formula(dice, names, depth):
    if not depth or dice.random() < 0.15:
        return dice.choice([*names, *names, "pi", str(dice.randint(1, 30) / 10)])
    a, b = (formula(dice, names, depth - 1) for _ in range(2))
    a = a if any(name in a for name in names) and "pi" not in a else f"({dice.choice(names)} * {a})"
    forms = [f"({a} {sign} {b})" for sign in "+-**//"] + [f"{f}({a})" for f in ("sqrt", "log", "log10", "abs")]
    forms += [f"({a})^{power}" for power in (2, 3, -1, 0.5, -1.5, 0.3)]
    return dice.choice([*forms, f"-{a}", f"min({a}, {b})", f"max({a}, {b}, 1)", f"exp(-abs({a}))", f"c ** min({a}, 3)"])


def with_formulas(seed, rows, shapes):
    dice, study = random.Random(seed), random_rig(seed, rows=rows, shapes=shapes, own="a b c")
    own = Quantity(f"2 + abs({formula(dice, ['a', 'b', 'c'], 1)}) * a * b / c", [Error("uniform", 0.01)])
    results = {"mine": "d * a"}
    for number in range(5):
        results[f"r{number}"] = formula(dice, ["a", "b", "c", "d", study.loss, *results], 3)
    fits = [Fit("polynomial", "reynolds", study.loss, dice.randint(0, 4)), Fit("power", "flow", "mine")]
    fits.append(Fit("two-k", "reynolds", "mine"))
    return study._replace(quantities=study.quantities | {"d": own}, results=results, fits=fits)


def paired_up(result, expected):
    found = result.columns | {f"fit {fit.number}": fit.coefficients for fit in result.fits}
    assert found.keys() == expected.keys()
    return [(name, found[name], expected[name]) for name in expected]


def both(study, seed=0, trials=70):
    expected = study_draws(study._replace(law=None), trials=trials, seed=seed)
    return paired_up(run(study, trials=trials, seed=seed, draws=True), expected)


def assert_agree(study, within, seed=0):
    for name, found, expected in both(study, seed):
        assert_same_trials(found.draws, expected, within, name)


def assert_agree_to_rounding(pairs):
    for name, found, expected in pairs:
        finite = np.isfinite(expected)
        size = np.max(abs(expected), axis=1, where=finite, initial=1e-3 * name.startswith("r"), keepdims=True)
        assert np.array_equal(np.isfinite(found.draws), finite), name
        assert np.all(abs(found.draws - np.where(finite, expected, 0)) <= 1e-9 * size, where=finite), name


@pytest.mark.parametrize("seed", seeds(40))
def test_every_trial_agrees(seed):
    # Some tables are long enough to be run in bands.
    study = with_formulas(seed, 300 if seed % 8 == 0 else 12, [*BOUNDED, "t"])
    expected = study_trials(study.kind, study.quantities, results=study.results, fits=study.fits, trials=70, seed=seed)
    assert_agree_to_rounding(paired_up(run(study, trials=70, seed=seed, draws=True), expected))


@pytest.mark.parametrize(("seed", "rows"), [(100, 12), (101, 12), (102, 130)])
def test_normal_draws_and_the_tallies_agree(seed, rows):
    for name, found, expected in both(with_formulas(seed, rows, ["normal"]), seed, 700):
        if (np.isfinite(expected).all() and not name[-1].isdigit()) or name.startswith("fit"):
            u, noise = expected.std(axis=1, ddof=1), 1e-11 * abs(expected).max(axis=1)
            assert np.all(abs(found.draws - expected).max(axis=1) <= NORMALS * u + noise), name
            assert np.all(abs(found.mean - expected.mean(axis=1)) <= 1e-6 * u + noise), name
            assert_allclose(found.u, u, rtol=1e-5, atol=noise.max(), err_msg=name)


@pytest.mark.parametrize("seed", seeds(4))
def test_ranges_and_fits_through_the_origin_agree(seed):
    study = on_a_law(seed, LAWS[seed % 3], shapes=BOUNDED)
    assert_agree_to_rounding(both(study._replace(fits=random_fits(study, seed, "equal")), seed))


@pytest.mark.parametrize("seed", seeds(12))
def test_fits_weighted_by_the_errors_agree(seed):
    study = on_a_law(seed, LAWS[seed % 4], scatter=0.01)
    assert_agree(study._replace(fits=random_fits(study, seed, "errors")), 1e-3, seed)


def test_without_random_errors_the_weights_are_equal():
    study = on_a_law(1, "two-k", shapes=BOUNDED)
    study = study._replace(quantities={name: q._replace(random=()) for name, q in study.quantities.items()})
    assert_agree_to_rounding(both(study._replace(fits=random_fits(study, 1, "errors"))))


@pytest.mark.parametrize("seed", seeds(12))
def test_correlated_errors_of_any_shapes_agree(seed):
    study = with_correlations(on_a_law(seed, LAWS[seed % 4]), seed)
    assert_agree(study._replace(fits=random_fits(study, seed, "errors")), 1e-3, seed)


@pytest.mark.parametrize("shape", ["normal", "uniform", "t"])
@pytest.mark.parametrize("r", [1, -1])
def test_a_perfect_correlation_agrees(shape, r):
    study = on_a_law(0, "constant", names="flow h1 h2 diameter temperature")
    for tap in ("h1", "h2"):
        study = changed(study, tap, systematic=[Error(shape, 0.01, 6 if shape == "t" else np.inf)])
    assert_agree(study._replace(correlations={("h1 systematic 1", "h2 systematic 1"): r}), NORMALS)


def test_air_a_mass_flow_a_count_and_errors_by_row_agree():
    study = random_rig(0, kind="fitting", names="flow h1 h2 diameter temperature pressure")
    for name, factor in {"flow": 20, "h1": 300, "h2": 100}.items():
        value = factor * study.quantities[name].value
        errors = {
            "random": [Error("resolution", float(value.min()) / 100)],
            "systematic": [Error("normal", value**2 / value.max() / 100)],
        }
        study = changed(study, name, value=value, by_density=True, **errors)
    assert_agree(study._replace(fluid="air", quantities=study.quantities | {"count": Quantity(3)}), NORMALS)


def test_a_draw_that_makes_no_sense_is_lost_in_both():
    study = random_rig(0, kind="fitting", names="volume time head_loss diameter temperature", shapes=BOUNDED)
    pairs = both(changed(study, "time", random=[Error("uniform", 15.0)]))
    assert any(np.isnan(expected).any() for _, _, expected in pairs)
    assert_agree_to_rounding(pairs)


@pytest.mark.parametrize(
    ("entry", "outlet"),
    [("elbow-90-threaded", None), ("entrance-sharp", None), ("expansion-sudden", 0.05), ("contraction-sudden", 0.02)],
)
def test_the_handbooks_k_agrees(entry, outlet):
    study = random_rig(0, kind="fitting", names="flow head_loss diameter temperature", shapes=BOUNDED)
    if outlet:
        study = study._replace(quantities=study.quantities | {"outlet_diameter": Quantity(outlet)})
    assert_agree_to_rounding(both(with_loss(study, 9.0)._replace(handbook=entry)))


def test_specimens_share_the_rigs_systematic_errors_and_no_others():
    study = random_rig(0, kind="fitting", names="flow head_loss diameter temperature", shapes=BOUNDED)
    study = changed(study, "flow", systematic=[Error("uniform", 0.02, relative=True)])
    content, data = as_stated(study)
    result = hl.run_study(content | {"specimen": [{"name": "one"}, {"name": "two"}]}, data=data, trials=70, draws=True)
    shared = [f"{name} systematic {n}" for name in study.quantities for n in (1, 2)]
    for name in ("one", "two"):
        expected = study_draws(study._replace(specimen=name, shared_errors=shared), trials=70)
        assert_agree_to_rounding(paired_up(result.specimens[name], expected))
