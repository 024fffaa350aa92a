"""The released commit as a rival. It is imported under another name, so both versions race on the same arrays."""

import atexit
import functools
import importlib
import io
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from benchmarks.peers.race import Call

COMMIT = "45f40b2"
_PACKAGE = f"hlcore_{COMMIT}"


@functools.cache
def _package() -> ModuleType | None:
    command = ["git", "archive", "--format=zip", f"{COMMIT}:src/hlcore"]
    try:
        archive = subprocess.run(command, cwd=Path(__file__).parents[2], check=True, capture_output=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(f"Commit {COMMIT} is not raced: git, or that commit, is missing here.", file=sys.stderr)
        return None
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    zipfile.ZipFile(io.BytesIO(archive)).extractall(Path(folder, _PACKAGE))
    for source in Path(folder).rglob("*.py"):
        source.write_bytes(re.sub(rb"\bhlcore\b", _PACKAGE.encode(), source.read_bytes()))
    sys.path.append(folder)
    return importlib.import_module(_PACKAGE)


def released(prepare: Callable[[ModuleType], Call]) -> dict[str, Call]:
    """The rival that `prepare` makes from the released package, or no rival where that cannot be had.

    As in `others | released(lambda old: lambda: old.polyfit(x, y, 2))`. It compiles on its first call.
    """
    package = _package()
    return {} if package is None else {f"commit {COMMIT}": prepare(package)}
