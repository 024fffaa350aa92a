"""Every docstring's examples run as they are written."""

import ast
import doctest
import shutil
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import hlcore as hl

PACKAGE = Path(hl.__file__).parent


def docstrings_with_examples():
    """Read from the source, since doctest's own search misses compiled functions."""
    for path in sorted(PACKAGE.rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(source)) if ">>> " in source else ():
            if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
                text = ast.get_docstring(node) or ""
                name = f"{path.relative_to(PACKAGE).as_posix()}:{getattr(node, 'name', 'module')}"
                if ">>> " in text:
                    yield pytest.param(text, id=name)


@pytest.mark.parametrize("text", list(docstrings_with_examples()))
def test_the_examples_print_what_they_show(text, examples, tmp_path, monkeypatch):
    """Each starts with no names, in a folder that holds what `hlcore example` copies."""
    matplotlib.use("agg")
    monkeypatch.chdir(shutil.copytree(examples, tmp_path / "examples"))
    test = doctest.DocTestParser().get_doctest(text, {}, "docstring", None, None)
    report = []
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(
        test, out=report.append
    )
    pyplot.close("all")
    assert not outcome.failed, "".join(report)
