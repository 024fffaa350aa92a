"""Every way of giving a flow, a head, a fluid, a rig and an error."""

import fluids
import numpy as np
import pytest
from numpy.testing import assert_allclose

import hlcore as hl
from tests.lab.study.rigs import AREA, G, run, study, table

VELOCITY = 5e-4 / AREA
VELOCITY_HEAD = VELOCITY**2 / (2 * G)


def one_row(kind="fitting", trials=100, **quantities):
    return run(study(kind, **{"flow": "0.5 L/s", "head_loss": "0.4 m"} | quantities), trials=trials)


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"flow": "0.5 kg/s"},
        {"flow": None, "volume": "10 L", "time": "20 s"},
        {"flow": None, "mass": "30 kg", "time": "1 min"},
        {"flow": None, "tank_area": "0.25 m2", "rise": "4 cm", "time": "20 s"},
        {"head_loss": None, "h1": "900 mm", "h2": "0.5 m"},
        {"head_loss": "3922.66 Pa"},
        {"head_loss": {"value": "41 cm", "offset": "10 mm"}},
        {"head_loss": None, "pressure_drop": "400 mmH2O"},
        {"head_loss": None, "deflection": "32 mm", "gauge_density": "13500 kg/m3"},
        {"head_loss": None, "deflection": "2 m", "gauge_density": "800 kg/m3"},
        {"density": None, "viscosity": None, "kinematic_viscosity": "1 cSt"},
        {"head_loss": "2 m", "count": 5},
    ],
)
def test_each_way_gives_the_same_fitting(given):
    found = {name: estimate.value[0] for name, estimate in one_row(**given).columns.items()}
    kv = 1.8 / np.sqrt(0.4 * G / 100)
    expected = {"flow": 5e-4, "velocity": VELOCITY, "head_loss": 0.4, "reynolds": VELOCITY * 2e4}
    expected |= {"k": 0.4 / VELOCITY_HEAD, "resistance": 0.4 / 5e-4**2, "kv": kv, "cv": 1.1560992284 * kv}
    assert found == pytest.approx(expected, rel=1e-9)


def test_the_rows_kernel_agrees_with_the_twins_in_every_trial():
    errors = {"flow": {"column": "Q", "random": "3 %"}, "diameter": {"value": "20 mm", "random": "1 mm"}}
    found = run(study(**errors), table([1e4, 3e4], 2.0), 1001, draws=True)
    flow, diameter = (found["k"].input_draws[name] for name in errors)
    velocity = flow / (np.pi / 4 * diameter**2)
    k = hl.reference.loss_coefficient(found["head_loss"].value[:, None], velocity)
    re = hl.reference.reynolds(velocity, diameter=diameter, kinematic_viscosity=1e-6)
    expected = {"reynolds": re, "k": k, "cv": hl.reference.cv_from_k(k, diameter=diameter)}
    for name, values in expected.items():
        assert_allclose(found[name].draws, values, rtol=1e-13)


def test_the_straight_pipe_and_the_outlet_are_taken_off():
    straight = fluids.friction.Clamond(VELOCITY * 2e4, 0.005) * 0.5 / 0.02
    k = 0.4 / VELOCITY_HEAD
    assert one_row(length="0.5 m", roughness="0.1 mm")["k"].value == pytest.approx([k - straight])
    assert one_row(outlet_diameter="40 mm")["k"].value == pytest.approx([k + 1 - 1 / 16])
    assert one_row(gravity="9.7 m/s2")["k"].value == pytest.approx([k * 9.7 / G])


def test_a_pipe_beside_colebrook():
    pipe = one_row("pipe", roughness="0.1 mm")
    f, colebrook = 0.4 / VELOCITY_HEAD / 100, fluids.friction.Clamond(VELOCITY * 2e4, 0.005)
    found = [pipe[name].value[0] for name in ("f", "unit_head_loss", "f_colebrook", "deviation", "relative_deviation")]
    assert_allclose(found, [f, 0.2, colebrook, f - colebrook, f / colebrook - 1], rtol=1e-11)


def test_the_roughness_that_the_rows_imply():
    re = np.geomspace(1e4, 1e5, 8)
    data = table(re, [100 * fluids.friction.Clamond(value, 0.004) for value in re])
    found = run(study("pipe", head_loss={"column": "h", "systematic": "1 %"}), data).roughness
    assert found.fits
    assert found.estimate.value == pytest.approx(0.08e-3, rel=1e-9)
    # Rough flow has d(log f) / d(log roughness) between 0.15 and 0.3.
    assert 0.01 / 0.3 < found.estimate.u / found.estimate.value < 0.01 / 0.15


def test_a_thermometers_error_is_a_difference_and_reaches_re():
    re = one_row(trials=100_000, density=None, viscosity=None, temperature={"value": "20 °C", "systematic": "0.5 °C"})
    assert re["reynolds"].value == pytest.approx([VELOCITY * 0.02 / 1.003395e-6], rel=1e-5)
    # IAPWS: 1.01573 cSt at 19.5 C, and 0.99130 at 20.5 C.
    assert re["reynolds"].u / re["reynolds"].value == pytest.approx([(1.01573 - 0.99130) / 2 / 1.003395], rel=0.01)
    assert re["reynolds"].budget == pytest.approx({"temperature": 1})


@pytest.mark.parametrize(
    ("error", "u"),
    [
        ("2 mm", 2e-3),
        ("2 %", 8e-3),
        ({"uniform": "3 mm"}, 3e-3 / 3**0.5),
        ({"triangular": "3 mm"}, 3e-3 / 6**0.5),
        ({"arcsine": "3 mm"}, 3e-3 / 2**0.5),
        ({"resolution": "3 mm"}, 3e-3 / 12**0.5),
        ({"t": "1 mm", "dof": 10}, 1e-3 * (10 / 8) ** 0.5),
        (["3 mm", "1 %"], 5e-3),
    ],
)
def test_each_kind_of_error(error, u):
    found = one_row(trials=100_000, head_loss={"value": "0.4 m", "random": error})
    assert found["head_loss"].u == pytest.approx([u], rel=0.01)


@pytest.mark.parametrize(("part", "u_of_mean"), [("random", 0.02 / 4), ("systematic", 0.02)])
def test_only_random_errors_average_out(part, u_of_mean):
    content = study(fits=[{"model": "polynomial", "degree": 0}], head_loss={"column": "h", part: "1 %"})
    found = run(content, table(np.linspace(1e4, 5e4, 16), 2.0), 100_000)
    assert_allclose(found["k"].u, 0.02, rtol=0.015)
    assert found.fits[0].coefficients.u == pytest.approx([u_of_mean], rel=0.01)
    assert found.fits[0].coefficients.first_order.u == pytest.approx([u_of_mean], rel=1e-6)


@pytest.mark.parametrize(("r", "u"), [(1, 0), (0.5, 1e-3), (-1, 2e-3)])
def test_correlated_taps(r, u):
    taps = {name: {"value": value, "systematic": "1 mm"} for name, value in (("h1", "0.9 m"), ("h2", "0.5 m"))}
    content = study(flow="0.5 L/s", head_loss=None, **taps) | {"correlation": [{"between": ["h1", "h2"], "value": r}]}
    head = run(content, trials=100_000)["head_loss"]
    assert_allclose([head.u, head.first_order.u], u, rtol=0.01, atol=1e-9)


def test_repeats_are_pooled_over_the_rows():
    data = {"Q (L/s)": np.linspace(0.3, 0.6, 10), "a (m)": [0.39] * 10, "b (m)": [0.40] * 10, "c (m)": [0.41] * 10}
    head = run(study(head_loss={"column": ["a", "b", "c"]}), data, 100_000)["head_loss"]
    assert_allclose([head.value[0], head.first_order.u[0], head.first_order.dof[0]], [0.4, 0.01 / 3**0.5, 20])
    assert_allclose(head.u, 0.01 / 3**0.5 * (20 / 18) ** 0.5, rtol=0.015)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fit",
    [{"model": "polynomial", "degree": 3}, {"model": "two-k"}, {"model": "power", "x": "flow", "y": "head_loss"}],
)
def test_every_trial_is_refitted_and_gives_the_covariance_and_the_band(fit):
    re = np.linspace(8e3, 4e4, 12)
    errors = {"flow": {"column": "Q", "random": "1 %"}, "head_loss": {"column": "h", "systematic": "3 mm"}}
    found = run(study(fits=[fit], **errors), table(re, 9 + 1e5 / re), 3001, draws=True)
    (result,) = found.fits
    x, y = found[result.x].draws.T, found[result.y].draws.T
    straighten = np.reciprocal if fit["model"] == "two-k" else np.asarray
    if fit["model"] == "power":
        plain = hl.reference.power_fit(x, y)
    else:
        plain = hl.reference.polyfit(straighten(x), y, fit.get("degree", 1))
    assert_allclose(result.coefficients.draws.T, plain.coef, rtol=1e-7)
    assert_allclose(result.cov, np.cov(plain.coef.T), rtol=1e-7)
    assert_allclose(result.coefficients.first_order.u, result.coefficients.u, rtol=0.06)
    at = np.array([0.9, 1.7, 4.2]) * x[0, 0]
    band, curves = result.band(at), plain(straighten(at))
    assert_allclose(band.u, curves.std(axis=0), rtol=0.01)
    assert np.all(abs(band.interval - np.quantile(curves, [0.025, 0.975], axis=0)) < 0.15 * band.u)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"titel": "x"}, "unknown key 'titel'; did you mean 'title'"),
        ({"kind": "valve"}, "fitting, pipe"),
        ({"format": 2}, "reads format 1"),
        (study(diametre="20 mm"), "did you mean 'diameter'"),
        (study(volume="9 L"), "for the flow"),
        (study(diameter="20 kg"), "diameter.*kg"),
        (study(diameter="20"), "diameter.*unit"),
        (study(diameter="-20 mm"), "must be positive"),
        (study(diameter={"value": "20 mm", "systematic": "1 s"}), "diameter: systematic"),
        (study(diameter={"value": "20 mm", "random": {"t": "1 mm"}}), "dof"),
        (study("pipe", length=None), "length"),
        (study(density=None, viscosity=None, temperature="120 °C"), "0 to 100"),
        (study(density=None, viscosity=None, kinematic_viscosity="1 cSt", head_loss="1 kPa"), "density"),
        (study(fits=[{"model": "polynomial", "degree": 3}]), "fit 1 needs 4 rows"),
        (study(fits=[{"model": "polynomial", "degree": 21}]), "0 to 20"),
        (study(fits=[{"model": "two-k", "y": "f"}]), "fit 1: unknown y"),
        ({"correlation": [{"between": ["flow", "diameter"], "value": 0.5}]}, "no random or systematic errors"),
    ],
)
def test_a_faulty_study_names_the_fault(change, message):
    with pytest.raises(hl.InputError, match=message):
        run(study() | change, table([1e4, 2e4, 3e4], 2.0))


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_a_study_file_saved_by_any_editor(examples, tmp_path, encoding, line_end):
    text = (examples / "t-strainer.toml").read_text().replace(" = ", " =\u00a0").replace("two-k", "Two-K")
    (tmp_path / "s.toml").write_text(text, encoding, newline=line_end)
    assert run(tmp_path / "s.toml", examples / "t-strainer.csv", 100)["k"].value[0] == pytest.approx(25.617249)
