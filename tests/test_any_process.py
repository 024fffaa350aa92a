"""The ways in which Numba libraries break in other people's processes. Each runs in one of its own."""

import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import hlcore as hl
from tests.processes import ROOT, python, run

pytestmark = pytest.mark.slow

WORK = """
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import hlcore as hl

def work(seed):
    hl.set_threads(3)
    f = hl.colebrook(np.full(400_000, 1e5), 1e-4)
    assert abs(f / 0.018513866077471644 - 1).max() < 1.5e-15
    return hl.propagate(lambda re: hl.colebrook(re), {"re": hl.Normal(1e5, u=1e3)}, trials=200_000, seed=seed).mean

if __name__ == "__main__":
"""
WATER = "import hlcore as hl; print(hl.water_density(293.15))"


def run_work(folder, *lines):
    (folder / "work.py").write_text(WORK + "".join(f"    {line}\n" for line in lines))
    run(sys.executable, folder / "work.py")


@pytest.fixture
def copy(tmp_path):
    """A copy of the package, and the environment that runs it with a cache beside its source."""
    shutil.copytree(Path(hl.__file__).parent, tmp_path / "hlcore", ignore=shutil.ignore_patterns("__pycache__"))
    return {"PYTHONPATH": tmp_path, "NUMBA_CACHE_DIR": ""}


def test_several_python_threads_make_the_first_call_at_once(tmp_path):
    run_work(tmp_path, "assert list(ThreadPoolExecutor(8).map(work, range(16))) == list(map(work, range(16)))")


@pytest.mark.parametrize("start", ["fork", "spawn"] if hasattr(os, "fork") else ["spawn"])
def test_a_pool_after_the_parent_has_computed(tmp_path, start):
    pool = f"with multiprocessing.get_context({start!r}).Pool(2) as pool:"
    run_work(tmp_path, "here = list(map(work, range(4)))", pool, "    assert pool.map(work, range(4)) == here")


def test_four_processes_share_an_empty_cache_and_the_first_run_says_so(tmp_path):
    def friction(_):
        return python("import hlcore as hl; print(hl.colebrook([1e5], 1e-4)[0])", NUMBA_CACHE_DIR=tmp_path)

    with ThreadPoolExecutor(4) as pool:
        first = list(pool.map(friction, range(4)))
    later = friction(0)
    assert [float(done.stdout) for done in (*first, later)] == pytest.approx([0.018513866077471644] * 5, rel=1e-14)
    assert any("compiling" in done.stderr for done in first)
    assert not later.stderr


def test_a_cut_off_cache_is_compiled_again(tmp_path):
    python(WATER, NUMBA_CACHE_DIR=tmp_path)
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert float(python(WATER, NUMBA_CACHE_DIR=tmp_path).stdout) == pytest.approx(998.207, abs=2e-3)
    assert not python(WATER, NUMBA_CACHE_DIR=tmp_path).stderr


def test_no_folder_can_hold_a_cache(tmp_path, copy):
    # A file where each folder would go stops even root.
    blocked = tmp_path / "hlcore/kernels/machinery/__pycache__"
    blocked.touch()
    done = python(WATER, **copy, HOME=blocked, XDG_CACHE_HOME=blocked)
    assert float(done.stdout) == pytest.approx(998.207, abs=2e-3)
    assert "no cache folder is writable" in done.stderr


def test_a_callee_in_another_file_is_edited_after_the_cache_was_warmed(tmp_path, copy):
    before = float(python(WATER, **copy).stdout)
    callee = tmp_path / "hlcore/kernels/machinery/elementary.py"
    callee.write_text(callee.read_text().replace("    return total\n", "    return 2 * total\n"))
    assert float(python(WATER, **copy).stdout) == 2 * before


def test_out_may_alias_an_input_and_inputs_may_be_read_only_or_strided():
    python("""
        import numpy as np
        import hlcore as hl

        size = 300_000
        for function in (hl.friction_factor, hl.loss_coefficient):
            for source, target in (np.s_[:-1, :-1], np.s_[1:, :-1], np.s_[:-1, 1:], np.s_[-2::-1, 1:]):
                shared = np.geomspace(10, 1e8, size + 1)
                expected = function(shared[source].copy(), 0.01)
                view = shared[target]
                function(view if source == target else shared[source], 0.01, out=view)
                assert (view == expected).all()

        locked = np.geomspace(10, 1e8, 2 * size).reshape(-1, 40)
        locked.flags.writeable = False
        unaligned = np.frombuffer(b" " + locked.tobytes(), offset=1).reshape(locked.shape)
        for odd in (locked, locked[::2, ::-2], np.asfortranarray(locked), unaligned):
            assert (hl.colebrook(odd) == hl.colebrook(odd.copy())).all()
            assert (hl.polyfit(odd, odd, 1).coef == hl.polyfit(odd.copy(), odd.copy(), 1).coef).all()
    """)


def test_everything_runs_without_the_compiler():
    code = """
        import numpy as np
        import hlcore as hl
        from benchmarks import cases

        for name in cases.CASES:
            found, plain = (cases.main_figure(cases.prepared(name, 100, module)()) for module in (hl, hl.reference))
            # A search ends within 1e-7 standard deviations of its minimum, where the others have a closed form.
            np.testing.assert_allclose(found, plain, rtol=1e-6 if name == "curve_fit" else 1e-9)
        assert hl.friction_factor(1000.0) == hl.kernels.friction_factor(1000) == 0.064
        assert abs(hl.kernels.colebrook(1e5, 1e-4) / 0.018513866077471644 - 1) < 1e-14
        assert abs(hl.run_study(cases.strainer_study(), trials=200)["k"].u[0] - 0.647) < 0.15
    """
    assert not python(code, cwd=ROOT, NUMBA_DISABLE_JIT=1).stderr


def test_the_edges_load_only_when_they_are_needed():
    python("""
        import sys
        from hlcore.cli import app

        app(["study", "--help"], standalone_mode=False)
        assert not {"numba", "numpy"} & set(sys.modules)
    """)
    python("""
        import sys
        import hlcore as hl

        hl.colebrook(1e5), hl.propagate
        assert not {"matplotlib", "pint", "typer", "rich", "jinja2", "python_calamine", "dask"} & set(sys.modules)
    """)


def test_a_warm_study_as_json_loads_neither_the_compiler_nor_the_large_libraries():
    study = Path(hl.__file__).with_name("examples") / "t-strainer.toml"
    code = f"""
        import sys
        from hlcore.cli import app

        app(["study", {str(study)!r}, "--json", "--trials", "1000"], standalone_mode=False)
        print(*sys.modules)
    """
    python(code)
    loaded = set(python(code).stdout.splitlines()[-1].split())
    assert "numba" in loaded
    assert not loaded & {"numba.cpython.unicode", "scipy.linalg", "matplotlib", "rich", "jinja2"}
