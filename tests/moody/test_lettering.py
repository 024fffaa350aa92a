"""Text in any script, on a machine that has only Matplotlib's own fonts and perhaps one made here."""

import io
import warnings

import matplotlib
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

import hlcore as hl
from hlcore.lab.report.charts import images
from hlcore.lab.report.charts.main_figure import main_figure
from hlcore.moody import lettering
from tests.lab.study.rigs import run, study, table

NAME, FAMILY = "弯头", "Two Wedges"


@pytest.fixture
def system_fonts(monkeypatch):
    """The files that the system offers, which Matplotlib has not yet listed."""
    files, manager = [], font_manager.fontManager
    own = [font for font in manager.ttflist if font.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(manager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: files)
    caches = lettering._search, lettering._learn_new_fonts, manager._findfont_cached
    for cache in caches:
        cache.cache_clear()
    yield files
    for cache in caches:
        cache.cache_clear()


def make_font(path):
    pen = TTGlyphPen(None)
    pen.moveTo((100, 0))
    pen.lineTo((500, 800))
    pen.lineTo((900, 0))
    pen.closePath()
    names, wedge = [".notdef", "first", "second"], pen.glyph()
    builder = FontBuilder(1000, isTTF=True)
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict(zip(map(ord, NAME), names[1:], strict=True)))
    builder.setupGlyf(dict.fromkeys(names, wedge))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (1000, 100)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": FAMILY, "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def specimens(**more):
    data = table([2e4, 3e4, 4e4] * 3, 2.0) | {"who": [NAME] * 3 + ["B"] * 3 + ["C"] * 3}
    content = study(head_loss={"column": "h", "random": "1 %"}) | {"group_by": "who", **more}
    return main_figure(run(content, data, trials=100))


FIGURES = {
    "title": lambda: images._heading(f"{NAME} 2", 6.6),
    "legend": lambda: [specimens()],
    "across": lambda: [specimens(across={})],
    "moody points": lambda: [
        hl.plot_moody(ax=Figure().add_subplot(), points=hl.MoodyPoints(1e5, 0.02, label=NAME)).figure
    ],
    "moody words": lambda: [
        hl.plot_moody(ax=Figure().add_subplot(), labels=dict.fromkeys(["x", "smooth", "materials"], NAME)).figure
    ],
}


@pytest.mark.parametrize("kind", FIGURES)
@pytest.mark.slow
def test_an_installed_font_with_the_script_is_used(system_fonts, tmp_path, kind):
    system_fonts.append(make_font(tmp_path / "wedges.ttf"))
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # as Matplotlib's is, for each glyph that it lacks
        (figure,) = FIGURES[kind]()
        figure.savefig(io.BytesIO(), format="png", dpi=40)
    texts = [text for text in figure.findobj(Text) if NAME in text.get_text()]
    assert texts
    assert all(text.get_fontfamily() == ["sans-serif", FAMILY] for text in texts)


@pytest.mark.parametrize("kind", FIGURES)
@pytest.mark.slow
def test_a_warning_says_that_no_font_has_the_script(system_fonts, kind):
    with pytest.warns(UserWarning, match=f"no installed font has '{NAME}'.*CJK"):
        FIGURES[kind]()


def test_long_names_that_differ_at_their_ends_stay_apart():
    assert [lettering.drawable(f"Elbow of the morning class {n}", 16) for n in (1, 2)] == [
        "Elbow of t…ass 1",
        "Elbow of t…ass 2",
    ]
