"""Figures are judged by where their points land."""

import json

import numpy as np
import pytest
from fluids.friction import Clamond
from matplotlib.backends.backend_agg import FigureCanvasAgg
from numpy.testing import assert_allclose

import hlcore as hl
from hlcore.lab.report.charts import panels
from hlcore.lab.report.charts.main_figure import main_figure
from hlcore.lab.report.charts.sweep_figure import sweep_figure
from tests.lab.study.rigs import run, study, table
from tests.processes import ROOT

BENCHES = ROOT / "tests" / "benches"
HEAD = {"column": "h", "random": "1 %"}


def bench(name):
    return hl.run_study(BENCHES / f"{name}.toml", trials=4000, seed=0)


def drawn(figure):
    FigureCanvasAgg(figure).draw()
    texts = [text for legend in figure.legends for text in legend.get_texts()]
    for ax in figure.axes:
        texts += [ax.yaxis.label, ax.xaxis.label, *ax.texts]
        low, high = ax.get_ylim()
        for tick in (tick for tick in ax.get_yticklabels() if low <= tick.get_position()[1] <= high):
            assert tick.get_window_extent().x0 > ax.yaxis.label.get_window_extent().x1
    for text in (text for text in texts if text.get_text()):
        assert figure.bbox.padded(1).count_contains(text.get_window_extent().corners()) == 4, text.get_text()
    for legend in figure.legends:
        assert all(legend.get_window_extent().y1 <= ax.get_tightbbox().y0 + 1 for ax in figure.axes)
    return figure


def points(ax, label="_rows"):
    return np.vstack([line.get_xydata() for line in ax.lines if line.get_label() == label])


def landing(ax, label="_rows"):
    """From 0 to 1 across and up the axes."""
    return ax.transAxes.inverted().transform(ax.transData.transform(points(ax, label)))


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def band_ends(ax):
    heights = next(each for each in ax.collections if each.get_label() == "_band").get_paths()[0].vertices[:, 1]
    return heights.min(), heights.max()


@pytest.mark.parametrize("count", [3, 400])
@pytest.mark.parametrize(("space", "low", "high"), [(np.linspace, 50_000, 50_400), (np.geomspace, 100, 1e6)])
def test_each_row_stands_over_its_residual(count, space, low, high):
    re = space(low, high, count)
    top, below = drawn(main_figure(run(study(head_loss=HEAD), table(re, 1.5 + 800 / re), trials=200))).axes
    above, beneath = (ax.transData.transform(points(ax))[:, 0] for ax in (top, below))
    assert_allclose(above, beneath, atol=0.01)
    assert_allclose(np.diff(beneath), np.ptp(beneath) / (count - 1), rtol=1e-6)  # even steps land evenly
    assert np.ptp(landing(top)[:, 0]) > 0.8
    assert_allclose(points(top), np.c_[re, 1.5 + 800 / re])


@pytest.mark.parametrize(("name", "edge", "rows"), [("slipped-decimal", 1, "row 4"), ("dead-gauge", 0, "row 4")])
def test_a_gross_outlier_is_at_the_edge_and_flattens_nothing(name, edge, rows):
    figure = drawn(main_figure(bench(name)))
    for ax in figure.axes:
        assert landing(ax, "_outliers")[:, 1] == pytest.approx([edge])
        assert len(points(ax)) == 9
        assert np.ptp(landing(ax)[:, 1]) > 0.25
    assert f"outlier ({rows}), left out" in legend(figure)


def test_every_stuck_reading_is_marked():
    figure = drawn(main_figure(bench("meter-at-full-scale")))
    assert [(len(points(ax)), len(points(ax, "_outliers"))) for ax in figure.axes] == [(7, 3), (7, 3)]
    assert "outliers (rows 8, 9, 10), left out" in legend(figure)


def test_a_slipped_flow_does_not_stretch_the_re_axis():
    data = table(np.linspace(2e4, 6e4, 10), 1.2)
    data["Q (m3/s)"][4] *= 10
    result = run(study(head_loss=HEAD), data, trials=200)
    for ax in (*drawn(main_figure(result)).axes, *drawn(panels.small_panel(result, "flow", "head_loss")).axes):
        assert np.ptp(landing(ax)[:, 0]) > 0.8
        assert landing(ax, "_outliers")[:, 0] == pytest.approx([1])


def test_both_regimes_have_their_laws_and_residuals():
    re = np.array([500, 900, 1500, 2000, 3000, 6000, 2e4, 1e5, 5e5])
    f = np.array([64 / x if x < 2300 else Clamond(x, 1e-3) for x in re])
    top, below = drawn(main_figure(run(study("pipe", head_loss=HEAD), table(re, 100 * f), trials=200))).axes
    x, y = points(top, "_law").T
    assert (x < 2300).sum() == (x > 4000).sum() == len(x) / 2
    assert_allclose(y, [64 / each if each < 2300 else Clamond(each, 1e-3) for each in x], rtol=1e-4)
    assert_allclose(points(top, "_aside")[:, 0], [3000])
    assert_allclose(points(below), np.c_[re[re != 3000], np.zeros(8)], atol=0.01)
    (smooth,) = (line.get_xydata() for line in top.lines if line.get_linestyle() == ":")
    x, y = smooth[smooth[:, 0] > 2300].T
    assert_allclose(y, [Clamond(each, 0) for each in x], rtol=1e-6)


def test_rows_less_a_fitted_offset_follow_the_law_also_when_reloaded(tmp_path):
    data = table(np.linspace(1e4, 6e4, 10), 1.2)
    as_read = 1.2 * (1 + 0.025 / data["h (m)"])
    data["h (m)"] += 0.025
    result = run(study(head_loss={"column": "h", "random": "1 mm"}), data, trials=200)
    (tmp_path / "results.json").write_text(json.dumps(result.to_dict()))
    top, below = drawn(main_figure(hl.load_results(tmp_path / "results.json"))).axes
    assert_allclose(points(top, "_aside")[:, 1], as_read)
    assert_allclose(points(top)[:, 1], 1.2, rtol=1e-4)
    assert_allclose(points(below)[:, 1], 0, atol=0.01)


def test_a_lopsided_interval_is_drawn_lopsided():
    result = bench("bore-by-rule")
    top, below = drawn(main_figure(result)).axes
    headline = result.answer.headline
    assert_allclose(band_ends(top), headline.interval, rtol=0.02)
    assert_allclose(band_ends(below), 100 * (np.array(headline.interval) / headline.value - 1), atol=2)
    assert band_ends(below)[1] > -1.2 * band_ends(below)[0]


def test_a_fit_as_the_answer_is_drawn_on_its_own_axes():
    content = study(fits=[{"model": "power", "x": "flow", "y": "head_loss"}], head_loss=HEAD) | {"answer": 1}
    data = table(np.linspace(1e4, 6e4, 6), 2.0)
    top, below = drawn(main_figure(run(content, data, trials=200))).axes
    assert (below.get_xlabel(), top.get_ylabel()) == ("Flow (L/min)", "Head loss (m)")
    assert_allclose(points(top), np.c_[6e4 * data["Q (m3/s)"], data["h (m)"]])
    assert_allclose(points(top, "_law")[[0, -1]], points(top)[[0, -1]], rtol=1e-6)


def test_many_specimens_have_a_short_legend_and_their_answers_in_order():
    k = np.linspace(1, 2, 20)
    data = table(np.tile([2e4, 3e4, 4e4], 20), np.repeat(k, 3)) | {"who": np.repeat([f"s{i}" for i in range(20)], 3)}
    figure = drawn(main_figure(run(study(head_loss=HEAD) | {"group_by": "who"}, data, trials=100)))
    assert len(legend(figure)) == 3
    assert len(points(figure.axes[0])) == 60
    laws = figure.axes[0].lines[-1].get_xydata().reshape(20, -1, 2)  # each ends in a gap
    assert_allclose(laws[:, [0, -2]], [[[2e4, each], [4e4, each]] for each in k], rtol=1e-6)
    assert_allclose(points(figure.axes[1]), np.c_[1:21, k], rtol=1e-6)


def test_a_specimen_that_disagrees_is_named_and_flattens_nothing():
    k = np.array([1.2, 1.21, 1.19, 12.0, 1.2, 1.205, 1.195, 1.2])
    data = table(np.tile([2e4, 3e4, 4e4], 8), np.repeat(k, 3)) | {"who": np.repeat(list("ABCDEFGH"), 3)}
    figure = drawn(main_figure(run(study(head_loss=HEAD) | {"group_by": "who", "across": {}}, data, trials=200)))
    (ax,) = figure.axes
    assert_allclose(points(ax), np.c_[1:9, k][k < 2], rtol=1e-6)
    assert 1.15 < min(ax.get_ylim()) < max(ax.get_ylim()) < 1.25  # their intervals, and little more
    assert_allclose(points(ax, "_outliers"), [[4, ax.get_ylim()[1]]])
    assert "disagrees: D" in legend(figure)


def test_a_sweep_over_two_choices_has_a_line_for_each_value_of_the_shorter():
    choices = {"head_loss.random": ["1 %", "2 %", "4 %"], "runs": [4, 16]}
    swept = hl.sweep(study(head_loss=HEAD), choices, data=table([2e4, 4e4, 6e4], 2.0), k=2.0, experiments=2000, seed=0)
    figure = drawn(sweep_figure(swept))
    assert legend(figure) == ["runs = 4", "runs = 16"]
    assert [text.get_text() for text in figure.axes[-1].get_xticklabels()] == ["1 %", "2 %", "4 %"]
    assert_allclose([line.get_ydata() for line in figure.axes[0].lines], [[0.5, 1, 2], [0.25, 0.5, 1]], rtol=0.1)
