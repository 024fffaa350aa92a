"""Peak memory and time of long studies, each in a new process: python -m benchmarks.memory. Linux only."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

CAP = 2 * 10**9  # bytes of address space
SIZES = ((40, 10**6), (4000, 10**5), (20_000, 10**4))


def measured(rows: int, trials: int) -> tuple[float, float]:
    """The T-strainer's readings, repeated to that many rows."""
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    import hlcore as hl
    from benchmarks import cases, numpy_study

    study = cases.strainer_study()
    del study["data"]
    readings = zip(("h1", "h2", "time"), numpy_study.readings()[..., 0], ("m", "m", "s"), strict=True)
    data = {}
    for name, values, unit in readings:
        study["quantities"][name] |= {"column": name, "unit": unit}
        data[name] = np.resize(values, rows)
    start = time.perf_counter()
    hl.run_study(study, data=data, trials=trials)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6, time.perf_counter() - start


def simulated(experiments: int) -> tuple[float, float]:
    import hlcore as hl
    from benchmarks import cases

    start = time.perf_counter()
    hl.simulate(cases.strainer_study(), experiments=experiments)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6, time.perf_counter() - start


if __name__ == "__main__":
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(measured, 400, 1000).result()  # so that no compiler is counted
        print("| Rows | Trials | Peak memory | Time |\n|--:|--:|--:|--:|")
        for size in SIZES:
            print("| {:,} | {:,} | {:.0f} MB | {:.1f} s |".format(*size, *pool.submit(measured, *size).result()))
        for experiments in (10**5, 10**7):
            figures = pool.submit(simulated, experiments).result()
            print("| 40 | {:,} experiments | {:.0f} MB | {:.1f} s |".format(experiments, *figures))
