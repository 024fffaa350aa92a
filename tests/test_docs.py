"""The manual's examples run and print what it quotes, its links lead somewhere, and it leaves nothing public out."""

import doctest
import re
import shlex

import matplotlib
import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

import hlcore as hl
from hlcore.cli import app
from tests.processes import ROOT

PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}
# A block to run or to write to a file, and perhaps the quoted output straight after it.
EXAMPLE = re.compile(r"^```(sh|python|\w+ file=(\S+))\n(.*?)^```(?:\n+```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLE.search(PAGES[page])], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, file, code, quoted in EXAMPLE.findall(PAGES[page]):
        printed = ""
        if file:
            (tmp_path / file).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        else:
            for words in re.findall(r"^hlcore (.*)", code, re.MULTILINE):
                done = CliRunner().invoke(app, shlex.split(words, comments=True), catch_exceptions=False)
                assert done.exit_code == 0, done.output
                printed += done.output
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert not quoted or doctest.OutputChecker().check_output(quoted, printed, flags), printed
    pyplot.close("all")
    if page.parent.name == "tutorials":
        assert (tmp_path / f"{page.stem}.png").exists() or (tmp_path / "results/figure.png").exists()


def test_the_links_within_the_manual_lead_somewhere():
    broken = []
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!https://)([^#)]*)#?([^)]*)\)", text):
            target = (page.parent / (file or page.name)).resolve()
            headings = re.findall(r"^#+ (.*)", PAGES.get(target, "").lower(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
            if not target.exists() or anchor not in ("", *anchors):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert not broken, "\n".join(broken)


def test_the_api_reference_lists_every_public_name():
    listed = set(re.findall(r"^   (\S+)$", (ROOT / "docs/api.rst").read_text(encoding="utf-8"), re.MULTILINE))
    public = {*hl.__all__, *(f"kernels.{name}" for name in hl.kernels.__all__)}
    assert public - listed == {"__version__", "kernels", "reference"}


def test_every_warning_code_heads_a_row_of_some_table():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("src/hlcore/**/*.py"))
    codes = set(re.findall(r'(?:Note\(|Note\.of\(|printout\.warn\()\s*"([a-z-]+)"', source))
    first_cells = " ".join(re.findall(r"^\|([^|]*)\|", "".join(PAGES.values()), re.MULTILINE))
    assert len(codes) > 30
    assert {code for code in codes if f"`{code}`" not in first_cells} == set()


def test_the_readme_and_the_index_list_every_page():
    for page in PAGES.keys() - {ROOT / "README.md", ROOT / "docs/index.md"}:
        name = page.relative_to(ROOT / "docs").as_posix()
        assert f"](docs/{name})" in PAGES[ROOT / "README.md"]
        assert f"]({name})" in PAGES[ROOT / "docs/index.md"]
