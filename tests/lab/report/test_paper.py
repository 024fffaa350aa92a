import functools
import shutil
import subprocess
from dataclasses import replace
from html import unescape

import numpy as np
import pytest
from markdown_it import MarkdownIt

from hlcore.lab.report.document import Excerpt, Section, Weight
from hlcore.lab.report.render import markup
from hlcore.lab.report.views import document_of
from tests.lab.study.rigs import run, study, table
from tests.processes import ROOT

ODD = r"5% *of* a|b_c & <b>$x$</b> [y](z) `q` #1 ~{\input} ^ --"


@functools.cache
def excerpt(result):
    """The paragraphs, and then the table."""
    parts = (part for part in document_of(result, Weight.RECORD).sections[-1].blocks if isinstance(part, Section))
    return next(block.blocks for part in parts for block in part.blocks if isinstance(block, Excerpt))


@pytest.fixture(scope="module")
def strainer(examples):
    return replace(run(examples / "t-strainer.toml", trials=200_000), title=ODD)


@pytest.fixture(scope="module")
def fittings():
    found = run(ROOT / "tests/rigs/three-fittings.toml", trials=2000)
    names = dict(zip(found.specimens, (ODD, "[1] Δp at 20 °C, 5 µm", "*"), strict=True))
    return replace(
        found,
        specimens={names[name]: each for name, each in found.specimens.items()},
        shared_errors={names[name]: each for name, each in found.shared_errors.items()},
    )


def text_of(result):
    return " ".join(paragraph.text for paragraph in excerpt(result)[:-1])


def test_the_text_has_apparatus_method_and_result(strainer):
    apparatus, method, errors, result, rows = excerpt(strainer)
    assert all(words in apparatus.text for words in ("40 runs", "997 kg/m³", "diameter (normal, u 0.1 mm)", "bore was"))
    assert all(words in method.text for words in ("two-K law", "The loss coefficient K is"))
    assert "200,000 trials" in errors.text
    assert result.text == f"Result. {strainer.answer.statement}"
    assert rows.rows[0][3:5] == ("7535", "25.62")
    assert "±" not in markup.as_markdown([rows])


def test_the_text_describes_only_what_was_done(examples):
    pipe = text_of(run(examples / "cast-iron-pipe.toml", trials=2000))
    assert all(words in pipe for words in ("The bore was 36.5 mm.", "The taps were 2.2 m apart.", "Colebrook"))
    assert not any(words in pipe for words in ("laminar", "two-K", "Cv", "coefficient K"))
    lawless = text_of(run(study(), table([1e4, 2e4, 3e4], -2.0), trials=500))
    assert not any(words in lawless for words in ("fitted", "Monte Carlo", "weighed", "expanded"))


def test_a_valves_text_defines_its_cv():
    assert "Cv is the flow of water, in US gal/min" in text_of(run(ROOT / "tests/benches/valve-cv.toml", trials=2000))


def test_a_pipe_and_an_elbow_have_one_paragraph_each_of_apparatus():
    re = np.geomspace(1e4, 1e5, 8)
    content = study(head_loss={"column": "h", "random": "1 %"})
    pipe = {"name": "pipe", "kind": "pipe", "quantities": {"length": "2 m", "diameter": "19 mm"}}
    found = run(content | {"specimen": [pipe, {"name": "elbow"}]}, table(re, 3.0), trials=2000)
    own = [paragraph.text for paragraph in excerpt(found)[:-1] if "For " in paragraph.text]
    assert len(own) == 2
    assert own[0] == "For pipe: The bore was 19 mm. The taps were 2 m apart."
    assert own[1].startswith("For elbow: The bore was 20 mm.")


@pytest.mark.parametrize(("which", "cells"), [("strainer", 40 * 6), ("fittings", 3 * 5)])
def test_users_text_stays_text_in_markdown(request, which, cells):
    result = request.getfixturevalue(which)
    source = markup.as_markdown(excerpt(result))
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    tokens = parser.parse(source)
    assert {child.type for token in tokens for child in token.children or ()} == {"text"}
    assert sum(token.type == "td_open" for token in tokens) == cells
    assert ODD in unescape(parser.render(source))


def test_latex_spells_out_its_special_characters(fittings):
    source = markup.as_latex(excerpt(fittings)[-1:])
    assert source.isascii()
    assert (
        r"5\% {*}of{*} a\textbar{}b\_c \& \textless{}b\textgreater{}\$x\$\textless{}/b\textgreater{} {[}y{]}(z) "
        r"\textasciigrave{}q\textasciigrave{} \#1 \textasciitilde{}\{\textbackslash{}input\} \textasciicircum{} -{}- &"
    ) in source
    assert r"{[}1{]} $\Delta$p at 20 $^\circ$C, 5 $\mu$m &" in source


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.slow
def test_the_latex_compiles_with_no_package(strainer, fittings, tmp_path):
    body = "\n".join(markup.as_latex(excerpt(each)) for each in (strainer, fittings))
    (tmp_path / "paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", "utf-8")
    words = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=60)
    assert done.returncode == 0, done.stdout
