import itertools
import pickle
import shlex
import subprocess
import sys
import tracemalloc
from importlib.resources import files

import matplotlib
import numpy as np
import pytest
from fluids.friction import Clamond
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text
from typer.testing import CliRunner

import hlcore as hl
from hlcore.cli import app
from hlcore.cli.moody_points import read_points
from hlcore.moody.export import write_grid
from hlcore.moody.labels import MoodyLabels

EXAMPLES = files("hlcore") / "examples"


def chart(size=(11, 7.5), layout=None, **options):
    figure = Figure(figsize=size, dpi=72, layout=layout)
    FigureCanvasAgg(figure)
    return hl.plot_moody(ax=figure.add_subplot(), **options)


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label() == label)
    return found.get_xydata().T


def placed_texts(ax):
    (labels,) = ax.findobj(MoodyLabels)
    return [text for text in labels.get_children() if isinstance(text, Text) and text.get_visible()]


def roughness_texts(ax):
    return [text for text in placed_texts(ax) if text.get_label() == "roughness"]


def assert_no_collisions(ax):
    ax.figure.draw_without_rendering()
    texts = [*placed_texts(ax), ax.xaxis.label, ax.yaxis.label]
    for axis in (ax.xaxis, ax.yaxis):
        texts += [text for text in axis.get_ticklabels(which="both") if text.get_text()]
    texts += ax.get_legend().get_texts() if ax.get_legend() else []
    boxes = [(text.get_text(), text.get_window_extent()) for text in texts]
    for (first, a), (second, b) in itertools.combinations(boxes, 2):
        assert not a.overlaps(b), f"{first} collides with {second}"
    for text in roughness_texts(ax):
        box, frame = text.get_window_extent(), ax.bbox
        assert frame.y0 <= box.y0 and box.y1 <= frame.y1, text.get_text()
        assert box.x0 > frame.x1 or (frame.x0 < box.x0 and box.x1 < frame.x1), text.get_text()
        assert box.x1 < ax.figure.bbox.x1, text.get_text()


def run(command):
    return CliRunner().invoke(app, ["moody", *shlex.split(command)], catch_exceptions=False)


@pytest.mark.parametrize(("fanning", "scale"), [(False, 1.0), (True, 0.25)])
def test_curves_are_the_solved_ones(fanning, scale):
    ax = chart(rel_roughness=[1e-3], fanning=fanning)
    for roughness in (0, 0.001):
        re, f = line(ax, f"_roughness {roughness}")
        assert (re[0], re[-1]) == (4000, 1e8)
        np.testing.assert_allclose(f, [scale * Clamond(x, roughness) for x in re], rtol=1e-12)
    re, f = line(ax, "_laminar")
    assert re[-1] == 2300
    np.testing.assert_allclose(f, 64 * scale / re)
    assert ax.get_ylabel().startswith("Fanning" if fanning else "Darcy")


def test_complete_turbulence_begins_where_re_root_f_roughness_is_200():
    re, f = line(chart(), "_complete turbulence")
    roughness = 3.7 * (10 ** (-0.5 / np.sqrt(f)) - 2.51 / (re * np.sqrt(f)))
    np.testing.assert_allclose(re * np.sqrt(f) * roughness, 200, rtol=1e-6)


def test_each_margin_label_is_level_with_its_curve():
    ax = chart(rel_roughness=[1e-4, 1e-3, 0.02])
    assert_no_collisions(ax)
    assert [text.get_text() for text in roughness_texts(ax)] == ["0", "0.0001", "0.001", "0.02"]
    for text in roughness_texts(ax):
        _, f = ax.transData.inverted().transform(text.get_position())
        assert f == pytest.approx(Clamond(1e8, float(text.get_text())), rel=1e-6)


@pytest.mark.parametrize("size", [(3.5, 2.5), (7, 4.5), (11, 7.5), (46.8, 33.1), (4, 10), (14, 3)])
@pytest.mark.slow
def test_every_default_curve_is_labelled_at_any_size(size):
    ax = chart(size, layout="constrained")
    assert_no_collisions(ax)
    drawn = [line for line in ax.lines if line.get_label().startswith("_roughness")]
    assert len(roughness_texts(ax)) == len(drawn) > 8


def random_chart(seed):
    rng = np.random.default_rng(seed)
    re_low, f_low = 10 ** rng.uniform(2, 6), 10 ** rng.uniform(-2.4, -1.6)
    return chart(
        size=10 ** rng.uniform(0.5, 1.4, 2),
        layout="constrained",
        re_range=(re_low, re_low * 10 ** rng.uniform(0.05, 6)),
        f_range=(f_low, f_low * 10 ** rng.uniform(0.05, 1.5)),
        rel_roughness=10 ** rng.uniform(-7, -1, rng.integers(1, 60)),
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_labels_never_collide(seed):
    assert_no_collisions(random_chart(seed))


def test_curves_that_leave_through_the_bottom_are_labelled_on_the_chart():
    ax = chart(f_range=(0.015, 0.06), rel_roughness=[1e-4, 1e-2])
    assert_no_collisions(ax)
    inside = {text.get_text(): text.get_window_extent().x1 < ax.bbox.x1 for text in roughness_texts(ax)}
    assert inside == {"0": True, "0.0001": True, "0.01": False}


def test_labels_follow_a_zoom_and_a_resize_after_pickling():
    ax = pickle.loads(pickle.dumps(chart(layout="constrained")))
    FigureCanvasAgg(ax.figure)
    ax.set(xlim=(1e4, 1e5), ylim=(0.015, 0.05))
    ax.figure.set_size_inches(7, 5)
    assert_no_collisions(ax)
    assert len(roughness_texts(ax)) > 5


def test_text_and_lines_grow_with_the_sheet():
    page, poster = chart(), chart((44, 30))
    assert 2 < poster.xaxis.label.get_size() / page.xaxis.label.get_size() < 4
    assert 2 < poster.lines[0].get_linewidth() / page.lines[0].get_linewidth() < 4


def test_the_field_is_coloured_by_roughness():
    (mesh,) = chart(field=True).findobj(matplotlib.collections.QuadMesh)
    corners, roughness = mesh.get_coordinates()[1::50, :-1:40], mesh.get_array()[::50, ::40]
    np.testing.assert_allclose(corners[..., 1], np.vectorize(Clamond)(corners[..., 0], roughness))


def test_default_ranges_hold_every_point_and_its_bars():
    ax = chart(points=hl.MoodyPoints([10, 1e9], [6.4, 0.004], re_u=[1, 2e8], f_u=[0.7, 0.001]))
    assert ax.get_xlim()[0] < 9 and ax.get_xlim()[1] > 1.2e9
    assert ax.get_ylim()[0] < 0.003 and ax.get_ylim()[1] > 7.1


def test_points_and_bars_are_quartered_for_fanning():
    ax = chart(points=hl.MoodyPoints([1e5], [0.02], f_u=0.004), fanning=True)
    markers, _, (bars,) = ax.containers[0].lines
    np.testing.assert_allclose(markers.get_xydata(), [[1e5, 0.005]])
    np.testing.assert_allclose(bars.get_segments(), [[[1e5, 0.004], [1e5, 0.006]]])
    assert "standard uncertainty" in ax.get_legend().get_title().get_text()


def test_points_that_cannot_be_shown_are_counted_aloud():
    with pytest.warns(UserWarning, match="2 of 3 points are left out"):
        chart(points=hl.MoodyPoints([1e4, 1e5, np.nan], [0.03, -0.02, 0.02]))
    with pytest.warns(UserWarning, match="1 of 2 points lie outside"):
        chart(points=hl.MoodyPoints([1e4, 1e6], [0.03, 0.02]), re_range=(5e3, 1e5))


def test_the_legend_shows_text_as_typed_and_hides_no_point():
    labels = ["_first", r"cost $\oops$ each"]
    points = [hl.MoodyPoints([1.1e4, 1.2e4], [0.0105, 0.011], label=label) for label in labels]
    ax = chart((7, 4.5), "constrained", points=points, re_range=(1e4, 1e5), f_range=(0.01, 0.05))
    assert_no_collisions(ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == labels
    assert not ax.get_legend().get_window_extent().contains(*ax.transData.transform((1.2e4, 0.011)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"re_range": (1e5, 1e4)}, "re_range"),
        ({"re_range": 1e5}, "re_range"),
        ({"f_range": (0, 0.1)}, "f_range"),
        ({"rel_roughness": [np.nan]}, "rel_roughness"),
        ({"rel_roughness": np.linspace(0, 1, 300)}, "at most 200"),
        ({"points": [[1e4], [0.03]]}, "MoodyPoints"),
        ({"points": hl.MoodyPoints([1e4, 1e5], [0.03])}, "equally long"),
        ({"points": hl.MoodyPoints([1e4], [0.03], f_u=-1)}, "f_u"),
        ({"dpi": 300}, "new figure"),
    ],
)
def test_a_bad_call_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        chart(**options)


@pytest.mark.slow
def test_pyplot_is_used_only_without_an_axes():
    script = """
import sys, matplotlib, hlcore as hl
from matplotlib.figure import Figure
matplotlib.use("agg")
before = dict(matplotlib.rcParams)
hl.plot_moody(ax=Figure().add_subplot(), field=True)
assert "matplotlib.pyplot" not in sys.modules and dict(matplotlib.rcParams) == before
ax = hl.plot_moody(size=(8, 6), dpi=50)
assert sys.modules["matplotlib.pyplot"].gca() is ax and tuple(ax.figure.bbox.size) == (400, 300)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_pipe_study_is_overlaid_and_a_fitting_refused(tmp_path):
    ax = chart(points=hl.run_study(EXAMPLES / "cast-iron-pipe.toml", trials=2000, seed=0))
    markers = ax.containers[0].lines[0].get_xydata()
    np.testing.assert_allclose(markers[[0, -1]], [[29069, 0.027898], [87208, 0.019374]], rtol=1e-4)
    assert ax.get_legend().get_texts()[0].get_text() == "Used cast-iron pipe"
    with pytest.raises(ValueError, match="fitting study"):
        chart(points=hl.run_study(EXAMPLES / "elbows.toml", trials=2000, seed=0))
    result = run(f"--out {tmp_path}/study.png --size 4x3 --points {EXAMPLES / 'cast-iron-pipe.toml'}")
    assert "smooth" in result.stderr  # the study's own warning about points below that curve


def test_published_measurements_lie_on_the_drawn_curves(reference_data):
    paths = [reference_data / "friction" / name for name in ("ff_princeton.csv", "nikuradse.csv")]
    princeton, nikuradse = read_points(paths, ["re=1,f=2", "re=3,f=1"])
    assert (len(princeton.re), len(nikuradse.re)) == (26, 362)
    roughness = 0.5 / np.loadtxt(paths[1], delimiter=",", encoding="utf-8-sig")[:, 1]
    ax = chart(points=[princeton, nikuradse], rel_roughness=roughness)
    assert_no_collisions(ax)
    np.testing.assert_allclose(np.interp(princeton.re, *line(ax, "_roughness 0")), princeton.f, rtol=0.041)
    for re, f, value in zip(nikuradse.re, nikuradse.f, roughness, strict=True):
        if re * f**0.5 * value > 200:  # sand grains follow Colebrook only in complete turbulence
            assert np.interp(re, *line(ax, f"_roughness {value:g}")) == pytest.approx(f, rel=0.06)


@pytest.mark.parametrize(("suffix", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_the_suffix_chooses_the_format(tmp_path, suffix, start):
    out = tmp_path / f"chart.{suffix}"
    run(f'--out {out} --size "10.16x7.62 cm" --dpi 50 --field --fanning --rel-roughness 1e-4,0.01')
    assert list(tmp_path.iterdir()) == [out]
    assert out.read_bytes().startswith(start)
    if suffix == "PNG":
        assert imread(out).shape[:2] == (150, 200)


@pytest.mark.parametrize(
    ("text", "columns", "f_u"),
    [
        ("1e4, 0.03\n1e5, 0.02\n", [], None),
        ("0.03,15,1e4\n0.02,15,1e5\n", ["re=3,f=1"], None),
        ("run,f,Re,u(f)\n1,0.03,1e4,0.003\n2,0.02,1e5,0.001\n", [], [0.003, 0.001]),
        ("Reynolds;mine;sd (%)\n10000;0,03;10\n100000;0,02;5\n", ["f=mine,f_u=sd"], [0.003, 0.001]),
    ],
)
def test_tables_of_points(tmp_path, text, columns, f_u):
    (tmp_path / "rig.csv").write_text(text)
    (points,) = read_points([tmp_path / "rig.csv"], columns)
    np.testing.assert_allclose([points.re, points.f], [[1e4, 1e5], [0.03, 0.02]])
    assert points.f_u is None if f_u is None else np.allclose(points.f_u, f_u)


def test_a_row_left_out_is_named_on_standard_error(tmp_path):
    (tmp_path / "rig.csv").write_text("Re,f\n1e4,0.03\n2e4,\n1e5,0.02\n")
    assert "line 3" in run(f"--out {tmp_path}/chart.png --size 3x2 --points {tmp_path}/rig.csv").stderr


def test_the_grid_has_roughness_down_and_re_across(tmp_path):
    result = run(f"--out {tmp_path}/grid.npy --grid 3x6 --re-range 1e3 1e8 --rel-roughness 1e-4,0.01 --fanning")
    expected = [[0.064, *(Clamond(10.0**power, e) for power in range(4, 9))] for e in (1e-4, 1e-3, 1e-2)]
    np.testing.assert_allclose(np.load(tmp_path / "grid.npy"), np.array(expected) / 4, rtol=1e-12)
    assert "rel_roughness = numpy.geomspace(0.0001, 0.01, 3)" in result.stdout
    assert "re = numpy.geomspace(1000.0, 100000000.0, 6)" in result.stdout


def test_a_npz_grid_holds_both_axes_and_replaces_only_its_like(tmp_path):
    out = tmp_path / "grid.npz"
    np.savez(out, mine=[1.0])
    with pytest.warns(UserWarning, match="grid.kept.npz"):
        run(f"--out {out} --grid 2x2")
    run(f"--out {out} --grid 3x5 --re-range 1e4 1e8 --rel-roughness 1e-4,0.01")
    assert {path.name for path in tmp_path.iterdir()} == {"grid.npz", "grid.kept.npz"}
    re, roughness = [1e4, 1e5, 1e6, 1e7, 1e8], [1e-4, 1e-3, 1e-2]
    with np.load(out) as grid, np.load(tmp_path / "grid.kept.npz") as kept:
        assert list(kept) == ["mine"]
        np.testing.assert_allclose(grid["re"], re)
        np.testing.assert_allclose(grid["rel_roughness"], roughness)
        np.testing.assert_allclose(grid["f"], [[Clamond(x, e) for x in re] for e in roughness], rtol=1e-12)


@pytest.mark.parametrize(("size", "mm"), [("A0", (1189, 841)), ("letter", (279.4, 215.9)), ("18x12 cm", (180, 120))])
def test_a_new_figure_takes_the_commands_paper_sizes(size, mm):
    figure = hl.plot_moody(size=size).figure
    pyplot.close(figure)
    np.testing.assert_allclose(25.4 * figure.get_size_inches(), mm)
    with pytest.raises(ValueError, match=r'^size "B9"'):
        hl.plot_moody(size="B9")


@pytest.mark.parametrize("name", ["g.npy", "g.npz"])
def test_the_grid_is_streamed_in_bands(tmp_path, name):
    re, roughness, done = np.geomspace(4e3, 1e8, 3000), np.geomspace(1e-6, 0.05, 2000), []
    hl.moody_grid(re, roughness[:2])  # loads the kernel outside the measurement
    tracemalloc.start()
    write_grid(tmp_path / name, re, roughness, fanning=False, progress=lambda *both: done.append(both))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    grid = np.load(tmp_path / name)["f"] if name == "g.npz" else np.load(tmp_path / name)
    assert peak < grid.nbytes / 3
    assert len(done) > 1 and done[-1] == (2000, 2000)
    np.testing.assert_allclose(grid[:, -1], [Clamond(1e8, e) for e in roughness], rtol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--out a.jpg", "must end in"),
        ("--out a.npy", "--grid"),
        ("--out a.png --grid 9x9", "--grid"),
        ("--out a.npy --grid 100000x100000", "at most 2,500,000,000"),
        ("--out a.npy --grid 0x9", "from 2"),
        ("--out a.npy --grid 9x9 --field", "--field"),
        ("--out a.npy --grid 9x9 --rel-roughness 0,0.01", "--rel-roughness"),
        ("--out a.png --size a0 --dpi 600", "pixels"),
        ("--out a.pdf --size a0 --dpi 600 --field", "pixels"),
        ("--out a.png --dpi nan", "--dpi"),
        ("--out a.png --size 1920x1080", "inches"),
        ("--out a.png --size big", "--size"),
        ("--out a.png --re-range 1e5 1e3", "--re-range"),
        ("--out a.png --rel-roughness rough", "--rel-roughness"),
        ("--out a.png --points rig.svg", "--columns"),
        ("--out a.png --points rig.svg --columns re=1,f=1", "one column"),
        ("--out a.png --points rig.svg --columns reu=1", "re_u"),
        ("--out a.png --columns re=1", "--columns"),
        ("--out ./rig.svg --points rig.svg", "also read"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    table = "0.03,15,1e4\n0.02,15,1e5\n"
    (tmp_path / "rig.svg").write_text(table)
    with pytest.raises(ValueError, match=message):
        run(options)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"rig.svg": table}
