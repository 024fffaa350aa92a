"""Running hlcore in a process of its own, with a time-out."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

ROOT = Path(__file__).parent.parent


def run(*words, status=0, cwd=None, timeout=240, **environment):
    done = subprocess.run(
        list(map(str, words)),
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        capture_output=True,
        encoding="utf-8",
        timeout=timeout,
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def hlcore(*words, **options):
    return run(sys.executable, "-m", "hlcore", *words, **options)


def python(code, **options):
    return run(sys.executable, "-c", textwrap.dedent(code), **options)
