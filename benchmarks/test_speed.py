"""The same cases under pytest-benchmark: `pytest benchmarks`."""

import numpy as np

import hlcore as hl

from . import cases, numpy_study


def pytest_generate_tests(metafunc):
    if "case" in metafunc.fixturenames:
        metafunc.parametrize("case", cases.CASES)
    metafunc.parametrize("module", [hl, hl.reference], ids=["kernel", "reference"])


def measure(benchmark, group, call):
    hl.set_threads(1)
    call()
    benchmark.group = group
    return benchmark(call)


def test_kernel(benchmark, case, module):
    found = measure(benchmark, case, cases.prepared(case, 40_000, module))
    assert np.isfinite(cases.main_figure(found)).all()


def test_study(benchmark, module):
    def fast():
        return hl.run_study(cases.strainer_study(), trials=100_000)["k"].u

    u = measure(benchmark, "study", fast if module is hl else lambda: numpy_study.run(100_000)["k"]["u"])
    assert abs(u[0] - 0.647) < 0.005
