"""Writing a grid of friction factors that need not fit in memory."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.files import atomic_path
from hlcore.hydraulics.friction import moody_grid

BAND_VALUES = 1 << 20


def write_grid(
    path: Path, re: Floats, rel_roughness: Floats, *, fanning: bool, progress: Callable[[int, int], None]
) -> None:
    """Write `moody_grid` as a .npy file, a band of rows at a time."""
    rows = rel_roughness.size
    band = np.empty((max(1, BAND_VALUES // re.size), re.size))
    header = {"descr": band.dtype.str, "fortran_order": False, "shape": (rows, re.size)}
    # Plain writes, since the pages of a memory map would count as resident until they were evicted.
    with atomic_path(path) as draft, draft.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for start in range(0, rows, len(band)):
            part = rel_roughness[start : start + len(band)]
            file.write(moody_grid(re, part, fanning=fanning, out=band[: part.size]).data)
            progress(start + part.size, rows)
