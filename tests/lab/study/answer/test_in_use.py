"""The answer in the user's terms, and put to work. The right values are from algebra."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import hlcore as hl
from benchmarks.coverage import colebrook
from hlcore.cli import app
from tests.lab.study.answer.test_trials import reloaded
from tests.lab.study.rigs import AREA, G, run, study, table, u_on_its_law
from tests.processes import ROOT

RE = np.linspace(1e4, 6e4, 8)
FLOWS = table(RE, 1.0)["Q (m3/s)"]
ROUGH_BORE = {"head_loss": {"column": "h", "random": "1 %"}, "diameter": {"value": "20 mm", "systematic": "2 %"}}


@pytest.mark.parametrize(("asked", "per_kv"), [("kv", 1.0), ("cv", 1.1560992)])
def test_the_bores_error_cancels_in_a_flow_coefficient(asked, per_kv):
    result = run(study(**ROUGH_BORE) | {"answer": asked}, table(RE, 2.0))
    answer = result.answer
    kv = 3600 * AREA * np.sqrt(2 * 1e5 / 1000 / 2.0)
    assert (answer.headline.value, u_on_its_law(result)) == pytest.approx(
        per_kv * kv * np.array([1, 0.005 / np.sqrt(8)])
    )
    assert np.ptp(answer.headline.interval) < 0.01 * kv


def test_a_viscosity_owes_nothing_to_the_stated_one():
    re = np.linspace(400, 2000, 5)
    content = study(
        "pipe", head_loss={"column": "h", "random": "1 %"}, viscosity={"value": "1 mPa s", "systematic": "5 %"}
    )
    result = run(content | {"answer": "viscosity"}, table(re, 1.5 * 6400 / re))
    assert (result.answer.headline.value, result.answer.headline.u) == pytest.approx((1.5e-3, 1.5e-5 / np.sqrt(5)))
    assert not result.warnings


@pytest.mark.parametrize(
    ("fit", "k"),
    [
        ({"model": "polynomial", "degree": 2}, lambda re: 2 + (re / 3e4 - 1) ** 2),
        ({"model": "power", "weights": "errors"}, lambda re: 50 * re**-0.3),
    ],
)
def test_a_fit_is_the_answer(fit, k, tmp_path):
    result = run(study(fits=[fit], **ROUGH_BORE) | {"answer": 1}, table(RE, k(RE)))
    answer = reloaded(result, tmp_path).answer
    assert (answer.law, answer.headline.name) == ("fit 1", "K at Re 24,000")
    assert answer.headline.value == pytest.approx(k(24_000))
    assert answer.band(RE).u == pytest.approx(result.fits[0].band(RE).u, rel=0.03)
    assert answer.head_loss(FLOWS).value == pytest.approx(table(RE, k(RE))["h (m)"])
    hl.write_report(result, tmp_path)


@pytest.mark.parametrize(
    ("kind", "asked", "message"),
    [("pipe", "cv", "viscosity"), ("fitting", 1, "there are 0"), ("fitting", True, "answer")],
)
def test_an_answer_that_the_study_cannot_give_is_refused(kind, asked, message):
    with pytest.raises(hl.InputError, match=message):
        run(study(kind) | {"answer": asked}, table(RE, 2.0))


def test_a_predicted_loss_is_free_of_the_bores_error(tmp_path):
    answer = reloaded(run(study(**ROUGH_BORE), table(RE, 2.0)), tmp_path).answer
    flows = np.append(np.linspace(FLOWS[0], FLOWS[-1], 30), [0, -FLOWS[3]]).reshape(4, 8)
    loss, heads = answer.head_loss(flows, kinematic_viscosity=1e-6), 2 * flows * abs(flows) / AREA**2 / (2 * G)
    assert loss.value == pytest.approx(heads)
    exact_bore = run(study(head_loss=ROUGH_BORE["head_loss"]), table(RE, 2.0)).answer
    k = exact_bore.band(np.maximum(abs(flows), FLOWS[0]) / AREA * 0.02 / 1e-6)
    assert loss.u == pytest.approx(k.u / 2 * abs(heads))
    assert np.subtract(*loss.interval[::-1]) == pytest.approx(2 * loss.expanded, rel=0.03)
    with pytest.warns(hl.DomainWarning, match="outside the range that was tested, 10,000 to 60,000"):
        answer.head_loss(2 * FLOWS[-1])


@pytest.mark.parametrize("f", [colebrook(RE, 1e-4), 0.95 * colebrook(RE, 0.0)])
def test_a_pipe_predicts_what_it_measured(f):
    data = table(RE, 100 * f)
    answer = run(study("pipe", **ROUGH_BORE), data).answer
    loss = answer.head_loss(FLOWS, length=6.0)
    assert loss.value == pytest.approx(3 * data["h (m)"], rel=1e-5)
    assert loss.u[4] < 0.2 * loss.value[4] * answer.band(RE[4]).u / f[4]
    with pytest.raises(hl.InputError, match="length"):
        answer.head_loss(FLOWS)


@pytest.mark.parametrize(("roughness", "bore"), [(0, 0.019), (0, 0.021), (2e-5, 0.02), (2e-4, 0.019), (2e-4, 0.021)])
def test_a_pipes_loss_at_a_tested_flow_is_known_as_well_as_it_was_measured(roughness, bore):
    velocity = FLOWS / (np.pi / 4 * bore**2)
    heads = colebrook(velocity * bore / 1e-6, roughness * 0.02 / bore) * 2 / bore * velocity**2 / (2 * G)
    content = study("pipe", head_loss=ROUGH_BORE["head_loss"], diameter={"value": "20 mm", "systematic": "1 mm"})
    loss = run(content, {"Q (m3/s)": FLOWS, "h (m)": heads}, trials=64).answer.head_loss(FLOWS, length=2.0)
    assert np.all(abs(loss.value - heads) < loss.expanded)
    assert np.all(loss.expanded < 0.025 * heads)  # each head was read to 2 %


def test_an_earlier_releases_answer_says_why_it_predicts_nothing():
    with pytest.raises(hl.InputError, match="run the study again"):
        hl.load_results(ROOT / "tests/stored/release-45f40b2/fitting.json").answer.head_loss(1e-4)


def test_a_measured_fitting_joins_a_pipeline(tmp_path):
    reloaded(run(study(**ROUGH_BORE) | {"specimen": [{"name": "a"}, {"name": "b:1"}]}, table(RE, 2.0)), tmp_path)

    def pipe(*words, flow=FLOWS[4]):
        line = ["pipe", "--length", "0 m", "--material", "glass", "--viscosity", "1e-6 m2/s", "--flow", f"{flow} m3/s"]
        done = CliRunner().invoke(app, [*line, "--measured", f"{tmp_path / 'results.json'}:b:1", "--json", *words])
        return json.loads(done.stdout)

    head = table(RE, 2.0)["h (m)"][4]
    own = pipe("--diameter", "20 mm")
    assert own["head_loss"] == pytest.approx(head)
    assert np.ptp(own["interval"]) == pytest.approx(2 * 2.365 * 0.01 / np.sqrt(8) * head, rel=0.03)
    assert not own["warnings"]
    assert pipe("--head-loss", f"{head} m")["diameter"] == pytest.approx(0.02)
    both = pipe("--diameter", "40 mm", "--fitting", "elbow-90-threaded", flow=5 * FLOWS[-1])
    assert [part["name"] for part in both["parts"]] == ["elbow-90-threaded", "b:1"]
    assert [warning["code"] for warning in both["warnings"]] == ["outside-tested-range", "other-bore"]
