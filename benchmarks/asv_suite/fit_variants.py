"""Fits one step off the plain quadratic. Each runs on every commit that has its arguments."""

import inspect

import hlcore as hl
from benchmarks import fit_cases


class FitVariants:
    """Fits of 40 points on one thread. The small batch is for a quick check that each still runs."""

    params = (list(fit_cases.VARIANTS), [1_000, 200_000], [1])
    param_names = ("variant", "fits", "threads")
    rounds, number, repeat, warmup_time, timeout = 1, 3, 1, 0, 300

    def setup(self, variant, fits, threads):
        hl.set_threads(threads)
        self.call = fit_cases.prepared(variant, fits)
        if not self.call.keywords.keys() <= inspect.signature(self.call.func).parameters.keys():
            raise NotImplementedError
        # The second call leaves the allocator as it stays.
        self.call()
        self.call()

    def time_call(self, *_):
        self.call()
