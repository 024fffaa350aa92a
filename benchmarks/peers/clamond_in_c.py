"""Build and call clamond.c, where there is a C compiler with OpenMP and libmvec."""

import ctypes
import functools
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.peers.race import Call

_TUNING = ["-O3", "-march=native", "-mprefer-vector-width=512", "-ffast-math"]


@functools.cache
def _library() -> ctypes.CDLL | None:
    compiler = [*shlex.split(os.environ.get("CC", "cc")), "-fopenmp", "-fPIC"]
    # Linked apart: -ffast-math in that step would flush subnormal numbers in the whole process.
    steps = (
        [*_TUNING, "-c", Path(__file__).with_name("clamond.c").resolve()],
        ["-shared", "clamond.o", "-o", "clamond.so", "-lmvec", "-lm"],
    )
    with tempfile.TemporaryDirectory() as folder:
        try:
            for step in steps:
                subprocess.run([*compiler, *step], cwd=folder, check=True, capture_output=True)
            return ctypes.CDLL(str(Path(folder, "clamond.so")))
        except (OSError, subprocess.CalledProcessError):
            print("Clamond in C is not raced: no C compiler with OpenMP and libmvec was found.", file=sys.stderr)
            return None


def clamond_in_c(re: Any, roughness: Any, *, grid: bool) -> dict[str, Call]:
    library = _library()
    if library is None:
        return {}
    function, shape = (library.grid, (roughness.size, re.size)) if grid else (library.points, re.shape)

    def call() -> Any:
        out = np.empty(shape)
        function(re.ctypes, roughness.ctypes, out.ctypes, *map(ctypes.c_long, shape[::-1]))
        return out

    return {"Clamond in C, libmvec": call}
