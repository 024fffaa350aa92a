"""Installed outside the checkout, hlcore brings its examples and its report with it."""

import json
import re
import shutil
import sys
import tarfile

import pytest

from tests.processes import ROOT, run

pytestmark = pytest.mark.slow


def wheel(source, folder):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source)  # by way of the sdist
    return next(folder.glob("*.whl"))


def git_url(source, folder):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
        run(*git, *command)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_an_installed_copy_runs_the_study(tmp_path, origin):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "tests", "demo"))
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, origin(source, tmp_path))
    shutil.rmtree(source)
    # The kernels are compiled in many other tests, and would take most of this one's time.
    there = {"cwd": tmp_path, "PYTHONPATH": site, "NUMBA_DISABLE_JIT": 1}
    assert str(site) in run(sys.executable, "-c", "import hlcore; print(hlcore.__file__)", **there).stdout
    run(site / "bin/hlcore", "example", "t-strainer", "lab", **there)
    done = run(site / "bin/hlcore", "study", "lab/t-strainer.toml", "--trials", 64, "--json", "--out", "out", **there)
    assert json.loads(done.stdout)["rows"][0]["k"]["value"] == pytest.approx(25.617249)
    assert (tmp_path / "out/report.html").exists()
    assert (site / "hlcore/py.typed").exists()


def test_the_sdist_holds_the_tests_the_docs_and_the_demo_and_no_link(tmp_path):
    run(sys.executable, "-m", "build", "--no-isolation", "--sdist", "--outdir", tmp_path, ROOT)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as sdist:
        assert all(member.isfile() for member in sdist)
        names = {name.partition("/")[2] for name in sdist.getnames()}
    wanted = [*ROOT.glob("tests/**/*.py"), *ROOT.glob("tests/stored/format-1/*"), *ROOT.glob("docs/**/*.md")]
    wanted += [*ROOT.glob("docs/images/*"), *ROOT.glob("docs/_templates/*"), ROOT / "docs/conf.py"]
    assert {path.relative_to(ROOT).as_posix() for path in wanted} <= names
    assert re.search(r"hlcore study (\S+)", (ROOT / "Makefile").read_text())[1] in names
