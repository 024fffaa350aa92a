"""Whole commands, each in a new process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

from benchmarks import cases
from benchmarks.peers.race import Call, Row, on_all_threads, race

_CALCULATORS = {
    "friction": "--flow 9m3/h --diameter 36.5mm --material copper",
    "pipe": "--head-loss 3m --size 2in --length 30m --fitting elbow-90-threaded:4 --fitting valve-gate",
    "strainer": "--flow 30gpm --cv 22.5",
}


def _python(*words: str, **environment: str) -> None:
    # pip compiles an installed package's bytecode, as it has Numba's. A checkout must be free to write its own.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    subprocess.run([sys.executable, *words], env=environment, check=True, capture_output=True)


def _cold(*words: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        _python(*words, NUMBA_CACHE_DIR=folder)


_STRAINER = cases.example("t-strainer.toml")
_STUDY = ("-m", "hlcore", "study", _STRAINER, "--json", "--trials", "10000")
_NUMBA = {"import numba": partial(_python, "-c", "import numba")}


@on_all_threads
def warm_study() -> Iterator[Row]:
    return race("`hlcore study --json`, 1e4 trials, warm", 1, partial(_python, *_STUDY), _NUMBA, rounds=7)


@on_all_threads
def cold_study() -> Iterator[Row]:
    return race("`hlcore study --json`, empty cache", 1, partial(_cold, *_STUDY), _NUMBA, rounds=2)


@on_all_threads
def calculators() -> Iterator[Row]:
    for name, options in _CALCULATORS.items():
        own = partial(_cold, "-m", "hlcore", name, *options.split())
        yield from race(f"`hlcore {name}`, empty cache", 1, own, _NUMBA, rounds=5)


@on_all_threads
def simulate() -> Iterator[Row]:
    """So few experiments leave only the fixed cost, which should grow no faster than the rows."""

    def runs(count: int) -> Call:
        return partial(_python, "-m", "hlcore", "simulate", _STRAINER, "--json", "--experiments=100", f"--runs={count}")

    return race("`hlcore simulate --runs 4000`, 100 experiments", 1, runs(4000), {"400 runs": runs(400)}, rounds=2)
