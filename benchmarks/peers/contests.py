"""The rows of the peer table. Each contest checks that its rivals give hlcore's answer before they are timed."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import fluids
import numba
import numpy as np
from numpy.testing import assert_allclose

import hlcore as hl
from benchmarks import cases, numpy_study
from benchmarks.peers import rivals

Call = Callable[[], Any]
_ROUNDS, _SECONDS = 5, 6.0  # a contest runs at least this often and this long


class Row(NamedTuple):
    work: str
    rival: str
    own_seconds: float
    rival_seconds: float


def race(work: str, units: int, own: Call, others: dict[str, Call]) -> Iterator[Row]:
    """Take turns, so that a noisy spell falls on all alike, and keep each one's best time."""
    calls = {"": own, **others}
    best, rounds, began = dict.fromkeys(calls, np.inf), 0, time.perf_counter()
    while rounds < _ROUNDS or time.perf_counter() - began < _SECONDS:
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            best[name] = min(best[name], time.perf_counter() - start)
        rounds += 1
    return (Row(work, name, best[""] / units, best[name] / units) for name in others)


def _friction(name: str, size: int, work: str) -> Iterator[Row]:
    own = cases.prepared(name, size)
    others = rivals.clamond(*cases.arguments(name, size)[0], grid=name == "moody_grid")
    for other in others.values():
        assert_allclose(other(), own(), rtol=1e-12)
    return race(work, size, own, others)


def colebrook() -> Iterator[Row]:
    for name in ("colebrook", "friction_factor"):
        yield from _friction(name, 4_000_000, f"`{name}`, 4e6 points")


def moody_grid() -> Iterator[Row]:
    return _friction("moody_grid", 4096**2, "`moody_grid`, 4096 by 4096")


def loss_coefficient() -> Iterator[Row]:
    arrays, _ = cases.arguments("loss_coefficient", 10**7)
    others = {"numpy.add": lambda: np.add(*arrays)}
    return race("`loss_coefficient`, 1e7 points", 10**7, lambda: hl.loss_coefficient(*arrays), others)


def polyfit() -> Iterator[Row]:
    (x, y, degree), _ = cases.arguments("polyfit", cases.POINTS * 10**6)
    others = {"stacked QR": lambda: rivals.stacked_qr(x, y), "normal equations": lambda: rivals.normal_equations(x, y)}
    for other in others.values():
        assert_allclose(other(), hl.polyfit(x, y, degree).coef, rtol=1e-7)
    others["reading x and y once"] = lambda: np.vdot(x, y)
    return race("`polyfit`, 1e6 quadratics", 10**6, lambda: hl.polyfit(x, y, degree), others)


def solvers() -> Iterator[Row]:
    (head,), pipe = cases.arguments("solve_flow", 10**6)
    (flow, duty), line = cases.arguments("solve_diameter", 10**6)
    others = {
        "solve_flow": lambda: rivals.find_root("flow", head, pipe),
        "solve_diameter": lambda: rivals.find_root("diameter", duty, line | {"flow": flow}),
    }
    for name, other in others.items():
        own = cases.prepared(name, 10**6)
        assert_allclose(other(), own(), rtol=1e-10)
        yield from race(f"`{name}`, 1e6 points", 10**6, own, {"SciPy find_root": other})


def scalar() -> Iterator[Row]:
    def repeated(function: Callable[[float, float], float]) -> Call:
        return lambda: [function(1e5, 1e-4) for _ in range(20_000)]

    others = {"fluids.friction_factor": repeated(fluids.friction_factor)}
    return race("one scalar `friction_factor`", 20_000, repeated(hl.friction_factor), others)


def propagate() -> Iterator[Row]:
    own, others = cases.prepared("propagate", 10**7), {"MetroloPy": lambda: rivals.metrolopy_mass_calibration(10**7)}
    found = own()
    assert_allclose(others["MetroloPy"](), [found.mean, found.u, *found.interval], rtol=2e-3)
    return race("`propagate`, JCGM 9.3, 1e7 trials", 10**7, own, others)


def _strainer() -> hl.StudyResult:
    return hl.run_study(cases.strainer_study(), trials=10**6)


def study() -> Iterator[Row]:
    found, plain = _strainer(), numpy_study.run(10**6)
    for name, figures in plain.items():
        estimate = found.fits[0].coefficients if name == "fit" else found[name]
        for figure, values in figures.items():
            assert_allclose(values, getattr(estimate, figure), rtol=5e-3)
    assert_allclose(rivals.metrolopy_strainer(10**6)[:, 1], found["k"].u, rtol=5e-3)
    others = {
        "blocked NumPy": lambda: numpy_study.run(10**6),
        "MetroloPy, K alone": lambda: rivals.metrolopy_strainer(10**6),
    }
    return race("T-strainer study, 1e6 trials", 10**6, _strainer, others)


@numba.njit(nogil=True)
def _spin(values: Any, turns: int) -> None:
    for _ in range(turns):
        for i in range(values.size):
            values[i] = values[i] * 0.999 + 1.0


def scaling() -> Iterator[Row]:
    """The second row shares nothing between its threads, so it shows what this machine's cores allow."""

    def strainer(threads: int | None) -> None:
        hl.set_threads(threads)
        _strainer()
        hl.set_threads(None)

    def spin(threads: int) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda _: _spin(np.ones(1024), 3_000_000 // threads), range(threads)))

    cores = hl.get_threads()
    for work, units, run in (("T-strainer study, 1e6 trials", 10**6, strainer), ("arithmetic alone", 1, spin)):
        yield from race(work, units, lambda run=run: run(cores), {"itself on one thread": lambda run=run: run(1)})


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


ON_ONE_THREAD = (colebrook, moody_grid, loss_coefficient, polyfit, solvers, scalar, propagate, study)
ON_ALL_THREADS = (colebrook, moody_grid, scaling, start_up)
