"""Print the peer table: `python -m benchmarks.peers [SUBJECT[.CONTEST] ...]`.

A subject is a file in `contests/`, and a contest is a marked function in it. Each subject gets a process for each
thread count, held to that many cores, because XLA obeys no other limit.
"""

import importlib
import os
import subprocess
import sys
from pathlib import Path

_LIMITS = ("HLCORE_NUM_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_SUBJECTS = {file.stem: file for file in sorted(Path(__file__).with_name("contests").glob("[a-z]*.py"))}


def _duration(seconds: float) -> str:
    unit, size = next(
        (unit, size) for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)) if seconds >= size
    )
    return f"{seconds / (size or 1e-9):.3g} {unit}"


def _print_rows(choice: str, mark: str, threads: int) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:threads])
    subject, _, chosen = choice.partition(".")
    module = importlib.import_module(f"benchmarks.peers.contests.{subject}")
    for contest in [getattr(module, chosen)] if chosen else list(vars(module).values()):
        for work, rival, own, other in contest() if getattr(contest, mark, None) is True else ():
            ratio = f"**{other / own:.3g}×** as fast" if other > own else f"{own / other:.3g}× its time"
            print(f"| {work} | {threads} | {_duration(own)} | {rival} | {_duration(other)} | {ratio} |", flush=True)


def main(choices: list[str]) -> None:
    import hlcore as hl

    if unknown := [choice for choice in choices if choice.partition(".")[0] not in _SUBJECTS]:
        sys.exit(f"there is no subject {unknown[0]}; choose from {', '.join(_SUBJECTS)}")
    print("| Work | Threads | hlcore | Against | Its time | Ratio |\n|---|--:|--:|---|--:|---|", flush=True)
    for choice in choices or _SUBJECTS:
        source = _SUBJECTS[choice.partition(".")[0]].read_text(encoding="utf-8")
        for mark, threads in (("on_one_thread", "1"), ("on_all_threads", str(hl.get_threads()))):
            if f"@{mark}" in source:
                command = [sys.executable, "-m", "benchmarks.peers", "--rows", choice, mark, threads]
                subprocess.run(command, env=os.environ | dict.fromkeys(_LIMITS, threads), check=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--rows"]:
        _print_rows(sys.argv[2], sys.argv[3], int(sys.argv[4]))
    else:
        main(sys.argv[1:])
