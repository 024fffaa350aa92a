"""The manual's examples run, its links lead somewhere, and it leaves nothing public out."""

import re
import shlex

import matplotlib
import pytest
from typer.testing import CliRunner

import hlcore as hl
from hlcore.cli import app
from tests.processes import ROOT

PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
EXAMPLE = re.compile(r"^```(sh|python|\w+ file=(\S+))\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLE.search(PAGES[page])], ids=lambda page: page.name)
@pytest.mark.slow
def test_the_examples_run(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, file, code in EXAMPLE.findall(PAGES[page]):
        if file:
            (tmp_path / file).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
        else:
            for words in re.findall(r"^hlcore (.*)", code, re.MULTILINE):
                done = CliRunner().invoke(app, shlex.split(words, comments=True), catch_exceptions=False)
                assert done.exit_code == 0, done.output


def test_the_links_within_the_manual_lead_somewhere():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!https://)([^#)]*)#?([^)]*)\)", text):
            target = page.parent / (file or page.name)
            assert target.exists(), (page, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[target].lower(), re.MULTILINE)
                assert anchor in [heading.replace(" ", "-") for heading in headings], (page, anchor)


def test_every_public_name_and_warning_code_is_in_the_manual():
    quoted = " ".join(re.findall(r"`([^`\n]+)`", "".join(PAGES.values())))
    words = set(re.findall(r"\w+", quoted))
    assert {*hl.__all__, *hl.kernels.__all__} - words == {"__version__"}
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("src/hlcore/**/*.py"))
    lists = PAGES[ROOT / "docs/study-file.md"] + PAGES[ROOT / "docs/answer.md"]
    for code in re.findall(r'(?:Note\(|_warned\(\s*\w+,)\s*"([a-z-]+)"', source):
        assert re.search(rf"^\|[^|]*`{code}`", lists, re.MULTILINE), code


def test_the_readme_lists_every_page():
    for page in (ROOT / "docs").glob("*.*"):
        assert f"](docs/{page.name}) |" in PAGES[ROOT / "README.md"]
