"""Print the peer tables as Markdown: `python -m benchmarks.peers [SUBJECT[.CONTEST] ...]`.

A subject is a file in `contests/`, and a contest is a marked function in it. Each subject gets a process for each
thread count, held to that many cores, because XLA obeys no other limit.
"""

import ast
import importlib
import os
import platform
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import llvmlite.binding

_LIMITS = ("HLCORE_NUM_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_LIBRARIES = ("Numba", "NumPy", "SciPy", "JAX", "fluids", "MetroloPy")
_SUBJECTS = {file.stem: file for file in sorted(Path(__file__).with_name("contests").glob("[a-z]*.py"))}


def _figure(number: float) -> str:
    return f"{number:.0f}" if number >= 99.95 else f"{number:#.3g}"


def _duration(seconds: float) -> str:
    unit, size = next(
        (unit, size) for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)) if seconds >= size
    )
    return f"{_figure(seconds / (size or 1e-9))} {unit}"


def _print_rows(choice: str, mark: str, threads: int) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:threads])
    subject, _, chosen = choice.partition(".")
    module = importlib.import_module(f"benchmarks.peers.contests.{subject}")
    for contest in [getattr(module, chosen)] if chosen else list(vars(module).values()):
        last_work = None
        for work, rival, own, other in contest() if getattr(contest, mark, None) is True else ():
            ratio = f"**{_figure(other / own)}×** as fast" if other > own else f"{_figure(own / other)}× its time"
            ours = "| | |" if work == last_work else f"| {work} | {threads} | {_duration(own)}"
            print(f"{ours} | {rival} | {_duration(other)} | {ratio} |", flush=True)
            last_work = work


def _setting() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text(encoding="utf-8")) if info.exists() else None
    features = llvmlite.binding.get_host_cpu_features()
    vectors = "AVX-512" if features.get("avx512f") else "AVX2" if features.get("avx2") else platform.machine()
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in _LIBRARIES)
    processor = named[1] if named else platform.processor()
    return f"{processor} with {vectors}, {os.cpu_count()} cores.\nPython {platform.python_version()}, {versions}."


def main(choices: list[str]) -> None:
    import hlcore as hl

    if unknown := [choice for choice in choices if choice.partition(".")[0] not in _SUBJECTS]:
        sys.exit(f"there is no subject {unknown[0]}; choose from {', '.join(_SUBJECTS)}")
    print(_setting())
    for choice in choices or _SUBJECTS:
        source = _SUBJECTS[choice.partition(".")[0]].read_text(encoding="utf-8")
        print(f"\n### {ast.get_docstring(ast.parse(source)).splitlines()[0].rstrip('.')}\n")
        print("| Work | Threads | hlcore | Against | Its time | Ratio |\n|---|--:|--:|---|--:|---|", flush=True)
        for mark, threads in (("on_one_thread", "1"), ("on_all_threads", str(hl.get_threads()))):
            if f"@{mark}" in source:
                command = [sys.executable, "-m", "benchmarks.peers", "--rows", choice, mark, threads]
                subprocess.run(command, env=os.environ | dict.fromkeys(_LIMITS, threads), check=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--rows"]:
        _print_rows(sys.argv[2], sys.argv[3], int(sys.argv[4]))
    else:
        main(sys.argv[1:])
