"""Whole commands, each in a new process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks import cases
from benchmarks.peers.race import Row, on_all_threads, race


@on_all_threads
def start_up() -> Iterator[Row]:
    def python(*words: str, **environment: str) -> None:
        subprocess.run([sys.executable, *words], env=os.environ | environment, check=True, capture_output=True)

    def cold() -> None:
        with tempfile.TemporaryDirectory() as folder:
            python(*command, NUMBA_CACHE_DIR=folder)

    command = ("-m", "hlcore", "study", cases.example("t-strainer.toml"), "--json", "--trials", "10000")
    others = {"import numba": lambda: python("-c", "import numba")}
    yield from race("`hlcore study --json`, warm", 1, lambda: python(*command), others)
    yield from race("`hlcore study --json`, empty cache", 1, cold, others)
