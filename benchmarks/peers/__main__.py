"""Print the peer table: `python -m benchmarks.peers [CONTEST ...]`.

Each thread count gets a process held to that many cores, because XLA obeys no other limit.
"""

import os
import subprocess
import sys

_LIMITS = ("HLCORE_NUM_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def _duration(seconds: float) -> str:
    unit, size = next(
        (unit, size) for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)) if seconds >= size
    )
    return f"{seconds / (size or 1e-9):.3g} {unit}"


def _print_rows(threads: int, chosen: list[str]) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:threads])
    from benchmarks.peers import contests

    for contest in contests.ON_ONE_THREAD if threads == 1 else contests.ON_ALL_THREADS:
        for work, rival, own, other in contest() if not chosen or contest.__name__ in chosen else ():
            ratio = f"**{other / own:.3g}×** as fast" if other > own else f"{own / other:.3g}× its time"
            print(f"| {work} | {threads} | {_duration(own)} | {rival} | {_duration(other)} | {ratio} |", flush=True)


def main() -> None:
    if sys.argv[1:2] == ["--threads"]:
        _print_rows(int(sys.argv[2]), sys.argv[3:])
        return
    import hlcore as hl

    print("| Work | Threads | hlcore | Against | Its time | Ratio |\n|---|--:|--:|---|--:|---|", flush=True)
    for threads in map(str, sorted({1, hl.get_threads()})):
        command = [sys.executable, "-m", "benchmarks.peers", "--threads", threads, *sys.argv[1:]]
        subprocess.run(command, env=os.environ | dict.fromkeys(_LIMITS, threads), check=True)


if __name__ == "__main__":
    main()
