"""A law of the user's own: fitted to a batch of data sets, and refitted in every trial of a study."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numba
import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import hlcore as hl
from benchmarks import cases, numpy_study
from benchmarks.peers.race import Row, best_times, on_one_thread, race

_TRIALS, _NUMBA_TRIALS, _SCIPY_TRIALS, _BLOCK = 10**6, 2**16, 2**11, 2**10


def _rows(generator: np.random.Generator, table: Any) -> tuple[Any, Any]:
    """Re and K of the T-strainer in a block of trials, each of shape (trials, rows)."""
    h1, h2, time = table + generator.standard_normal((3, _BLOCK, 40)) * np.reshape([1e-3, 1e-3, 0.2], (3, 1, 1))
    volume, diameter = generator.normal([[[9e-3]], [[0.02]]], [[[5e-5]], [[1e-4]]], (2, _BLOCK, 1))
    velocity = volume * (4 / np.pi / diameter**2) / time
    return velocity * (diameter * 997 / 0.891e-3), 2 * 9.81 * (h1 - h2) / velocity**2


def _law(x: Any, a: float, b: float, n: float) -> Any:
    return a + b * x**-n


def _gradient(x: Any, a: float, b: float, n: float) -> Any:
    power = x**-n
    return np.array([np.ones_like(x), power, -b * power * np.log(x)]).T


def _scipy_fits(re: Any, k: Any, start: Any) -> Any:
    return np.array([curve_fit(_law, x, y, start, jac=_gradient)[0] for x, y in zip(re, k, strict=True)])


@numba.njit(fastmath=True, error_model="numpy")
def _numba_fits(re: Any, k: Any, start: Any, last_step: float = 1e-3, is_centred: bool = True) -> Any:
    """Gauss-Newton as an expert would write it for this law, with its logs taken once.

    If it `is_centred`, the law is rewritten about the mean of those logs, so that b and n part and fewer steps serve.
    The default `last_step` of n leaves a trial within a thousandth of its spread, as a study does.
    """
    found = np.empty((len(k), 3))
    logs = np.empty(re.shape[1])
    centre = np.log(re[0]).mean() if is_centred else 0.0
    for trial in range(len(k)):
        for row in range(len(logs) if trial < len(re) else 0):
            logs[row] = math.log(re[trial, row]) - centre
        a, b, n = start[0], start[1] * math.exp(-start[2] * centre), start[2]
        for _ in range(30):
            sp = sq = spp = spq = sqq = sr = spr = sqr = 0.0
            for row in range(len(logs)):
                p = math.exp(-n * logs[row])
                q = -b * p * logs[row]
                r = k[trial, row] - a - b * p
                sp += p
                sq += q
                sr += r
                spp += p * p
                spq += p * q
                sqq += q * q
                spr += p * r
                sqr += q * r
            share = 1 / len(logs)
            spp -= sp * sp * share
            spq -= sp * sq * share
            sqq -= sq * sq * share
            spr -= sp * sr * share
            sqr -= sq * sr * share
            step_n = (spp * sqr - spq * spr) / (spp * sqq - spq * spq)
            step_b = (spr - spq * step_n) / spp
            a += (sr - sp * step_b - sq * step_n) * share
            b += step_b
            n += step_n
            if abs(step_n) < last_step:
                break
        found[trial] = a, b * math.exp(n * centre), n
    return found


def _interval_of_n(fits: Any, trials: int, start: Any) -> Any:
    generator = np.random.default_rng(0)
    table = numpy_study.readings().transpose(0, 2, 1)
    found = np.concatenate([fits(*_rows(generator, table), start) for _ in range(trials // _BLOCK)])
    return np.quantile(found, [0.025, 0.975], axis=0)[:, 2]


@on_one_thread
def batch() -> Iterator[Row]:
    """50,000 fits from a rough start. The rivals give only the coefficients.

    Having no damping, the first loses about 3 % of such fits. Those would waste its time, so none is in the race.
    """
    generator, start = np.random.default_rng(0), {"a": 9.0, "b": 1e5, "n": 1.0}
    first, shared = np.array([*start.values()]), np.geomspace(8e3, 6e4, 40)[None]
    for title, re in (("shared x", shared), ("own x", shared * generator.normal(1, 0.01, (55_000, 40)))):
        k = _law(re, 8.5, 3e4, 0.87) + generator.normal(0, 0.15, (55_000, 40))
        by_plain, by_centred = (_numba_fits(re, k, first, 1e-8, is_centred) for is_centred in (False, True))
        kept = np.flatnonzero(np.isclose(by_plain, by_centred, rtol=1e-6).all(axis=1))[:50_000]
        re, k = re[kept] if len(re) > 1 else re, k[kept]
        own = partial(hl.curve_fit, "a + b / x^n", re, k, start)
        by_hand = partial(_numba_fits, re, k, first, 1e-8)
        rivals = {
            "Gauss-Newton by hand in Numba": partial(by_hand, False),
            "The same, on the law rewritten about the mean of log x": partial(by_hand, True),
        }
        for rival in rivals.values():
            assert_allclose(rival(), own().coef, rtol=1e-5)
        yield from race(f"`curve_fit` of `a + b / x^n`, {title}", len(k), own, rivals)


@on_one_thread
def own_law() -> Iterator[Row]:
    """The rivals start each trial from the fit of the readings, and are timed on fewer trials."""
    study = cases.strainer_study() | {"fit": [{"model": "a + b / x^n", "start": {"a": 9, "b": 1e5, "n": 1}}]}
    own = partial(hl.run_study, study, trials=_TRIALS, outputs=["k"])
    found = own().fits[0].coefficients
    rivals = {
        "Gauss-Newton by hand in Numba": (_numba_fits, _NUMBA_TRIALS),
        "`curve_fit` in a loop": (_scipy_fits, _SCIPY_TRIALS),
    }
    calls = {name: partial(_interval_of_n, *rival, found.value) for name, rival in rivals.items()}
    for call in calls.values():
        assert_allclose(call(), found[2].interval, atol=0.01)
    best = best_times({"": own, **calls})
    for name, (_, trials) in rivals.items():
        yield Row("T-strainer, `a + b / x^n`, a trial", name, best[""] / _TRIALS, best[name] / trials)
