"""Damaged machine code would crash the process, so a cache entry is checked before it is loaded."""

import pytest

from tests.processes import python

WATER = "import hlcore as hl; print(hl.water_density(293.15))"


@pytest.mark.slow
@pytest.mark.parametrize(("pattern", "start", "count"), [("*.nbc", 1024, 4096), ("*.nbc", 3000, 1), ("*.nbi", 60, 200)])
def test_an_entry_with_zeroed_bytes_is_compiled_again_once(tmp_path, pattern, start, count):
    python(WATER, NUMBA_CACHE_DIR=tmp_path)
    (file,) = tmp_path.rglob(pattern)
    content = bytearray(file.read_bytes())
    start = next(place for place in range(start, len(content)) if content[place])
    content[start : start + count] = bytes(count)
    file.write_bytes(content)
    again = python(WATER, NUMBA_CACHE_DIR=tmp_path)
    assert float(again.stdout) == pytest.approx(998.207, abs=2e-3)
    assert "compiling" in again.stderr
    assert not python(WATER, NUMBA_CACHE_DIR=tmp_path).stderr
