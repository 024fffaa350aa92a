"""Whole commands, each in a new process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from benchmarks import cases
from benchmarks.peers.race import Row, on_all_threads, race

_CALCULATORS = {
    "friction": "--flow 9m3/h --diameter 36.5mm --material copper",
    "pipe": "--head-loss 3m --size 2in --length 30m --fitting elbow-90-threaded:4 --fitting valve-gate",
    "strainer": "--flow 30gpm --cv 22.5",
}


@on_all_threads
def start_up() -> Iterator[Row]:
    def python(*words: str, **environment: str) -> None:
        subprocess.run([sys.executable, *words], env=os.environ | environment, check=True, capture_output=True)

    def cold(*words: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            python(*words, NUMBA_CACHE_DIR=folder)

    command = ("-m", "hlcore", "study", cases.example("t-strainer.toml"), "--json", "--trials", "10000")
    others = {"import numba": lambda: python("-c", "import numba")}
    yield from race("`hlcore study --json`, warm", 1, lambda: python(*command), others)
    yield from race("`hlcore study --json`, empty cache", 1, partial(cold, *command), others)
    for name, options in _CALCULATORS.items():
        words = ("-m", "hlcore", name, *options.split())
        yield from race(f"`hlcore {name}`, empty cache", 1, partial(cold, *words), others)
