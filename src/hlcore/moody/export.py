"""Writing a chart, or a grid that need not fit in memory. Each is marked, so that only such a file is replaced."""

import mmap
import struct
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from hlcore._support.arrays import Floats
from hlcore._support.files import atomic_path
from hlcore.hydraulics.friction import moody_grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BAND_VALUES = 1 << 20
_CREATOR = "hlcore moody"
_HEADER_BYTES = 320  # a .npy file has no place for a creator, but may be padded. NumPy's own header takes 128
_GRID_START = np.lib.format.magic(1, 0) + struct.pack("<H", _HEADER_BYTES - 10)


def write_chart(path: Path, figure: "Figure", dpi: float | None) -> None:
    key = "Software" if path.suffix.lower() == ".png" else "Creator"
    with atomic_path(path, _is_own) as draft:
        figure.savefig(draft, dpi=dpi, metadata={key: _CREATOR})


def _is_own(path: Path) -> bool:
    # As PNG, PDF and SVG state their creator. A program that edits the picture puts its own name there.
    marks = [form.format(_CREATOR).encode() for form in ("Software\0{}", "/Creator ({})", "<dc:title>{}</dc:title>")]
    try:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            if path.suffix.lower() == ".npy":
                return content[: len(_GRID_START)] == _GRID_START
            if path.suffix.lower() == ".npz":  # a zip file ends with its comment
                return content[-len(_CREATOR) :] == _CREATOR.encode()
            return any(content.find(mark) >= 0 for mark in marks)
    except (OSError, ValueError):
        return False


def write_grid(
    path: Path, re: Floats, rel_roughness: Floats, *, fanning: bool, progress: Callable[[int, int], None]
) -> None:
    """Write `moody_grid` a band of rows at a time: as a .npy file, or as `f` beside both axes in a .npz file."""
    rows = rel_roughness.size
    band = np.empty((max(1, BAND_VALUES // re.size), re.size))
    header = {"descr": band.dtype.str, "fortran_order": False, "shape": (rows, re.size)}
    # Plain writes, since the pages of a memory map would count as resident until they were evicted.
    with atomic_path(path, _is_own) as draft, _opened_for_f(draft, re, rel_roughness) as file:
        file.write((_GRID_START + repr(header).encode()).ljust(_HEADER_BYTES - 1) + b"\n")
        for start in range(0, rows, len(band)):
            part = rel_roughness[start : start + len(band)]
            file.write(moody_grid(re, part, fanning=fanning, out=band[: part.size]).data)
            progress(start + part.size, rows)


@contextmanager
def _opened_for_f(path: Path, re: Floats, rel_roughness: Floats) -> Iterator[IO[bytes]]:
    with path.open("w+b") as file:
        if path.suffix.lower() == ".npy":
            yield file
        else:
            np.savez(file, re=re, rel_roughness=rel_roughness)
            with zipfile.ZipFile(file, "a") as archive, archive.open("f.npy", "w", force_zip64=True) as member:
                archive.comment = _CREATOR.encode()
                yield member
