"""Files appear all together or not at all, whatever stops the writing."""

import json
import os
import signal
import sys

import pytest

from hlcore._support.files import write_together
from tests.processes import python, run

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def held(folder):
    return {path.name: path.is_dir() or path.read_bytes() for path in folder.iterdir()}


@posix
@pytest.mark.slow
def test_a_folder_that_fills_keeps_the_last_run_and_the_results_are_printed(examples, tmp_path):
    for name in ("results.csv", "results.json", "report.html"):
        (tmp_path / name).write_text("the last run")
    before = held(tmp_path)
    # The tables and the JSON fit under this limit, and the figure does not. Caches are filled before it holds.
    code = """if True:
        import resource, sys
        from hlcore import cli
        from hlcore._support import folder

        def limited(contents, kept, write=folder.write_together):
            figure = next(content for path, content in contents.items() if path.name == "figure.png")
            resource.setrlimit(resource.RLIMIT_FSIZE, (len(figure) - 1, -1))
            write(contents, kept)

        folder.write_together = limited
        cli.main()
    """
    words = ("study", examples / "elbows.toml", "--trials", 1000, "--json", "--out", tmp_path)
    done = run(sys.executable, "-c", code, *words, status=2)
    assert json.loads(done.stdout)["trials"] == 1000
    assert f"{tmp_path / 'figure.png'}: File too large; no file was changed" in done.stderr
    assert held(tmp_path) == before


def test_a_failure_at_the_last_file_puts_the_others_back(tmp_path):
    (tmp_path / "old").write_text("kept")
    (tmp_path / "folder").mkdir()
    with pytest.raises(IsADirectoryError, match="folder"):
        write_together({tmp_path / name: b"new" for name in ("old", "fresh", "folder")})
    assert held(tmp_path) == {"old": b"kept", "folder": True}
    write_together({tmp_path / name: b"new" for name in ("old", "fresh")})
    assert held(tmp_path) == {"old": b"new", "fresh": b"new", "folder": True}


@posix
@pytest.mark.parametrize(("step", "count"), [("fsync", 2), ("replace", 1), ("replace", 2), ("replace", 3)])
def test_sigterm_at_any_step_leaves_the_old_files_alone(tmp_path, step, count):
    (tmp_path / "a").write_text("old")
    (tmp_path / "b").write_text("old")
    code = f"""
        import os, pathlib, signal
        from hlcore._support.files import write_together

        def then_terminate(*arguments, real=os.{step}, calls=[]):
            real(*arguments)
            calls.append(1)
            if len(calls) == {count}:
                signal.raise_signal(signal.SIGTERM)

        os.{step} = then_terminate
        write_together({{pathlib.Path(name): b"new" for name in "ab"}})
    """
    python(code, cwd=tmp_path, status=-signal.SIGTERM)
    assert held(tmp_path) == {"a": b"old", "b": b"old"}
