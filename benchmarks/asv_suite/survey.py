"""Every case under asv: time and peak memory beside the reference, compile time, and accuracy."""

import numpy as np

import hlcore as hl
from benchmarks import cases, numpy_study, truth

RUNNERS = ["1 thread", "all threads", "reference"]

hl.colebrook(1e5)  # starts Numba once, before asv forks a process for each case


def use(runner: str):
    hl.set_threads(1 if runner == "1 thread" else None)
    return hl.reference if runner == "reference" else hl


class Kernels:
    params = (list(cases.CASES), [1_000, 100_000, 4_000_000], RUNNERS)
    param_names = ("case", "size", "runner")
    timeout = 300

    def setup(self, case, size, runner):
        if cases.is_too_slow(case, size, reference=runner == "reference") or not hasattr(hl, cases.CASES[case][0]):
            raise NotImplementedError
        cases.prepared(case, 1_000, use(runner))()
        self.call = cases.prepared(case, size, use(runner))

    def time_call(self, *_):
        self.call()

    def peakmem_call(self, *_):
        self.call()


class Study:
    params = ([10_000, 1_000_000, 10_000_000], RUNNERS)
    param_names = ("trials", "runner")
    timeout = 300

    def setup(self, trials, runner):
        if runner == "reference" and trials > 1_000_000:
            raise NotImplementedError
        use(runner)
        study = cases.strainer_study()
        self.run = numpy_study.run if runner == "reference" else lambda trials: hl.run_study(study, trials=trials)
        self.run(1_000)

    def time_strainer(self, trials, _):
        self.run(trials)

    def peakmem_strainer(self, trials, _):
        self.run(trials)


class FirstCall:
    """A new process with an empty compile cache."""

    params = (["colebrook", "solve_flow", "polyfit", "propagate", "study"],)
    param_names = ("case",)
    repeat, timeout = 1, 300

    def timeraw_compile(self, case):
        setup = f"""
            import os, sys, tempfile
            cache = tempfile.TemporaryDirectory()
            os.environ["NUMBA_CACHE_DIR"] = cache.name
            sys.path.append(os.path.dirname(os.path.dirname({cases.__file__!r})))
            import hlcore
            from benchmarks import cases
        """
        study = "hlcore.run_study(cases.strainer_study(), trials=1000)"
        return study if case == "study" else f"cases.prepared({case!r}, 1000)()", setup


class Accuracy:
    params = (["1 thread", "reference"],)
    param_names = ("runner",)
    unit = "relative error"
    timeout = 300

    def track_colebrook_on_the_chart(self, runner):
        return truth.worst_error(use(runner).colebrook, "chart", 3000)

    def track_colebrook_everywhere(self, runner):
        return truth.worst_error(use(runner).colebrook, "everywhere", 3000)

    def track_solve_flow(self, runner):
        (flow,), pipe = cases.arguments("head_loss", 3000)
        return float(abs(use(runner).solve_flow(hl.reference.head_loss(flow, **pipe), **pipe) / flow - 1).max())

    def track_polyfit(self, runner):
        """NIST's Wampler1, whose coefficients are all 1."""
        x = np.arange(21.0)
        return float(abs(use(runner).polyfit(x, sum(x**power for power in range(6)), 5).coef - 1).max())
