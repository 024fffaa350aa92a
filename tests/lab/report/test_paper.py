import functools
import shutil
import subprocess
from dataclasses import replace
from html import unescape

import pytest
from markdown_it import MarkdownIt

from hlcore.lab.report.document import Excerpt, Section, Weight
from hlcore.lab.report.render import markup
from hlcore.lab.report.views import document_of
from tests.lab.study.rigs import run
from tests.processes import ROOT

ODD = r"5% *of* a|b_c & <b>$x$</b> [y](z) `q` #1 ~{\input} ^ --"


@functools.cache
def excerpt(result):
    """The paragraph and the table."""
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


def test_the_method_says_what_was_done(strainer):
    method, table = excerpt(strainer)
    for words in ("40 runs", "997 kg/m³", "diameter (normal, u 0.1 mm)", "200,000 trials", strainer.answer.statement):
        assert words in method.text
    assert table.rows[0][3:5] == ("7535 ± 59", "25.62 ± 0.65")
    assert "standard uncertainty" in table.notes[0]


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
    source = markup.as_latex(excerpt(fittings)[1:])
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
