"""Repeats that grow with the reading, go together, or follow one another."""

import shutil

import numpy as np
import pytest
from scipy import fft, linalg

import hlcore as hl
from hlcore.lab.study.prepare.repeats.errors import with_scatter
from hlcore.lab.study.prepare.repeats.samples import cosine_variances
from hlcore.lab.study.read.specimens import load_study
from tests.lab.study.prepare import made_up_repeats as made_up
from tests.lab.study.rigs import run, study, warnings_of
from tests.processes import ROOT

STORED = ROOT / "tests" / "stored" / "repeats-format-1"


def columns(name, unit, values):
    return {f"{name}{number} ({unit})": column for number, column in enumerate(np.transpose(values), 1)}


def three(name, **more):
    return {"column": [f"{name}{number}" for number in (1, 2, 3)], **more}


def run_case(case, rows, repeats, **options):
    return run(*made_up.study_and_table(made_up.readings(case, np.random.default_rng(0), rows, repeats)), **options)


BUCKET = study(flow=None, volume=three("V"), time=three("t"))
TIMES = np.outer([1, 0.5, 0.25], [19, 20, 21])
BUCKETS = columns("V", "L", [[9.5, 10, 10.5]] * 3) | columns("t", "s", TIMES) | {"h (m)": [0.1, 0.4, 1.6]}


@pytest.mark.parametrize("rows", [1, 3])
def test_volumes_in_step_with_their_times_leave_no_scatter_in_the_flow(rows):
    result = run(BUCKET, {name: column[:rows] for name, column in BUCKETS.items()})
    assert result["flow"].value == pytest.approx([5e-4, 1e-3, 2e-3][:rows])
    assert np.all(result["k"].u < 1e-6)


def test_a_surge_in_both_taps_leaves_the_scatter_of_their_difference():
    rng = np.random.default_rng(2)
    low, heads = 1 + 0.05 * rng.normal(size=(8, 3)), np.full((8, 1), 0.2) + 0.001 * rng.normal(size=(8, 3))
    data = columns("a", "m", low + heads) | columns("b", "m", low) | {"Q (L/s)": np.full(8, 0.5)}
    result = run(study(head_loss=None, h1=three("a"), h2=three("b")), data)
    assert result["head_loss"].first_order.u == pytest.approx(np.sqrt(heads.var(axis=1, ddof=1).mean() / 3), rel=1e-6)
    assert [given.name for given in result.inputs if any("paired" in text for text in given.random)] == ["h1", "h2"]


def test_a_repeat_without_its_partner_is_left_out_and_named():
    result = run(BUCKET, BUCKETS | {"t3 (s)": [21, np.nan, 5.25]})
    assert result["flow"].value == pytest.approx([5e-4, 1e-3, 2e-3])
    assert "row 2" in warnings_of(result)["unpaired-repeat"]


@pytest.mark.parametrize(
    ("case", "rows", "repeats"),
    [("2 % of the head", 10, 3), ("surge in both taps", 8, 3), ("volume with time", 8, 3), ("logger, 0.9", 6, 200)],
)
@pytest.mark.slow
def test_the_top_and_bottom_rows_hold_the_truth(case, rows, repeats):
    bottom, top, of_all, answer, warned = made_up.coverage(case, rows, repeats, 60)
    assert min(bottom, top, answer) >= 0.85
    assert 0.91 <= of_all <= 0.98
    assert warned <= 0.1


def test_scatter_in_proportion_to_the_head_gives_each_row_the_same_share():
    k = run_case("2 % of the head", 40, 3)["k"]
    assert k.u / k.value == pytest.approx(0.02 / np.sqrt(3), rel=0.25)


def test_a_lagging_logger_has_the_u_of_its_fewer_independent_samples():
    assert run_case("logger, 0.9", 30, 400)["head_loss"].u == pytest.approx(0.002 * np.sqrt(19 / 400), rel=0.25)


def test_a_step_that_is_short_beside_its_drift_is_warned_of():
    assert "samples-not-independent" in warnings_of(run_case("logger, 0.9", 6, 30))


def test_the_cosines_variances_are_those_of_the_whole_covariance_matrix():
    basis = fft.dct(np.eye(23), norm="ortho", axis=0)
    expected = np.diag(basis @ linalg.toeplitz(0.8 ** np.arange(23)) @ basis.T)
    assert cosine_variances(0.8, np.array([23]), 16)[0] == pytest.approx(expected[:17])


@pytest.mark.parametrize(
    ("errors", "is_doubled"),
    [
        ({"random": "1 mm"}, True),
        ({"random": "20 mm"}, False),
        ({"random": {"resolution": "1 mm"}}, False),
        ({"systematic": "1 mm"}, False),
        ({}, False),
    ],
)
def test_a_random_error_that_the_repeats_already_show_is_warned_of(errors, is_doubled):
    data = columns("h", "mm", np.add.outer([100, 400, 900], [-1, 0, 1])) | {"Q (L/s)": [0.4, 0.8, 1.2]}
    assert ("error-counted-twice" in warnings_of(run(study(head_loss=three("h", **errors)), data))) == is_doubled


def test_a_simulation_keeps_the_pairs():
    content = study(flow=None, volume=three("V"), time=three("t"), head_loss={"column": "h", "random": "1 %"})
    simulation = hl.simulate(content, data=BUCKETS, k=1.2, runs=5, experiments=4000)
    assert simulation.rows.spread == pytest.approx(0.012, rel=0.05)
    data, written = simulation.experiment()
    assert run(written, data)["flow"].value == pytest.approx(simulation.flows, rel=1e-6)


def test_a_first_release_checkpoint_ends_as_it_began_and_says_so(tmp_path):
    checkpoint, steps = shutil.copy(STORED / "checkpoint.npz", tmp_path), []
    options = {"trials": 60_000, "checkpoint": checkpoint, "progress": lambda done, total: steps.append(done)}
    result = hl.run_study(STORED / "study.toml", **options)
    assert steps[0] > 20_000
    assert result["k"].u == pytest.approx(np.loadtxt(STORED / "u-of-k.txt"), rel=1e-3)
    assert "pooled-repeats" in warnings_of(result)


HEADS = np.linspace(100, 900, 8)[:, None] + np.random.default_rng(3).normal(size=(8, 3))
FLOWS = np.sqrt(np.linspace(0.1, 0.9, 8) / made_up.head_of(1.0))


def with_slip(row, repeat, factor, heads=HEADS):
    heads = heads.copy()
    heads[row, repeat] *= factor
    return heads


@pytest.mark.parametrize(("row", "repeat", "factor"), [(0, 0, 10), (2, 1, 1.1), (7, 2, 0.1), (4, 0, 0), (3, 2, -1)])
def test_a_slipped_repeat_is_named_and_widens_its_own_row_alone(row, repeat, factor):
    heads = with_slip(row, repeat, factor)
    result = run(study(head_loss=three("h")), columns("h", "mm", heads) | {"Q (m3/s)": FLOWS})
    (warning,) = (note.message for note in result.warnings if note.code == "outlier")
    assert f"column h{repeat + 1}" in warning
    assert f"line {result.lines[row]}," in warning
    head = result["head_loss"]
    assert head.value == pytest.approx(heads.mean(axis=1) / 1000)
    assert np.all(np.delete(head.u, row) < 2 * 0.001 / np.sqrt(3))  # twice the true u, which 16 dof allow
    assert head.interval[0][row] < HEADS[row].mean() / 1000 < head.interval[1][row]
    assert result.answer.headline.value == pytest.approx(1.2, rel=0.003)


def test_one_slipped_repeat_does_not_hide_another_in_repeats_down_the_table():
    heads = with_slip(5, 2, 1.05, with_slip(1, 0, 10))
    data = {"step": np.repeat(np.arange(8), 3), "h (mm)": heads.ravel(), "Q (m3/s)": np.repeat(FLOWS, 3)}
    result = run(study() | {"data": {"average_by": "step"}}, data)
    first, second = (note.message for note in result.warnings if note.code == "outlier")
    assert f"line {result.lines[1]}, column h" in first
    assert f"line {result.lines[5] + 2}, column h" in second


def test_of_two_repeats_either_may_be_the_slip():
    data = columns("h", "mm", with_slip(3, 0, 10)[:, :2]) | {"Q (m3/s)": FLOWS}
    assert "column h1 or h2" in warnings_of(run(study(head_loss={"column": ["h1", "h2"]}), data))["outlier"]


def test_a_longer_fill_and_one_step_of_a_scale_are_no_slips():
    times = np.outer(0.01 / FLOWS, [1, 1, 1]) * np.random.default_rng(0).normal(1, 0.005, (8, 3))
    data = columns("V", "L", with_slip(2, 1, 2, np.full((8, 3), 10.0))) | columns("t", "s", with_slip(2, 1, 2, times))
    assert "outlier" not in warnings_of(run(BUCKET, data | {"h (mm)": HEADS[:, 0]}))
    steady = with_slip(0, 0, 1.01, np.outer(np.linspace(100, 800, 8), [1, 1, 1]))
    assert "outlier" not in warnings_of(
        run(study(head_loss=three("h")), columns("h", "mm", steady) | {"Q (m3/s)": FLOWS})
    )


@pytest.mark.slow
def test_sound_repeats_are_seldom_taken_for_slips():
    rng = np.random.default_rng(5)
    cases = [case for case in made_up.TABLE if case[2] == 3] * 40
    studies = (load_study(*made_up.study_and_table(made_up.readings(name, rng, *size))) for name, *size in cases)
    warned = [any(note.code == "outlier" for note in with_scatter(each).notes) for each in studies]
    assert np.mean(warned) <= 0.01


def test_a_new_checkpoint_keeps_the_pairs(tmp_path):
    first, again = (hl.run_study(STORED / "study.toml", trials=5000, checkpoint=tmp_path / "run.npz") for _ in "12")
    assert again.to_dict() == first.to_dict()
    assert "pooled-repeats" not in warnings_of(again)
