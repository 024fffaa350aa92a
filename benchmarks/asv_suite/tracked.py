"""The asv benchmarks whose history is kept. Each runs on every commit that has its function, and skips the others.

asv drops a benchmark's old results when its source changes, so add a benchmark rather than edit one.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np

import hlcore as hl
from benchmarks import cases, truth


class _Timed:
    rounds, repeat, warmup_time, timeout = 1, (5, 20, 0.5), 0.05, 300


class MillionElements(_Timed):
    """On one thread. An element is a point, a fit's point or a trial."""

    params = (["colebrook", "moody_grid", "loss_coefficient", "solve_flow", "polyfit", "propagate"],)
    param_names = ("function",)

    def setup(self, function):
        hl.set_threads(1)
        self.call = cases.prepared(function, 10**6)
        self.call()

    def time_call(self, _):
        self.call()


class OffThePlainPath(_Timed):
    """A million points on one thread."""

    params = (["solve_flow without K", "solve_flow with K", "solve_diameter with K", "colebrook below Re 1000"],)
    param_names = ("case",)
    repeat = (3, 20, 0.5)

    def setup(self, case):
        hl.set_threads(1)
        self.call = cases.prepared(case.split()[0], 10**6)
        if case == "solve_flow without K":
            self.call = partial(self.call, k=0.0)
        elif case == "colebrook below Re 1000":
            self.call = partial(hl.colebrook, 10 ** np.random.default_rng(0).uniform(-1, 3, 10**6), self.call.args[1])
        self.call()

    def time_call(self, _):
        self.call()


class FortyPoints(_Timed):
    params, param_names = (["colebrook", "friction_factor", "loss_coefficient"],), ("function",)

    def setup(self, function):
        self.call = cases.prepared(function, 40)
        self.call()

    def time_1000_calls(self, _):
        # asv runs `setup` before every timing, after which one short call would time the processor's cold caches.
        for _ in range(1000):
            self.call()


class Study(_Timed):
    """The T-strainer with one quadratic, at 200,000 trials."""

    params, param_names = ([1, 2],), ("threads",)

    def setup(self, threads):
        hl.set_threads(threads)
        self.study = cases.strainer_study()
        hl.run_study(self.study, trials=1000)

    def time_run(self, _):
        hl.run_study(self.study, trials=200_000)

    def peakmem_run(self, _):
        hl.run_study(self.study, trials=200_000)


def _command(*words, **environment):
    subprocess.run(
        [sys.executable, "-m", "hlcore", *words], env=os.environ | environment, check=True, capture_output=True
    )


class Commands:
    rounds, repeat, number, warmup_time, timeout = 1, 4, 1, 0, 300

    def setup_cache(self):
        self.time_study_warm()

    def time_study_warm(self):
        _command("study", cases.example("t-strainer.toml"), "--json", "--trials", "10000")

    def time_friction_with_an_empty_cache(self):
        with tempfile.TemporaryDirectory() as folder:
            _command("friction", "--re", "1e5", NUMBA_CACHE_DIR=folder)


class FirstStudy:
    rounds, repeat, number, warmup_time, timeout = 1, 1, 1, 0, 300

    def time_with_an_empty_cache(self):
        with tempfile.TemporaryDirectory() as folder:
            _command("study", cases.example("t-strainer.toml"), "--json", "--trials", "10000", NUMBA_CACHE_DIR=folder)


class Accuracy:
    unit, timeout = "relative error", 300

    def track_colebrook(self):
        return truth.worst_error(hl.colebrook, "chart", 500)


class Planning:
    """The T-strainer with one quadratic, on one thread."""

    rounds, repeat, number, warmup_time, timeout = 1, (1, 3, 2.0), 1, 0, 300

    def setup(self):
        hl.set_threads(1)
        self.study = cases.strainer_study()
        hl.simulate(self.study, experiments=100)
        hl.run_study(self.study, trials=1000, sobol=True)

    def time_200_000_synthetic_experiments(self):
        hl.simulate(self.study, experiments=200_000)

    def time_200_000_trials_and_sobol_samples(self):
        hl.run_study(self.study, trials=200_000, sobol=True)


class CurveFit(_Timed):
    """Fits of a + b / x^n to a million points in all, on one thread."""

    def setup(self):
        if not hasattr(hl, "curve_fit"):
            raise NotImplementedError
        hl.set_threads(1)
        self.call = cases.prepared("curve_fit", 10**6)
        self.call()

    def time_call(self):
        self.call()
