import io
import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from fluids.friction import Clamond
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.text import Text

import hlcore as hl
from hlcore.moody.words import BRIEF_Y, chosen_words
from tests.moody.test_moody import EXAMPLES, assert_no_collisions, chart, line, run


def shown(ax):
    ax.figure.draw_without_rendering()
    return [text for text in ax.figure.findobj(Text) if text.get_visible() and text.get_text()]


def svg_texts(content):
    return ["".join(each.itertext()) for each in ElementTree.fromstring(content).findall(".//{*}text")]


def test_each_set_has_its_own_colour_and_marker():
    sets = [hl.MoodyPoints(1e4, 0.04), hl.MoodyPoints(1e5, 0.03, color="#d55e00", marker="x")]
    usual, own = (container.lines[0] for container in chart(points=sets).containers)
    assert (own.get_marker(), to_hex(own.get_markeredgecolor())) == ("x", "#d55e00")
    assert to_hex(usual.get_color()) != "#d55e00"
    sets = [hl.MoodyPoints(1e4, 0.04, marker="s"), hl.MoodyPoints(1e5, 0.03), hl.MoodyPoints(1e6, 0.02)]
    assert len({container.lines[0].get_marker() for container in chart(points=sets).containers}) == 3


@pytest.mark.parametrize("more", [{}, {"points": hl.MoodyPoints(1e5, 0.02, f_u=0.001), "field": True}])
def test_no_english_and_no_decimal_point_need_remain(more):
    labels = {key: f"ж{number}" for number, key in enumerate(chosen_words({}, fanning=False)) if key != BRIEF_Y}
    ax = chart(labels=labels, decimal=",", mark=(2e5, 1.5e-3), rel_roughness=[2.5e-6, 0.015], **more)
    texts = [re.sub(r"\\mathdefault|\\times", "", text.get_text()) for text in shown(ax)]
    assert [text for text in texts if re.search(r"[A-Za-z.]", text)] == []
    assert {"0,015", "0,02", "${2{,}5{}10^{-6}}$"} <= set(texts)


def test_a_label_may_be_mathematics_and_what_is_not_stays_as_typed():
    ax = chart(labels={"x": r"cost $\oops$", "y": r"Reibungszahl $\lambda$", "f": "λ", "smooth": ""})
    texts = [text.get_text() for text in shown(ax)]
    assert (ax.xaxis.label.get_parse_math(), ax.yaxis.label.get_parse_math()) == (False, True)
    assert "Laminar flow, λ = 64/Re" in texts
    assert "Smooth pipe" not in texts


@pytest.mark.parametrize(
    ("mark", "fanning", "f", "written"),
    [
        ((1e5, 1e-3), False, Clamond(1e5, 1e-3), "f = 0.0222"),
        ((1000, 0.01), True, 0.016, "f = 0.0160"),
        ((5e8, 0.08), False, Clamond(5e8, 0.08), "f = 0.0902"),
    ],
)
def test_the_operating_point_has_guide_lines_and_its_f(mark, fanning, f, written):
    ax = chart(layout="constrained", mark=mark, fanning=fanning)
    assert_no_collisions(ax)
    np.testing.assert_allclose(line(ax, "_mark"), [[mark[0]], [f]])
    np.testing.assert_allclose(line(ax, "_guide to f"), [[ax.get_xlim()[0], mark[0]], [f, f]])
    np.testing.assert_allclose(line(ax, "_guide to Re"), [[mark[0], mark[0]], [ax.get_ylim()[0], f]])
    (note,) = ax.texts
    assert note.get_text().endswith(written)
    assert ax.bbox.count_contains(note.get_window_extent().corners()) == 4


def test_a_doubtful_operating_point_is_warned_of():
    with pytest.warns(UserWarning, match="outside the chosen ranges"):
        chart(mark=(1e7, 0), re_range=(1e4, 1e5))
    with pytest.warns(UserWarning, match="critical zone"):
        chart(mark=(3000, 0))


def test_matplotlibs_settings_hold_also_after_their_context():
    mine = {"font.family": "serif", "font.size": 13, "axes.labelsize": 15, "grid.color": "red", "xtick.direction": "in"}
    with matplotlib.rc_context(mine | {"axes.facecolor": "ivory", "axes.prop_cycle": "cycler(color=['teal'])"}):
        ax = chart(layout="constrained", points=hl.MoodyPoints(1e5, 0.02), mark=(1e6, 1e-4))
    assert {text.get_fontfamily()[0] for text in shown(ax)} == {"serif"}
    assert (ax.xaxis.label.get_size(), ax.get_yticklabels()[-1].get_size()) == (15, 13)
    colours = ax.get_facecolor(), ax.get_ygridlines()[-1].get_color(), ax.containers[0].lines[0].get_color()
    assert list(map(to_hex, colours)) == ["#fffff0", "#ff0000", "#008080"]
    assert ax.xaxis.get_major_ticks()[-1].get_tickdir() == "in"
    assert_no_collisions(ax)


def test_svg_and_pdf_keep_text_as_text():
    figure = hl.plot_moody(labels={"x": "Reynolds-Zahl"}, size=(5, 4)).figure
    pyplot.close(figure)
    figure.savefig(svg := io.BytesIO(), format="svg")
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert {"Reynolds-Zahl", "Smooth pipe"} <= set(svg_texts(svg.getvalue()))
    assert b"/FontFile2" in pdf.getvalue()
    assert b"/Type3" not in pdf.getvalue()


def test_the_command_has_the_same_choices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rig.csv").write_text("Re,f\n1e4,0.03\n1e5,0.02\n")
    (tmp_path / "mine.mplstyle").write_text("font.family: DejaVu Serif\n")
    run(
        "--out m.svg --size 6x4 --points rig.csv --points-label Prüfstand --color '#123456' --marker s "
        "--label x=Reynolds-Zahl --label f=λ --decimal , --mark 1e5 1e-3 --style mine.mplstyle"
    )
    svg = (tmp_path / "m.svg").read_text(encoding="utf-8")
    assert {"Reynolds-Zahl", "Prüfstand", "λ = 0,0222", "0,02"} <= set(svg_texts(svg))
    assert "#123456" in svg
    assert "DejaVu Serif" in svg
    assert "DejaVu Sans" not in svg


def test_a_result_with_f_alone_is_drawn():
    result = hl.run_study(EXAMPLES / "cast-iron-pipe.toml", trials=200, seed=0, outputs=["f"])
    markers = chart(points=result).containers[0].lines[0].get_xydata()
    np.testing.assert_allclose(markers[[0, -1]], [[29069, 0.027898], [87208, 0.019374]], rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": {"laminr": "a"}}, "did you mean 'laminar'"),
        ({"labels": ["x"]}, "labels must map"),
        ({"decimal": ";"}, "decimal"),
        ({"mark": 1e5}, "two numbers"),
        ({"mark": (1e5, -1)}, "from 0 to 1"),
        ({"points": hl.MoodyPoints(1e4, 0.03, color="bleu")}, "color 'bleu'"),
        ({"points": hl.MoodyPoints(1e4, 0.03, marker="square")}, "marker 'square'"),
    ],
)
def test_a_bad_choice_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        chart(**options)


@pytest.mark.parametrize("option", ["--label x", "--color red", "--decimal x", "--mark 0 0", "--style nothing"])
def test_a_bad_option_is_named(tmp_path, option):
    with pytest.raises(ValueError, match=option.split()[0]):
        run(f"--out {tmp_path}/m.png {option}")
